"""The least that a phase's split may be, and splits that fill a cycle."""

import math
from collections.abc import Mapping, Sequence

from ...scenario.streets.model import Controller, RingPhase

_ROUNDING = 0.051  # s, of times that are stated in tenths


def pedestrian_split(phase: RingPhase) -> float:
    """Its walk, pedestrian clearance, yellow and red clearance; 0 if it has no walk."""
    return round(phase.walk + phase.pedestrian_clearance + phase.change, 2) if phase.walk else 0.0


def is_overrun(phase: RingPhase) -> bool:
    """Whether a pedestrian's call holds it beyond its split."""
    return phase.split < pedestrian_split(phase) - _ROUNDING


def vehicle_split(phase: RingPhase) -> float:
    return round(phase.min_green + phase.change, 2)


def least_splits(existing: Controller) -> dict[str, float]:
    """By phase. A call that overruns its split today may do so in a new plan. A walk that shows in every cycle gets no
    less than today, and a stated minimum split holds if it holds today."""
    least = {}
    for phase in existing.phases:
        needs = [vehicle_split(phase)]
        if not is_overrun(phase):
            needs.append(pedestrian_split(phase))
        elif existing.mode == "fixed" or phase.walks_unasked:
            needs.append(phase.split)
        if phase.split >= phase.min_split - _ROUNDING:
            needs.append(phase.min_split)
        least[phase.name] = max(needs)
    return least


def whole_seconds(least: Mapping[str, float]) -> dict[str, int]:
    return {name: math.ceil(round(seconds, 2)) for name, seconds in least.items()}


def barrier_lengths(controller: Controller, splits: Mapping[str, int]) -> list[int]:
    """That of each barrier's longest ring."""
    return [max(sum(splits[phase.name] for phase in ring) for ring in barrier) for barrier in controller.barriers]


def filling(controller: Controller, least: Mapping[str, int], cycle: int) -> dict[str, int]:
    """Splits for a cycle that is long enough. What the least ones leave is shared as the controller shares it now."""
    shortest = barrier_lengths(controller, least)
    present = barrier_lengths(controller, {phase.name: round(phase.split) for phase in controller.phases})
    splits: dict[str, int] = {}
    for barrier, length in zip(controller.barriers, _shared(cycle, shortest, present), strict=True):
        for ring in barrier:
            names = [phase.name for phase in ring]
            shares = _shared(length, [least[name] for name in names], [phase.split for phase in ring])
            splits |= dict(zip(names, shares, strict=True))
    return splits


def _shared(total: int, least: Sequence[int], present: Sequence[float]) -> list[int]:
    """Each second goes to the one that is furthest below its present share."""
    shares = list(least)
    for _ in range(total - sum(least)):
        neediest = min(range(len(shares)), key=lambda place: shares[place] / max(present[place], 1.0))
        shares[neediest] += 1
    return shares
