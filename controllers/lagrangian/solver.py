"""One decision: price the patterns, bound the best plan from above, and repair to a feasible one."""

from dataclasses import dataclass

import numpy as np

from cosim import Floats, Ints

from .bundle import improve, relaxation
from .cliques import Conflicts, conflicts_of
from .pricing import priced
from .problem import Problem
from .repair import repair

_BATCH = 20  # bundle iterations between two repairs
_NODES = 200  # of each repair
_STRIDE = 0.05  # of the largest value that is at stake for a group
_LEAST_STAKE = 1e-3  # vehicle-seconds, so that the multipliers move at an empty junction too
_SHRINKING = 0.6  # of the stride after each batch, so that the multipliers settle
_WARM_SCALES = (1.0, 0.5, 0.1, 0.0)  # of the last multipliers, among which the best start is taken


@dataclass(frozen=True)
class Solution:
    """The bounds are on the best choice of one pattern a group, with CAVs driving by the launch rule."""

    runs: Ints  # by group, the mask of its slots
    protected: Ints
    glides: Floats
    lower_bound: float  # the value of this plan
    upper_bound: float  # the dual bound, or the plan's value where the repair's search has proven it optimal
    dual_bound: float
    multipliers: Floats  # [clique, slot]
    iterations: int

    @property
    def gap(self) -> float:
        return max(self.upper_bound - self.lower_bound, 0.0) / max(abs(self.upper_bound), 1.0)

    @property
    def duality_gap(self) -> float:
        return max(self.dual_bound - self.lower_bound, 0.0) / max(abs(self.dual_bound), 1.0)


def solve(
    problem: Problem,
    *,
    conflicts: Conflicts | None = None,
    multipliers: Floats | None = None,
    iterations: int = 100,
    gap: float = 5e-4,
) -> Solution:
    """Maximise the groups' summed values over their patterns, subject to no two conflicting groups sharing a slot.

    Stops at the relative `gap` or after `iterations`. `multipliers` warm-starts the dual.
    """
    conflicts = conflicts or conflicts_of(problem.rivals, problem.yields)
    patterns = priced(problem)
    plan, weight = patterns.bounds[:-1].copy(), np.full(len(patterns.value), -1.0)
    centre = np.zeros((conflicts.size, problem.model.slots))
    if multipliers is not None:  # the stakes may have fallen a long way since they were found
        starts = (scale * multipliers for scale in _WARM_SCALES)
        centre = min(starts, key=lambda start: relaxation(patterns, conflicts, start, weight.copy(), plan.copy()))
    stake = np.maximum.reduceat(patterns.value, plan) - patterns.value[plan]
    order = np.argsort(-stake, kind="stable")
    stride = _STRIDE * max(stake.max(), _LEAST_STAKE)
    done = 0
    while True:
        dual = improve(patterns, conflicts, centre, weight, stride, _BATCH)
        lower, proven = repair(patterns, conflicts, centre, weight, order, plan, _NODES * (1 + done // _BATCH))
        done += _BATCH
        stride *= _SHRINKING
        chosen = patterns.runs[plan], patterns.claims[plan, 1], patterns.glides[plan]
        found = Solution(*chosen, lower, lower if proven else dual, dual, centre, done)
        if found.gap <= gap or done >= iterations:
            return found
