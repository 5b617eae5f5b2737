"""Handing SUMO other signal programs, and fitting its GLOSA device."""

import xml.etree.ElementTree as ET
from collections.abc import Collection, Mapping
from pathlib import Path

from ..derive.programs import Program
from ..files.xml_files import write_tree
from ..model.controller import GlosaDevice
from ..model.fleet import Fleet, Role
from .config import Config
from .enlisting import role_of
from .rehearsal import rehearse
from .session import Sumo


def with_programs(config: Config, programs: Mapping[str, Program], path: Path) -> Config:
    """Write the programs to `path`, and load it after the scenario's own files."""
    return with_logics(config, logics_of(programs), path)


def with_logics(config: Config, root: ET.Element, path: Path) -> Config:
    """The same for an additional file's elements."""
    write_tree(root, path)
    return config.with_program_file(path, shown_programs(root))


def shown_programs(root: ET.Element) -> dict[str, str]:
    """By signal, the id of the last one."""
    return {logic.attrib["id"]: logic.attrib["programID"] for logic in root.iter("tlLogic")}


def logics_of(programs: Mapping[str, Program]) -> ET.Element:
    root = ET.Element("additional")
    for signal_id, program in programs.items():
        logic = ET.SubElement(root, "tlLogic", id=signal_id, type=program.kind, programID=program.id)
        logic.set("offset", program.offset)
        for phase in program.phases:
            element = ET.SubElement(logic, "phase", duration=f"{phase.duration:g}", state=phase.state)
            if phase.min_duration is not None:
                element.set("minDur", f"{phase.min_duration:g}")
                element.set("maxDur", f"{phase.max_duration or phase.duration:g}")
    return root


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


def list_cavs(config: Config, fleet: Fleet, end: float | None, socket: bool) -> list[str]:
    """SUMO fits devices as it loads a vehicle, so the CAVs must be known beforehand. Flows name theirs only as they
    run: this plays the demand through, and takes each vehicle off the road at once."""
    cavs = []

    def note_and_remove(sumo: Sumo) -> None:
        for one in sumo.api.vehicle.getIDList():
            if role_of(sumo, fleet, one) == Role.CAV:
                cavs.append(one)
            sumo.api.vehicle.remove(one)

    rehearse(config, end, socket, note_and_remove)
    return cavs
