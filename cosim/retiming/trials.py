"""Choosing a plan: the model proposes, and short simulations calibrate it and decide."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from statistics import fmean

from ..bridge.builtins import logics_of
from ..bridge.survey import Trial
from ..derive.programs import Program
from ..model.arrays import Floats
from ..model.controller import Retiming
from ..scenario.setup import Setup
from .coordination import Candidate
from .programs import own_fixed_plan, programs_of
from .search import Search
from .survey import OVER_CAPACITY, Survey, queues_grow
from .traffic import Calibration

_COARSE = 3  # before the model is calibrated, every third cycle will do
_TRIED = (1, 4, 2)  # plans that get a trial: of the raw model, of the calibrated one, and near the leader's cycle
_FINALISTS = 4  # plans that get a second seed; half as many get each further one
_OVERLOADED = 0.95  # of its capacity, beyond which random arrivals leave a lane with a queue for many cycles
_AS_GOOD = 1.03  # times another plan's delay, which three seeds cannot tell apart


@dataclass
class TriedPlan:
    programs: Mapping[str, Program]
    cycle: int | None  # s; None for the scenario's own plan
    capacity: Floats | None = None  # [lane, second of the cycle] by the model, at the usual saturation flows
    trials: list[Trial] = field(default_factory=list)  # one for each seed

    @property
    def delays(self) -> list[float]:
        """Seconds a vehicle."""
        return [trial.delay for trial in self.trials]


@dataclass(frozen=True)
class Result:
    plans: list[TriedPlan]  # the winner first
    group_flow: Floats  # veh/s


class Trials:
    def __init__(self, setup: Setup, request: Retiming) -> None:
        self._setup, self._request = setup, request
        self._survey = Survey(setup)
        self._period = self._survey.trial_period(request.trial_length)
        self._lanes = self._survey.lanes
        self._calibrator = self._survey.calibrator()
        self._plans: list[TriedPlan] = []

    def decide(self) -> Result:
        search = Search(self._setup.network, self._lanes, self._request)
        first = self._calibrate(search, search.across_cycles(_COARSE)[: _TRIED[0]])
        longer = self._survey.trial_period(OVER_CAPACITY * self._request.trial_length)
        if queues_grow(first[0]) and longer != self._period:  # a plan may hold out for a while, and still fail
            self._period = longer
            self._plans.clear()
        self._calibrate(search, search.across_cycles(1)[: _TRIED[1]])
        leader = next(plan.cycle for plan in self._ranked() if plan.cycle)
        self._add_new(search, search.around(leader)[: _TRIED[2]])
        own = own_fixed_plan(self._setup.network, self._setup.programs)
        if own and self._request.min_cycle is None and self._request.max_cycle is None:
            self._plans.append(TriedPlan(own, None))
        self._try([plan for plan in self._plans if not plan.delays])
        for extra in range(self._request.trial_seeds - 1):
            self._try(self._ranked()[: _FINALISTS // 2 if extra else _FINALISTS])
        winner = self._relieved(search, self._ranked()[0])
        return Result([winner, *(plan for plan in self._ranked() if plan is not winner)], self._lanes.group_flow)

    def _relieved(self, search: Search, winner: TriedPlan) -> TriedPlan:
        """A short green serves whole vehicles, so a lane may have less capacity under the winner than under the plans
        that calibrated the model. If that overloads it, the winner is timed again by its own trials."""
        if winner.cycle is None:
            return winner
        calibration, load = self._measured_under(winner)
        if load <= _OVERLOADED:
            return winner
        search.recalibrate(calibration)
        for rival in self._add_new(search, [search.at(winner.cycle)]):
            self._try([rival], len(winner.trials))
            ratio = fmean(rival.delays) / fmean(winner.delays)
            if ratio < 1 or (ratio < _AS_GOOD and self._measured_under(rival)[1] < load):
                return rival
        return winner

    def _measured_under(self, plan: TriedPlan) -> tuple[Calibration, float]:
        """What its own trials measure, and the highest load of a lane in them."""
        assert plan.capacity is not None
        calibrator = self._survey.calibrator()
        for trial in plan.trials:
            calibrator.add(trial, self._period, plan.capacity)
        return calibrator.calibration, calibrator.highest_load(plan.capacity)

    def _add_new(self, search: Search, candidates: list[Candidate]) -> list[TriedPlan]:
        """Returns the plans that were not there yet."""
        new = []
        for candidate in candidates:
            programs = programs_of(self._setup.network, candidate.timings)
            if all(programs != plan.programs for plan in self._plans):
                capacity = candidate.profiles.capacity / self._lanes.factors(search.calibration)[:, None]
                self._plans.append(TriedPlan(programs, candidate.cycle, capacity))
                new.append(self._plans[-1])
        return new

    def _calibrate(self, search: Search, candidates: list[Candidate]) -> list[Trial]:
        """Give each its first trial, and calibrate the model on those."""
        new = self._add_new(search, candidates)
        trials = self._try(new)
        for plan, trial in zip(new, trials, strict=True):
            assert plan.capacity is not None
            self._calibrator.add(trial, self._period, plan.capacity)
        search.recalibrate(self._calibrator.calibration)
        return trials

    def _try(self, plans: list[TriedPlan], seeds: int = 1) -> list[Trial]:
        """Each on its next seeds, side by side."""
        cases = [(plan, len(plan.trials) + more) for plan in plans for more in range(seeds)]
        trials = self._survey.simulate([(logics_of(plan.programs), seed) for plan, seed in cases], self._period)
        for (plan, _), trial in zip(cases, trials, strict=True):
            plan.trials.append(trial)
        return trials

    def _ranked(self) -> list[TriedPlan]:
        """Those who have come furthest first, and among them by their delay on the same seeds."""
        return sorted(self._plans, key=lambda plan: (-len(plan.delays), fmean(plan.delays)))
