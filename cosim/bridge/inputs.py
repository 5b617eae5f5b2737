"""A scenario's input files, gathered so that another machine can run it."""

import os
from pathlib import Path

from ..files.disk import scratch_folder
from ..files.xml_files import elements, mentions, read_tree
from .config import INPUT_OPTION, Config, is_output, listed, write_config
from .staging import named_paths

CONFIG = "scenario.sumocfg"


def portable_files(config: Config) -> dict[str, bytes]:
    """The content of CONFIG and of every file that it leads to, by relative path. The files keep their layout."""
    options = {name: value for name, value in config.options.items() if name != "gui-settings-file"}
    inputs = [name for name, value in options.items() if INPUT_OPTION.fullmatch(name) and not is_output(name, value)]
    found = {file for name in inputs for path in config.files(name) for file in (path, *path.rglob("*"))}
    for file in config.files("additional-files"):
        _add_named(file, found)
    for file in config.files("route-files"):
        for include in elements(file, {"include"}) if mentions(file, "<include") else ():
            _add_named(_beside(file, include.get("href", "")), found)
    root = Path(os.path.commonpath([path.parent for path in found]))

    def moved(path: Path) -> str:
        return _plain((Path("scenario") / path.relative_to(root)).as_posix())

    for name, value in options.items():
        if is_output(name, value):
            options[name] = listed(_plain(f"outputs/{name}/{path.name}") for path in config.files(name))
        elif name in inputs:
            options[name] = listed(map(moved, config.files(name)))
    with scratch_folder() as folder:
        content = write_config(options, folder / CONFIG).read_bytes()
    return {CONFIG: content} | {moved(path): path.read_bytes() for path in sorted(found) if path.is_file()}


def _plain(name: str) -> str:
    return name.replace(",", "_").replace(":", "_")


def _add_named(file: Path, found: set[Path]) -> None:
    found.add(file)
    for element, attribute, written in named_paths(read_tree(file)):
        target = _beside(file, element.attrib[attribute])
        if not written and target not in found and target.is_file():
            _add_named(target, found) if element.tag == "include" else found.add(target)


def _beside(file: Path, name: str) -> Path:
    return Path(os.path.normpath(file.parent / name))
