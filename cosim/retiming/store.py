"""A scenario's plan: made once, kept in the cache, and copied into each run's folder."""

import contextlib
import hashlib
import json
import sys
import zipfile
from collections.abc import Iterator
from dataclasses import asdict
from importlib.metadata import version
from pathlib import Path

import locket

from ..bridge.builtins import with_programs
from ..bridge.inputs import portable_files
from ..bridge.survey import traffic_options
from ..files.cache import cache_folder
from ..files.disk import DiskFull
from ..files.moving import replacing
from ..files.run_folder import SIGNAL_PLAN
from ..model.controller import Retiming
from ..model.errors import InputError
from ..scenario.setup import Setup

METHOD = 6  # raise it with any change that would give another plan
PROGRAMS, TRIALS = "sumo/retimed.add.xml", "signal_plan_trials.csv"  # in a run folder
ACTUATED = "sumo/coordinated.add.xml"  # the same plan under the signals' own controllers, if it keeps their phasing
_FILES = (PROGRAMS, SIGNAL_PLAN, TRIALS)
_NOTICE = "Optimising the signal plan for this demand, which takes up to a few minutes. It is kept for later runs."


def provide_plan(setup: Setup, request: Retiming, folder: Path) -> Path:
    """Put the plan's files into a run folder, and return the one that SUMO loads."""
    archive = cache_folder() / "plans" / f"{_key(setup, request)}.zip"
    if not _fetch(archive, folder):
        with _locked(archive):
            if not _fetch(archive, folder):
                _optimise(setup, request, folder)
                with contextlib.suppress(OSError, InputError, DiskFull):  # a cache that fails only costs time
                    _keep(archive, folder)
    return folder / (ACTUATED if request.keep_phasing and request.own_detectors else PROGRAMS)


def _key(setup: Setup, request: Retiming) -> str:
    """Of all that the plan depends on. The seed and the share of CAVs are no part of it."""
    network = setup.network
    files = portable_files(traffic_options(setup.config))
    facts = {
        "method": METHOD,
        "versions": [version("sumo-cosim"), version("eclipse-sumo")],
        "files": {name: hashlib.sha256(content).hexdigest() for name, content in files.items()},
        "signals": [asdict(signal) for signal in network.signals],
        "groups": [asdict(group) for group in network.groups],
        "max_wait": network.max_wait,
        "end": setup.end,
        "request": {name: value for name, value in asdict(request).items() if name != "own_detectors"},
    }
    if setup.config.human_types:
        facts["types"] = {name: asdict(one) for name, one in setup.config.human_types.items()}
    return hashlib.sha256(json.dumps(facts, sort_keys=True).encode()).hexdigest()[:24]


def _optimise(setup: Setup, request: Retiming, folder: Path) -> None:
    from .own_phasing import write_own_phasing
    from .sheets import write_plan, write_trials
    from .trials import Trials

    print(_NOTICE, file=sys.stderr, flush=True)
    if request.keep_phasing:
        write_own_phasing(setup, request, *(folder / name for name in (*_FILES, ACTUATED)))
        return
    result = Trials(setup, request).decide()
    with_programs(setup.config, result.plans[0].programs, folder / PROGRAMS)
    write_plan(folder / SIGNAL_PLAN, setup.network, result.plans[0].programs, result.group_flow, setup.config.begin)
    write_trials(folder / TRIALS, [(plan.cycle, plan.delays) for plan in result.plans])


def _fetch(archive: Path, folder: Path) -> bool:
    """False if the archive is missing or damaged."""
    try:
        with zipfile.ZipFile(archive) as opened:
            contents = {name: opened.read(name) for name in {*_FILES, *{ACTUATED}.intersection(opened.namelist())}}
    except Exception:  # a damaged archive can raise anything
        return False
    for name, content in contents.items():
        (folder / name).write_bytes(content)
    return True


def _keep(archive: Path, folder: Path) -> None:
    with replacing(archive, overwrite=True) as partial, zipfile.ZipFile(partial, "w") as opened:
        for name in (name for name in (*_FILES, ACTUATED) if (folder / name).exists()):
            opened.write(folder / name, name)


@contextlib.contextmanager
def _locked(archive: Path) -> Iterator[None]:
    """Parallel runs wait for the first. The system drops the lock when its process dies."""
    with contextlib.ExitStack() as held:
        with contextlib.suppress(OSError):
            archive.parent.mkdir(parents=True, exist_ok=True)
            lock_file = archive.with_suffix(".lock")
            try:
                held.enter_context(locket.lock_file(lock_file, timeout=0))
            except locket.LockError:
                print("Waiting for another run, which is optimising the same signal plan.", file=sys.stderr, flush=True)
                held.enter_context(locket.lock_file(lock_file))
        yield
