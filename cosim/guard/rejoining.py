"""The way from a preemption back to a program that has run on unseen. The lights follow it within the rules until
they show what it shows, and nothing that it may do next could cut a green or a clearance short."""

from ..model.network import Network, Signal
from ..model.observation import Light, Observation
from ..model.priority import UnseenProgram
from .sequencer import Sequencer

_CHANGING = "yYu"


class Rejoining:
    def __init__(self, network: Network, signal: Signal) -> None:
        self._network, self._signal = network, signal
        self._places = {group: network.links[network.groups[group].links[0]].index for group in signal.groups}
        self._greens: set[int] = set()

    def greens(self, observation: Observation, program: UnseenProgram) -> set[int]:
        """The groups to show next. A walk that would start late does so only for someone, since it is slow to clear."""
        signals, groups = observation.signals, self._network.groups
        state = program.coming or program.state
        wanted = {group for group, place in self._places.items() if state[place] in "Gg" and not groups[group].fixed}
        walks = {group for group in wanted if groups[group].kind == "crossing"}
        if not program.coming:
            wanted -= {walk for walk in walks - self._greens if not signals.pedestrians[walk]}
        if wanted and not set(state) & set(_CHANGING):
            self._greens = wanted
        return self._greens or {group for group in self._places if signals.light[group] == Light.GREEN}

    def is_in_step(self, sequencer: Sequencer, now: float, program: UnseenProgram) -> bool:
        signal, shown = self._signal, sequencer.shown
        if set(shown + program.state) & set(_CHANGING) or not sequencer.is_at_rest(now):
            return False
        for group, place in self._places.items():
            has_arrow = self._network.groups[group].min_arrow and signal.protected[place] != signal.permissive[place]
            for letters in ("Gg", "G") if has_arrow else ("Gg",):
                if (shown[place] in letters) != (program.state[place] in letters):
                    return False
        return True
