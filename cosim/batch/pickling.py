"""A controller that is given as an object, on its way to the process that runs it.

Only the runs of `compare` read these pickles, from the caller's own Dask cluster. The HTTP service never does.
"""

import io
import pickle
import site
import sys
import sysconfig
from importlib.machinery import PathFinder
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

import cloudpickle

from ..model.controller import Controller
from ..model.errors import InputError, RunError
from .archives import CODE, module_files

_PICKLE = "controller.pickle"
_OURS = frozenset({"__main__", "cosim", "cosim_controllers", "cosim_networks"})


class _NotingPickler(cloudpickle.Pickler):  # type: ignore[misc]
    """Notes the modules that the pickle refers to. What a script or a notebook defines is in the pickle itself."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.modules: set[str] = set()

    def reducer_override(self, thing: object) -> Any:
        if isinstance(thing, ModuleType):
            self.modules.add(thing.__name__)
        elif isinstance(thing, type | FunctionType):
            self.modules.add(thing.__module__ or "__main__")
        return super().reducer_override(thing)


def pickled_files(name: str, controller: Controller | type[Controller]) -> dict[str, bytes]:
    """For an archive: the pickle, and the source of the user's own modules that it needs."""
    buffer = io.BytesIO()
    pickler = _NotingPickler(buffer)
    try:
        pickler.dump(controller)
    except Exception as error:
        raise InputError(
            f"{name} cannot be sent to the process that runs it: {error}. Open files and connections in its `start`"
        ) from None
    files = {_PICKLE: buffer.getvalue()}
    for package in {module.partition(".")[0] for module in pickler.modules} - _OURS:
        if folder := _own_folder(package):
            for path in module_files(package, folder):
                files[f"{CODE}/{path.relative_to(folder).as_posix()}"] = path.read_bytes()
    return files


def unpickled(folder: Path) -> Controller | type[Controller]:
    """From an unpacked archive."""
    sys.path.insert(0, str(folder / CODE))
    try:
        controller: Controller | type[Controller] = pickle.loads((folder / _PICKLE).read_bytes())
    except ImportError as error:
        raise RunError(f"the controller needs a module that is not installed where it runs: {error}") from None
    return controller


def _own_folder(package: str) -> Path | None:
    """The folder that a package is imported from, unless it is one of Python's or of installed packages."""
    spec = PathFinder.find_spec(package)
    if spec is None:
        return None
    place = next(iter(spec.submodule_search_locations or [spec.origin or ""]))
    folder = Path(place).absolute().parent
    libraries = [sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages()]
    installed = folder.name in ("site-packages", "dist-packages") or any(map(folder.is_relative_to, libraries))
    return None if installed else folder
