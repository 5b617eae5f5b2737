"""Reading SUMO's XML files, gzipped or not, and its times."""

import gzip
import xml.etree.ElementTree as ET
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import BinaryIO, cast

from sumolib.miscutils import parseTime

from ..errors import InputError

_UNREADABLE = (ET.ParseError, OSError, EOFError, ValueError, LookupError)


def _open(path: Path) -> BinaryIO:
    with path.open("rb") as file:
        zipped = file.read(2) == b"\x1f\x8b"
    return cast(BinaryIO, gzip.open(path)) if zipped else path.open("rb")


def read_tree(path: Path) -> ET.Element:
    try:
        with _open(path) as file:
            return ET.parse(file).getroot()
    except _UNREADABLE as error:
        raise InputError(f"cannot read '{path}': {error}") from None


def elements(path: Path, tags: Collection[str], start: bool = False) -> Iterator[ET.Element]:
    """Stream the elements with these tags: whole, or with `start` as soon as their attributes are read."""
    try:
        with _open(path) as file:
            depth, root = 0, None
            for event, element in ET.iterparse(file, ("start", "end")):
                root = element if root is None else root
                depth += 1 if event == "start" else -1
                if (event == "start") == start and element.tag in tags:
                    yield element
                if event == "end" and depth == 1 and root.tag not in tags:
                    root.clear()
    except _UNREADABLE as error:
        raise InputError(f"cannot read '{path}': {error}") from None


def write_tree(root: ET.Element, path: Path) -> None:
    ET.indent(root)
    ET.ElementTree(root).write(path, encoding="utf-8", xml_declaration=True)


def seconds(text: str) -> float:
    """A time given in seconds or as [d:]h:m:s."""
    try:
        return float(parseTime(text))
    except (TypeError, ValueError):
        raise InputError(f"'{text}' is not a time") from None
