"""From multipliers to a plan without conflicts: a depth-first search that the relaxation guides and prunes."""

import math

import numpy as np

from cosim import Floats, Ints, inner_kernel, kernel

from .bundle import relaxation
from .cliques import Conflicts
from .pricing import Patterns

_CLOSE = 0.01  # of a group's mean price: net values within it are ordered by their weight in the dual's solution


@inner_kernel
def _take(patterns: Patterns, conflicts: Conflicts, pattern: int, group: int, before: Ints, after: Ints) -> None:
    for node in range(len(before)):
        after[node] = before[node]
        for side in range(2):
            if conflicts.adjacent[2 * group + side, node]:
                after[node] |= patterns.claims[pattern, side]


@kernel
def repair(
    patterns: Patterns, conflicts: Conflicts, multipliers: Floats, weight: Floats, order: Ints, plan: Ints, nodes: int
) -> tuple[float, bool]:
    """Replace `plan`, a feasible pattern for each group, with the best one met in `nodes` nodes.

    Returns its value, and whether the search ran to its end, which proves the plan optimal.

    Groups are fixed in `order`, each to its patterns by falling net value, and by their `weight` in the dual's solution
    where that is close.
    """
    groups, runs, protected = len(order), patterns.claims[:, 0], patterns.claims[:, 1]
    net, best, paid = np.empty(len(runs)), 0.0, multipliers.sum()
    relaxation(patterns, conflicts, multipliers, net, np.empty(groups, dtype=np.int64))
    for group in range(groups):
        best += patterns.value[plan[group]]
    taken, tried = np.zeros((groups + 1, 2 * groups), dtype=np.int64), np.zeros(len(net), dtype=np.bool_)
    value, relaxed, current = np.zeros(groups + 1), np.full(groups + 1, paid), np.zeros(groups, dtype=np.int64)
    depth, nudge = 0, _CLOSE * paid / groups
    while depth >= 0 and nodes > 0:
        nodes -= 1
        group, pick, keenest = order[depth], -1, -math.inf
        most, most_net = value[depth], relaxed[depth]
        for later in order[depth + 1 :]:
            top, top_net = -math.inf, -math.inf
            for pattern in range(patterns.bounds[later], patterns.bounds[later + 1]):
                if not (runs[pattern] & taken[depth, 2 * later] | protected[pattern] & taken[depth, 2 * later + 1]):
                    top, top_net = max(top, patterns.value[pattern]), max(top_net, net[pattern])
            most, most_net = most + top, most_net + top_net
        for pattern in range(patterns.bounds[group], patterns.bounds[group + 1]):
            hopeful = min(most + patterns.value[pattern], most_net + net[pattern]) > best + 1e-9
            keenness = (
                net[pattern] + nudge * max(weight[pattern], 0.0) if depth < groups - 1 else patterns.value[pattern]
            )
            if (
                hopeful
                and not tried[pattern]
                and keenness > keenest
                and not (runs[pattern] & taken[depth, 2 * group] | protected[pattern] & taken[depth, 2 * group + 1])
            ):
                pick, keenest = pattern, keenness
        if pick < 0:
            for pattern in range(patterns.bounds[group], patterns.bounds[group + 1]):
                tried[pattern] = False
            depth -= 1
            continue
        tried[pick], current[group] = True, pick
        _take(patterns, conflicts, pick, group, taken[depth], taken[depth + 1])
        value[depth + 1], relaxed[depth + 1] = value[depth] + patterns.value[pick], relaxed[depth] + net[pick]
        if depth < groups - 1:
            depth += 1
        else:
            best = value[groups]
            for group in range(groups):
                plan[group] = current[group]
    return best + _polish(patterns, conflicts, order, plan), depth < 0


@kernel
def _polish(patterns: Patterns, conflicts: Conflicts, order: Ints, plan: Ints) -> float:
    """Give each group in turn the best pattern that the others leave room for. Returns the value gained."""
    gained = 0.0
    for group in order:
        taken = np.zeros(2 * len(plan), dtype=np.int64)
        for other in range(len(plan)):
            if other != group:
                _take(patterns, conflicts, plan[other], other, taken, taken)
        for pattern in range(patterns.bounds[group], patterns.bounds[group + 1]):
            more = patterns.value[pattern] - patterns.value[plan[group]]
            if more > 0 and not (
                patterns.claims[pattern, 0] & taken[2 * group] | patterns.claims[pattern, 1] & taken[2 * group + 1]
            ):
                plan[group], gained = pattern, gained + more
    return gained
