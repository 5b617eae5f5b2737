"""Files on their way between machines: a run's inputs going out, and its folder coming back."""

import ast
import hashlib
import io
import os
import zipfile
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

from ..model.errors import InputError

MAX_BYTES = 1_000_000_000  # of a run's inputs, which are held in memory
CODE = "code"  # the folder, in an archive, of the user's own Python files


@dataclass(frozen=True)
class Archive:
    digest: str  # of the names and contents
    zipped: bytes

    @classmethod
    def of(cls, files: Mapping[str, bytes]) -> "Archive":
        if sum(map(len, files.values())) > MAX_BYTES:
            raise InputError(f"the inputs of a run are larger than the limit of {MAX_BYTES / 1e9:g} GB")
        digest, buffer = hashlib.sha256(), io.BytesIO()
        with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            for name, content in sorted(files.items()):
                digest.update(os.fsencode(name) + hashlib.sha256(content).digest())
                archive.writestr(name, content)
        return cls(digest.hexdigest(), buffer.getvalue())


def pack_folder(folder: Path) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", compresslevel=1) as archive:
        for path in sorted(folder.rglob("*")):
            method = zipfile.ZIP_STORED if path.suffix in (".parquet", ".gz") else zipfile.ZIP_DEFLATED
            archive.write(path, path.relative_to(folder), method)
    return buffer.getvalue()


def unpack(zipped: bytes, folder: Path) -> None:
    with zipfile.ZipFile(io.BytesIO(zipped)) as opened:
        opened.extractall(folder)


def controller_files(sources: Iterable[Path], extras: Iterable[Path]) -> tuple[dict[str, bytes], dict[Path, str]]:
    """Controller files, the modules beside them that they import, and the `extras`, all keeping their layout.

    Returns the contents by name in the archive, and each file's name there.
    """
    found: set[Path] = set()
    for source in sources:
        _add_module(source, source.parent, found)
    for extra in extras if found else ():
        if not extra.exists():
            raise InputError(f"'{extra}', named under files, does not exist")
        found.update(path for path in (extra, *extra.rglob("*")) if path.is_file())
    root = os.path.commonpath([path.parent for path in found]) if found else ""
    names = {path: (Path(CODE) / path.relative_to(root)).as_posix() for path in found}
    return {name: path.read_bytes() for path, name in names.items()}, names


def module_files(name: str, folder: Path) -> set[Path]:
    """A module or package in this folder, and the modules beside it that it imports."""
    found: set[Path] = set()
    _add_package(name, folder, found)
    return found


def _add_package(name: str, folder: Path, found: set[Path]) -> None:
    for module in [folder / f"{name}.py", *(folder / name).rglob("*.py")]:
        _add_module(module, folder, found)


def _add_module(file: Path, folder: Path, found: set[Path]) -> None:
    if file in found or not file.is_file():
        return
    found.add(file)
    try:
        nodes = list(ast.walk(ast.parse(file.read_bytes())))
    except SyntaxError:
        return  # loading it says so, if it is ever loaded
    imported = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    imported += [node.module for node in nodes if isinstance(node, ast.ImportFrom) and node.module and not node.level]
    for name in {name.partition(".")[0] for name in imported}:
        _add_package(name, folder, found)
