"""The retimed plan as the background cycle of actuated signals."""

from dataclasses import replace

import numpy as np
from pydantic import Field

from cosim import Bools, Commands, Network, Observation, OwnPhases, Retiming, Signal, SignalPlan

from ..builtin import Retimed, RetimingSettings
from .background import read_background
from .detectors import Detectors
from .phases import Phases


class CoordinatedSettings(RetimingSettings):
    detector_length: float = Field(default=30.0, ge=2, le=200)
    """Metres before the stop line that each lane's presence detector covers."""
    passage: float = Field(default=2.0, ge=0, le=30)
    """Seconds for which its detectors must be empty before a minor phase gaps out."""


class Coordinated(Retimed):
    """The retimed plan with actuated minor phases, force-offs and early return to the main street."""

    settings: CoordinatedSettings
    is_baseline = True

    @property
    def builtins(self) -> tuple[Retiming | OwnPhases, ...]:
        plan = replace(self.retiming, own_detectors=True)
        return (plan, OwnPhases()) if plan.keep_phasing else (plan,)

    def start(self, network: Network) -> None:
        super().start(network)
        self._detectors = Detectors(network, self.settings.detector_length)
        self._last_occupied = np.full(len(network.groups), -np.inf)
        self._signals: dict[int, Phases] | None = None

    def step(self, observation: Observation) -> Commands:
        return Commands(plans=self.plans(observation, *self.detect(observation)))

    def signals(self, observation: Observation) -> dict[int, Phases]:
        """The signals that it runs, by their numbers."""
        if self._signals is None:
            self._signals = self._take_over(observation)
        return self._signals

    def detect(self, observation: Observation) -> tuple[Bools, Bools]:
        """By group: whether it is called, and whether its green is extended."""
        occupied = self._detectors.occupied(observation)
        self._last_occupied[occupied | self._detectors.queued(observation)] = observation.time
        return occupied, occupied | (observation.time - self._last_occupied < self.settings.passage)

    def plans(self, observation: Observation, occupied: Bools, extended: Bools) -> dict[str, SignalPlan]:
        plans = {}
        for number, phases in self.signals(observation).items():
            if plan := phases.step(observation, occupied, extended):
                plans[self.network.signals[number].id] = plan
        return plans

    def leaves_to_its_controller(self, signal: Signal) -> bool:
        """Where the phasing is kept, an actuated controller runs the plan by itself."""
        return self.settings.keep_phasing and bool(signal.rings) and signal.program != "static"

    def _take_over(self, observation: Observation) -> dict[int, Phases]:
        """A signal with no cycle or no main street to return to stays on the fixed plan."""
        signals = {}
        for number, signal in enumerate(self.network.signals):
            is_ours = signal.controllable and not self.leaves_to_its_controller(signal)
            background = read_background(self.network, observation, signal) if is_ours else None
            if background and background.coordinated:
                signals[number] = Phases(self.network, signal, background, self.settings.detector_length)
        return signals
