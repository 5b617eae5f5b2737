"""Carrying out a preemption, as a cabinet does: above whatever runs the signal, and within the rules."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from ..model.commands import Commands
from ..model.network import Network
from ..model.observation import Observation
from ..model.priority import PriorityEvent, Responder, UnseenProgram
from ..model.settings import PreemptionSettings
from .preemption import Preemption
from .rejoining import Rejoining
from .signals import SignalGuard

_Command = TypeVar("_Command")


class Preempting:
    def __init__(
        self,
        network: Network,
        settings: PreemptionSettings,
        unseen: Callable[[str], UnseenProgram],
        signals: SignalGuard,
        counts: Counter[str],
    ) -> None:
        self._network, self._settings, self._unseen = network, settings, unseen
        self._signals, self._counts = signals, counts
        self._preemption = Preemption(network, settings.preemption_max_presence)
        self._rejoining: dict[int, Rejoining] = {}
        self.dwelling: dict[int, set[int]] = {}  # the greens of each signal that is preempted

    @property
    def events(self) -> list[PriorityEvent]:
        return self._preemption.events

    @property
    def is_busy(self) -> bool:
        return bool(self.dwelling or self._rejoining)

    def step(self, observation: Observation, responders: Sequence[Responder]) -> list[int]:
        """Set the plans of the signals that are preempted or on their way back. Returns those that their programs
        can take over in this step."""
        before, self.dwelling = self.dwelling, self._preemption.dwell_greens(observation, responders)
        for number, greens in self.dwelling.items():
            self._rejoining.pop(number, None)
            self._signals.preempt(observation, number, greens, self._settings.preemption_pedestrian_clearance)
        for number in sorted(before.keys() - self.dwelling.keys()):
            self._signals.end_preemption(observation, number)
            self._rejoining[number] = Rejoining(self._network, self._network.signals[number])
        return [number for number in list(self._rejoining) if self._rejoins(observation, number)]

    def without_hindrance(
        self, observation: Observation, responders: Sequence[Responder], commands: Commands
    ) -> Commands:
        """CAVs drive themselves before a signal that is preempted, and on the road ahead of an emergency vehicle."""
        if not (commands.speeds or commands.lanes):
            return commands
        network, vehicles = self._network, observation.vehicles
        edges = {edge for responder in responders for edge in responder.edges}
        released = np.array([network.lanes[lane].edge in edges for lane in vehicles.lane.tolist()], dtype=np.bool_)
        released |= np.isin(network.link_signal[vehicles.link], list(self.dwelling))
        names = {*vehicles.id[np.flatnonzero(released)], *(responder.id for responder in responders)}
        if count := len(names & {*commands.speeds, *commands.lanes}):
            self._counts["released_for_preemption"] += count
        return replace(commands, speeds=_without(commands.speeds, names), lanes=_without(commands.lanes, names))

    def _rejoins(self, observation: Observation, number: int) -> bool:
        """A signal that has a controller's plan, or that the guard has given up, has nothing to rejoin."""
        sequencer, rejoining, now = self._signals.sequencers.get(number), self._rejoining[number], observation.time
        is_in_step = False
        if sequencer and not self._signals.is_planned(number):
            program = self._unseen(sequencer.signal.id)
            is_in_step = rejoining.is_in_step(sequencer, now, program)
            if not is_in_step:
                self._signals.show(number, rejoining.greens(observation, program), now)
                return False
            self._signals.let_go(number)
        del self._rejoining[number]
        self._preemption.note_back_on_plan(number, now)
        return is_in_step


def _without(commands: Mapping[str, _Command], names: set[str]) -> dict[str, _Command]:
    return {name: command for name, command in commands.items() if name not in names}
