"""A SUMO that someone else started: reaching it, and finding the files that it loaded."""

import contextlib
import ipaddress
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from ..model.errors import InputError, RunError
from ..model.network import Network
from .config import Config, listed
from .session import Sumo, connected

_ASKED = ("end", "seed", "default.action-step-length", "tls.all-off")
_ADVICE = "Pass the same scenario with --scenario, so that cosim can read its net and signal programs here"


class Attached:
    def __init__(self, sumo: Sumo, folder: Path | None) -> None:
        self.sumo, self._folder = sumo, folder or Path.cwd()
        self.local = folder is not None  # it runs on this machine, in a known folder

    def option(self, name: str) -> str:
        return str(self.sumo.api.simulation.getOption(name))

    def files(self, option: str) -> list[Path]:
        """Where the files of one of its options would be on this machine."""
        return [self._folder / name.strip() for name in self.option(option).split(",") if name.strip()]

    @property
    def shared(self) -> bool:
        """Whether the simulation goes on with other clients once this one has left."""
        return int(self.option("num-clients")) > 1

    @property
    def at_its_end(self) -> bool:
        return bool(0 <= self.sumo.api.simulation.getEndTime() <= self.sumo.api.simulation.getTime())

    def after_each_step(self, call: Callable[[], None]) -> None:
        from traci import StepListener

        class Listener(StepListener):  # type: ignore[misc]
            def step(self, _: float = 0) -> bool:
                call()
                return True

        self.sumo.api.addStepListener(Listener())

    def config(self, scenario: Config | None) -> Config:
        """Its own times and options, with its own files unless a scenario stands in for them."""
        simulation = self.sumo.api.simulation
        if self.option("mesosim") == "true":
            raise InputError("that SUMO is mesoscopic, and cosim needs vehicles with lanes and positions")
        options = {name: self.option(name) for name in _ASKED}
        options |= {"begin": str(simulation.getTime()), "step-length": str(simulation.getDeltaT())}
        if self.option("step-method.ballistic") == "true":
            options["step-method.ballistic"] = "true"
        for name in ("net-file", "additional-files"):
            files = (scenario or self).files(name)
            for file in files:
                if not file.is_file():
                    raise InputError(f"SUMO loaded '{file}', which cannot be read from here. {_ADVICE}")
            options[name] = listed(files)
        return Config(options)

    def check(self, network: Network) -> None:
        lanes = {lane for lane in self.sumo.api.lane.getIDList() if not lane.startswith(":")}
        if unshared := lanes ^ {lane.id for lane in network.lanes if not lane.id.startswith(":")}:
            lane = min(unshared)
            raise InputError(
                f"SUMO runs another net than the one read here: only one of them has lane '{lane}'. {_ADVICE}"
            )


def parse_address(address: str) -> tuple[str, int]:
    host, _, port = address.rpartition(":")
    if not (port.isdecimal() and 0 < int(port) < 65536) or "/" in host:
        raise InputError(f"'{address}' is no address; write HOST:PORT, with the port of SUMO's --remote-port")
    return host or "localhost", int(port)


@contextlib.contextmanager
def attached(host: str, port: int, order: int, wait: float) -> Iterator[Attached]:
    """Connect as the TraCI client of this order, and leave however the block ends."""
    import traci
    from traci.connection import Connection

    deadline = time.monotonic() + wait
    while True:
        try:
            connection = Connection(host, port, None, None, False)
            break
        except OSError as error:
            if time.monotonic() > deadline:
                raise RunError(
                    f"no SUMO answered at {host}:{port} within {wait:g} s ({error.strerror or error}); "
                    f"start it with --remote-port {port}"
                ) from None
            time.sleep(0.1)
    try:
        try:
            connection.setOrder(order)
        except traci.TraCIException as error:
            raise InputError(f"SUMO refused --order {order}: {error}") from None
        yield Attached(connected(connection), _working_folder(connection._socket.getpeername()[0], port))
    except (traci.FatalTraCIError, ConnectionError):
        raise RunError(f"the SUMO at {host}:{port} closed the connection; its own output says why") from None
    finally:
        with contextlib.suppress(Exception):  # an interrupted exchange leaves the socket in any state
            connection.close(wait=False)


def _working_folder(address: str, port: int) -> Path | None:
    """SUMO names its files relative to where it was started. On this machine that can be looked up."""
    import psutil

    if ipaddress.ip_address(address).is_loopback:
        with contextlib.suppress(psutil.Error):
            for found in psutil.net_connections("tcp4"):
                if found.pid and found.laddr and found.laddr.port == port:
                    return Path(psutil.Process(found.pid).cwd())
    return None
