"""The search for one signal's plan: simulated annealing over its stages and their ends, from the last plan on."""

import math
from typing import NamedTuple

import numpy as np

from cosim import Floats, GreenTable, Ints, Records, SignalRules, inner_kernel, kernel

from .judging import Problem, Trial, judge, keep, lay_out, new_trial
from .moves import change, draw, pick, remove_stage
from .order import Order, any_order, drop_passed, note_showing, own_order, put_in_order
from .stages import catalogue_of, first_change, is_same, own_program

_HEAT = 0.05  # times the root of a plan's cost: by how much worse a plan the search goes on from at first, at least
_LEAST_HEAT = 0.1  # of a change's cost, so that a quiet signal too tries more changes of its lights
_TWO_CHANGES = 0.3  # the share of tries with a second change near the first, since many pay only in pairs
DECISIVE = 2.0  # s before a change of the lights from which a signal searches twice as hard
_USUAL_COST = 3000.0  # s of delay in the plan of a signal that gets the stated effort; a busier one gets more
_LEAST_EFFORT, _MOST_EFFORT = 0.6, 2.0  # times the stated one
_FIRST_EFFORT = 10  # times the usual, for the first plan
_IN_ORDER_EFFORT = 2.5  # times the usual, where the phases keep their order: most changes then need further stages
_BEST, _PRESENT, _CANDIDATE = range(3)


class Choice(NamedTuple):
    """The plan that a search has settled on, as it will be shown."""

    stages: Ints
    ends: Floats
    table: GreenTable
    first_change: float  # s until the lights do something that is not yet binding


class Search:
    """Holds one signal's `plan`, whose stages end within `length` seconds. `random` is the state of `draw`."""

    def __init__(self, rules: SignalRules, length: float, random: Ints, keeps_phasing: bool = False) -> None:
        self._rules = rules
        self._catalogue, self._order = own_order(rules) if keeps_phasing else (catalogue_of(rules), any_order())
        self._length = length
        self._random = random
        self._plans = np.repeat(own_program(rules), 3)
        self._time: float | None = None  # s, from which the plan's ends count

    @property
    def plan(self) -> np.void:
        found: np.void = self._plans[_BEST]
        return found

    def improve(self, problem: Problem, now: float, effort: float) -> Choice:
        """Bring the plan up to now, and try to better it."""
        if self._time is None:
            effort *= _FIRST_EFFORT
            self._time = now
        trial = new_trial(self._rules, len(problem.stakes))
        elapsed, self._time = now - self._time, now
        if len(self._order.onward):
            effort *= _IN_ORDER_EFFORT
            note_showing(self._order, self._catalogue, problem.lights)
        choices = self._catalogue, self._order
        change = _search(problem, self._plans, trial, *choices, self._length, elapsed, effort, self._random)
        count = self.plan["count"]
        return Choice(trial.stages[:count], trial.ends[:count], trial.table, change)


@kernel
def _search(
    problem: Problem,
    plans: Records,
    trial: Trial,
    catalogue: Ints,
    order: Order,
    length: float,
    elapsed: float,
    effort: float,
    random: Ints,
) -> float:
    groups = problem.lights.rules.groups
    _advance(problem, plans, trial, elapsed)
    drop_passed(plans[_BEST], catalogue, order)
    put_in_order(plans[_BEST], catalogue, order)
    plans[_PRESENT] = plans[_BEST]
    least = cost = judge(problem, plans[_BEST], np.inf, trial)
    keep(trial)
    effort *= min(max(cost / _USUAL_COST, _LEAST_EFFORT), _MOST_EFFORT)
    if first_change(problem.lights, trial.table) <= DECISIVE:
        effort *= 2
    tries = int(effort)
    heat = max(_HEAT * math.sqrt(cost), _LEAST_HEAT * problem.change_cost)
    hottest = heat / draw(random)  # now and then far hotter, to leave a plan that is only locally best
    for attempt in range(tries):
        plans[_CANDIDATE] = plans[_PRESENT]
        candidate = plans[_CANDIDATE]
        _vary(candidate, groups, catalogue, length, random)
        put_in_order(candidate, catalogue, order)
        if is_same(candidate, plans[_PRESENT]):
            continue
        limit = cost - hottest * (1 - attempt / tries) * math.log(draw(random))
        found = judge(problem, candidate, limit, trial)
        if found <= limit:
            keep(trial)
            cost = found
            plans[_PRESENT] = candidate
            if cost < least:
                least = cost
                plans[_BEST] = candidate
    lay_out(problem.lights, plans[_BEST], trial)
    return first_change(problem.lights, trial.table)


@inner_kernel
def _vary(plan: np.void, groups: Records, catalogue: Ints, length: float, random: Ints) -> None:
    place = pick(random, plan["count"])
    change(plan, place, groups, catalogue, length, random)
    if draw(random) < _TWO_CHANGES:
        near = min(max(place + pick(random, 4) - 2, 0), plan["count"] - 1)
        change(plan, near, groups, catalogue, length, random)


@inner_kernel
def _advance(problem: Problem, plans: Records, trial: Trial, elapsed: float) -> None:
    """Bring the best plan up to now. A stage whose end has come is dropped, unless its greens have yet to start."""
    plan, shorter = plans[_BEST], plans[_CANDIDATE]
    for place in range(plan["count"]):
        plan["ends"][place] = max(plan["ends"][place] - elapsed, 0.0)
    while plan["count"] > 1 and plan["ends"][0] <= 0:
        plans[_CANDIDATE] = plan
        remove_stage(shorter, 0)
        if judge(problem, shorter, np.inf, trial) > judge(problem, plan, np.inf, trial):
            break
        plans[_BEST] = shorter
