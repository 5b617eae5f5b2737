"""Reading the signals from SUMO: lights, waiting pedestrians and forecasts."""

from collections.abc import Callable, Collection, Mapping
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np

from ..derive.background import background_of
from ..derive.programs import GREEN, YELLOW, Program
from ..model.arrays import Ints
from ..model.commands import BackgroundCycle
from ..model.forecast import Forecast, Planned, drop_past
from ..model.network import Group, Network
from ..model.observation import BOUNDS, WINDOWS_AHEAD, Light, Signals, Vehicles, bounds_of
from ..model.signalling.turners import Turners
from ..model.snapshot import Glance, Presence
from .forecast import CycleForecaster, PhaseForecaster
from .session import Sumo

if TYPE_CHECKING:
    from ..model.signalling.timing_outlook import TimingOutlook

_RED, _YELLOW, _GREEN = (light.value for light in Light)  # NumPy is slow to compare with an enumeration
_LIGHT = dict.fromkeys(GREEN, _GREEN) | dict.fromkeys(YELLOW, _YELLOW)


def _arrow_places(network: Network, group: Group) -> list[int]:
    signal = network.signals[group.signal]
    places = (network.links[link].index for link in group.links)
    return [place for place in places if signal.protected[place] != signal.permissive[place]]


class SignalReader:
    def __init__(self, sumo: Sumo, network: Network, programs: Mapping[str, Program], begin: float) -> None:
        self._api, self._network = sumo.api, network
        count = len(network.groups)
        self._light = np.full(count, _RED, dtype=np.int64)
        self._since, self._last_green_end = np.full(count, begin), np.full(count, -np.inf)
        self._forecast = np.full((3, count, WINDOWS_AHEAD), np.inf)  # start, end and certain_until
        self._planned: dict[int, Planned] = {}  # what that holds for the signals that the guard runs
        self._arrow_since = np.full(count, np.inf)
        self._arrows = [_arrow_places(network, group) for group in network.groups]
        self._begin, self._turners = begin, Turners(network)
        self._index = [network.links[group.links[0]].index for group in network.groups]
        self._states = {number: "" for number, signal in enumerate(network.signals) if signal.groups}
        self._changed: set[int] = set()
        groups = {number: network.signals[number].groups for number in self._states}
        self._rows = {number: slice(own[0], own[-1] + 1) for number, own in groups.items()}
        self._outs = {number: Forecast(*self._forecast[:, rows]) for number, rows in self._rows.items()}
        self._forecasters: dict[int, PhaseForecaster | CycleForecaster] = {}
        self._own_outlooks: dict[int, TimingOutlook | None] = {}  # of the programs
        self._told_outlooks: dict[int, TimingOutlook | None] = {}  # of the controller's last plans
        for number in self._states:
            self.follow(number, programs[network.signals[number].id], begin)
        self._kerbs: dict[str, dict[str, int]] = {}  # walking area: crossing: group
        for link in network.links:
            if network.is_crossing(link):
                self._note_kerbs(link.from_lane, link.to_lane, link.group)
        self._always = [g for g, group in enumerate(network.groups) if group.fixed]

    def follow(self, number: int, program: Program, now: float) -> None:
        """Forecast the signal by this program whenever the guard does not run it."""
        signal = self._network.signals[number]
        links = [self._index[group] for group in signal.groups]
        self._forecasters[number] = (
            CycleForecaster(program, links, now)
            if program.has_rings
            else PhaseForecaster(signal.id, program, links, self._network.step)
        )
        self._own_outlooks[number] = self._outlook(number, background_of(self._network, signal, program), None)

    def note_cycle(self, number: int, cycle: BackgroundCycle | None) -> None:
        """What a controller's plan says that the signal keeps to."""
        self._told_outlooks[number] = self._outlook(number, cycle, self._told_outlooks.get(number))

    def _outlook(
        self, number: int, cycle: BackgroundCycle | None, last: "TimingOutlook | None"
    ) -> "TimingOutlook | None":
        if cycle is None:
            return None
        from ..model.signalling.timing_outlook import TimingOutlook  # loads Numba, which a fixed program does without

        if last and last.cycle == cycle:
            return last
        return TimingOutlook(self._network, self._network.signals[number], cycle)

    def _note_kerbs(self, from_lane: int, to_lane: int, group: int) -> None:
        lanes = self._network.lanes
        for kerb in (from_lane, *lanes[to_lane].successors):
            self._kerbs.setdefault(lanes[kerb].edge, {}).setdefault(lanes[to_lane].edge, group)

    def read_states(self, time: float) -> list[tuple[str, str]]:
        """Take in the states that governed the step labelled `time`, and return the signals and states that are new."""
        changes = []
        for number, before in self._states.items():
            signal = self._network.signals[number]
            state = self._api.trafficlight.getRedYellowGreenState(signal.id)
            if state == before:
                continue
            changes.append((signal.id, state))
            self._states[number] = state
            self._changed.add(number)
            for group in signal.groups:
                light = _LIGHT.get(state[self._index[group]], _RED)
                if light != self._light[group]:
                    if self._light[group] == _GREEN or (light == _YELLOW and not before):
                        self._last_green_end[group] = time
                    self._light[group], self._since[group] = light, time
                if self._arrows[group]:
                    shown = all(state[place] == "G" for place in self._arrows[group])
                    self._arrow_since[group] = min(self._arrow_since[group], time) if shown else np.inf
        return changes

    def shows_red(self, link_number: int) -> bool:
        link = self._network.links[link_number]
        return self._states[link.signal][link.index] in "ru"

    def glance(self, now: float, presence: Presence, vehicles: Callable[[], Vehicles], run: Collection[int]) -> Glance:
        """For a step that nobody observes. `run` are the signals that the guard runs."""
        self._follow_programs(now, run)
        clearances = cache(lambda: self._turners.clearances(vehicles(), self._light))
        return Glance(now, presence, self._light, self._waiting(), clearances, vehicles)

    def observe(
        self, now: float, vehicles: Vehicles, planned: Mapping[int, Planned], preempted: Collection[int] = ()
    ) -> Signals:
        """`planned` holds the forecasts of the signals that the guard runs."""
        self._follow_programs(now, planned)
        arrows = self._arrow_since.copy()
        controlled = np.zeros(len(arrows), dtype=np.bool_)
        for number, plan in planned.items():
            rows = self._rows[number]
            arrows[rows], controlled[rows] = plan.arrow_start, True
            if self._planned.get(number) is not plan:
                self._planned[number] = plan
                self._forecast[:, rows] = plan.greens.start, plan.greens.end, plan.greens.certain_until
        columns = self._forecast.copy()
        for group in self._always:
            columns[:, group] = np.inf
            if self._light[group] == _GREEN:
                columns[0, group, 0] = self._begin
        drop_past(columns, now)
        lights = self._light.copy(), self._since.copy(), self._last_green_end.copy()
        columns = np.concatenate((columns, bounds_of(self._light, controlled, *columns)))
        for number, rows in self._rows.items():
            if outlook := (self._told_outlooks if number in planned else self._own_outlooks).get(number):
                outlook.write(now, self._light[rows], self._since[rows], self._last_green_end[rows], columns[:, rows])
        start, end, certain_until, *bounds = columns
        turners = self._turners.clearances(vehicles, self._light)
        coverage = np.ones(len(arrows))
        is_preempted = np.zeros(len(arrows), dtype=np.bool_)
        for number in preempted:
            is_preempted[self._rows[number]] = True
        more: dict[str, Any] = dict(zip(BOUNDS, bounds, strict=True), coverage=coverage, preempted=is_preempted)
        return Signals(*lights, self._waiting(), start, end, certain_until, arrows, controlled, turners, **more)

    def _follow_programs(self, now: float, run: Collection[int]) -> None:
        """Bring up to date the forecasts of the signals that run their own programs."""
        for number, forecaster in self._forecasters.items():
            if number in run:
                continue
            rows, out = self._rows[number], self._outs[number]
            if isinstance(forecaster, CycleForecaster):
                forecaster.update(now, self._light[rows] == _GREEN, self._since[rows], out)
            else:
                forecaster.update(self._api.trafficlight, now, self._since[rows], number in self._changed, out)
        self._changed.clear()

    def _waiting(self) -> Ints:
        waiting = np.zeros(len(self._light), dtype=np.int64)
        if self._kerbs and self._api.person.getIDCount():
            for kerb, crossings in self._kerbs.items():
                for person in self._api.edge.getLastStepPersonIDs(kerb):
                    if (group := crossings.get(self._api.person.getNextEdge(person))) is not None:
                        waiting[group] += 1
        return waiting
