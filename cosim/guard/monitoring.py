"""Every state passes its signal's conflict monitor. A signal whose monitor trips goes back to its own program."""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from ..model.forecast import Planned
from ..model.network import Network
from ..model.wiring import LoadedProgram, Wiring
from .failsafe import Failsafe
from .monitor import ConflictMonitor, fault_in_program


@dataclass(frozen=True)
class Refusal:
    """A state that the monitor did not let through."""

    signal: str
    time: float  # s
    state: str
    cause: str


class Monitoring:
    def __init__(self, network: Network, wiring_of: Callable[[str], Wiring], counts: Counter[str]) -> None:
        self._network, self._wiring_of, self._counts = network, wiring_of, counts
        self._monitors: dict[int, ConflictMonitor] = {}  # of the signals that have left their programs
        self.failsafes: dict[int, Failsafe] = {}
        self.refusals: dict[int, Refusal] = {}

    def check_program(self, number: int, program: LoadedProgram, now: float) -> bool:
        """Whether a program that was made for the signal may run in the place of its own."""
        state, fault = fault_in_program(self._wiring_of(self._network.signals[number].id), program)
        if fault:
            self._refuse(number, now, state, fault)
        return not fault

    def screen(self, states: Mapping[int, str], now: float) -> tuple[dict[int, str], list[int]]:
        """The states to show in this step, and the signals that are now clear for their own programs."""
        passed = {number: state for number, state in states.items() if self._passes(number, state, now)}
        clear = [number for number, failsafe in self.failsafes.items() if failsafe.is_clear(now)]
        for number in clear:
            del self.failsafes[number]
        return passed | {number: failsafe.state(now) for number, failsafe in self.failsafes.items()}, clear

    def let_go(self, number: int) -> None:
        """The signal is back on its program, so its monitor no longer sees what it shows."""
        self._monitors.pop(number, None)

    def forecasts(self) -> dict[int, Planned]:
        return {number: failsafe.forecast for number, failsafe in self.failsafes.items()}

    def _passes(self, number: int, state: str, now: float) -> bool:
        signal = self._network.signals[number]
        has_left_program = number in self._monitors
        monitor = self._monitors[number] if has_left_program else ConflictMonitor(self._wiring_of(signal.id))
        fault = monitor.check(state)
        if not fault:
            self._monitors[number] = monitor
            return True
        self._refuse(number, now, state, fault)
        if has_left_program:
            self.failsafes[number] = Failsafe(self._network, signal, monitor, now)
        return False

    def _refuse(self, number: int, now: float, state: str, fault: str) -> None:
        self._counts["monitor_tripped"] += 1
        self.refusals[number] = Refusal(self._network.signals[number].id, now, state, fault)
