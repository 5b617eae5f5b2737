"""SUMO's NEMA programs as cabinets."""

import copy
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self
from xml.etree.ElementTree import Element

from ...derive.background import nema_zero
from ...derive.phases import links_of, movement_of
from ...derive.programs import Phase, Program, logic_elements, phase_numbers
from ...files.xml_files import add, seconds
from ...model.network import Network
from ...scenario.streets.model import Controller, Recall, RingPhase
from .cabinets import Cabinet, Wire

_PASSAGE = 2.0  # s, SUMO's where a phase states none


@dataclass(frozen=True)
class NemaCabinet(Cabinet):
    logic: Element  # as the scenario has it
    links: tuple[Wire, ...]
    is_type_170: bool

    @property
    def wires(self) -> list[Wire]:
        return list(self.links)

    def with_timing(self, controller: Controller, mean_greens: Mapping[str, float] | None = None) -> Self:
        return super().with_timing(_referenced(controller, self.is_type_170), mean_greens)

    def can_run(self, controller: Controller) -> bool:
        """SUMO's NEMA logic starves a left turn that lags a main phase, or ends both main phases together. So the main
        street keeps its order."""
        own, theirs = (
            [phase.name for phase in one.phases if phase.barrier == 0] for one in (self.controller, controller)
        )
        return own == theirs

    def add_programs(self, root: Element, name: str) -> None:
        controller, logic = self.controller, copy.deepcopy(self.logic)
        logic.set("programID", name)
        logic.set("offset", f"{controller.stated_offset:g}")
        timed = {phase.name: phase for phase in controller.phases}
        for element in logic.iter("phase"):
            if phase := timed.get(element.get("name", "").strip()):
                element.set("maxDur", f"{phase.green:.10g}")
        for key, value in self._parameters().items():
            for stale in logic.findall(f"param[@key='{key}']"):
                logic.remove(stale)
            add(logic, "param", key=key, value=value)
        root.append(logic)

    def _parameters(self) -> dict[str, str]:
        controller = self.controller
        stated = {one.get("key", ""): one.get("value", "") for one in self.logic.iter("param")}
        rings = [self._in_order(phase_numbers(stated.get(ring, ""))) for ring in ("ring1", "ring2")]
        parameters = {
            "ring1": _listed(rings[0]),
            "ring2": _listed(rings[1]),
            "coordinate-mode": str(controller.mode != "actuated").lower(),
            "total-cycle-length": f"{controller.cycle:g}",
            "coordinatePhases": stated.get("coordinatePhases") or stated.get("barrier2Phases", ""),
        }
        for key in ("barrierPhases", "barrier2Phases"):
            before_barrier = phase_numbers(stated.get(key) or parameters["coordinatePhases"])
            parameters[key] = _listed([_last_beside(*pair) for pair in zip(rings, before_barrier, strict=False)])
        if controller.mode == "fixed":
            parameters["maxRecall"] = _listed([int(phase.name) for phase in controller.phases])
            parameters["fixForceOff"] = "true"
        return parameters

    def _in_order(self, ring: Sequence[int]) -> list[int]:
        """With the two phases between its barriers in the controller's order."""
        starts = {int(phase.name): phase.start for phase in self.controller.phases}
        ordered: list[int] = []
        for place in range(0, len(ring), 2):
            pair = list(ring[place : place + 2])
            ordered += sorted(pair, key=starts.__getitem__) if set(pair) <= starts.keys() else pair
        return ordered


def _referenced(controller: Controller, is_type_170: bool) -> Controller:
    """With the reference that SUMO gives its offset."""
    if is_type_170:
        return replace(controller, reference="first end")
    mains = [(phase.start, phase.green, phase.change) for phase in map(controller.phase, controller.main_phases)]
    is_first = nema_zero(mains, controller.cycle, is_type_170) == min(mains)[0]
    return replace(controller, reference="first green" if is_first else "last green")


def _listed(numbers: Sequence[int]) -> str:
    return ",".join(map(str, numbers))


def _last_beside(ring: Sequence[int], phase: int) -> int:
    """The last phase of the ring between the same barriers."""
    if phase not in ring:
        return phase
    first = ring.index(phase) // 2 * 2
    return [number for number in ring[first : first + 2] if number][-1]


def nema_cabinet(network: Network, number: int, program: Program, files: Sequence[Path]) -> NemaCabinet | None:
    """None for one whose phases have no plain numbers, or that names no main phases."""
    signal, parameters = network.signals[number].id, program.parameters
    if not all(phase.name.isdecimal() for phase in program.phases):
        return None
    logic = [
        element
        for element in logic_elements(files)
        if (element.get("id"), element.get("programID", "")) == (signal, program.id)
        and element.find("phase") is not None
    ][-1]
    phases = list(_ring_phases(program, logic))
    main_phases = tuple(phase.name for phase in phases if int(phase.name) in program.main_phases and phase.barrier == 0)
    if not main_phases:
        return None
    is_coordinated = parameters.get("coordinate-mode", "").lower() == "true"
    controller = Controller(
        id=signal,
        nodes=(signal,),
        mode="coordinated" if is_coordinated else "actuated",
        cycle=0.0,
        offset=0.0,
        phases=tuple(phases),
        main_phases=main_phases,
    ).from_splits()
    controller = _referenced(controller, program.is_type_170)
    offset = 0.0 if program.offset == "begin" else seconds(program.offset)
    controller = replace(controller, offset=(offset - controller.reference_time) % controller.cycle)
    return NemaCabinet(controller, logic, tuple(_wires(network, number, program)), program.is_type_170)


def _ring_phases(program: Program, logic: Element) -> Iterator[RingPhase]:
    passages = {one.get("name"): seconds(one.get("vehext", str(_PASSAGE))) for one in logic.iter("phase")}
    for barrier, part in enumerate(program.barriers()):
        for ring, phases in enumerate(part, 1):
            for phase in phases:
                yield RingPhase(
                    name=phase.name,
                    barrier=barrier,
                    ring=ring,
                    start=0.0,
                    green=phase.max_duration or phase.duration,
                    yellow=phase.yellow,
                    red_clearance=phase.red,
                    min_green=phase.min_duration or phase.duration,
                    recall=_recall(program, phase),
                    passage=passages[phase.name],
                    dual_entry=phase is phases[-1],
                    inhibit_max=program.parameters.get("fixForceOff", "").lower() == "true",
                )


def _recall(program: Program, phase: Phase) -> Recall:
    if int(phase.name) in program.max_recalls:
        return "maximum"
    return "minimum" if int(phase.name) in program.min_recalls else "none"


def _wires(network: Network, number: int, program: Program) -> Iterator[Wire]:
    for link in links_of(network, number):
        letters = {phase.name: phase.state[link.index] for phase in program.phases}
        greens = {name: letter for name, letter in letters.items() if letter in "Gg"}
        calls = tuple(name for name, letter in greens.items() if letter == "G") or tuple(greens)
        if greens:
            yield Wire(link.index, network.signals[number].id, movement_of(network, link), greens, calls)
