"""The traffic model's plans for signals as they are wired: which cycles, and each signal's timing at its own."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from xml.etree.ElementTree import Element

import numpy as np

from ..bridge.builtins import logics_of
from ..derive.programs import Program
from ..model.arrays import Floats, Ints
from ..model.errors import InputError
from .coordination import Coordinator, branches_of, within
from .existing import cycle_of
from .grouping import FREE, Cycles, Grouping, LaneCosts
from .isolated import StageOptions
from .lights import LockedOptions
from .limits import Limits
from .options import LONGEST_CYCLE, SHORTEST_CYCLE, Options, Timing
from .profiles import Scope, Traffic, cost_of_lanes, even_profiles
from .programs import PROGRAM_ID, programs_of
from .rings.cabinets import Cabinet
from .rings.free import FreeRunning
from .rings.options import RingOptions, RingTiming
from .rings.splits import least_splits
from .stages import Orders
from .survey import Survey

_USUAL_CYCLES = (*range(SHORTEST_CYCLE, 90, 5), *range(90, 300, 10))  # s, as engineers choose them
_SIFTING_ROUNDS = 1  # of coordination, which are enough to tell cycles apart
_HOPEFUL = 1.12  # times a signal's least cost by itself, within which a cycle suits it
_HOPELESS = 1.25  # times the least cost of all signals without coordination: no progression makes up for more


@dataclass(frozen=True)
class Plan:
    """Signals that it does not name keep their timing."""

    cabinets: Mapping[int, Cabinet]  # by the signal's number
    programs: Mapping[str, Program]  # by its id, for those without rings
    cycles: Cycles

    def logics(self, name: str = PROGRAM_ID) -> Element:
        """An additional file's elements, with programs of that id."""
        root = logics_of({signal: replace(program, id=name) for signal, program in self.programs.items()})
        for cabinet in self.cabinets.values():
            cabinet.add_programs(root, name)
        return root

    def is_like(self, other: "Plan") -> bool:
        own, theirs = ([one.controller for one in plan.cabinets.values()] for plan in (self, other))
        return own == theirs and self.programs == other.programs


class Proposals:
    def __init__(
        self,
        survey: Survey,
        cabinets: dict[int, Cabinet],
        kept: Mapping[int, str],
        limits: Limits,
        traffic: Traffic,
        shown: tuple[Ints, Floats],
    ) -> None:
        """`shown` are the greens of a trial of the existing plan."""
        self._network, self._lanes, self._limits = survey.setup.network, survey.lanes, limits
        self._traffic, self._groups = traffic, len(self._network.groups)
        self._options: dict[int, Options] = {}
        self._free: dict[int, FreeRunning] = {}
        self._locked: set[int] = set()
        self.existing: Cycles = {}
        for number, signal in enumerate(self._network.signals):
            rows, cycle = np.flatnonzero(self._lanes.signal == number), cycle_of(survey.setup, cabinets, number)
            if not len(rows) or (number in kept and (cycle is None or cycle % 1)):
                continue
            self.existing[number] = round(cycle or FREE)
            if number in kept:
                self._locked.add(number)
                self._options[number] = LockedOptions(traffic, rows, np.array(signal.groups), round(cycle or 0), shown)
                continue
            self._options[number] = self._options_of(number, cabinets.get(number), rows)
            self._options[number].shortest_half = max(SHORTEST_CYCLE, limits.min_cycle or 0)
        self._check_range()
        self._cycles = self._hopeful_cycles()

    def _options_of(self, number: int, cabinet: Cabinet | None, rows: Ints) -> Options:
        network, lanes, traffic = self._network, self._lanes, self._traffic
        if cabinet is None:
            orders = Orders(network, network.signals[number], lanes.group_flow)
            return StageOptions(orders, traffic, rows, self._groups, self._limits.free_phasing)
        if cabinet.controller.mode != "fixed" and self._limits.allows(None):
            self._free[number] = FreeRunning(cabinet, network, lanes, traffic)
        return RingOptions(cabinet, least_splits(cabinet.controller), network, lanes, traffic)

    @property
    def has_choice(self) -> bool:
        return bool(self._options.keys() - self._locked)

    def _check_range(self) -> None:
        longest = self._limits.max_cycle
        for number, options in self._options.items():
            if longest and number not in self._locked and options.shortest_period > longest:
                raise InputError(
                    f"a cycle of {longest} s is too short: the minimum greens, walks and clearances of signal "
                    f"'{self._network.signals[number].id}' take {options.shortest_period} s"
                )

    def _hopeful_cycles(self) -> list[int]:
        """Today's, and those that suit some signal or all of them together."""
        limits, own = self._limits, {cycle for cycle in self.existing.values() if cycle != FREE}
        needs = [options.shortest_period for number, options in self._options.items() if number not in self._locked]
        neediest = max(needs, default=SHORTEST_CYCLE)
        longest = limits.max_cycle or max(LONGEST_CYCLE, neediest, limits.min_cycle or 0)
        usual = {*_USUAL_CYCLES, limits.min_cycle or longest, longest, neediest + neediest % 2}
        cycles = sorted(cycle for cycle in usual if limits.allows(cycle) and cycle <= longest)
        costs = np.array([[options.least_cost(cycle) for cycle in cycles] for options in self._retimed.values()])
        costs = costs.reshape(-1, len(cycles))
        suits_one = (costs <= _HOPEFUL * costs.min(axis=1, keepdims=True)).any(axis=0)
        suits_all = costs.sum(axis=0) <= _HOPELESS * costs.sum(axis=0).min()
        hopeful = {cycle for cycle, is_hopeful in zip(cycles, suits_one | suits_all, strict=True) if is_hopeful}
        locked = {self.existing[number] for number in self._locked}
        common = {cycle for cycle in own if list(self.existing.values()).count(cycle) > 1 and limits.allows(cycle)}
        return sorted(hopeful | locked | common)

    @property
    def _retimed(self) -> dict[int, Options]:
        return {number: options for number, options in self._options.items() if number not in self._locked}

    def recalibrate(self, traffic: Traffic) -> None:
        """For the plans to come. The choice of cycles stays as it was worked out."""
        self._traffic = traffic
        for options in (*self._options.values(), *(free.options for free in self._free.values())):
            options.recalibrate(traffic)

    def _allowed(self, number: int) -> list[int]:
        """The cycles of the groups that a signal can be in."""
        options = self._options[number]
        cycles = [cycle for cycle in self._cycles if options.least_cost(cycle) < np.inf]
        if number in self._locked:
            return cycles
        return [cycle for cycle in cycles if self._limits.allows(cycle)] + [FREE] * (number in self._free)

    def choices(self) -> list[tuple[float, Cycles]]:
        """Ways to give the signals their cycles, each with its cost; the best first. Among them are each common cycle,
        all running free, and the best split into groups."""
        allowed = {number: self._allowed(number) for number in self._options}
        costs = {cycle: self._lane_costs(cycle, allowed) for cycle in [*self._cycles, FREE]}
        signals = list(self._options)
        grouping = Grouping(costs, self._lanes.signal, self._feeding(), signals)
        alone = {
            number: min(own, key=lambda cycle: self._cost_at(number, costs[cycle])) for number, own in allowed.items()
        }
        choices = [
            {number: cycle if cycle in own else alone[number] for number, own in allowed.items()} for cycle in costs
        ]
        branches = branches_of(within(self._traffic, self._lanes.signal, signals), self._lanes.signal)
        parts = [*branches, *(sorted({*signals} - {*branch}) for branch in branches), *([one] for one in signals)]
        starts = [*sorted(choices, key=grouping.cost)[:2], choices[-1]]
        choices.append(min((grouping.best(start, parts, allowed) for start in starts), key=grouping.cost))
        distinct = {tuple(choice.items()): choice for choice in choices}.values()
        return sorted(((grouping.cost(choice), choice) for choice in distinct), key=lambda pair: pair[0])

    def _cost_at(self, number: int, costs: LaneCosts) -> float:
        return float(costs.alone[self._lanes.signal == number].sum())

    def _feeding(self) -> Ints:
        traffic = self._traffic
        sent = traffic.feeder_share * traffic.flow[traffic.feeder]
        busiest = traffic.feeder[np.arange(len(sent)), sent.argmax(axis=1)]
        return np.where(busiest >= 0, self._lanes.signal[busiest], -1)

    def _lane_costs(self, cycle: int, allowed: Mapping[int, list[int]]) -> LaneCosts:
        signals = [number for number, own in allowed.items() if cycle in own]
        coordinated, alone = np.full((2, len(self._traffic.flow)), np.inf)
        evenly = within(self._traffic, self._lanes.signal, ())
        if cycle == FREE:
            for number in signals:
                _, timing = self._free[number].best()
                profiles = even_profiles(evenly, self._groups, timing.period)
                timing.paint(profiles)
                self._enter_costs(alone, Scope(evenly, profiles, np.flatnonzero(self._lanes.signal == number)))
            return LaneCosts(alone, alone)
        if signals:
            profiles = self._coordinator(signals).best_plan(cycle, _SIFTING_ROUNDS).profiles
            rows = np.flatnonzero(np.isin(self._lanes.signal, signals))
            self._enter_costs(coordinated, Scope(within(self._traffic, self._lanes.signal, signals), profiles, rows))
            self._enter_costs(alone, Scope(evenly, profiles, rows))
        return LaneCosts(coordinated, alone)

    @staticmethod
    def _enter_costs(costs: Floats, scope: Scope) -> None:
        for lane in scope.lanes:
            costs[lane] = cost_of_lanes(scope.traffic, scope.profiles, np.array([lane]))

    def _coordinator(self, signals: list[int]) -> Coordinator:
        options = {number: self._options[number] for number in signals}
        return Coordinator(self._traffic, self._lanes.signal, options, self._groups)

    def scaled(self, cycles: Cycles, factor: float) -> Cycles:
        """With each group's cycle about that many times as long, as far as its signals and the limits let it."""
        scaled = dict(cycles)
        for cycle in {*cycles.values()} - {FREE}:
            group = [number for number, own in cycles.items() if own == cycle]
            for other in sorted({*_USUAL_CYCLES, cycle}, key=lambda other: abs(other - factor * cycle)):
                is_allowed = self._limits.allows(other) and other <= max(self._cycles)
                fits = is_allowed and all(self._options[one].least_cost(other) < np.inf for one in group)
                if fits or other == cycle:
                    scaled |= dict.fromkeys(group, other)
                    break
        return scaled

    def plan(self, cycles: Cycles) -> Plan:
        timings: dict[int, Timing] = {}
        for cycle in sorted({*cycles.values()} - {FREE}):
            group = [number for number, own in cycles.items() if own == cycle]
            timings |= self._coordinator(group).best_plan(cycle).timings
        cabinets = dict(self._timed_cabinets(timings))
        cabinets |= {number: self._free[number].cabinet(self._traffic) for number in cycles if cycles[number] == FREE}
        return Plan(dict(sorted(cabinets.items())), programs_of(self._network, timings), cycles)

    def _timed_cabinets(self, timings: Mapping[int, Timing]) -> Iterator[tuple[int, Cabinet]]:
        for number, timing in timings.items():
            if isinstance(timing, RingTiming):
                means = timing.mean_greens(self._traffic, self._groups)
                yield number, timing.cabinet.with_timing(timing.controller(), means)
