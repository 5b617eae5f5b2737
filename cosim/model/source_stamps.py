"""When compiled code is out of date.

Numba looks only at a kernel's own file. But the code that it keeps holds the kernels and constants of other files too,
so an upgrade that changed only those would go on running the old ones.
"""

import hashlib
import re
import sys
from functools import cache
from pathlib import Path

_RELATIVE_IMPORT = re.compile(rb"^from (\.+)([\w.]+) import", re.MULTILINE)
_PUBLIC_IMPORT = re.compile(rb"^from cosim import (\([^)]*\)|.*)", re.MULTILINE)
_NOT_A_CLASS = re.compile(rb"\b(?:[a-z]\w*|[A-Z_]+)\b")
_PACKAGE = Path(__file__).parents[1]


def stamp_of(file: Path) -> bytes:
    """A digest of the file and of all that it takes from its own package and from cosim, however indirectly."""
    found = [file]
    for one in found:
        found += [other for other in _read(one)[1] if other not in found]
    return hashlib.sha256(b"".join(_read(one)[0] for one in found)).digest()


@cache
def _read(file: Path) -> tuple[bytes, list[Path]]:
    """Its digest, the modules that it imports by a relative name, and the homes of cosim's functions and constants."""
    try:
        source = file.read_bytes()
    except OSError:
        return b"", []
    imports = _RELATIVE_IMPORT.findall(source)
    modules = [file.parents[len(dots) - 1].joinpath(*name.decode().split(".")) for dots, name in imports]
    homes = vars(sys.modules["cosim"])["_HOME"]
    for name in _NOT_A_CLASS.findall(b" ".join(_PUBLIC_IMPORT.findall(source))):
        if (home := homes.get(name.decode(), "")).startswith("model."):
            modules.append(_PACKAGE.joinpath(*home.split(".")))
    return hashlib.sha256(source).digest(), [module.with_suffix(".py") for module in dict.fromkeys(modules)]
