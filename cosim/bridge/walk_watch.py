"""Pedestrians' waits over TraCI, for a SUMO whose own outputs may be absent or out of reach."""

import xml.etree.ElementTree as ET
from collections import defaultdict
from dataclasses import dataclass

from traci import constants as tc

from .session import Sumo


@dataclass
class _Walk:
    depart: float  # s
    arrival: float = -1.0
    waiting: float = 0.0


class WalkWatch:
    """Keeps for each person the part of SUMO's `personinfo` that the measures use."""

    def __init__(self, sumo: Sumo) -> None:
        self._api, self._step = sumo.api, float(sumo.api.simulation.getDeltaT())
        self._walks: dict[str, list[_Walk]] = defaultdict(list)
        self._under_way: dict[str, _Walk] = {}
        self._stages_left: dict[str, int] = {}

    def after_step(self) -> None:
        person = self._api.person
        present = person.getIDList()
        if not present and not self._stages_left:
            return
        now = self._api.simulation.getTime() - self._step
        for name in self._stages_left.keys() - set(present):
            self._end_walk(name, now)
            del self._stages_left[name]
        for name in present:
            if name not in self._stages_left:
                person.subscribe(name, [tc.VAR_STAGES_REMAINING, tc.VAR_WAITING_TIME])
            values = person.getSubscriptionResults(name)
            if values[tc.VAR_STAGES_REMAINING] != self._stages_left.get(name):
                self._stages_left[name] = values[tc.VAR_STAGES_REMAINING]
                self._begin_stage(name, now)
            if name in self._under_way and values[tc.VAR_WAITING_TIME] > 0:
                self._under_way[name].waiting += self._step

    def elements(self) -> dict[str, ET.Element]:
        """A `personinfo` for each person who has walked."""
        found = {name: ET.Element("personinfo", id=name) for name in self._walks}
        for name, walks in self._walks.items():
            for walk in walks:
                values = {"depart": walk.depart, "arrival": walk.arrival, "waitingTime": walk.waiting}
                ET.SubElement(found[name], "walk", {key: f"{value:.2f}" for key, value in values.items()})
        return found

    def _begin_stage(self, name: str, now: float) -> None:
        self._end_walk(name, now)
        if self._api.person.getStage(name).type == tc.STAGE_WALKING:
            self._under_way[name] = _Walk(now)
            self._walks[name].append(self._under_way[name])

    def _end_walk(self, name: str, now: float) -> None:
        if walk := self._under_way.pop(name, None):
            walk.arrival = now
