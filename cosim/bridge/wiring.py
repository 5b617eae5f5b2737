"""What the conflict monitor is told. None of it passes through `derive`, whose results the monitor checks."""

import xml.etree.ElementTree as ET
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from functools import cached_property
from itertools import combinations
from pathlib import Path
from typing import Any, NamedTuple

from ..files.xml_files import elements
from ..model.wiring import LinkPair, LoadedPhase, LoadedProgram, ProgramKind, Wiring
from .session import Sumo

# By TraCI's number for the type.
_KINDS: dict[int, ProgramKind] = {3: "actuated", 4: "NEMA", 5: "delay_based"}


class _Light(NamedTuple):
    """A connection that obeys a signal."""

    signal: str
    place: int  # in the signal's state
    row: int  # in its junction's table of foes
    from_edge: str
    to_edge: str
    is_crossing: bool


class WiringReader:
    """`own_programs` has the ids of each signal's own programs. The net is read when it is first needed."""

    def __init__(self, sumo: Sumo, net: Path, own_programs: Mapping[str, Collection[str]]) -> None:
        self._lights_api = sumo.api.trafficlight
        self._net = net
        self._own_programs = own_programs

    def wiring(self, signal: str) -> Wiring:
        logics = self._lights_api.getAllProgramLogics(signal)
        own = tuple(_loaded(logic) for logic in logics if logic.programID in self._own_programs[signal])
        lights = self._foe_tables.lights[signal]
        return Wiring(
            foes=frozenset(self._foe_tables.foes[signal]),
            crossings=frozenset(light.place for light in lights if light.is_crossing),
            driven=frozenset(light.place for light in lights if not light.is_crossing),
            own=own,
            showing=self._lights_api.getRedYellowGreenState(signal),
        )

    def running_program(self, signal: str) -> LoadedProgram:
        running = self._lights_api.getProgram(signal)
        logics = self._lights_api.getAllProgramLogics(signal)
        return next(_loaded(logic) for logic in logics if logic.programID == running)

    @cached_property
    def _foe_tables(self) -> "FoeTables":
        return FoeTables(self._net)


def _loaded(logic: Any) -> LoadedProgram:
    kind = _KINDS.get(logic.type, "static")
    phases = tuple(
        LoadedPhase(phase.state, phase.name, tuple(phase.next), lasts=kind == "static" or phase.maxDur != 0)
        for phase in logic.phases
    )
    return LoadedProgram(kind, phases, dict(logic.subParameter))


class FoeTables:
    """By signal, its lights and the pairs of them that are foes, as the junctions of a net's file state them."""

    def __init__(self, net: Path) -> None:
        self._functions: dict[str, str] = {}  # by edge
        self._leaving: dict[str, list[dict[str, str]]] = defaultdict(list)  # connections, by lane
        junctions = []
        for element in elements(net, {"edge", "junction", "connection"}):
            if element.tag == "edge":
                self._functions[element.get("id", "")] = element.get("function", "")
            elif element.tag == "connection":
                self._leaving[f"{element.get('from')}_{element.get('fromLane')}"].append(dict(element.attrib))
            elif element.get("type", "").startswith("traffic_light"):
                junctions.append((element.get("incLanes", "").split(), _foes_by_row(element)))
        self.lights: dict[str, list[_Light]] = defaultdict(list)
        self.foes: dict[str, set[LinkPair]] = defaultdict(set)
        for lanes, table in junctions:
            self._add_junction(list(self._lights_of(lanes)), table)

    def _add_junction(self, lights: list[_Light], table: Mapping[int, set[int]]) -> None:
        for light in lights:
            self.lights[light.signal].append(light)
        for one, other in combinations(lights, 2):
            if one.signal != other.signal or one.place == other.place:
                continue
            cross = other.row in table.get(one.row, ()) or one.row in table.get(other.row, ())
            merge = one.to_edge == other.to_edge and one.from_edge != other.from_edge
            if cross or merge:
                self.foes[one.signal].add((min(one.place, other.place), max(one.place, other.place)))

    def _lights_of(self, lanes: list[str]) -> Iterator[_Light]:
        """A junction's table has a row for each connection from its lanes, in their order, but for footpaths."""
        connections = (one for lane in lanes for one in self._leaving[lane] if not self._is_footpath(one))
        for row, connection in enumerate(connections):
            origin, target = connection["from"], connection["to"]
            is_crossing = self._functions.get(target) == "crossing"
            far_side = self._leaving[f"{target}_0"] if is_crossing else []  # which may have a light of its own
            for one in (connection, *far_side):
                if "tl" in one and int(one["linkIndex"]) >= 0:
                    yield _Light(one["tl"], int(one["linkIndex"]), row, origin, target, is_crossing)

    def _is_footpath(self, connection: Mapping[str, str]) -> bool:
        origin, target = (self._functions.get(connection[end]) for end in ("from", "to"))
        return target == "walkingarea" or (origin == "walkingarea" and target != "crossing")


def _foes_by_row(junction: ET.Element) -> dict[int, set[int]]:
    """SUMO writes a row's foes from right to left."""
    return {
        int(request.attrib["index"]): {row for row, mark in enumerate(reversed(request.attrib["foes"])) if mark == "1"}
        for request in junction.iter("request")
    }
