"""All that a controller commands passes through here on its way to the simulation."""

from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import partial

from ..model.commands import Commands
from ..model.forecast import Planned
from ..model.network import Network
from ..model.observation import Observation
from ..model.orders import Orders
from ..model.priority import PriorityEvent, Responder, UnseenProgram
from ..model.settings import PreemptionSettings
from ..model.snapshot import Glance
from ..model.wiring import LoadedProgram, Wiring
from ..response.responses import Responses
from .cavs import next_green
from .monitoring import Monitoring, Refusal
from .preempting import Preempting
from .signals import SignalGuard
from .vehicles import Speeds, VehicleGuard


class Guard:
    def __init__(
        self, network: Network, wiring_of: Callable[[str], Wiring], responses: Responses | None = None
    ) -> None:
        self.counts: Counter[str] = Counter()
        self._network = network
        self._signals = SignalGuard(network, self.counts)
        self._monitoring = Monitoring(network, wiring_of, self.counts)
        self._vehicles = VehicleGuard(network, self.counts, responses)
        self._preempting: Preempting | None = None

    def allow_preemption(self, settings: PreemptionSettings, unseen: Callable[[str], UnseenProgram]) -> None:
        """`unseen` tells what a signal's program shows, which has run on."""
        self._preempting = Preempting(self._network, settings, unseen, self._signals, self.counts)

    @property
    def preempts(self) -> bool:
        """Some signal is preempted or on its way back, so the guard needs the whole observation."""
        return self._preempting is not None and self._preempting.is_busy

    @property
    def preempted(self) -> Collection[int]:
        return self._preempting.dwelling.keys() if self._preempting else ()

    @property
    def preemption_events(self) -> list[PriorityEvent]:
        return self._preempting.events if self._preempting else []

    @property
    def idle(self) -> bool:
        """No signal and no vehicle depends on the guard."""
        return not self._signals.sequencers and not self._monitoring.failsafes and not self._vehicles.unbraked

    @property
    def escorts(self) -> bool:
        """Some CAV does not brake for its red, so the guard needs the whole observation even without commands."""
        return bool(self._vehicles.unbraked)

    @property
    def signals_run(self) -> Collection[int]:
        return self._signals.sequencers.keys() | self._monitoring.failsafes.keys()

    @property
    def refusals(self) -> list[Refusal]:
        """One for each signal whose conflict monitor has tripped."""
        return list(self._monitoring.refusals.values())

    def forecasts(self) -> Mapping[int, Planned]:
        """The legal schedules of the signals that the guard runs."""
        return self._signals.forecasts() | self._monitoring.forecasts()

    def admits(self, number: int, program: LoadedProgram, now: float) -> bool:
        """Whether a program that was made for the signal may run in the place of its own."""
        admitted = self._monitoring.check_program(number, program, now)
        if not admitted:
            self._signals.give_up(number)
        return admitted

    def review(self, observation: Observation, commands: Commands, responders: Sequence[Responder] = ()) -> Orders:
        rejoined: list[int] = []
        if self._preempting and (responders or self.preempts):
            rejoined = self._preempting.step(observation, responders)
            commands = self._preempting.without_hindrance(observation, responders, commands)
        for number in rejoined:
            self._monitoring.let_go(number)
        states, resumed = self._monitored(self._signals.review(observation, commands.plans), observation.time)
        speeds, commanded = self._speeds(observation, commands.speeds)
        speeds = self._vehicles.unasked(observation, speeds) | speeds
        lanes = self._vehicles.lanes(observation, commands.lanes) if commands.lanes else {}
        return Orders(states, speeds, lanes, self._vehicles.unbraked, resumed, commanded, rejoined)

    def carry_on(self, glance: Glance) -> Orders:
        """A step without commands, while the guard `escorts` nobody."""
        states, resumed = self._monitored(self._signals.carry_on(glance), glance.time)
        return Orders(states, {}, {}, frozenset(), resumed)

    def wind_down(self, observation: Observation) -> Orders:
        """One step of handing everything back. Repeat until `idle`."""
        ending, clear = self._signals.wind_down(observation.time)
        for number in clear:
            self._monitoring.let_go(number)
        states, resumed = self._monitored(ending, observation.time)
        speeds, commanded = self._speeds(observation, {})
        return Orders(states, speeds, {}, self._vehicles.unbraked, [*clear, *resumed], commanded)

    def _monitored(self, asked: Mapping[int, str], now: float) -> tuple[dict[int, str], list[int]]:
        """The states to show, and the signals that go back to their own programs in this step."""
        screened = self._monitoring.screen(asked, now)
        for number in self._monitoring.refusals:
            self._signals.give_up(number)
        return screened

    def _speeds(self, observation: Observation, asked: Mapping[str, float]) -> Speeds:
        if not asked and not self._vehicles.unbraked:
            return Speeds({}, {})
        greens = partial(next_green, self._network, observation, self.forecasts())
        return self._vehicles.speeds(observation, asked, greens)
