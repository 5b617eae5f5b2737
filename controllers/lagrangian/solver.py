"""One decision: price the patterns, bound the best plan from above, and repair to a feasible one."""

from dataclasses import dataclass

import numpy as np

from cosim import Floats, Ints

from .bundle import improve
from .cliques import Conflicts, conflicts_of
from .pricing import priced
from .problem import Problem
from .repair import repair

_BATCH = 20  # bundle iterations between two repairs
_NODES = 200  # of each repair
_STRIDE = 0.05  # of the largest value that is at stake for a group


@dataclass(frozen=True)
class Solution:
    """The bounds are on the best choice of one pattern a group, with CAVs driving by the launch rule."""

    runs: Ints  # by group, the mask of its slots
    protected: Ints
    glides: Floats
    lower_bound: float  # the value of this plan
    upper_bound: float
    multipliers: Floats  # [clique, slot]
    iterations: int

    @property
    def gap(self) -> float:
        return max(self.upper_bound - self.lower_bound, 0.0) / max(abs(self.upper_bound), 1.0)


def solve(
    problem: Problem,
    *,
    conflicts: Conflicts | None = None,
    multipliers: Floats | None = None,
    iterations: int = 200,
    gap: float = 5e-4,
) -> Solution:
    """Maximise the groups' summed values over their patterns, subject to no two rivals sharing a slot.

    Stops at the relative `gap` or after `iterations`. `multipliers` warm-starts the dual.
    """
    conflicts = conflicts or conflicts_of(problem.rivals, problem.yields)
    patterns = priced(problem)
    centre = np.zeros((conflicts.size, problem.model.slots)) if multipliers is None else multipliers.copy()
    plan, weight = patterns.bounds[:-1].copy(), np.full(len(patterns.value), -1.0)
    stake = np.maximum.reduceat(patterns.value, plan) - patterns.value[plan]
    order, stride, done = np.argsort(-stake, kind="stable"), _STRIDE * max(stake.max(), 1e-3), 0
    while True:
        upper = improve(patterns, conflicts, centre, weight, stride, _BATCH)
        lower = repair(patterns, conflicts, centre, weight, order, plan, _NODES)
        done, stride = done + _BATCH, stride * 0.6
        found = Solution(
            patterns.runs[plan], patterns.claims[plan, 1], patterns.glides[plan], lower, upper, centre, done
        )
        if found.gap <= gap or done >= iterations:
            return found
