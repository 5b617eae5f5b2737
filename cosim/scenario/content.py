"""A scenario file's tables, merged with those of its variant and of the scenario that it is based on."""

from pathlib import Path
from typing import Any

from ..files.text_files import read_toml
from ..model.errors import InputError
from ..model.settings import unknown
from .library import is_synchro, locate
from .spelling import several

FORMAT = 1
BASE_KEY, EDIT_KEY = "based_on", "edit"
_MOST_BASES = 10  # more files in a row name each other
_FILE_KEYS = ("sumocfg", "synchro", "counts", "counts_file", "events", "detectors")
_TABLES_WITH_FILES = ("intersection", "log")


def content_of(path: Path, variant: str, depth: int = 0) -> dict[str, Any]:
    content = read_toml(path)
    if (found := content.get("format", FORMAT)) != FORMAT:
        raise InputError(f"'{path}' has format {found!r}, and this cosim reads format = {FORMAT}")
    variants = content.pop("variants", {})
    if not isinstance(variants, dict) or not all(isinstance(table, dict) for table in variants.values()):
        raise InputError(f"'{path}': each variant is a table, as in [variants.peak]")
    for name in [variant] if variant in variants else filter(None, variant.split("+")):
        if name not in variants:
            raise InputError(unknown("variant", name, variants))
        content = _overlaid(content, variants[name])
    if (base := content.pop(BASE_KEY, None)) is None:
        return content
    if not isinstance(base, str):
        raise InputError(f"'{path}': {BASE_KEY} is the name of one scenario, in quotation marks")
    if depth >= _MOST_BASES:
        raise InputError(f"'{path}': {BASE_KEY} leads round in a circle, or through more than {_MOST_BASES} files")
    return _overlaid(_base_content(base, path, depth), content)


def beside(folder: Path, name: str) -> Path:
    """A file that a scenario file names, perhaps as Windows writes paths."""
    return folder / name.replace("\\", "/")


def synchro_content(path: Path, variant: str) -> dict[str, Any]:
    """A Synchro model's variant is the streets or nodes to take from it."""
    parts = [part.strip() for part in variant.split(",") if part.strip()]
    nodes = tuple(part for part in parts if part.isdigit())
    return {"synchro": str(path), "nodes": nodes, "streets": tuple(part for part in parts if part not in nodes)}


def _base_content(name: str, named_in: Path, depth: int) -> dict[str, Any]:
    is_file = "." in name.partition(":")[0] or "/" in name or "\\" in name
    try:
        _, path, variant = locate(beside(named_in.parent, name) if is_file else name)
    except InputError as error:
        raise InputError(f"'{named_in}', {BASE_KEY}: {error}") from None
    return whole_content(path, variant, depth + 1)


def whole_content(path: Path, variant: str, depth: int = 0) -> dict[str, Any]:
    """Any scenario as the tables of a scenario file that works in any folder."""
    if path.suffix.lower() == ".toml":
        return _anchored(content_of(path, variant, depth), path.parent)
    return synchro_content(path, variant) if is_synchro(path.name) else {"sumocfg": str(path)}


def _anchored(table: dict[str, Any], folder: Path) -> dict[str, Any]:
    """With the whole paths of the files that it names."""

    def anchor(key: str, value: Any) -> Any:
        if isinstance(value, list):
            return [anchor(key, one) for one in value]
        if key in _FILE_KEYS and isinstance(value, str) and value:
            return str(beside(folder, value))
        return _anchored(value, folder) if key in _TABLES_WITH_FILES and isinstance(value, dict) else value

    return {key: anchor(key, value) for key, value in table.items()}


def _overlaid(base: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """The edits of both are made, one after the other."""
    edits = [edit for table in (base, changes) for edit in several(table.get(EDIT_KEY, []))]
    merged = dict(_merged(base, changes))
    return merged | {EDIT_KEY: edits} if edits else merged


def _merged(base: Any, changes: Any) -> Any:
    """Tables merge by key and lists of tables by position. Any other value is replaced."""
    if isinstance(base, dict) and isinstance(changes, dict):
        return base | {key: _merged(base.get(key), value) for key, value in changes.items()}
    if isinstance(base, list) and isinstance(changes, list) and changes and isinstance(changes[0], dict):
        return [*map(_merged, base, changes), *base[len(changes) :], *changes[len(base) :]]
    return changes
