"""Seeded small problems, which the exact program can solve."""

import numpy as np

from ..traffic.approaching import make_vehicles
from .problem import Model, Problem, make_problem


def small_case(seed: int, cav: float) -> Problem:
    """Three groups, of which the first is green and conflicts with the other two, and five vehicles, over 12 s."""
    random = np.random.default_rng(seed)
    group = np.array([0, 0, 1, 1, 2])
    moving = random.random(3)[group] < 0.6
    distance = np.where(moving, random.uniform(55, 90, 3)[group], 1.0)
    distance += np.array([0, 1, 0, 1, 0]) * np.where(moving, random.uniform(25, 45, 5), 7.5)
    vehicles = make_vehicles(distance, 14.0 * moving, group=group, cav=random.random(5) < cav)
    rivals = np.array([[0, 1, 1], [1, 0, seed % 2], [1, seed % 2, 0]], dtype=np.bool_)
    return make_problem(vehicles, rivals, green=[0], intergreen=3.0, min_green=3.0, model=Model(slots=6))
