"""A Synchro model as plain data, in SI units."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal, NamedTuple

NodeKind = Literal["signal", "boundary", "bend", "unsignalised", "roundabout"]
Control = Literal["pretimed", "actuated", "semi-actuated", "coordinated"]
Recall = Literal["none", "minimum", "pedestrian", "maximum", "rest in walk"]
Channel = Literal["none", "yield", "free", "stop", "signal"]
Sign = Literal["free", "stop", "yield"]


class Note(NamedTuple):
    """Something that is not simulated as the file has it."""

    node: str  # empty if it holds for the whole model
    topic: str
    text: str


@dataclass(frozen=True)
class Node:
    id: str
    kind: NodeKind
    point: tuple[float, float]  # m


@dataclass(frozen=True)
class Link:
    start: str
    end: str
    bound: str  # the direction in which it arrives
    name: str
    lanes: int
    distance: float  # m; 0 if it is not stated
    speed: float  # m/s
    median: float  # m
    curve: tuple[float, float] | None  # the point that shapes it near its end


class Detector(NamedTuple):
    setback: float  # m from the stop line
    length: float
    calls: bool
    extends: bool


@dataclass(frozen=True)
class LaneGroup:
    """A column of [Lanes]: a movement, with the lanes that are counted under it."""

    node: str
    name: str  # such as NBL
    origin: str  # node
    destination: str
    lanes: int
    shares_left: bool  # its outer lane also serves the movement on that side
    shares_right: bool
    storage: float  # m; 0 without a bay
    storage_lanes: int
    volume: float  # veh/h, with its growth
    heavy: float  # per cent
    pedestrians: float  # an hour, on the crosswalk that the turn meets
    protected: tuple[str, ...]  # phases
    permitted: tuple[str, ...]
    free: bool
    turn_on_red: bool
    channel: Channel
    sign: Sign | None
    detectors: tuple[Detector, ...]
    detector_phases: tuple[str, ...]
    saturation_flow: float  # veh/h of protected green; 0 if it is not stated
    permitted_flow: float

    @property
    def turn(self) -> str:
        return self.name[2:]


@dataclass(frozen=True)
class PhaseRecord:
    name: str
    barrier: int
    ring: int
    position: int
    min_green: float  # s
    max_green: float
    yellow: float
    red_clearance: float
    start: float | None  # s on the system's clock
    yield_point: float | None
    recall: Recall
    passage: float
    min_gap: float
    time_before_reduction: float
    time_to_reduce: float
    dual_entry: bool
    inhibit_max: bool
    walk: float  # 0 without a crosswalk
    pedestrian_clearance: float
    pedestrian_calls: float  # an hour
    mean_green: float | None  # as Synchro estimates it
    min_split: float = 0.0  # s; 0 if it is not stated


@dataclass(frozen=True)
class Timing:
    id: str
    nodes: tuple[str, ...]
    control: Control
    cycle: float  # s
    offset: float
    referenced_to: int  # the code of the moment that the offset is the time of
    reference_phases: tuple[str, ...]
    phases: tuple[PhaseRecord, ...]  # by barrier, ring and position
    locked: bool = False


@dataclass(frozen=True)
class Model:
    path: Path
    nodes: dict[str, Node]
    links: dict[tuple[str, str], Link]  # by start and end
    lane_groups: dict[str, list[LaneGroup]]  # by node
    pedestrian_phases: dict[str, tuple[str, ...]]  # by node: those of its PED column
    timings: list[Timing]
    car_spacing: float  # m from front to front in a queue
    truck_spacing: float
    notes: list[Note]
    metres: float = 1.0  # in the file's unit of length
