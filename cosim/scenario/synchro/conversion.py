"""From a model to streets, with a note on all that does not carry over."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ...field.counts.volumes import Count, periods, read_counts
from ...field.synchro.model import Model, Note, Timing
from ...field.synchro.reader import read_model
from ...field.synchro.selection import nodes_on, part_of
from ...files.notes import listed
from ...model.errors import InputError
from ..content import beside
from ..description import SynchroScenario
from ..edits.on_model import edited_model
from ..streets.heads import held_turns
from ..streets.model import Control, Controller, Crosswalk, Flow, Movement, Node, Road, Streets
from ..streets.walks import dropped_walks
from .capacity import Key, loads
from .controllers import controller_of
from .crosswalks import crosswalks_of
from .detection import detected, idle_notes, idle_phases, with_stated_detection
from .lanes import Use, approaches_of
from .movements import merge_notes, movement_of, passing_movements, straight_on
from .phasing import signalled
from .roads import CORNER, roads_of, run_ins
from .sections import Sections
from .traffic import Traffic
from .volumes import balance_notes, with_counts

_GAP = 2.5  # m between SUMO's standing vehicles
_SHORTEST_VEHICLE = 2.0  # m
_GENERAL = (
    "volumes arrive evenly over the hour: peak hour factors are not applied",
    "SUMO's drivers and lanes decide saturation flows, lost times and turning speeds, not the file's",
)


@dataclass(frozen=True)
class Conversion:
    model: Model
    streets: Streets
    counts: dict[Key, Count]  # the volume of each movement that is built
    observed: frozenset[Key]  # those whose volumes come from count sheets
    loads: dict[Key, float]  # volume over capacity, at signals
    notes: list[Note]


def convert(stated: SynchroScenario, folder: Path) -> Conversion:
    model = read_model(beside(folder, stated.synchro))
    if chosen := [*stated.nodes, *(node for street in stated.streets for node in nodes_on(model, street))]:
        model = part_of(model, chosen)
    if any(node.kind == "signal" for node in model.nodes.values()) and not model.timings:
        raise InputError(f"'{model.path}' has signals but no timing for them: it needs [Timeplans] and [Phases]")
    files = stated.count_files(folder)
    model, varying = with_counts(model, read_counts(files, stated.count_minutes, stated.count_period) if files else [])
    return _Converter(*edited_model(model, varying, stated.edit)).conversion(stated)


class _Converter:
    def __init__(self, model: Model, varying: Mapping[Key, Count]) -> None:
        self._model, self._observed = model, frozenset(varying)
        self._notes = [*(Note("", "model", text) for text in _GENERAL), *model.notes]
        self._approaches = approaches_of(model, self._notes)
        self._by_ends = roads_of(model, self._approaches, self._notes)
        self._uses: dict[str, list[tuple[Movement, Use]]] = {}
        for (_, node), approach in self._approaches.items():
            own = [(movement_of(use, self._by_ends, self._approaches), use) for use in approach.uses]
            self._uses.setdefault(node, []).extend(own)
        self._groups = {(use.group.node, use.group.name): use.group for own in self._uses.values() for _, use in own}
        self._counts = {key: varying.get(key) or Count(*key, "", one.volume) for key, one in self._groups.items()}
        self._roads = {road.id: road for road in self._by_ends.values()}
        self._movements: list[Movement] = []
        self._crosswalks: list[Crosswalk] = []
        self._controllers: list[Controller] = []
        self._timed: list[tuple[Movement, Use, Timing]] = []

    def conversion(self, stated: SynchroScenario) -> Conversion:
        model, volumes = self._model, {key: count.volume for key, count in self._counts.items()}
        if not any(volumes.values()):
            advice = "Export them from Synchro, or name count sheets under counts in a scenario file"
            raise InputError(
                f"'{model.path}' has no volumes at these intersections: every Volume is 0 or blank. {advice}"
            )
        for timing in model.timings:
            self._add_signal(timing)
        run = {node for controller in self._controllers for node in controller.nodes}
        self._movements += [movement for node, own in self._uses.items() if node not in run for movement, _ in own]
        self._notes += merge_notes(self._movements)
        self._movements += passing_movements(model, self._by_ends, self._approaches)
        nodes = self._nodes(run)
        self._add_run_ins(nodes)
        load = loads(self._timed, volumes)
        self._notes += balance_notes(
            model, self._roads, Sections(self._roads, self._movements, volumes, load), volumes, load
        )
        duration = stated.duration_with(self._counts.values())
        streets = Streets(
            nodes=nodes,
            roads=self._roads,
            movements=self._movements,
            crosswalks=self._crosswalks,
            controllers=self._controllers,
            flows=list(self._flows(nodes, load, duration)),
            duration=duration,
            drain=stated.drain,
            step=stated.step,
            vehicles=({"id": "car", "length": _length(model.car_spacing), **_own_car(stated)},),
            conflicts_by_lane=True,
            units="metric" if model.metres == 1 else "us",
            truck={"vClass": "truck", "length": _length(model.truck_spacing)},
        )
        self._notes += [Note(node, "signal", text) for node, text in held_turns(streets)]
        self._notes += [Note(node, "pedestrians", text) for node, text in dropped_walks(streets)]
        notes = sorted(dict.fromkeys(self._notes), key=lambda note: int(note.node or -1))
        return Conversion(model, streets, self._counts, self._observed, load, notes)

    def _add_signal(self, timing: Timing) -> None:
        taken = {node for controller in self._controllers for node in controller.nodes}
        nodes = [
            n for n in timing.nodes if n in self._uses and self._model.nodes[n].kind == "signal" and n not in taken
        ]
        if not nodes:
            self._notes.append(Note(timing.id, "signal", "its timing is not used: it runs no signal that has lanes"))
            return
        controller = controller_of(timing, nodes, self._notes)
        movements = [one for node in nodes for one in signalled(self._uses[node], controller, self._notes)]
        uses = [use for node in nodes for _, use in self._uses[node]]
        crosswalks = list(crosswalks_of(self._model, timing, controller, self._roads, movements, self._notes))
        idle = idle_phases(controller, movements, crosswalks)
        self._notes += idle_notes(controller, idle)
        movements = detected(list(zip(movements, uses, strict=True)), controller, idle, self._notes)
        controller = with_stated_detection(controller, list(zip(movements, uses, strict=True)))
        self._timed += [(movement, use, timing) for movement, use in zip(movements, uses, strict=True)]
        if not any(movement.phases for movement in movements):
            controller = replace(controller, mode="fixed")
        self._controllers.append(controller)
        self._movements += movements
        self._crosswalks += crosswalks

    def _nodes(self, signals: set[str]) -> dict[str, Node]:
        arriving: dict[str, list[Road]] = {node: [] for ends in self._by_ends for node in ends}
        for road in self._roads.values():
            arriving[road.end].append(road)
        nodes = {}
        for name, roads in arriving.items():
            stated = self._model.nodes[name]
            if stated.kind in ("boundary", "bend"):
                nodes[name] = Node(name, stated.point, "edge" if stated.kind == "boundary" else "free")
                continue
            streets = " & ".join(dict.fromkeys(road.name for road in roads if road.name))
            control = "signal" if name in signals else self._signs(name, roads)
            nodes[name] = Node(name, stated.point, control, streets or None, CORNER)
        return nodes

    def _signs(self, node: str, arriving: Sequence[Road]) -> Control:
        """The control of a node without a signal. Its roads with a sign are marked as yielding."""
        kind = self._model.nodes[node].kind
        if kind != "unsignalised":
            what = "the roundabout" if kind == "roundabout" else "the signal has no timing or no lanes, and"
            self._notes.append(Note(node, "control", f"{what} runs as an all-way stop"))
            return "all-way stop"
        groups = self._model.lane_groups.get(node, ())
        stated = {group.origin: group.sign for group in groups if group.sign}
        signs = {road.id: stated.get(road.start, "free") for road in arriving}
        if set(signs.values()) == {"stop"}:
            return "all-way stop"
        if {"stop", "yield"} <= set(signs.values()):
            self._notes.append(Note(node, "control", "its yield signs act as stop signs, like its others"))
        for name, sign in signs.items():
            self._roads[name] = replace(self._roads[name], yields=sign != "free")
        return "stop" if "stop" in signs.values() else "free"

    def _add_run_ins(self, nodes: dict[str, Node]) -> None:
        lengthened: dict[str, list[str]] = {}
        for road, run_in in run_ins(self._model, self._by_ends):
            self._roads[run_in.id] = run_in
            nodes[run_in.start] = Node(run_in.start, run_in.line[0], "edge")
            nodes[road.start] = replace(nodes[road.start], control="free")
            beyond = self._approaches.get((road.start, road.end))
            self._movements.append(straight_on(run_in, road, beyond, tuple(range(run_in.lanes))))
            lengthened.setdefault(road.end, []).append(self._model.links[road.start, road.end].bound)
        for node, bounds in lengthened.items():
            self._notes.append(
                Note(node, "entries", f"{listed(bounds)} traffic enters further out, to have room to queue")
            )

    def _flows(self, nodes: Mapping[str, Node], load: Mapping[Key, float], duration: float) -> Iterator[Flow]:
        edge = {name for name, node in nodes.items() if node.control == "edge"}
        heavy = {key: group.heavy for key, group in self._groups.items()}
        for begin, end in periods(self._counts.values(), duration):
            volumes = {key: count.between(begin, end) for key, count in self._counts.items()}
            sections = Sections(self._roads, self._movements, volumes, load)
            yield from Traffic(self._roads, sections, volumes, heavy, edge).flows(begin, end)


def _own_car(stated: SynchroScenario) -> dict[str, Any]:
    if len(stated.vehicle) > 1:
        raise InputError("a Synchro model takes one [[vehicle]], its car: the heavy vehicles come from the model")
    return stated.vehicle[0] if stated.vehicle else {}


def _length(spacing: float) -> float:
    return round(max(spacing - _GAP, _SHORTEST_VEHICLE), 2)
