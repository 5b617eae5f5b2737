"""The solver against the exact program, and against HiGHS on its own patterns."""

from itertools import combinations, product

import numpy as np
import pytest
from cosim_controllers.lagrangian import Model, make_problem, make_vehicles, solve, solve_exactly
from cosim_controllers.lagrangian.cases import small_case
from cosim_controllers.lagrangian.cliques import conflicts_of
from cosim_controllers.lagrangian.exact import exact_values
from cosim_controllers.lagrangian.pricing import priced
from cosim_controllers.lagrangian.problem import legal_masks, runs_of
from scipy.optimize import LinearConstraint, milp

RINGS = [(0, 4), (0, 5), (1, 4), (1, 5), (2, 6), (2, 7), (3, 6), (3, 7)]  # the compatible pairs of a four-leg junction
RIVALS = ~np.eye(8, dtype=bool)
RIVALS[tuple(np.transpose(RINGS + [pair[::-1] for pair in RINGS]))] = False


@pytest.mark.parametrize("seed", range(3))
def test_with_human_drivers_the_plan_is_the_exact_optimum_and_the_bounds_hold(seed):
    problem = small_case(seed, cav=0)
    found, values = solve(problem, gap=0), exact_values(problem)
    pairs = np.argwhere(problem.rivals).tolist()
    plans = (runs for runs in product(*values) if not any(runs[a] & runs[b] for a, b in pairs))
    best = max(sum(own[mask] for own, mask in zip(values, runs, strict=True)) for runs in plans)
    assert found.lower_bound == pytest.approx(best, rel=1e-6)
    assert best <= found.dual_bound + 1e-3


def test_with_cavs_the_launch_rule_loses_little_against_free_trajectories():
    losses = []
    for problem in (small_case(seed, cav=1) for seed in range(5)):
        found, exact = solve(problem), solve_exactly(problem)
        assert exact.optimal
        assert found.lower_bound <= exact.upper_bound + 1e-3
        losses.append(1 - found.lower_bound / exact.value)
    assert np.mean(losses) < 0.005
    assert max(losses) < 0.013  # the most on 30 seeds


def busy_junction(seed):
    random = np.random.default_rng(seed)
    group = np.repeat(np.arange(8), random.integers(0, 9, 8))
    place = np.arange(len(group)) - np.searchsorted(group, group)
    moving = (random.random(8) < 0.5)[group]
    distance = np.where(moving, random.uniform(50, 150, 8)[group] + 30 * place, 1 + 7.5 * place)
    return make_problem(
        make_vehicles(distance, 14.0 * moving, group=group, cav=random.random(len(group)) < 0.5),
        RIVALS,
        green=RINGS[seed % 8],
    )


@pytest.mark.parametrize("seed", range(12))
def test_the_plan_is_feasible_and_the_bounds_enclose_the_best_choice_of_patterns(seed):
    problem = busy_junction(seed)
    found, patterns = solve(problem), priced(problem)
    member = np.repeat(np.eye(8), np.diff(patterns.bounds), axis=1)
    uses = patterns.claims[:, 0] >> np.arange(10)[:, None] & 1
    pairs = [(a, b) for a, b in combinations(range(8), 2) if RIVALS[a, b]]
    clashes = np.vstack([uses * (member[a] + member[b]) for a, b in pairs])
    rules = [LinearConstraint(clashes, ub=1), LinearConstraint(member, 1, 1)]
    best = -milp(-patterns.value, constraints=rules, integrality=1, options={"mip_rel_gap": 0}).fun
    assert not any(found.runs[a] & found.runs[b] for a, b in pairs)
    assert 0.99 * best <= found.lower_bound <= best + 1e-6 <= found.upper_bound + 2e-6


def test_the_cliques_of_a_four_leg_junction_are_its_four_critical_paths():
    conflicts = conflicts_of(RIVALS, np.zeros_like(RIVALS))
    assert np.bincount(conflicts.cliques).tolist() == [4, 4, 4, 4]


def test_legal_patterns_are_exactly_the_masks_that_keep_the_minimum_green():
    group = busy_junction(0).groups[2]
    shortest = group.shortest_runs(Model())[1]
    keeps = [
        mask for mask in range(1024) if all(last - first >= shortest or last == 10 for first, last in runs_of(mask))
    ]
    assert sorted(legal_masks(group, Model()).tolist()) == keeps


def test_multipliers_from_much_higher_stakes_do_no_harm():
    problem = busy_junction(1)
    cold = solve(problem)
    assert solve(problem, multipliers=1e4 * (cold.multipliers + 1)).lower_bound == pytest.approx(
        cold.lower_bound, rel=1e-3
    )
