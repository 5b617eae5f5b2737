"""The road network as a controller sees it.

Records refer to each other by position in the network's tuples, and observations use the same numbers. Units are SI.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .arrays import Floats, Ints


@dataclass(frozen=True)
class Lane:
    """A lane of a road or of a junction."""

    id: str
    edge: str
    index: int  # 0 is the kerb lane; lane i + 1 of an edge follows lane i in Network.lanes
    length: float  # m
    speed: float  # m/s, the limit
    width: float  # m
    internal: bool  # inside a junction
    cars: bool  # open to passenger cars
    successors: tuple[int, ...]  # lanes that a vehicle can enter from its end, junction lanes included
    shape: tuple[tuple[float, float], ...]  # m, the centre line


@dataclass(frozen=True)
class Link:
    """One lane-to-lane connection, or one pedestrian crossing, behind a signal's stop line."""

    signal: int
    index: int  # position in the signal's state string
    group: int
    approach: int  # -1 for a crossing
    from_lane: int
    to_lane: int
    via: tuple[int, ...]  # the junction lanes between the two
    direction: str  # SUMO's letter: s, l, r, t, L or R
    length: float  # m, across the junction
    speed: float  # m/s, the limit across the junction


@dataclass(frozen=True)
class Group:
    """A signal group: links of one approach that always show the same colour."""

    signal: int
    name: str
    links: tuple[int, ...]
    kind: str  # vehicle, tram, bicycle or crossing
    min_green: float  # s
    yellow: float  # s
    fixed: bool  # the program never switches it, and no plan can


@dataclass(frozen=True)
class Stage:
    """Groups that the signal's own program shows green together."""

    groups: tuple[int, ...]
    duration: float  # s, in the program


@dataclass(frozen=True)
class Signal:
    """A traffic light, which may span several junctions.

    The matrices are indexed by position in `groups`, which is a run of consecutive group numbers.
    """

    id: str
    program: str  # static, actuated, delay_based, NEMA, rail, ...
    groups: tuple[int, ...]
    stages: tuple[Stage, ...]  # in the program's order
    compatible: tuple[tuple[bool, ...], ...]  # [a][b]: may be green together
    yields: tuple[tuple[bool, ...], ...]  # [a][b]: a is permissive while b is green
    intergreen: tuple[tuple[float, ...], ...]  # [a][b]: s from the end of a's green to the start of b's
    protected: str  # each link's letter when it is green and no group that it yields to is
    permissive: str  # each link's letter when it is green and yields
    red: str  # each link's letter when it is not served
    excluded: str = ""  # why it keeps its own program; empty if a controller may plan it

    @property
    def controllable(self) -> bool:
        return not self.excluded


@dataclass(frozen=True)
class Approach:
    """The road upstream of one stop line, out to the detection range or the signal before it."""

    id: str  # the edge at the stop line
    signal: int
    stop_lanes: tuple[int, ...]
    lanes: tuple[int, ...]  # every lane on it, junction lanes included
    offsets: tuple[float, ...]  # m from the end of each of those lanes to the stop line
    length: float  # m, of its longest branch


@dataclass(frozen=True)
class Network:
    """Lanes, signals and approaches, and the facts of the run that do not change."""

    lanes: tuple[Lane, ...]
    links: tuple[Link, ...]
    groups: tuple[Group, ...]
    signals: tuple[Signal, ...]
    approaches: tuple[Approach, ...]
    detection_range: float = 500.0  # m upstream of a stop line within which a controller should act
    step: float = 1.0  # s between observations
    ballistic: bool = False  # a step moves a vehicle by its mean speed; otherwise by its new speed
    max_wait: float = 180.0  # s after which the guard serves whoever waits at a red

    @cached_property
    def lane_length(self) -> Floats:
        return np.array([lane.length for lane in self.lanes], dtype=np.float64)

    @cached_property
    def lane_speed(self) -> Floats:
        return np.array([lane.speed for lane in self.lanes], dtype=np.float64)

    # The link_* columns end with one spare entry, so that the link number -1 ("none") can index them.

    @cached_property
    def link_signal(self) -> Ints:
        return np.array([*(link.signal for link in self.links), -1], dtype=np.int64)

    @cached_property
    def link_group(self) -> Ints:
        return np.array([*(link.group for link in self.links), -1], dtype=np.int64)

    @cached_property
    def link_approach(self) -> Ints:
        return np.array([*(link.approach for link in self.links), -1], dtype=np.int64)

    @cached_property
    def link_approach_length(self) -> Floats:
        return np.array([*(approach.length for approach in self.approaches), 0.0])[self.link_approach]

    @cached_property
    def link_from_lane(self) -> Ints:
        return np.array([*(link.from_lane for link in self.links), -1], dtype=np.int64)

    @cached_property
    def link_speed(self) -> Floats:
        return np.array([*(link.speed for link in self.links), np.inf], dtype=np.float64)
