"""A signal's links as the net describes them."""

from dataclasses import dataclass

import numpy as np

from ..model.arrays import Floats

_ONWARD = ("s", "L", "R")  # SUMO's directions straight, partly left and partly right
_HEAD_ON = -0.5  # the cosine of the angle between two approaches, below which they face each other


@dataclass(frozen=True)
class Way:
    """A link's way across the junction."""

    points: Floats  # (n, 2) m, evenly spaced
    length: float  # m
    speed: float  # m/s
    approach_speed: float  # m/s
    walked: bool


@dataclass(frozen=True, eq=False)
class Connection:
    index: int  # in the state string
    from_lane: int
    to_lane: int
    from_edge: str
    to_edge: str
    via: tuple[int, ...]
    direction: str
    kind: str
    path: Way
    heading: float  # radians, of its lane at the stop line
    merges_behind: int  # the index of a link from the same edge into the same lane that has priority; -1 if none

    def joins(self, other: "Connection") -> bool:
        """Whether the two enter one road from different approaches, whatever their lanes."""
        driven = not (self.path.walked or other.path.walked)
        return driven and self.to_edge == other.to_edge and self.from_edge != other.from_edge

    def turns_across(self, other: "Connection") -> bool:
        """Whether this is a turn, and the other is oncoming traffic that goes straight on or only bears off."""
        facing = bool(np.cos(self.heading - other.heading) < _HEAD_ON)
        return (
            facing
            and self.direction not in ("s", other.direction)
            and other.direction in _ONWARD
            and not other.path.walked
        )


ConnectionPair = tuple[Connection, Connection]  # one whose green ends, and one that conflicts with it
