"""`priority.csv`: what the signals did for buses and emergency vehicles."""

from collections.abc import Iterable, Mapping
from numbers import Integral
from pathlib import Path

from ..files.tables import write_table
from ..model.commands import Priority
from ..model.network import Network
from ..model.priority import Event, PriorityEvent

_ACTIONS = {"early green": Event.EARLY_GREEN, "extension": Event.EXTENSION}


class PriorityLog:
    """Turns what a controller says in each step into events."""

    def __init__(self, network: Network) -> None:
        self._groups = len(network.groups)
        self._last: Mapping[str, Priority] = {}
        self.events: list[PriorityEvent] = []

    def note(self, time: float, stated: Mapping[str, Priority]) -> None:
        for vehicle, one in stated.items():
            if not (isinstance(one, Priority) and isinstance(one.group, Integral) and 0 <= one.group < self._groups):
                raise TypeError(f"Commands.priority['{vehicle}'] must be a cosim.Priority with a group of the network")
        going_on = {
            vehicle for vehicle, one in self._last.items() if vehicle in stated and stated[vehicle].group == one.group
        }
        for vehicle, one in self._last.items():
            if vehicle not in going_on:
                self.events.append(PriorityEvent(time, Event.CHECK_OUT, vehicle, one.group))
        for vehicle, one in stated.items():
            if vehicle not in going_on:
                self.events.append(PriorityEvent(time, Event.CHECK_IN, vehicle, one.group))
            if one.action in _ACTIONS and (vehicle not in going_on or one.action != self._last[vehicle].action):
                self.events.append(PriorityEvent(time, _ACTIONS[one.action], vehicle, one.group))
        self._last = dict(stated)


def write_priority(path: Path, network: Network, events: Iterable[PriorityEvent]) -> None:
    def row(event: PriorityEvent) -> tuple[object, ...]:
        group = network.groups[event.group]
        approach = network.links[group.links[0]].approach
        place = (network.signals[group.signal].id, network.approaches[approach].id if approach >= 0 else "")
        return (event.time, *place, event.event.value, event.vehicle)

    write_table(path, ("time", "signal", "approach", "event", "vehicle_id"), map(row, events))
