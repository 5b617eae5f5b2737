"""The search for one signal's plan: simulated annealing over its stages and their ends, from the last plan on."""

import math
from typing import NamedTuple

import numpy as np

from cosim import Floats, Ints, Records, inner_kernel, kernel

from ..greens import END, MOST_STAGES, PLAN, START, decode
from ..predict.queues import PASSING, Assumptions, Traffic, let_pass
from .cost import cost_of
from .moves import change, draw, pick, remove_stage

_AS_PLANNED = Assumptions()
_STAGE_COST = 1 / 15  # of a change of the lights, so that a stage that changes little is dropped
_HEAT = 0.05  # times the root of a plan's cost: by how much worse a plan the search goes on from at first, at least
_LEAST_HEAT = 0.1  # of a change's cost, so that a quiet signal too tries more changes of its lights
_TWO_CHANGES = 0.3  # the share of tries with a second change near the first, since many pay only in pairs
_DECISIVE = 2.0  # s before a change of the lights from which a signal searches twice as hard
_USUAL_COST = 3000.0  # s of delay in the plan of a signal that gets the stated effort; a busier one gets more
_LEAST_EFFORT, _MOST_EFFORT = 0.2, 2.0  # times the stated one
_BEST, _PRESENT, _CANDIDATE = range(3)


class Problem(NamedTuple):
    """One signal's rules and traffic, and what is at stake."""

    rules: Records
    apart: Floats
    bounds: Records
    traffic: Traffic
    stakes: Records
    prices: Floats
    change_cost: float  # s of delay for each stage that starts a green


class Workspace(NamedTuple):
    """Room for the plans that the search tries. Nothing in it means anything afterwards."""

    plans: Records
    greens: Floats
    last: Ints
    passings: Records


def workspace_for(problem: Problem) -> Workspace:
    groups = len(problem.rules)
    greens, last = np.empty((groups, MOST_STAGES + 1, 4)), np.empty(groups, dtype=np.int64)
    return Workspace(np.empty(3, dtype=PLAN), greens, last, np.empty(len(problem.stakes), dtype=PASSING))


def improved(
    problem: Problem, plan: Records, elapsed: float, catalogue: Ints, length: float, effort: float, state: Ints
) -> Records:
    """A plan that was made `elapsed` seconds ago, brought up to now and improved. Its stages end within `length`."""
    work = workspace_for(problem)
    work.plans[:1] = plan
    _search(problem, work, elapsed, catalogue, length, effort, state)
    return work.plans[:1]


@inner_kernel
def judge(problem: Problem, plan: np.void, limit: float, work: Workspace) -> float:
    """The plan's cost, or some figure above `limit` once it is clear that it costs more."""
    changes = decode(plan, problem.rules, problem.apart, problem.bounds, work.greens, work.last)
    total: float = problem.change_cost * (changes + _STAGE_COST * plan["count"])
    for number in range(len(problem.stakes)):
        let_pass(work.passings, number, problem.traffic, work.greens, work.last, _AS_PLANNED)
        total += cost_of(
            problem.traffic.arrivals[number], problem.stakes[number], work.passings[number], problem.prices
        )
        if total > limit:
            break
    return total


@kernel
def _search(
    problem: Problem, work: Workspace, elapsed: float, catalogue: Ints, length: float, effort: float, state: Ints
) -> None:
    plans = work.plans
    _advance(problem, work, elapsed)
    plans[_PRESENT] = plans[_BEST]
    least = cost = judge(problem, plans[_BEST], np.inf, work)
    share = min(max(cost / _USUAL_COST, _LEAST_EFFORT), _MOST_EFFORT)
    if first_change(problem.rules, problem.bounds, work.greens, work.last) <= _DECISIVE:
        share *= 2
    tries = int(effort * share)
    heat = max(_HEAT * math.sqrt(cost), _LEAST_HEAT * problem.change_cost)
    hottest = heat / draw(state)  # now and then far hotter, to leave a plan that is only locally best
    for attempt in range(tries):
        plans[_CANDIDATE] = plans[_PRESENT]
        candidate = plans[_CANDIDATE]
        place = pick(state, candidate["count"])
        change(candidate, place, problem.rules, catalogue, length, state)
        if draw(state) < _TWO_CHANGES:
            near = min(max(place + pick(state, 4) - 2, 0), candidate["count"] - 1)
            change(candidate, near, problem.rules, catalogue, length, state)
        limit = cost - hottest * (1 - attempt / tries) * math.log(draw(state))
        found = judge(problem, candidate, limit, work)
        if found <= limit:
            cost = found
            plans[_PRESENT] = candidate
            if cost < least:
                least = cost
                plans[_BEST] = candidate


@inner_kernel
def _advance(problem: Problem, work: Workspace, elapsed: float) -> None:
    """Bring the best plan up to now. A stage whose end has come is dropped, unless its greens have yet to start."""
    plan, shorter = work.plans[_BEST], work.plans[_CANDIDATE]
    for place in range(plan["count"]):
        plan["ends"][place] = max(plan["ends"][place] - elapsed, 0.0)
    while plan["count"] > 1 and plan["ends"][0] <= 0:
        work.plans[_CANDIDATE] = plan
        remove_stage(shorter, 0)
        if judge(problem, shorter, np.inf, work) > judge(problem, plan, np.inf, work):
            break
        work.plans[_BEST] = shorter


@inner_kernel
def first_change(rules: Records, bounds: Records, greens: Floats, last: Ints) -> float:
    """When the lights first do something that is not yet binding."""
    first = np.inf
    for group in range(len(rules)):
        if bounds[group]["open"] and not rules[group]["walked"]:
            first = min(first, greens[group, 0, END])
        if last[group]:
            first = min(first, greens[group, 1, START] - rules[group]["red_amber"])
    return first


@kernel
def lay_out(plan: Records, rules: Records, apart: Floats, bounds: Records, greens: Floats, last: Ints) -> float:
    decode(plan[0], rules, apart, bounds, greens, last)
    return first_change(rules, bounds, greens, last)
