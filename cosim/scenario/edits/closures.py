"""A lane that is closed for a time, on the way to a stop line."""

from dataclasses import replace

from ...model.errors import InputError
from ..streets.model import Closure, Driveway, Road, Streets
from ..streets.stretches import TAPER, longest, stretches_of
from .stated import Edit

_LENGTH = 60.0  # m, unless it is stated
_SHORTEST = 20.0  # m
_OPEN = 20.0  # m before and after it, in which traffic leaves the lane and gets back into it


def with_closure(streets: Streets, name: str, edit: Edit, metres: float) -> Streets:
    road = streets.roads[name]
    try:
        zone = _work_zone(replace(road, work_zone=None), edit, metres)
        if road.work_zone not in (None, zone):
            raise InputError("all its closures must have the same length and distance")
        lane = 0 if edit.closed_lane == "right" else road.lanes - 1
        closure = Closure(name, lane, edit.begin, streets.duration + streets.drain if edit.end is None else edit.end)
        if closure.begin >= closure.end:
            raise InputError(f"the closure begins at {closure.begin:g} s, after the scenario has ended")
        if any(one.road == name and one.begin < closure.end and closure.begin < one.end for one in streets.closures):
            raise InputError("two of its closures overlap in time")
    except InputError as error:
        bound = next(one.name[:2] for one in streets.movements if one.origin == name)
        raise InputError(f"{bound} at {streets.name_of(road.end)}: {error}") from None
    cut = replace(road, work_zone=zone)
    shrunk = longest(stretches_of(cut)).length / longest(stretches_of(road)).length
    flows = [
        replace(
            flow,
            enters=_moved(flow.enters, shrunk) if flow.roads[0] == name else flow.enters,
            leaves=_moved(flow.leaves, shrunk) if flow.roads[-1] == name else flow.leaves,
        )
        for flow in streets.flows
    ]
    return replace(streets, roads={**streets.roads, name: cut}, closures=[*streets.closures, closure], flows=flows)


def _work_zone(road: Road, edit: Edit, metres: float) -> tuple[float, float]:
    """By default it lies in the middle of the road, between the junction before and the bays."""
    if road.lanes < 2:
        raise InputError("it has one lane, and a whole road cannot be closed")
    plain = max(stretches_of(road), key=lambda stretch: (-stretch.lanes, stretch.length))
    nearest = plain.end + (TAPER if plain.end else 0.0) + _OPEN
    furthest = plain.end + plain.length - _OPEN
    length = edit.length * metres if edit.length else min(_LENGTH, furthest - nearest)
    near = edit.distance * metres if edit.distance else (nearest + furthest - length) / 2
    if furthest - nearest < _SHORTEST:
        raise InputError("it has no room for a closure between the junction before and its bays")
    if length < _SHORTEST or near < nearest - 0.5 or near + length > furthest + 0.5:
        room = f"between {nearest / metres:.0f} and {furthest / metres:.0f} before the stop line"
        raise InputError(f"a closure must lie {room}, and be at least {_SHORTEST / metres:.0f} long")
    return round(near + length, 1), round(near, 1)


def _moved(driveway: Driveway | None, factor: float) -> Driveway | None:
    if driveway is None or driveway.position is None:
        return driveway
    return replace(driveway, position=driveway.position * factor)
