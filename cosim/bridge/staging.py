"""The copy of a configuration that SUMO runs, which writes into the run folder instead of beside the scenario."""

import gzip
import os
import shutil
import xml.etree.ElementTree as ET
from collections.abc import Iterator, Mapping
from pathlib import Path

from ..files.xml_files import mentions, read_tree, write_tree
from ..model.trips import DRAWN_KEY
from .arrival_draws import draw_arrivals, draws_arrivals
from .config import Config, is_output, listed, names_no_file, write_config
from .plain_paths import plain_path
from .retyping import retype, write_added_types
from .saved_states import loadable_state
from .transit_draws import SPREADS, draw_transit

_OWN_OUTPUTS = {"tripinfo-output": "tripinfo.xml", "statistic-output": "statistics.xml"} | dict.fromkeys(
    ("log", "error-log"), "sumo.log"
)
_ADDED_TYPES = "fleet.add.xml"
_DROPPED = ("output-prefix", "output-suffix", "random", "remote-port", "num-clients", "output.format")
_MEASURING = {
    "tripinfo-output.write-unfinished": "true",
    "tripinfo-output.write-undeparted": "true",
    "device.tripinfo.probability": "1",
    "device.tripinfo.deterministic": "true",
    "device.emissions.probability": "1",
    "device.emissions.deterministic": "true",  # a random draw here would change who gets the user's own devices
    "emissions.volumetric-fuel": "false",
}
_QUIET = {
    "no-step-log": "true",
    "no-warnings": "true",  # on the console; error-log still takes them
    "verbose": "false",
}
_READS_FILE = {"variableSpeedSign", "rerouter", "calibrator"}  # any other element's `file` is an output
_INPUT_ATTRIBUTES = ("href", "imgFile", "edgesFile", "osgFile")
_OUTPUT_PARAMETERS = {"file", "device.ssm.file", "device.toc.file"}
_TABLE_FORMATS = (".csv", ".parquet")  # SUMO tells an output's format from such an ending
_READ_BACK = ("tripinfo-output", "statistic-output", "personinfo-output")  # by cosim, so they are always XML
_NO_TABLES = ("log", "save-state.prefix", "save-state.files", ".wkt", ".py")  # the ends of such options' names
# In a net or a route file, only parameters name outputs. Any other such file is not parsed here.
_NAMES_OUTPUTS = ("<include", *(f"{key}{quote}" for key in _OUTPUT_PARAMETERS for quote in "\"'"))


def stage(config: Config, folder: Path, measured: bool = True, only_programs: Mapping[str, str] | None = None) -> Path:
    """Write the configuration that SUMO will run, with every output turned into `folder`. Unless the run is `measured`,
    SUMO is spared the trips and emissions that the user did not ask for.

    SUMO goes on working out a signal's programs that are not shown, which for actuated ones can take a third of its
    time. A signal in `only_programs` gets just the one named there, beside those in the net.
    """
    outputs = _Outputs(folder, config)
    options = {name: value for name, value in config.options.items() if name not in _DROPPED}
    for name, value in options.items():
        if is_output(name, value) and name not in _OWN_OUTPUTS:
            options[name] = listed(outputs.of_option(name, file) for file in config.files(name))
    if options.keys() & {"save-state.times", "save-state.period"} and "save-state.files" not in options:
        options.setdefault("save-state.prefix", listed([folder / "state"]))
    needs_a_look = [*_NAMES_OUTPUTS, *SPREADS, DRAWN_KEY]
    if draws_arrivals(config):
        options.pop("scale", None)  # the draws have it
    if config.human_types:
        needs_a_look.append("<vType")
    for name in ("net-file", "route-files", "additional-files"):
        if files := config.files(name):
            options[name] = listed(
                _redirected(file, outputs, config, {} if name == "net-file" else only_programs or {})
                if name == "additional-files" or mentions(file, *needs_a_look)
                else file
                for file in files
            )
    if write_added_types(config, folder / _ADDED_TYPES):  # first, since the scenario's files may use them
        options["additional-files"] = listed([folder / _ADDED_TYPES, *Config(options).files("additional-files")])
    if states := config.files("load-state"):
        options["load-state"] = listed(loadable_state(state, config, outputs.copy_of(state)) for state in states)
    own = {name: file for name, file in _OWN_OUTPUTS.items() if measured or name in options or file == "sumo.log"}
    options |= {name: listed([folder / file]) for name, file in own.items()}
    options |= _QUIET | (_MEASURING if measured else {})
    return write_config(options, folder / "run.sumocfg")


def write_scenario(config: Config, path: Path) -> None:
    """Write a configuration for plain SUMO. A file that would switch a reprogrammed signal is copied without that."""
    outputs = _Outputs(path.parent, config)
    files = [
        _redirected(file, outputs, config, {}) if mentions(file, "wautJunction", "<include") else file
        for file in config.files("additional-files")
    ]
    write_config(config.updated({"additional-files": listed(files)}).options, path)


def format_notes(config: Config) -> Iterator[str]:
    for option in _READ_BACK:
        for wanted in _outputs_of(config, option):
            if _table_format(config, wanted):
                yield f"{option} is written as XML, to {_as_xml(wanted).name}, since cosim reads it"


def copy_own_outputs(config: Config, folder: Path) -> None:
    """Where the user asked for an output that cosim takes for itself, leave a copy under the user's name."""
    for option, own in _OWN_OUTPUTS.items():
        for asked in _outputs_of(config, option):
            wanted = _as_xml(asked) if option in _READ_BACK else asked
            target = wanted if option in config.typed else folder / wanted.name
            if (option in config.typed or not target.exists()) and (folder / own).is_file():
                copy = _gzip_copy if target.suffix == ".gz" else shutil.copyfile
                copy(folder / own, target)


def _outputs_of(config: Config, option: str) -> list[Path]:
    return config.files(option) if is_output(option, config.options.get(option, "")) else []


def _ending(path: Path) -> str:
    return Path(path.name.removesuffix(".gz")).suffix


def _table_format(config: Config, output: Path) -> str:
    """The ending of the kind of table that SUMO would write there; empty for XML."""
    stated = (_ending(output), f".{config.options.get('output.format')}")
    return next((ending for ending in stated if ending in _TABLE_FORMATS), "")


def _as_xml(path: Path) -> Path:
    return path.with_name(f"{path.name}.xml") if _ending(path) in _TABLE_FORMATS else path


def _gzip_copy(source: Path, target: Path) -> None:
    with source.open("rb") as plain, gzip.open(target, "wb") as zipped:
        shutil.copyfileobj(plain, zipped)


class _Outputs:
    """Names in the run folder for the files that the scenario writes, kept apart where two share a name."""

    def __init__(self, folder: Path, config: Config) -> None:
        self._folder, self._config = folder, config
        self._names = {Path(name): name for name in (*_OWN_OUTPUTS.values(), "run.sumocfg", _ADDED_TYPES)}

    def of_option(self, option: str, wanted: Path) -> Path:
        if option in _READ_BACK:
            wanted = _as_xml(wanted)
        elif not option.endswith(_NO_TABLES):
            wanted = self._formatted(wanted)
        return wanted if option in self._config.typed else self._place(wanted)

    def of_element(self, wanted: Path) -> Path:
        return self._place(self._formatted(wanted))

    def copy_of(self, source: Path) -> Path:
        return self._place(source.with_name(f"input-{source.name.removesuffix('.gz')}"))

    def _formatted(self, wanted: Path) -> Path:
        """`output.format` would hold for cosim's own outputs too, so the user's get the ending that does the same."""
        ending = _table_format(self._config, wanted)
        if not ending or ending == _ending(wanted):
            return wanted
        zipped = ".gz" if wanted.suffix == ".gz" and ending == ".csv" else ""
        return wanted.with_name(wanted.name.removesuffix(".gz").removesuffix(".xml") + ending + zipped)

    def _place(self, wanted: Path) -> Path:
        if wanted not in self._names:
            name = wanted.name.replace(",", "_").replace(":", "_")
            taken = name.casefold() in map(str.casefold, self._names.values())
            self._names[wanted] = f"{len(self._names)}-{name}" if taken else name
        return self._folder / self._names[wanted]


def _redirected(file: Path, outputs: _Outputs, config: Config, only_programs: Mapping[str, str]) -> Path:
    """The input file itself, or a copy that writes into the run folder, has the run's vehicle types and dwells, and
    switches no signal that is reprogrammed."""
    root = read_tree(file)
    unwanted = [one for one in root.findall("wautJunction") if one.get("junctionID") in config.reprogrammed]
    for logic in root.findall("tlLogic"):
        if logic.get("id") in only_programs and logic.get("programID") != only_programs[logic.attrib["id"]]:
            unwanted.append(logic)
    for element in unwanted:
        root.remove(element)
    changed = retype(root, config.human_types) or bool(unwanted)
    changed |= draw_transit(root, config.seed)
    changed |= draw_arrivals(root, config.seed, float(config.options.get("scale", 1)))
    for element, attribute, written in named_paths(root):
        target = Path(os.path.normpath(file.parent / element.attrib[attribute]))
        moved = outputs.of_element(target) if written else target
        if element.tag == "include" and target.is_file():
            moved = _redirected(target, outputs, config, only_programs)
        element.set(attribute, str(plain_path(moved)))
        changed |= moved != target
    if not changed:
        return file
    copy = outputs.copy_of(file)
    write_tree(root, copy)
    return copy


def named_paths(root: ET.Element) -> Iterator[tuple[ET.Element, str, bool]]:
    for element in root.iter():
        kinds = {"file": element.tag not in _READS_FILE, "output": True} | dict.fromkeys(_INPUT_ATTRIBUTES, False)
        if element.tag == "timedEvent":
            kinds["dest"] = True
        if element.tag == "param" and element.get("key") in _OUTPUT_PARAMETERS:
            kinds["value"] = True
        for attribute, written in kinds.items():
            if not names_no_file(element.get(attribute, "")):
                yield element, attribute, written
