"""Who drives right behind whom."""

import numpy as np

from cosim import Floats, Ints, Observation


def followers_of(observation: Observation) -> tuple[Ints, Floats]:
    """The row of the nearest vehicle that has each one as its leader, or -1, and that one's gap, or inf."""
    rows = np.flatnonzero(observation.leader >= 0)
    rows = rows[np.argsort(-observation.gap[rows], kind="stable")]
    follower = np.full(len(observation.vehicles), -1)
    follower[observation.leader[rows]] = rows  # where two lanes merge, the nearer comes last and stays
    return follower, np.where(follower >= 0, observation.gap[follower], np.inf)
