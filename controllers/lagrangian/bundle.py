"""The Lagrangian dual, by the proximal bundle method.

There is a multiplier for each maximal clique and slot, on "at most one of these at a time". Each group keeps its own
cuts, which are the patterns that it has chosen so far. The proximal problem is solved through its own dual, by moving
weight between two cuts of a group at a time.
"""

import math

import numpy as np

from cosim import Floats, Ints, inner_kernel, kernel

from .cliques import Conflicts
from .pricing import Patterns

_SWEEPS = 6  # over the groups for each proximal problem, whose solution need only be rough


@inner_kernel
def group_prices(conflicts: Conflicts, multipliers: Floats, group: int, prices: Floats) -> None:
    """Fill in what a slot costs each of the group's two nodes. Negative entries of `multipliers` count as 0."""
    for side in range(2):
        for slot in range(prices.shape[1]):
            prices[side, slot] = 0.0
        for entry in range(conflicts.bounds[2 * group + side], conflicts.bounds[2 * group + side + 1]):
            for slot in range(prices.shape[1]):
                prices[side, slot] += max(multipliers[conflicts.cliques[entry], slot], 0.0)


@inner_kernel
def net_values(patterns: Patterns, which: Ints, prices: Floats, net: Floats) -> None:
    """Fill in the value less the price of some patterns of one group."""
    values, claims = patterns.value, patterns.claims
    for pattern in which:
        net[pattern] = values[pattern]
        for side in range(2):
            mask, slot = claims[pattern, side], 0
            while mask:
                net[pattern] -= prices[side, slot] * (mask & 1)
                mask, slot = mask >> 1, slot + 1


@kernel
def relaxation(patterns: Patterns, conflicts: Conflicts, multipliers: Floats, net: Floats, chosen: Ints) -> float:
    """The relaxation's value, an upper bound. `net` gets each pattern's net value, and `chosen` each group's best."""
    prices, total = np.empty((2, multipliers.shape[1])), 0.0
    for multiplier in multipliers.flat:
        total += max(multiplier, 0.0)
    for group in range(len(chosen)):
        first, last = patterns.bounds[group], patterns.bounds[group + 1]
        group_prices(conflicts, multipliers, group, prices)
        net_values(patterns, np.arange(first, last), prices, net)
        chosen[group] = first
        for pattern in range(first, last):
            if net[pattern] > net[chosen[group]]:
                chosen[group] = pattern
        total += net[chosen[group]]
    return total


@inner_kernel
def _load(patterns: Patterns, conflicts: Conflicts, group: int, pattern: int, amount: float, loads: Floats) -> None:
    for side in range(2):
        mask = patterns.claims[pattern, side]
        for entry in range(conflicts.bounds[2 * group + side], conflicts.bounds[2 * group + side + 1] if mask else 0):
            for slot in range(loads.shape[1]):
                loads[conflicts.cliques[entry], slot] += amount * (mask >> slot & 1)


@inner_kernel
def _shift_weight(
    patterns: Patterns,
    conflicts: Conflicts,
    group: int,
    cuts: Ints,
    weight: Floats,
    stride: float,
    trial: Floats,
    net: Floats,
    prices: Floats,
) -> None:
    """Move weight from the group's worst cut to its best, by as much as is sure to help. The last two are scratch."""
    group_prices(conflicts, trial, group, prices)
    best, worst, most, least = 0, 0, -math.inf, math.inf
    net_values(patterns, cuts, prices, net)
    for pattern in cuts:
        value = net[pattern]
        if value > most:
            best, most = pattern, value
        if value < least and weight[pattern] > 0:
            worst, least = pattern, value
    if most <= least:
        return
    curvature = 1e-9
    for side in range(2):
        differing = patterns.claims[best, side] ^ patterns.claims[worst, side]
        for entry in range(conflicts.bounds[2 * group + side], conflicts.bounds[2 * group + side + 1]):
            for slot in range(trial.shape[1]):
                curvature += (
                    stride * (differing >> slot & 1) * (1.0 if trial[conflicts.cliques[entry], slot] > 0 else 0.5)
                )
    moved = min(weight[worst], (most - least) / curvature)
    weight[best] += moved
    weight[worst] -= moved
    _load(patterns, conflicts, group, best, stride * moved, trial)
    _load(patterns, conflicts, group, worst, -stride * moved, trial)


@kernel
def improve(
    patterns: Patterns, conflicts: Conflicts, centre: Floats, weight: Floats, stride: float, iterations: int
) -> float:
    """Move the multipliers in `centre` towards the dual's minimum, and return the upper bound that they give.

    `weight` is each cut's share in its group, and negative for a pattern that is no cut yet. `stride` is the proximal
    parameter: how far an overbooked slot moves its multiplier.
    """
    groups = len(patterns.bounds) - 1
    chosen = np.zeros(groups, dtype=np.int64)
    cuts = np.empty(len(weight), dtype=np.int64)
    counts = np.zeros(groups, dtype=np.int64)
    prices = np.empty((2, centre.shape[1]))
    net, trial = np.empty(len(weight)), np.empty(centre.shape)
    bound = relaxation(patterns, conflicts, centre, net, chosen)
    for _ in range(iterations):
        for clique in range(centre.shape[0]):
            for slot in range(centre.shape[1]):
                trial[clique, slot] = centre[clique, slot] - stride
        for group in range(groups):
            first, counts[group], total = patterns.bounds[group], 0, 0.0
            weight[chosen[group]] = max(weight[chosen[group]], 0.0)
            for pattern in range(first, patterns.bounds[group + 1]):
                total += max(weight[pattern], 0.0)
            weight[chosen[group]] += max(1.0 - total, 0.0)
            for pattern in range(first, patterns.bounds[group + 1]):
                if weight[pattern] >= 0:
                    cuts[first + counts[group]] = pattern
                    counts[group] += 1
                if weight[pattern] > 0:
                    _load(patterns, conflicts, group, pattern, stride * weight[pattern], trial)
        for _ in range(_SWEEPS):
            for group in range(groups):
                first = patterns.bounds[group]
                if counts[group] > 1:
                    own_cuts = cuts[first : first + counts[group]]
                    _shift_weight(patterns, conflicts, group, own_cuts, weight, stride, trial, net, prices)
        value = relaxation(patterns, conflicts, trial, net, chosen)
        if value < bound:  # a serious step; otherwise the new cuts alone are gained
            bound = value
            for clique in range(centre.shape[0]):
                for slot in range(centre.shape[1]):
                    centre[clique, slot] = max(trial[clique, slot], 0.0)
    return bound
