"""How fast a slowed CAV must still drive to keep the junction behind it, and the mouth of a bay, clear for others."""

from cosim import inner_kernel

_BAY_MARGIN = 4.0  # s before they need it that the way into a bay is cleared for those behind
_SHORTEST_NOTICE = 1.0  # s


@inner_kernel
def speed_to_reach(distance: float, room: float, time: float) -> float:
    """The least speed that takes it from `distance` to within `room` metres of the line in that time."""
    return max(distance - room, 0.0) / max(time, _SHORTEST_NOTICE)


@inner_kernel
def bay_deadline(crossing: float, fork: float, speed: float, lag: float) -> float:
    """When the CAV must be out of the way of one who parts from it `fork` metres before the line, and is to cross then.
    `lag` is the time that those between need to follow."""
    return crossing - fork / speed - lag - _BAY_MARGIN


@inner_kernel
def room_at_bay(fork: float, length: float, behind: float) -> float:
    """How near to the line it must be by then. The `behind` metres of its followers must fit too."""
    return fork - length - behind
