"""A period's scenario with a new plan, in the form in which the user brought it."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import tomli_w

from ..bridge.builtins import with_logics
from ..bridge.config import read_config
from ..bridge.staging import write_scenario
from ..field.synchro.reader import read_model
from ..field.synchro.writer import written_back
from ..files.moving import replacing
from ..files.xml_files import xml_text
from ..retiming.proposals import Plan
from ..retiming.rings.cabinets import BuiltCabinet, Cabinet
from .descriptions import retimed_description
from .periods import Content, Period
from .synchro import synchro_changes


@dataclass(frozen=True)
class Written:
    path: Path  # the model, the description or the .sumocfg
    content: Content  # of a scenario file that runs it as the period's was run


def write_plan(period: Period, existing: Mapping[int, Cabinet], plan: Plan, folder: Path) -> Written:
    folder = folder.absolute()
    folder.mkdir(parents=True, exist_ok=True)
    if "synchro" in period.content:
        return _write_model(period, _built(existing), _built(plan.cabinets), folder)
    if "sumocfg" in period.content:
        return _write_programs(period, plan, folder)
    content = retimed_description(period.content, list(_built({**existing, **plan.cabinets}).values()))
    return Written(write_content(content, folder / handed_name(period)), content)


def handed_name(period: Period) -> str:
    """A bundled description goes by its folder's name."""
    path = period.handed_file
    return f"{path.parent.name}.toml" if path.name == "scenario.toml" else path.name


def write_content(content: Content, path: Path) -> Path:
    return _write(path, tomli_w.dumps(content).encode())


def _write(path: Path, content: bytes) -> Path:
    with replacing(path, overwrite=True) as partial:
        partial.write_bytes(content)
    return path


def _built(cabinets: Mapping[int, Cabinet]) -> dict[str, BuiltCabinet]:
    return {one.controller.id: one for one in cabinets.values() if isinstance(one, BuiltCabinet)}


def _write_model(
    period: Period, before: Mapping[str, BuiltCabinet], after: Mapping[str, BuiltCabinet], folder: Path
) -> Written:
    timings = [timing for timing in read_model(period.handed_file).timings if timing.id in after]
    changes = [change for one in timings for change in synchro_changes(one, before[one.id], after[one.id])]
    name, content = written_back(period.handed_file, changes)
    return Written(_write(folder / name, content), period.content | {"synchro": str(folder / name)})


def _write_programs(period: Period, plan: Plan, folder: Path) -> Written:
    """The programs' id comes from their content, so that a plan can be retimed again."""
    path = folder / handed_name(period)
    digest = hashlib.sha256(xml_text(plan.logics()).encode() + period.handed_file.read_bytes()).hexdigest()[:8]
    programs = path.with_suffix(".retimed.add.xml")
    write_scenario(with_logics(read_config(period.handed_file), plan.logics(f"retimed-{digest}"), programs), path)
    return Written(path, period.content | {"sumocfg": str(path)})
