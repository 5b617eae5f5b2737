"""SUMO's programs, always those of the installed wheels, whatever SUMO_HOME says."""

import os
import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path

import sumo

from ..files.disk import check_room
from ..model.errors import InputError, RunError

_LIBRARIES = "On Debian or Ubuntu: apt-get install libx11-6 libxext6 libxrender1 libgl1 libatomic1"


def binary(name: str) -> str:
    return str(Path(sumo.SUMO_HOME) / "bin" / name)


def environment() -> dict[str, str]:
    """The variables that make SUMO find its own data."""
    home = Path(sumo.SUMO_HOME)
    return {"SUMO_HOME": str(home), "PROJ_DATA": str(home / "data" / "proj"), "PROJ_LIB": str(home / "data" / "proj")}


def missing_library(detail: object) -> RunError:
    return RunError(f"SUMO needs a system library that is missing ({detail}). {_LIBRARIES}")


def error_text(output: str) -> str:
    """The errors in SUMO's output, without its warnings and progress."""
    errors: list[str] = []
    inside = False
    for line in output.splitlines():
        inside = line.startswith("Error") or (inside and line.startswith(" "))
        if inside and line.strip() not in errors[-1:]:
            errors.append(line.strip())
    return " ".join(errors[:8])


def run_tool(name: str, arguments: Sequence[str], cwd: Path | None = None) -> str:
    """Run `sumo`, `netconvert` or another of SUMO's programs, and return what it printed."""
    done = subprocess.run(
        [binary(name), *arguments],
        cwd=cwd,
        env={**os.environ, **environment()},
        capture_output=True,
        encoding="utf-8",
        errors="replace",
        check=False,
    )
    if done.returncode:
        check_room(cwd or Path(tempfile.gettempdir()))
    if "error while loading shared libraries" in done.stderr:
        raise missing_library(done.stderr.strip())
    if done.returncode < 0:
        raise RunError(f"{name} died with signal {-done.returncode}")
    if done.returncode:
        raise InputError(f"{name} refused its input. {error_text(done.stderr) or done.stderr.strip()}")
    return done.stdout
