"""The road network as a controller sees it.

Records refer to each other by position in the network's tuples, and observations use the same numbers. Units are SI.
"""

from collections.abc import Collection
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

import numpy as np

from .arrays import Bools, Floats, Ints
from .roads import ApproachLanes, Movement, StopLane, bend, movements_of, predecessors_of, stop_lanes_of

Source = Literal["program", "description", "norm", "setting"]  # where a figure of the signal rules comes from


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
    name: str = ""  # of its movement, such as NBL; empty for a crossing

    @property
    def first_lane(self) -> int:
        """The lane right behind the stop line."""
        return self.via[0] if self.via else self.to_lane


@dataclass(frozen=True)
class Sources:
    """Where each of a group's times comes from."""

    min_green: Source = "norm"
    yellow: Source = "norm"
    min_red: Source = "norm"
    min_arrow: Source = "norm"


@dataclass(frozen=True)
class Group:
    """A signal group: links of one approach that always show the same colour."""

    signal: int
    name: str
    links: tuple[int, ...]
    kind: str  # vehicle, tram, bicycle or crossing
    min_green: float  # s; a crossing's walk
    yellow: float  # s
    fixed: bool  # the program never switches it, and no plan can
    min_red: float = 0.0  # s from the end of its yellow to its next green
    red_amber: float = 0.0  # s before its green
    min_arrow: float = 0.0  # s; 0 unless it is a turn that yields at some times and has an arrow at others
    sources: Sources = field(default_factory=Sources)


@dataclass(frozen=True)
class Stage:
    """Groups that the signal's own program shows green together."""

    groups: tuple[int, ...]
    duration: float  # s, in the program
    end: float | None = None  # s, the simulation time modulo the signal's `cycle` at which its fixed plan ends it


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
    # [a][b]: s from the end of a's green to the start of b's; 0 if they do not conflict. Groups that conflict and are
    # compatible all the same, as a turn and what it yields to, either overlap or are this far apart.
    intergreen: tuple[tuple[float, ...], ...]
    protected: str  # each link's letter when its group has an arrow
    permissive: str  # each link's letter in any other green
    red: str  # each link's letter when it is not served
    excluded: str = ""  # why it keeps its own program; empty if a controller may plan it
    arrow_rivals: tuple[tuple[bool, ...], ...] = ()  # [a][b]: a has an arrow, but not while b is green
    traps: tuple[tuple[bool, ...], ...] = ()  # [a][b]: a's green may not end while the oncoming b stays green
    intergreen_sources: tuple[tuple[Source, ...], ...] = ()
    cycle: float | None = None  # s, if its program follows a fixed plan that shows no stage twice
    # Of a ring-and-barrier controller, the groups of each phase by barrier, ring and position. The main phases' barrier
    # comes first.
    rings: tuple[tuple[tuple[tuple[int, ...], ...], ...], ...] = ()
    name: str = ""  # of its intersection, if the scenario has one

    def __post_init__(self) -> None:
        for name in ("arrow_rivals", "traps"):  # absent from the networks that earlier releases stored or sent
            if not getattr(self, name):
                object.__setattr__(self, name, ((False,) * len(self.groups),) * len(self.groups))

    @property
    def controllable(self) -> bool:
        return not self.excluded

    def arrows(self, green: Collection[int]) -> set[int]:
        """Of groups that are green together, those that have an arrow. Numbers are the network's, here and below."""
        first = self.groups[0]
        turns = (group for group in green if any(self.arrow_rivals[group - first]))
        return {turn for turn in turns if not any(self.arrow_rivals[turn - first][other - first] for other in green)}

    def staying(self, green: Collection[int], stage: Collection[int]) -> set[int]:
        """Of the groups that are green, those that stay so through the change to a stage.

        An arrow ends before the oncoming traffic starts. A turn that would be left in a yellow trap stays green if it
        can; otherwise the oncoming traffic stops with it, and starts again.
        """
        first, arrows_now, arrows_next = self.groups[0], self.arrows(green), self.arrows(stage)

        def any_of(matrix: tuple[tuple[bool, ...], ...], group: int, others: Collection[int]) -> bool:
            return any(matrix[group - first][other - first] for other in others)

        def fits(turn: int) -> bool:
            compatible = all(self.compatible[turn - first][other - first] for other in stage)
            return compatible and not any(self.arrow_rivals[arrow - first][turn - first] for arrow in arrows_next)

        kept = {group for group in green if group in stage}
        kept -= {arrow for arrow in arrows_now if any_of(self.arrow_rivals, arrow, stage)}
        kept |= {turn for turn in green if turn not in stage and any_of(self.traps, turn, kept) and fits(turn)}
        while trapping := {
            oncoming for oncoming in kept for turn in set(green) - kept if any_of(self.traps, turn, [oncoming])
        }:
            kept -= trapping
        return kept


@dataclass(frozen=True)
class Approach:
    """The road upstream of one stop line, out to the detection range or the signal before it."""

    id: str  # the edge at the stop line
    signal: int
    stop_lanes: tuple[int, ...]
    lanes: tuple[int, ...]  # every lane on it, junction lanes included
    offsets: tuple[float, ...]  # m from the end of each of those lanes to the stop line
    length: float  # m, of its longest branch
    street: str = ""  # its name, if the net has one
    intersection: str = ""  # the name of its signal, or of its own junction where a signal runs several


@dataclass(frozen=True)
class Detector:
    """A stretch of one lane. A loop tells when it is occupied, and a camera where each vehicle on it is."""

    id: str
    kind: Literal["loop", "camera"]
    lane: int
    position: float  # m from the start of the lane to its own; negative if it reaches back before a very short lane
    length: float  # m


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
    detectors: tuple[Detector, ...] = ()  # those of the run's setting `detectors`
    car_occupancy: float = 1.0  # persons in a car, against whom a bus's riders are weighed
    units: Literal["metric", "us"] = "metric"  # those of the scenario's author, for reports

    @cached_property
    def _kept(self) -> dict[object, Any]:
        """What the modules above this one have worked out from it, by their own keys."""
        return {}

    @cached_property
    def movements(self) -> tuple[Movement, ...]:
        """In the order of their groups."""
        return movements_of(self)

    @cached_property
    def stop_lanes(self) -> dict[int, StopLane]:
        """By their numbers in `lanes`."""
        return stop_lanes_of(self)

    @cached_property
    def bays(self) -> tuple[StopLane, ...]:
        """The stop-line lanes that open from another of their approach."""
        return tuple(lane for lane in self.stop_lanes.values() if lane.is_bay)

    @cached_property
    def predecessors(self) -> tuple[tuple[int, ...], ...]:
        """By lane, those from whose end a vehicle can enter it."""
        return predecessors_of(self.lanes)

    @cached_property
    def unsignalled_predecessors(self) -> tuple[tuple[int, ...], ...]:
        """The same, without those from which it has to pass a signal's stop line."""
        return predecessors_of(self.lanes, self.links)

    @cached_property
    def ways_on(self) -> tuple[tuple[int, ...], ...]:
        """By lane, its successors with the straightest first."""

        def straightest_first(lane: Lane) -> tuple[int, ...]:
            return tuple(sorted(lane.successors, key=lambda after: bend(lane, self.lanes[self.past_junction(after)])))

        return tuple(lane.successors if len(lane.successors) < 2 else straightest_first(lane) for lane in self.lanes)

    def past_junction(self, lane: int) -> int:
        """The road's lane to which a junction lane leads a car. Any other lane is its own answer."""
        while self.lanes[lane].internal and self.lanes[lane].cars and self.lanes[lane].successors:
            lane = self.lanes[lane].successors[0]
        return lane

    def runs_into(self, approach: Ints, lane: Ints) -> tuple[Ints, Bools]:
        """For lanes of these approaches: the stop-line lane that each leads to without a lane change, or -1; and
        whether its traffic can still turn off before the line."""
        return self._approach_lanes.of(approach, lane)

    @cached_property
    def _approach_lanes(self) -> ApproachLanes:
        return ApproachLanes(self)

    @cached_property
    def yielding(self) -> Ints:
        """A row for each group that yields to another while both are green, with the numbers of the two."""
        pairs = [signal.groups[0] + np.argwhere(signal.yields) for signal in self.signals if signal.groups]
        return np.concatenate([np.empty((0, 2), dtype=np.int64), *pairs])

    @cached_property
    def lane_edge(self) -> Ints:
        """A number for each lane's edge, counted from 0."""
        return np.unique([lane.edge for lane in self.lanes], return_inverse=True)[1]

    @cached_property
    def lane_internal(self) -> Bools:
        return np.array([lane.internal for lane in self.lanes], dtype=np.bool_)

    @cached_property
    def lane_length(self) -> Floats:
        return np.array([lane.length for lane in self.lanes], dtype=np.float64)

    @cached_property
    def lane_own_length(self) -> Floats:
        """`StopLane.length` by lane; 0 for one without a stop line."""
        found = np.zeros(len(self.lanes))
        found[list(self.stop_lanes)] = [lane.length for lane in self.stop_lanes.values()]
        return found

    @cached_property
    def lane_speed(self) -> Floats:
        return np.array([lane.speed for lane in self.lanes], dtype=np.float64)

    @cached_property
    def lane_link(self) -> Ints:
        """The signal link that a junction lane belongs to; -1 for any other lane."""
        found = np.full(len(self.lanes), -1, dtype=np.int64)
        for number, link in enumerate(self.links):
            found[list(link.via)] = number
        return found

    def is_crossing(self, link: Link) -> bool:
        """Whether pedestrians take it. Its group may have vehicles too, where they share a place in the state."""
        return self.lanes[link.from_lane].internal and self.lanes[link.to_lane].internal

    # The link_* columns end with one spare entry, so that the link number -1 ("none") can index them.

    @cached_property
    def link_signal(self) -> Ints:
        return np.array([*(link.signal for link in self.links), -1], dtype=np.int64)

    @cached_property
    def link_group(self) -> Ints:
        return np.array([*(link.group for link in self.links), -1], dtype=np.int64)

    @cached_property
    def link_movement(self) -> Ints:
        found = np.full(len(self.links) + 1, -1, dtype=np.int64)
        for number, movement in enumerate(self.movements):
            found[list(movement.links)] = number
        return found

    @cached_property
    def link_yields(self) -> Bools:
        """Whether it has to find gaps in its green, at least at times."""
        return np.array([*(self.signals[link.signal].permissive[link.index] == "g" for link in self.links), False])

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
