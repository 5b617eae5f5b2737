"""Choosing a plan to install. The existing one calibrates the model, which proposes; short simulations decide."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from statistics import fmean

import numpy as np

from ..bridge.survey import Trial
from ..derive.phases import movement_of
from ..model.errors import InputError
from ..scenario.setup import Setup
from .existing import cabinets_of, cycle_of, kept_signals
from .grouping import FREE, Cycles
from .lights import capacity_under, greens_shown
from .limits import FAVOUR, Limits
from .profiles import Traffic
from .proposals import Plan, Proposals
from .rings.cabinets import Cabinet
from .survey import OVER_CAPACITY, Period, Survey, queues_grow
from .traffic import Calibration

_FIRST_TRIED = 4  # choices of cycles that get a trial
_APART = 0.12  # the share by which the cycles of two such choices differ at least, in the mean
_ROUNDS, _STEP = 2, 1.12  # of further trials, with cycles that many times shorter or longer than the leader's
EXISTING = Plan({}, {}, {})


@dataclass
class Tried:
    plan: Plan
    delays: list[float] = field(default_factory=list)  # s a vehicle on each seed, with the favoured ones' counted more


@dataclass(frozen=True)
class Choice:
    survey: Survey
    existing: dict[int, Cabinet]  # by the signal's number
    kept: dict[int, str]  # the signals that could not be retimed, with the reason
    may_stay: bool  # the existing plan is within the limits
    tried: list[Tried]  # the winner first
    period: Period  # that the trials covered
    traffic: Traffic  # as the trials have calibrated it

    @property
    def plan(self) -> Plan:
        return self.tried[0].plan


class Chooser:
    def __init__(self, setup: Setup, limits: Limits, period: Period | None = None) -> None:
        """`period` is what all trials are to cover, so that their delays can be set against another choice's."""
        self._setup, self._limits = setup, limits
        self._cabinets = cabinets_of(setup)
        self._kept = kept_signals(setup, self._cabinets, limits.locked)
        self._survey = Survey(setup)
        self._period = period or self._survey.trial_period(limits.trial_length)
        self._may_lengthen = period is None
        unused = set(range(len(setup.network.signals))) - set(self._survey.lanes.signal.tolist())
        self._kept = dict.fromkeys(unused, "it has no traffic") | self._kept
        self._calibrator = self._survey.calibrator()
        self._favoured = self._favoured_links()
        self._tried: list[Tried] = []

    def choose(self) -> Choice:
        existing = Tried(EXISTING)
        first = self._try([existing] * self._limits.trial_seeds)[0]
        shown = greens_shown(self._setup.network, first, self._period)
        proposals = Proposals(self._survey, self._cabinets, self._kept, self._limits, self._traffic(), shown)
        if not proposals.has_choice:
            return Choice(self._survey, self._cabinets, self._kept, True, [existing], self._period, self._traffic())
        longer = self._survey.trial_period(OVER_CAPACITY * self._limits.trial_length)
        if (
            self._may_lengthen and queues_grow(first) and longer != self._period
        ):  # a plan may hold out for a while, and still fail
            self._period, existing = longer, Tried(EXISTING)
        choices = [cycles for _, cycles in proposals.choices()]
        self._try_new([proposals.plan(cycles) for cycles in _varied(choices, proposals.existing)])
        for _ in range(_ROUNDS):
            proposals.recalibrate(self._traffic())
            self._try_new([proposals.plan(cycles) for cycles in self._near_the_leader(proposals)])
        self._try([one for one in self._ranked()[:2] for _ in range(self._limits.trial_seeds - 1)])
        self._try([existing] * (self._limits.trial_seeds - len(existing.delays)))
        rivals = self._ranked()
        wins = self._may_stay() and fmean(existing.delays) <= fmean(rivals[0].delays)
        tried = [existing, *rivals] if wins else [rivals[0], existing, *rivals[1:]]
        return Choice(self._survey, self._cabinets, self._kept, self._may_stay(), tried, self._period, self._traffic())

    def _near_the_leader(self, proposals: Proposals) -> list[Cycles]:
        """Two choices of cycles: shorter and longer ones that have had no trial, or else the leaders' own again. The
        model knows too little of queues that block each other to tell those apart."""
        leaders = [one.plan.cycles for one in self._ranked()]
        near = [proposals.scaled(leaders[0], factor) for factor in (1 / _STEP, _STEP)]
        choices = [cycles for cycles in near if cycles not in leaders] + leaders
        return list({tuple(cycles.items()): cycles for cycles in choices}.values())[:2]

    def _may_stay(self) -> bool:
        """Whether the existing plan is within the limits."""
        retimed = [number for number in range(len(self._setup.network.signals)) if number not in self._kept]
        return all(self._limits.allows(cycle_of(self._setup, self._cabinets, number)) for number in retimed)

    def _favoured_links(self) -> set[int]:
        if self._limits.favoured is None:
            return set()
        network, wanted = self._setup.network, f"{self._limits.favoured}T"
        names = {(number, wire.place): wire.movement for number, one in self._cabinets.items() for wire in one.wires}
        favoured = {
            number
            for number, link in enumerate(network.links)
            if link.approach >= 0 and names.get((link.signal, link.index), movement_of(network, link)) == wanted
        }
        if not favoured:
            raise InputError(f"no signal has through traffic in the direction {self._limits.favoured}")
        return favoured

    def _traffic(self) -> Traffic:
        lanes = self._survey.lanes
        shares = [
            sum(use.flow for use in uses if use.movement[0] in self._favoured) / flow
            for uses, flow in zip(lanes.uses, lanes.flow.tolist(), strict=True)
        ]
        return lanes.traffic(self._calibrator.calibration)._replace(weight=1 + (FAVOUR - 1) * np.array(shares))

    def _try_new(self, plans: Sequence[Plan]) -> None:
        before = len(self._tried)
        for plan in plans:
            if not any(plan.is_like(one.plan) for one in self._tried):
                self._tried.append(Tried(plan))
        self._try(self._tried[before:])

    def _try(self, plans: Sequence[Tried]) -> list[Trial]:
        """Each on its next seed, and on the one after if it is listed twice. The model learns from all."""
        seeds = [len(one.delays) + sum(one is other for other in plans[:place]) for place, one in enumerate(plans)]
        cases = [(one.plan.logics(), seed) for one, seed in zip(plans, seeds, strict=True)]
        trials = self._survey.simulate(cases, self._period)
        usual = self._survey.lanes.traffic(Calibration())
        for one, trial in zip(plans, trials, strict=True):
            favoured = sum(self._favoured_delays(trial)) / max(len(trial.journeys), 1)
            one.delays.append(trial.delay + (FAVOUR - 1) * favoured)
            capacity = capacity_under(usual, *greens_shown(self._setup.network, trial, self._period))
            self._calibrator.add(trial, self._period, capacity)
        return trials

    def _favoured_delays(self, trial: Trial) -> Iterator[float]:
        """The seconds lost on the way to each favoured stop line, since the one before."""
        movements, classes = self._survey.movements, self._survey.demand.classes
        for journey in trial.journeys if self._favoured else ():
            first = 0
            for passage in movements.along(journey.edges, classes.get(journey.type, "passenger")):
                last = passage.place + 1
                if passage.movement[0] in self._favoured and first < len(journey.times):
                    crossed = journey.times[last] if last < len(journey.times) else self._period[1]
                    yield max(crossed - journey.times[first] - movements.free_time(journey.edges[first:last]), 0.0)
                first = last

    def _ranked(self) -> list[Tried]:
        """Those who have come furthest first, and among them by their delay on the same seeds."""
        return sorted(self._tried, key=lambda one: (-len(one.delays), fmean(one.delays)))


def _varied(choices: Sequence[Cycles], existing: Cycles) -> list[Cycles]:
    """The model's best, the nearest to today's cycles, and then the best that are unlike those."""
    picked = [choices[0]]
    for choice in (min(choices, key=lambda one: _distance(one, existing)), *choices):
        if len(picked) < _FIRST_TRIED and all(_distance(choice, other) >= _APART for other in picked):
            picked.append(choice)
    return picked


def _distance(one: Cycles, other: Cycles) -> float:
    """The mean share by which the signals' cycles differ. Running free is unlike any cycle."""
    pairs = [(one[signal], other[signal]) for signal in one]
    return fmean(float(a != b) if FREE in (a, b) else abs(a - b) / max(a, b) for a, b in pairs)
