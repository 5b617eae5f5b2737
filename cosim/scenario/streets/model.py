"""Roads, movements, signal controllers and traffic: all that the builder needs, in SI units. Traffic keeps right."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any, Literal

LANE_WIDTH = 3.2  # m, SUMO's default

Point = tuple[float, float]  # m east and north
Control = Literal[
    "signal", "free", "stop", "all-way stop", "edge"
]  # an edge of the net is where traffic comes and goes
Mode = Literal["fixed", "actuated", "coordinated"]
Recall = Literal["none", "minimum", "pedestrian", "maximum", "rest in walk"]
# The moment of the main phases whose time a timing sheet calls the offset.
Reference = Literal["last green", "first yellow", "first end", "first green", "first clearance", "forward green"]

ROUNDING = 0.25  # s by which times that are rounded to tenths may disagree


def modulo_cycle(time: float, cycle: float) -> float:
    """To the hundredth of a second, and never the cycle itself."""
    return round(round(time, 2) % cycle, 2) % cycle


@dataclass(frozen=True)
class Node:
    id: str
    point: Point
    control: Control
    name: str | None = None
    radius: float | None = None  # m, of its kerbs


@dataclass(frozen=True)
class Road:
    """One direction between two nodes. Its id is that of its last edge in SUMO."""

    id: str
    start: str
    end: str
    line: tuple[Point, ...]  # the street's centre line, from node to node
    lanes: int  # those that run its whole length
    speed: float  # m/s
    median: float  # m; those lanes begin half of this to the right of the line, and the left bays lie in it
    setback: float = 0.0  # m from its end node to the stop line
    room: float = math.inf  # m from the junction at its start to the stop line
    left_bays: tuple[float, ...] = ()  # m, a length for each lane
    right_bays: tuple[float, ...] = ()
    dropped_lanes: int = 0  # further lanes at the kerb, which end soon after its start
    yields: bool = False  # it has a stop or yield sign
    extra_length: float = 0.0  # m by which it is longer than its line
    name: str | None = None
    work_zone: tuple[float, float] | None = None  # m before the stop line at which it begins and ends

    @property
    def stop_lanes(self) -> int:
        return self.lanes + len(self.left_bays) + len(self.right_bays)


@dataclass(frozen=True)
class Detector:
    setback: float  # m from the stop line to its near end
    length: float  # m
    calls: bool = True
    extends: bool = True


@dataclass(frozen=True)
class Movement:
    node: str
    name: str  # such as NBL
    origin: str  # road
    target: str
    lanes: tuple[tuple[int, int], ...]  # from the origin's lane to the target's, both counted from the kerb
    protected: tuple[str, ...] = ()  # phases
    permitted: tuple[str, ...] = ()
    on_red: Literal["wait", "stop", "yield"] = "wait"  # a turn on red stops first, and a channelised one yields
    merges_yield: bool = False  # where two of its lanes become one, the outer gives way
    speed: float | None = None  # m/s; None leaves it to the curve
    detectors: tuple[Detector, ...] = ()  # on each of its lanes
    calls: tuple[str, ...] = ()  # the phases that those call or extend

    @property
    def turn(self) -> str:
        return self.name[2]

    @property
    def phases(self) -> tuple[str, ...]:
        return self.protected + self.permitted

    def merges(self, place: int) -> bool:
        """Whether this one of its pairs of lanes gives way to another, which leads into the same lane."""
        later = [target for _, target in self.lanes[place + 1 :]]
        return self.merges_yield and self.lanes[place][1] in later


@dataclass(frozen=True)
class Crosswalk:
    node: str
    roads: tuple[str, ...]  # the one or two that it crosses
    kerbs: tuple[str, str]  # the roads whose sidewalks lead to its ends
    phase: str
    pedestrians: float  # an hour, both ways together


@dataclass(frozen=True)
class RingPhase:
    name: str
    barrier: int
    ring: int
    start: float  # s into the cycle
    green: float  # s; the longest, if it is actuated
    yellow: float
    red_clearance: float
    min_green: float
    recall: Recall = "none"
    passage: float = 3.0  # s of gap that end it
    gap_reduction: tuple[float, float, float] | None = None  # s before it, s that it takes, and the gap that is left
    dual_entry: bool = False
    inhibit_max: bool = False  # under coordination only its force-off limits it
    walk: float = 0.0  # s
    pedestrian_clearance: float = 0.0  # s
    min_split: float = 0.0  # s, where one is stated
    detected: bool = True  # its lanes are stated to have detectors
    place: tuple[int, int] | None = None  # the numbers of its barrier and of its position, where they are stated
    leading_walk: float = 0.0  # s of its green for which its vehicles wait, if a walk that they cross starts with it

    @property
    def change(self) -> float:
        return self.yellow + self.red_clearance

    @property
    def split(self) -> float:
        return round(self.green + self.change, 2)

    @property
    def end(self) -> float:
        return self.start + self.green + self.change

    @property
    def walks_unasked(self) -> bool:
        return self.recall in ("pedestrian", "rest in walk")

    def runs_with(self, other: "RingPhase") -> bool:
        return self is other or (self.barrier == other.barrier and self.ring != other.ring)


@dataclass(frozen=True)
class LoggedGreen:
    phase: str
    start: float  # s of the simulation
    yellow: float
    red: float
    walks: bool = False  # the log shows a walk in it


@dataclass(frozen=True)
class Controller:
    id: str
    nodes: tuple[str, ...]
    mode: Mode
    cycle: float  # s
    offset: float  # s of simulation time at which a cycle starts, with the barrier of the main phases
    phases: tuple[RingPhase, ...]  # each ring's in the order in which they run
    main_phases: tuple[str, ...]  # those that are coordinated, and green at the start
    logged: tuple[LoggedGreen, ...] = ()  # in order; if there are any, they are shown in the place of its own timing
    reference: Reference = "forward green"  # which is that of the first of the main phases
    locked: bool = False  # its timing is not to be changed

    def phase(self, name: str) -> RingPhase:
        return next(phase for phase in self.phases if phase.name == name)

    @property
    def reference_time(self) -> float:
        """Seconds into the cycle."""
        mains = [self.phase(name) for name in self.main_phases]
        moments: dict[Reference, float] = {
            "last green": max(phase.start for phase in mains),
            "first yellow": min(phase.start + phase.green for phase in mains),
            "first end": min(phase.end for phase in mains),
            "first green": min(phase.start for phase in mains),
            "first clearance": min(phase.start + phase.green - phase.pedestrian_clearance for phase in mains),
            "forward green": mains[0].start,
        }
        return moments[self.reference]

    @property
    def stated_offset(self) -> float:
        """As on a timing sheet."""
        return self.on_the_clock(self.reference_time)

    def on_the_clock(self, time: float) -> float:
        """A time in its cycle as one of the simulation, modulo the cycle."""
        return modulo_cycle(self.offset + time, self.cycle)

    def from_splits(self) -> "Controller":
        """Each phase follows the one before, and unless it runs free, the last of a ring runs on to the barrier."""
        phases: list[RingPhase] = []
        start = 0.0
        for barrier in self.barriers:
            end = start + max(sum(phase.green + phase.change for phase in ring) for ring in barrier)
            for ring in barrier:
                time = start
                for phase in ring:
                    runs_on = phase is ring[-1] and self.mode != "actuated"
                    green = end - time - phase.change if runs_on else phase.green
                    phases.append(replace(phase, start=time, green=green))
                    time = phases[-1].end
            start = end
        return replace(self, cycle=round(start, 2), phases=tuple(phases))

    def shows_walk(self, crosswalk: Crosswalk) -> bool:
        """Whether it ever does: at a push button, somebody has to come."""
        unasked = self.mode == "fixed" or self.phase(crosswalk.phase).walks_unasked
        return unasked or crosswalk.pedestrians > 0

    @property
    def barriers(self) -> list[list[list[RingPhase]]]:
        """The phases by barrier and ring."""
        grouped: dict[int, dict[int, list[RingPhase]]] = {}
        for phase in self.phases:
            grouped.setdefault(phase.barrier, {}).setdefault(phase.ring, []).append(phase)
        return [list(grouped[barrier].values()) for barrier in sorted(grouped)]


@dataclass(frozen=True)
class Driveway:
    """Where traffic enters or leaves part of the way along a road."""

    on_longest: bool = False  # on the road's longest edge rather than its first
    position: float | None = None  # m along that edge; None for anywhere on it


@dataclass(frozen=True)
class Flow:
    id: str
    roads: tuple[str, ...]
    volume: float  # veh/h
    begin: float  # s
    end: float  # equal to `begin` for a single vehicle
    enters: Driveway | None = None
    leaves: Driveway | None = None
    heavy: int = 0  # per cent


@dataclass(frozen=True)
class BusStop:
    id: str
    road: str
    distance: float  # m to the front of a bus: from the road's start, or if it is negative from the stop line
    lane: int | None = None  # at the stop line, from the kerb; None for the first that runs the whole road


@dataclass(frozen=True)
class TimedStop:
    place: BusStop
    arrival: float  # s, in the timetable
    dwell: float  # s, the mean
    dwell_spread: float  # s, its standard deviation
    bay: bool  # the bus leaves the road
    timepoint: bool  # it does not leave early


@dataclass(frozen=True)
class TimedTrip:
    """Of a bus, which has a line, or else of an emergency vehicle."""

    id: str
    roads: tuple[str, ...]
    depart: float  # s, the mean
    depart_spread: float = 0.0  # s, its standard deviation
    line: str = ""
    riders: int | None = None
    stops: tuple[TimedStop, ...] = ()
    speed_factor: float | None = None
    blue_light: bool = False


@dataclass(frozen=True)
class Closure:
    """Of one lane, in its road's work zone."""

    road: str
    lane: int  # from the kerb, among those that run the whole road
    begin: float  # s
    end: float


@dataclass(frozen=True)
class Streets:
    nodes: Mapping[str, Node]
    roads: Mapping[str, Road]
    movements: Sequence[Movement]
    crosswalks: Sequence[Crosswalk]
    controllers: Sequence[Controller]
    flows: Sequence[Flow]
    duration: float  # s of demand
    drain: float  # s after it
    step: float
    vehicles: Sequence[Mapping[str, Any]]  # the fleet, in SUMO's attributes; `param` is a table
    truck: Mapping[str, str | float] = field(default_factory=dict)  # the type of the flows' heavy vehicles
    entry_speed: float | None = None  # m/s
    conflicts_by_lane: bool = False  # turns into different lanes of one road need not wait for each other
    projection: str = ""  # PROJ's definition of the coordinates
    timed_trips: Sequence[TimedTrip] = ()
    closures: Sequence[Closure] = ()
    draws_arrivals: bool = False  # cosim draws them flow by flow, in the place of SUMO
    units: Literal["metric", "us"] = "metric"  # those that its author thinks in

    def name_of(self, node: str) -> str:
        return self.nodes[node].name or node


def length_of(line: Sequence[Point]) -> float:
    return sum(math.dist(*ends) for ends in pairwise(line))


def leg_bearing(road: Road, node: str) -> float:
    """Degrees clockwise from north in which the road lies, seen from one of its nodes."""
    (x, y), (far_x, far_y) = road.line[:2] if road.start == node else road.line[:-3:-1]
    return math.degrees(math.atan2(far_x - x, far_y - y)) % 360


def lane_pairs(lanes: Sequence[int], receiving: int, turn: str, beside: int = 0) -> tuple[tuple[int, int], ...]:
    """The lanes into which a movement leads. A turn keeps to its side of the road. Going straight on, lanes that end
    merge into the last one, lanes that begin are fed from the nearest, and up to `beside` of those are at the kerb."""
    spare = receiving - len(lanes)
    if turn == "T":
        at_kerb = max(min(beside, spare), 0)
        sources = [*[lanes[0]] * at_kerb, *lanes, *[lanes[-1]] * (spare - at_kerb)]
        return tuple((lane, min(place, receiving - 1)) for place, lane in enumerate(sources))
    first = max(spare, 0) if turn == "L" else 0
    return tuple((lane, min(first + place, receiving - 1)) for place, lane in enumerate(lanes))
