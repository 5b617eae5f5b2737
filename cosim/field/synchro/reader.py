"""From a UTDF file to a model."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TypeVar, get_args

from ...files.notes import listed
from ...model.errors import InputError
from ..compass import MOVEMENTS
from .model import (
    Channel,
    Control,
    Detector,
    LaneGroup,
    Link,
    Model,
    Node,
    NodeKind,
    Note,
    PhaseRecord,
    Recall,
    Sign,
    Timing,
)
from .records import DATA, Records, Section, read_sections

_FOOT, _MPH, _KMH = 0.3048, 0.44704, 1 / 3.6
_DEFAULT_SPEED = 30 * _MPH  # m/s, as in Synchro
_CAR, _TRUCK = 25 * _FOOT, 45 * _FOOT  # m in a queue, as in Synchro
_MOST_LANES = 12
_MOST_VOLUME = 20_000  # veh/h of one movement
_LONGEST = 1000  # s of any signal time
_LONGEST_LINK = 100_000  # ft or m, of a link or a bay: far more than lies between two nodes of a street
_WIDEST = 2000  # ft or m of a median, a detector or its setback
_LONGEST_VEHICLE = 200  # ft or m in a queue
_LEAST_SPEED = 1  # mph or km/h
_CALL_ONLY, _EXTEND_ONLY, _CALL_AND_EXTEND = 1, 2, 3  # codes of DetectType
_FREE = -1  # in the place of a phase
_SHARES_LEFT, _SHARES_RIGHT = 1, 2  # bits of Shared
_SLOTS = range(1, 5)  # Phase1 to Phase4, and the like
_DETECTORS = range(1, 6)
_UNUSED = {  # records of [Lanes] that have no counterpart in the simulation
    "Bicycles": "bicycles are left out",
    "BusStops": "stopping buses are left out",
    "Parking Maneuvers": "parking manoeuvres are left out",
    "Midblock": "mid-block traffic follows from the volumes, not from its stated share",
    "SwitchPhase": "detectors do not switch phases",
    **{f"DetectDelay{n}": "detectors call without delay" for n in _DETECTORS},
    **{f"DetectExtend{n}": "detectors extend by the phase's passage time only" for n in _DETECTORS},
    **{f"DetectQueue{n}": "queue detectors stay on throughout the green" for n in _DETECTORS},
}

_T = TypeVar("_T")


def read_model(path: Path) -> Model:
    sections = read_sections(path)
    if missing := [f"[{name}]" for name in ("Nodes", "Links", "Lanes") if not sections.get(name)]:
        holds = "signal timing only" if sections.get("Phases") and not sections.get("Nodes") else "no whole network"
        advice = "In Synchro, write the combined UTDF file with all of its sections"
        raise InputError(f"'{path}' holds {holds}: it lacks {' and '.join(missing)}. {advice}")
    return _Reader(path, sections).model()


def _coded(records: Records, record: str, column: str, meanings: Sequence[_T]) -> _T:
    return meanings[records.whole(record, column, high=len(meanings) - 1)]


def _node_in(records: Records, record: str, column: str) -> str:
    return str(records.whole(record, column))


def _phases_in(records: Records, record: str, column: str) -> list[int]:
    return [phase for slot in _SLOTS if (phase := records.whole(f"{record}{slot}", column, low=_FREE))]


def _names(phases: Sequence[int]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(str(phase) for phase in phases if phase != _FREE))


class _Reader:
    def __init__(self, path: Path, sections: dict[str, Section]) -> None:
        self._path, self._sections = path, sections
        self._notes: list[Note] = []
        self._network = sections.get("Network", {}).get("") or Records(next(iter(sections["Nodes"].values())).sheet, "")
        if not self._network.text("Metric"):
            self._notes.append(Note("", "units", "[Network] does not state the units, so feet and mph are assumed"))
        self._metres, self._speed = (1.0, _KMH) if self._network.whole("Metric", high=1) else (_FOOT, _MPH)
        self._nodes = {node: self._node(records) for node, records in sections["Nodes"].items()}

    def model(self) -> Model:
        links = [link for records in self._sections["Links"].values() for link in self._links(records)]
        lanes = self._sections["Lanes"]
        return Model(
            path=self._path,
            nodes=self._nodes,
            links={(link.start, link.end): link for link in links},
            lane_groups={node: list(self._lane_groups(records)) for node, records in lanes.items()},
            pedestrian_phases={node: _names(_phases_in(records, "Phase", "PED")) for node, records in lanes.items()},
            timings=list(self._timings()),
            car_spacing=self._network.number("vehLength", high=_LONGEST_VEHICLE) * self._metres or _CAR,
            truck_spacing=self._network.number("heavyvehlength", high=_LONGEST_VEHICLE) * self._metres or _TRUCK,
            notes=self._notes,
            metres=self._metres,
        )

    def _point(self, records: Records, x_record: str, y_record: str, column: str) -> tuple[float, float] | None:
        x, y = records.signed(x_record, column), records.signed(y_record, column)
        return None if x is None or y is None else (x * self._metres, y * self._metres)

    def _node(self, records: Records) -> Node:
        if (point := self._point(records, "X", "Y", DATA)) is None:
            raise records.problem("TYPE", DATA, "X or Y is missing")
        return Node(records.node, _coded(records, "TYPE", DATA, get_args(NodeKind)), point)

    def _links(self, records: Records) -> Iterator[Link]:
        for bound in records.columns("Up ID"):
            start = _node_in(records, "Up ID", bound)
            if absent := [node for node in (start, records.node) if node not in self._nodes]:
                raise records.problem("Up ID", bound, f"node {absent[0]} is not in [Nodes]")
            if self._nodes[start].point == self._nodes[records.node].point:
                raise records.problem("Up ID", bound, f"node {start} lies at the same point")
            curve = self._point(records, "Curve Pt X", "Curve Pt Y", bound)
            self._check_reach(records, "Up ID", bound, f"node {start}", self._nodes[start].point)
            if curve:
                self._check_reach(records, "Curve Pt X", bound, "the curve's point", curve)
            speed = records.number("Speed", bound, high=200)
            if 0 < speed < _LEAST_SPEED:
                raise records.problem("Speed", bound, f"{speed:g} is less than the least speed of {_LEAST_SPEED}")
            if records.signed("Grade", bound):
                self._notes.append(Note(records.node, "geometry", f"the grade of {bound} is left out"))
            yield Link(
                start=start,
                end=records.node,
                bound=bound,
                name=" ".join("".join(filter(str.isprintable, records.text("Name", bound))).split()),
                lanes=records.whole("Lanes", bound, default=1, high=_MOST_LANES),
                distance=records.number("Distance", bound, high=_LONGEST_LINK) * self._metres,
                speed=speed * self._speed or _DEFAULT_SPEED,
                median=records.number("Median", bound, high=_WIDEST) * self._metres,
                curve=curve,
            )

    def _check_reach(self, records: Records, record: str, bound: str, what: str, point: tuple[float, float]) -> None:
        """Refuse a point of a link that lies further from the link's end than any link is long."""
        away = math.dist(point, self._nodes[records.node].point) / self._metres
        if away > _LONGEST_LINK:
            message = f"by its X and Y, {what} lies {away:.0f} away, and the limit for a link is {_LONGEST_LINK}"
            raise records.problem(record, bound, message)

    def _lane_groups(self, records: Records) -> Iterator[LaneGroup]:
        if records.node not in self._nodes:
            raise records.problem("Up Node", DATA, "the node is not in [Nodes]")
        for record, consequence in _UNUSED.items():
            if columns := [column for column in records.columns(record) if records.signed(record, column)]:
                self._notes.append(Note(records.node, "left out", f"{consequence}: {listed(columns)}"))
        for column in dict.fromkeys([*records.columns("Up Node"), *records.columns("Volume")]):
            if column in MOVEMENTS and records.text("Up Node", column) and records.text("Dest Node", column):
                yield self._lane_group(records, column)
            elif volume := records.number("Volume", column):
                text = f"the {volume:g} veh/h of {column} are left out: it has no Up Node and Dest Node"
                self._notes.append(Note(records.node, "volumes", text))

    def _lane_group(self, records: Records, column: str) -> LaneGroup:
        lanes, shared = records.whole("Lanes", column, high=_MOST_LANES), records.whole("Shared", column, high=3)
        protected, permitted = _phases_in(records, "Phase", column), _phases_in(records, "PermPhase", column)
        growth = records.number("Growth", column, default=100, high=1000) / 100
        return LaneGroup(
            node=records.node,
            name=column,
            origin=_node_in(records, "Up Node", column),
            destination=_node_in(records, "Dest Node", column),
            lanes=lanes,
            shares_left=bool(shared & _SHARES_LEFT),
            shares_right=bool(shared & _SHARES_RIGHT),
            storage=records.number("Storage", column, high=_LONGEST_LINK) * self._metres,
            storage_lanes=records.whole("StLanes", column, default=lanes),
            volume=records.number("Volume", column, high=_MOST_VOLUME) * growth,
            heavy=records.number("HeavyVehicles", column, default=100 * self._network.number("HV", high=1), high=100),
            pedestrians=records.number("Peds", column, high=_MOST_VOLUME),
            protected=_names(protected),
            permitted=_names(permitted),
            free=_FREE in protected + permitted,
            turn_on_red=bool(records.whole("Allow RTOR", column, default=1)),
            channel=_coded(records, "Right Channeled", column, get_args(Channel)),
            sign=_coded(records, "SignControl", column, _SIGNS) if records.text("SignControl", column) else None,
            detectors=tuple(self._detectors(records, column)),
            detector_phases=_names(_phases_in(records, "DetectPhase", column)),
            saturation_flow=records.number("SatFlow", column),
            permitted_flow=records.number("SatFlowPerm", column),
        )

    def _detectors(self, records: Records, column: str) -> Iterator[Detector]:
        for number in _DETECTORS[: records.whole("numDetects", column)]:
            setback = records.number(f"DetectPos{number}", column, low=-_WIDEST, high=_WIDEST)
            length = records.number(f"DetectSize{number}", column, high=_WIDEST)
            kind = records.whole(f"DetectType{number}", column, default=_CALL_AND_EXTEND)
            if not length:
                continue
            if kind not in (_CALL_ONLY, _EXTEND_ONLY, _CALL_AND_EXTEND):
                text = f"detector {number} of {column} has the unknown type {kind}, and both calls and extends"
                self._notes.append(Note(records.node, "detectors", text))
            yield Detector(
                setback=max(setback, 0.0) * self._metres,
                length=length * self._metres,
                calls=kind != _EXTEND_ONLY,
                extends=kind != _CALL_ONLY,
            )

    def _timings(self) -> Iterator[Timing]:
        for node, plan in self._sections.get("Timeplans", {}).items():
            records = self._sections.get("Phases", {}).get(node)
            columns = [one for one in records.columns("MaxGreen") if records.number("MaxGreen", one)] if records else []
            if not (records and columns):
                continue
            if plan.number("Yield"):
                self._notes.append(Note(node, "signal", "the main phases yield at one point, not over a period"))
            self._notes += _blank_change_notes(node, records, columns)
            others = (_node_in(plan, f"Node {number}", DATA) for number in range(len(plan.rows)))
            phases = (_phase(records, column) for column in columns)
            reference = plan.whole("Reference Phase")
            yield Timing(
                id=node,
                nodes=tuple(dict.fromkeys([node, *(other for other in others if other != "0")])),
                control=_coded(plan, "Control Type", DATA, get_args(Control)),
                cycle=plan.number("Cycle Length", high=_LONGEST),
                offset=plan.signed("Offset") or 0.0,
                referenced_to=plan.whole("Referenced To", high=4),
                reference_phases=tuple(str(phase) for phase in divmod(reference, 100) if phase),
                phases=tuple(sorted(phases, key=lambda phase: (phase.barrier, phase.ring, phase.position))),
                locked=bool(plan.number("Lock Timings")),
            )


_SIGNS: tuple[Sign, ...] = ("free", "stop", "yield", "yield")  # the last is the entry to a roundabout
_USUAL_CHANGE = {"Yellow": 3.5, "AllRed": 1.0}  # s, for a phase whose cell is empty


def _blank_change_notes(node: str, records: Records, columns: list[str]) -> Iterator[Note]:
    for record, usual in _USUAL_CHANGE.items():
        for column in columns:
            if not records.text(record, column):
                yield Note(node, "signal", f"phase {column[1:]} has no {record}, so it gets {usual:g} s")


def _phase(records: Records, column: str) -> PhaseRecord:
    def seconds(record: str, default: float = 0.0) -> float:
        return records.number(record, column, default, high=_LONGEST)

    if not (column.isascii() and column[1:].isdigit()) or not records.text("BRP", column):
        raise records.problem("BRP", column, "the phase has a split but no barrier, ring and position")
    barrier, ring, position = map(int, str(records.whole("BRP", column, low=111, high=999)))
    return PhaseRecord(
        name=str(int(column[1:])),
        barrier=barrier,
        ring=ring,
        position=position,
        min_green=seconds("MinGreen"),
        max_green=seconds("MaxGreen"),
        yellow=seconds("Yellow", _USUAL_CHANGE["Yellow"]),
        red_clearance=seconds("AllRed", _USUAL_CHANGE["AllRed"]),
        start=records.signed("Start", column),
        yield_point=records.signed("Yield", column),
        recall=_coded(records, "Recall", column, get_args(Recall)),
        passage=seconds("VehExt", 3.0),
        min_gap=seconds("MinGap"),
        time_before_reduction=seconds("TimeBeforeReduce"),
        time_to_reduce=seconds("TimeToReduce"),
        dual_entry=bool(records.whole("DualEntry", column)),
        inhibit_max=bool(records.whole("InhibitMax", column)),
        walk=seconds("Walk"),
        pedestrian_clearance=seconds("DontWalk"),
        pedestrian_calls=records.number("PedCalls", column, high=_MOST_VOLUME),
        mean_green=records.signed("ActGreen", column),
        min_split=seconds("MinSplit"),
    )
