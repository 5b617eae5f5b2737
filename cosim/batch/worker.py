"""One run on a Dask worker: inputs in, a process of its own, the run folder back."""

import os
import shutil
import sys
import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

from ..files.claiming import LOCK
from ..files.disk import scratch_folder
from ..files.run_folder import FORMAT, Run, update_run, write_json
from ..model.errors import InputError, RunError
from ..simulation.fork_server import ForkServer
from ..simulation.isolation import call_isolated
from .archives import pack_folder, unpack
from .pickling import unpickled

LOG = "log.txt"
_servers: dict[threading.Thread, ForkServer] = {}


@dataclass(frozen=True)
class Job:
    controller: str
    settings: Mapping[str, object]
    conflicts: bool
    keep_trace: bool
    time_limit: float  # s
    origin: Mapping[str, object]  # for run.json: the scenario and controller as the user named them
    fingerprint: str  # of all that the result depends on
    version: str  # of the cosim that planned it
    pickled: bool = False  # the controller is an object in the archive, and `controller` only its name


def execute(job: Job, *archives: bytes) -> bytes:
    """The packed run folder, whether the run finished or failed."""
    with scratch_folder() as scratch:
        error = None
        for archive in archives:
            unpack(archive, scratch)
        with (scratch / LOG).open("ab") as log:
            try:
                if (own := version("sumo-cosim")) != job.version:
                    raise RunError(f"the worker has cosim {own}, and the study was started with {job.version}")
                call, server = partial(_simulate, job, scratch), _server_of_this_thread(job.conflicts)
                call_isolated(call, timeout=job.time_limit, output=log, cancelled=_watch(), server=server)
            except (InputError, RunError) as failure:
                error = str(failure).replace(f"{scratch}{os.sep}", "")
                log.write(f"{error}\n".encode(errors="replace"))
        folder = scratch / "run"
        label_run(folder, job, error)
        if (scratch / LOG).stat().st_size:
            (scratch / LOG).rename(folder / LOG)
        for left_behind in (".trajectories.parquet.partial", LOCK):
            (folder / left_behind).unlink(missing_ok=True)
        if not job.keep_trace and (trace := folder / "trajectories.parquet").exists():
            shutil.rmtree(trace) if trace.is_dir() else trace.unlink()
        return pack_folder(folder)


def label_run(folder: Path, job: Job, error: str | None) -> None:
    """Put the run's origin and fingerprint in its `run.json`, and its failure if there was one."""
    if not (folder / "run.json").is_file():
        folder.mkdir(exist_ok=True)
        write_json(folder / "run.json", {"format": FORMAT, "settings": job.settings})
    failure: dict[str, Any] = {} if error is None else {"status": "failed", "error": error}
    update_run(Run(folder), **job.origin, fingerprint=job.fingerprint, **failure)


def close_servers() -> None:
    """Those of the threads that have ended."""
    for thread in list(_servers):
        if not thread.is_alive() and (server := _servers.pop(thread, None)):
            server.close()


def _server_of_this_thread(conflicts: bool) -> ForkServer | None:
    """Only Linux forks safely with these libraries loaded."""
    thread = threading.current_thread()
    if sys.platform == "linux" and thread not in _servers:
        _servers[thread] = ForkServer(partial(_load_libraries, conflicts))
    return _servers.get(thread)


def _load_libraries(conflicts: bool) -> None:
    """No controller, which each run loads as it is then."""
    from ..bridge.session import load_libsumo
    from ..simulation import runner  # noqa: F401

    load_libsumo()
    if conflicts:
        from ..analysis.conflicts.search import load_numba

        load_numba()


def _simulate(job: Job, scratch: Path) -> None:
    from ..bridge.inputs import CONFIG
    from ..simulation.runner import run

    os.chdir(scratch)
    controller = unpickled(scratch) if job.pickled else job.controller
    run(CONFIG, controller, settings=job.settings, conflicts=job.conflicts, report=False, out=scratch / "run")


def _watch() -> Callable[[], bool]:
    """Whether this task is no longer wanted. Dask cannot stop a thread, so the task has to look."""
    from distributed import Status, get_worker

    worker = get_worker()
    task = worker.state.tasks.get(worker.get_current_task())
    return lambda: task is None or task.state == "cancelled" or worker.status in (Status.closing, Status.closed)
