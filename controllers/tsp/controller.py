"""`coordinated`, with green extension and early green for buses."""

from pydantic import Field

from cosim import Commands, Network, Observation, OwnPhases, Priority, Retiming, Signal

from ..coordinated.controller import Coordinated, CoordinatedSettings
from .grants import Grants, Limits
from .needs import Needs
from .requests import requests_of


class TspSettings(CoordinatedSettings):
    max_extension: float = Field(default=25.0, ge=0, le=60)
    """Seconds for which a green may be held past its force-off."""
    max_early_green: float = Field(default=20.0, ge=0, le=120)
    """Seconds by which a green may start early."""
    max_cut: float = Field(default=1.0, ge=0, le=1)
    """The share of the other phases' spare green that a bus may take: what their minimum and their traffic leave."""
    check_in: float = Field(default=40.0, ge=1, le=180)
    """Seconds from the stop line at which a bus checks in, once it has left any stop before that line."""
    lock_out: float = Field(default=30.0, ge=0, le=3600)
    """Seconds after a bus with priority has checked out in which the signal grants no other."""
    min_lateness: float | None = Field(default=None, ge=-3600, le=3600)
    """Seconds that a bus must be late to check in; by default every bus does. One without a timetable always does."""


class Tsp(Coordinated):
    """Actuated coordination with transit signal priority: green extension and early green."""

    settings: TspSettings
    is_baseline = True

    @property
    def builtins(self) -> tuple[Retiming | OwnPhases, ...]:
        return (self.retiming, OwnPhases()) if self.settings.keep_phasing else super().builtins

    def leaves_to_its_controller(self, signal: Signal) -> bool:
        """SUMO's controllers know no priority, so it actuates the fixed form of a plan that keeps the phasing."""
        return False

    def start(self, network: Network) -> None:
        super().start(network)
        self._needs = Needs(network)
        self._grants: dict[int, Grants] = {}
        self._checked_in: dict[str, Priority] = {}

    def step(self, observation: Observation) -> Commands:
        settings, network = self.settings, self.network
        signals = self.signals(observation)
        occupied, extended = self.detect(observation)
        self._needs.count(observation)
        requests = requests_of(network, observation, settings.check_in, settings.min_lateness, self._checked_in)
        self._checked_in = {}
        for number, phases in signals.items():
            if number not in self._grants:
                limits = Limits(**settings.model_dump(include=set(Limits._fields)))
                self._grants[number] = Grants(network, network.signals[number], phases, self._needs, limits)
            own = [request for request in requests if network.groups[request.group].signal == number]
            self._checked_in |= self._grants[number].step(observation, own)
        for priority in self._checked_in.values():
            occupied[priority.group] = True
            extended[priority.group] |= priority.action != "none"
        return Commands(plans=self.plans(observation, occupied, extended), priority=self._checked_in)
