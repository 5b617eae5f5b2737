"""A running SUMO: inside this process through libsumo, or as a child over the TraCI socket."""

import contextlib
import os
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..files.xml_files import read_tree
from ..model.errors import InputError, RunError
from .plain_paths import plain_path
from .tools import binary, environment, error_text, missing_library

_device_lists: dict[str, str | None] = {}
_libsumo_lock = threading.Lock()


@dataclass(frozen=True)
class Sumo:
    api: Any  # libsumo, or a TraCI connection: both have the same domains
    embedded: bool
    refusal: type[Exception]  # what the API raises for a command that it will not carry out
    gui: bool = False


def connected(connection: Any, gui: bool = False) -> Sumo:
    import traci

    return Sumo(connection, embedded=False, refusal=traci.TraCIException, gui=gui)


@contextlib.contextmanager
def session(config: Path, *, socket: bool, gui: bool = False) -> Iterator[Sumo]:
    """Start SUMO on a staged configuration, and close it, so that its outputs are whole, however the block ends.

    libsumo holds one simulation a process, so any further one goes through the socket.
    """
    with contextlib.ExitStack() as held:
        embedded = not socket and not gui and held.enter_context(_libsumo_if_free())
        embedded = embedded and not _needs_fresh_process(config)
        yield held.enter_context(_embedded(config) if embedded else _over_socket(config, gui))


@contextlib.contextmanager
def _libsumo_if_free() -> Iterator[bool]:
    """Keep other threads from it. The user's own code may hold it too."""
    locked = _libsumo_lock.acquire(blocking=False)
    try:
        yield locked and not ("libsumo" in sys.modules and sys.modules["libsumo"].simulation.isLoaded())
    finally:
        if locked:
            _libsumo_lock.release()


def _needs_fresh_process(config: Path) -> bool:
    """libsumo keeps the first list of vehicles that it is given for a device, for all later runs in the process."""
    lists = {one.tag: one.get("value") for one in read_tree(config) if one.tag.endswith(".explicit")}
    return any(_device_lists.setdefault(option, ids) != ids for option, ids in lists.items())


def _failure(config: Path, error: object, fallback: str) -> Exception:
    """SUMO stops with an error text when the scenario is at fault, and without one when it dies."""
    logs = [file for name in ("sumo.log", "console.log") if (file := config.with_name(name)).is_file()]
    text = next(filter(None, (error_text(log.read_text(encoding="utf-8", errors="replace")) for log in logs)), "")
    return InputError(f"SUMO refused the scenario. {text or error}") if text or error else RunError(fallback)


@contextlib.contextmanager
def _console_to(path: Path) -> Iterator[None]:
    """libsumo prints a loading error as well as raising it."""
    sys.stdout.flush()
    sys.stderr.flush()
    saved = {stream: os.dup(stream) for stream in (1, 2)}
    try:
        with path.open("ab") as file:
            for stream in saved:
                os.dup2(file.fileno(), stream)
            yield
    finally:
        for stream, copy in saved.items():
            os.dup2(copy, stream)
            os.close(copy)


def load_libsumo() -> Any:
    os.environ.update(environment())
    try:
        import libsumo
    except ImportError as error:
        raise missing_library(error) from None
    return libsumo


@contextlib.contextmanager
def _embedded(config: Path) -> Iterator[Sumo]:
    libsumo = load_libsumo()
    console = config.with_name("console.log")
    try:
        try:
            with _console_to(console):
                libsumo.start(["sumo", "-c", str(plain_path(config))])
            yield Sumo(libsumo, embedded=True, refusal=libsumo.TraCIException)
        finally:
            with _console_to(console):
                libsumo.close()
    except (libsumo.TraCIException, libsumo.FatalTraCIError) as error:
        raise _failure(config, str(error), "SUMO stopped") from None


@contextlib.contextmanager
def _over_socket(config: Path, gui: bool) -> Iterator[Sumo]:
    import traci
    from sumolib.miscutils import getFreeSocketPort

    port = getFreeSocketPort()
    command = [binary("sumo-gui" if gui else "sumo"), "-c", str(plain_path(config)), "--remote-port", str(port)]
    with config.with_name("console.log").open("ab") as console:
        process = subprocess.Popen(
            [*command, "--start", "--quit-on-end"] if gui else command,
            stdin=subprocess.DEVNULL,
            stdout=console,
            stderr=console,
            env={**os.environ, **environment()},
        )
    connection = None
    try:
        try:
            connection = _connect(port, process)
            yield connected(connection, gui)
        finally:
            _close(connection, process)
    except (traci.FatalTraCIError, ConnectionError):
        ending = "SUMO's window was closed or could not open" if gui else f"SUMO died (status {process.returncode})"
        raise _failure(config, "", ending) from None


def _connect(port: int, process: "subprocess.Popen[bytes]") -> Any:
    from traci.connection import Connection

    while True:
        try:
            connection = Connection("127.0.0.1", port, None, None, False)
        except ConnectionRefusedError:
            if process.poll() is not None:
                raise
            time.sleep(0.02)
        else:
            connection.getVersion()  # answered once the scenario has loaded
            return connection


def _close(connection: Any, process: "subprocess.Popen[bytes]") -> None:
    try:
        with contextlib.suppress(Exception):  # an interrupted exchange leaves the socket in any state
            connection.close(wait=False)
        with contextlib.suppress(subprocess.TimeoutExpired):
            process.wait(15 if connection else 1)
    finally:
        process.kill()
        process.wait()
