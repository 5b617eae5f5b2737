"""Offsets that carry the main road's platoons through, in both directions.

As in TRANSYT (Robertson 1969), traffic is a cyclic flow profile that disperses along a link and queues at the next stop
line. Each link gets the relative offset with the least delay and stops in its two directions together.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from ..field.compass import turned
from ..model.arrays import Floats
from .corridor import Corridor
from .demand import Move
from .dispersion import Dispersion, disperse
from .timing import Plan

_STOP_PENALTY = 10.0  # s of delay that a stop counts for
_DISPERSION = Dispersion(spread=0.2, lead=0.9)
_START_UP = 3.0  # s that a platoon loses in getting up to speed
_ROUNDS = 3  # passes along the corridor, since each offset changes the platoons that the next signal meets


def offsets(corridor: Corridor, plans: Sequence[Plan], volumes: Mapping[Move, float]) -> list[float]:
    """The time at which each site's cycle starts. A stated offset is the start of the forward through green."""
    count = len(plans)
    leaving = {
        (n, bound): _leaving(corridor, plans, volumes, n, bound, None) for n in range(count) for bound in corridor.main
    }
    lead_in = [plan.phases[f"{corridor.forward}T"].start for plan in plans]
    stated = [site.stated.offset for site in corridor.sites]
    starts = [0.0 if offset is None else offset - lead for offset, lead in zip(stated, lead_in, strict=True)]
    for _ in range(_ROUNDS):
        for second in range(1, count):
            first = second - 1
            if plans[first].cycle != plans[second].cycle:
                continue
            down = _dispersed(corridor, leaving[first, corridor.main[0]], first, second, corridor.main[0])
            up = _dispersed(corridor, leaving[second, corridor.main[1]], second, first, corridor.main[1])
            if stated[second] is None:
                ahead = _capacity(corridor, plans, second, corridor.main[0])
                behind = _capacity(corridor, plans, first, corridor.main[1])
                shifts = range(len(down))
                down_costs = [_cost(np.roll(down, -shift), ahead) for shift in shifts]
                up_costs = [_cost(np.roll(up, shift), behind) for shift in shifts]
                costs = np.add(down_costs, up_costs)
                starts[second] = starts[first] + float(np.argmin(costs))
            shift = round(starts[second] - starts[first])
            for number, bound, arrivals in (
                (second, corridor.main[0], np.roll(down, -shift)),
                (first, corridor.main[1], np.roll(up, shift)),
            ):
                leaving[number, bound] = _leaving(corridor, plans, volumes, number, bound, arrivals)
    return [start % plan.cycle for start, plan in zip(starts, plans, strict=True)]


def _green(plan: Plan, name: str) -> Floats:
    """1 for each second of the cycle in which a phase is green."""
    seconds, phase = np.arange(round(plan.cycle)) + 0.5, plan.phases.get(name)
    start, end = (phase.start, phase.start + phase.green) if phase else (0.0, 0.0)
    return np.where((seconds > start) & (seconds < end), 1.0, 0.0)


def _capacity(corridor: Corridor, plans: Sequence[Plan], number: int, bound: str) -> Floats:
    lanes = corridor.sites[number].roads[bound].lanes
    return _green(plans[number], f"{bound}T") * lanes * corridor.stated.saturation_flow / 3600


def _queue(arrivals: Floats, capacity: Floats) -> Floats:
    """Vehicles waiting at the start of the cycle and after each of its seconds, once a first cycle has passed."""
    surplus = np.concatenate(([0.0], np.cumsum(np.tile(arrivals - capacity, 2))))
    return (surplus - np.minimum.accumulate(surplus))[len(arrivals) :]


def _cost(arrivals: Floats, capacity: Floats) -> float:
    queue = _queue(arrivals, capacity)[1:]
    return float(queue.sum() + _STOP_PENALTY * arrivals[queue > 1e-6].sum())


def _leaving(
    corridor: Corridor,
    plans: Sequence[Plan],
    volumes: Mapping[Move, float],
    number: int,
    bound: str,
    arrivals: Floats | None,
) -> Floats:
    """Vehicles a second that leave a site in a direction, over its own cycle. Unknown arrivals are taken as even."""
    plan, capacity = plans[number], _capacity(corridor, plans, number, bound)
    if arrivals is None or not arrivals.any():
        arrivals = np.ones_like(capacity)
    through = arrivals / arrivals.mean() * volumes.get((number, f"{bound}T"), 0.0) / 3600
    profile: Floats = through - np.diff(_queue(through, capacity))
    for movement in (f"{turned(bound, 'L')}R", f"{turned(bound, 'R')}L"):
        green = _green(plan, movement if movement in plan.phases else f"{movement[:2]}T")
        if green.any():
            profile += green / green.mean() * volumes.get((number, movement), 0.0) / 3600
    return profile


def _dispersed(corridor: Corridor, profile: Floats, origin: int, reached: int, bound: str) -> Floats:
    """The profile as it arrives at the next site, on the clock of the site that it left."""
    travel = corridor.distance(origin, reached) / corridor.sites[reached].roads[bound].speed + _START_UP
    arriving = np.roll(profile, _DISPERSION.lag(travel))
    disperse(arriving, _DISPERSION.smoothing(travel))
    return arriving
