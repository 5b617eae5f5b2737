"""Setting up SUMO's own adaptive signal logics and its GLOSA device."""

import xml.etree.ElementTree as ET
from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path

from ..model.controller import GlosaDevice, SignalLogic
from ..model.fleet import Fleet
from ..model.network import Network
from .config import Config, stage
from .programs import GREEN, YELLOW, Phase, Program
from .session import session
from .timing import timing_of
from .xml_files import write_tree


def adaptive_programs(programs: Mapping[str, Program], network: Network, logic: SignalLogic) -> dict[str, Program]:
    """The programs that change. One that is actuated already, as NEMA is, was set up by someone who knew the place."""
    changed = {}
    for signal in network.signals:
        if not signal.controllable:
            continue
        program = programs[signal.id]
        if program.kind == logic.kind or (program.kind, logic.kind) == ("NEMA", "actuated"):
            continue
        phases = _nema_stages(program) if program.kind == "NEMA" else program.phases
        phases = tuple(_variable(phase, logic, keep=program.kind != "static") for phase in phases)
        changed[signal.id] = Program(f"cosim-{logic.kind}", logic.kind, program.offset, phases)
    return changed


def _nema_stages(program: Program) -> tuple[Phase, ...]:
    """The rings' cycle as plain phases. A short overlap of two changes is no stage, and keeps its length."""
    return tuple(
        replace(phase, min_duration=phase.duration, max_duration=phase.duration) if phase.duration < 5 else phase
        for phase in timing_of(program).cycle
    )


def _variable(phase: Phase, logic: SignalLogic, keep: bool) -> Phase:
    letters = set(phase.state)
    if keep and (phase.min_duration is not None):
        return phase
    if letters & set(f"{YELLOW}u") or not letters & set(GREEN):
        return replace(phase, min_duration=None, max_duration=None)
    return replace(phase, min_duration=logic.min_green, max_duration=logic.max_green)


def with_programs(config: Config, programs: Mapping[str, Program], path: Path) -> Config:
    """Write the programs to `path`, and load it after the scenario's own files."""
    root = ET.Element("additional")
    for signal_id, program in programs.items():
        logic = ET.SubElement(root, "tlLogic", id=signal_id, type=program.kind, programID=program.id)
        logic.set("offset", program.offset)
        for phase in program.phases:
            element = ET.SubElement(logic, "phase", duration=f"{phase.duration:g}", state=phase.state)
            if phase.min_duration is not None:
                element.set("minDur", f"{phase.min_duration:g}")
                element.set("maxDur", f"{phase.max_duration or phase.duration:g}")
            if phase.next:
                element.set("next", " ".join(map(str, phase.next)))
    write_tree(root, path)
    return config.updated({"additional-files": ",".join(map(str, [*config.files("additional-files"), path]))})


def with_glosa(config: Config, device: GlosaDevice, cavs: Collection[str]) -> Config:
    if not cavs:
        return config
    return config.updated(
        {
            "device.glosa.explicit": ",".join(cavs),
            "device.glosa.range": device.range,
            "device.glosa.min-speed": device.min_speed,
            "device.glosa.max-speedfactor": device.max_speed_factor,
        }
    )


def list_cavs(config: Config, fleet: Fleet, end: float | None, scratch: Path, socket: bool) -> list[str]:
    """SUMO fits devices as it loads a vehicle, so the CAVs must be known beforehand. Flows name theirs only as they
    run: this plays the demand through, and takes each vehicle off the road at once."""
    cavs = []
    with session(stage(Config(config.options), scratch), socket=socket) as sumo:
        simulation, vehicle = sumo.api.simulation, sumo.api.vehicle
        while simulation.getTime() < end if end is not None else simulation.getMinExpectedNumber():
            sumo.api.simulationStep()
            for one in vehicle.getIDList():
                if fleet.is_cav(one, vehicle.getVehicleClass(one)):
                    cavs.append(one)
                vehicle.remove(one)
    return cavs
