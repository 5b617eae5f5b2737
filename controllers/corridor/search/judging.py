"""The cost of a plan. A change to a plan leaves most arrivals as they were, so only the others are predicted again."""

from typing import NamedTuple

import numpy as np

from cosim import Floats, GreenTable, Ints, Records, SignalRules, first_member, inner_kernel, stage_greens

from ..predict.queues import AS_PLANNED, PASSING, Traffic, let_pass
from .cost import cost_of
from .stages import MOST_STAGES, Lights, as_shown

_STAGE_COST = 1 / 15  # of a change of the lights, so that a stage that changes little is dropped

# By arrival.
_COST = np.dtype([("kept", np.float64), ("tried", np.float64), ("affected", np.bool_)], align=True)


class Problem(NamedTuple):
    lights: Lights
    traffic: Traffic
    stakes: Records
    prices: Floats
    change_cost: float  # s of delay for each stage that starts a green


class Trial(NamedTuple):
    """What follows from the plan that was last judged, beside what follows from the one that was last kept."""

    table: GreenTable
    kept_table: GreenTable
    passings: Records
    kept_passings: Records
    costs: Records
    differs_from: Floats  # s, by group: from when on its greens are not the kept ones
    stages: Ints
    ends: Floats


def new_trial(rules: SignalRules, arrivals: int) -> Trial:
    """With nothing kept yet."""
    tables = rules.green_table(MOST_STAGES), rules.green_table(MOST_STAGES)
    tables[1].last[:] = -1
    passings = np.zeros(arrivals, dtype=PASSING), np.zeros(arrivals, dtype=PASSING)
    shown = np.empty(MOST_STAGES, dtype=np.int64), np.empty(MOST_STAGES)
    return Trial(*tables, *passings, np.zeros(arrivals, dtype=_COST), np.empty(len(rules.switched)), *shown)


@inner_kernel
def lay_out(lights: Lights, plan: np.void, trial: Trial) -> int:
    """Put the plan's greens into the table, and return how many of its stages start one."""
    as_shown(plan, lights, trial.stages, trial.ends)
    count = plan["count"]
    return stage_greens(trial.table, lights.rules, lights.binding, trial.stages[:count], trial.ends[:count])


@inner_kernel
def judge(problem: Problem, plan: np.void, limit: float, trial: Trial) -> float:
    """The plan's cost, or some figure above `limit` once it is clear that it costs more."""
    changes = lay_out(problem.lights, plan, trial)
    _compare_greens(trial, problem.lights.rules.groups)
    total: float = problem.change_cost * (changes + _STAGE_COST * plan["count"])
    traffic, costs = problem.traffic, trial.costs
    for number in range(len(costs)):
        one, place, cost = traffic.arrivals[number], traffic.places[number], costs[number]
        affected = trial.kept_passings[number]["settled"] >= trial.differs_from[one["route"]["group"]]
        for leader in (place["ahead"], place["bay_leader"], place["spillback_leader"]):
            affected |= leader >= 0 and costs[leader]["affected"]
        if affected:
            let_pass(trial.passings, number, traffic, trial.table, AS_PLANNED)
            cost["tried"] = cost_of(one, problem.stakes[number], trial.passings[number], problem.prices)
        elif cost["affected"]:  # by an earlier plan
            trial.passings[number] = trial.kept_passings[number]
            cost["tried"] = cost["kept"]
        cost["affected"] = affected
        total += cost["tried"]
        if total > limit:
            break
    return total


@inner_kernel
def keep(trial: Trial) -> None:
    """Let the plan that was last judged, which must have been within its limit, be the one to compare others with."""
    for group in range(len(trial.table.last)):
        trial.kept_table.last[group] = trial.table.last[group]
        for number in range(trial.table.last[group] + 1):
            trial.kept_table.greens[group, number] = trial.table.greens[group, number]
    for number in range(len(trial.costs)):
        cost = trial.costs[number]
        if cost["affected"]:
            trial.kept_passings[number] = trial.passings[number]
            cost["kept"] = cost["tried"]
            cost["affected"] = False


@inner_kernel
def _compare_greens(trial: Trial, groups: Records) -> None:
    """A turn's greens count as different from when those are of a group that it yields to."""
    differs_from = trial.differs_from
    for group in range(len(groups)):
        differs_from[group] = _first_difference(trial.table, trial.kept_table, group)
    for turn in range(len(groups)):
        others = groups[turn]["yields"]
        while others:
            differs_from[turn] = min(differs_from[turn], differs_from[first_member(others)])
            others &= others - 1


@inner_kernel
def _first_difference(table: GreenTable, kept: GreenTable, group: int) -> float:
    """It is inf if there is none."""
    if kept.last[group] < 0:
        return -np.inf
    shared = min(table.last[group], kept.last[group]) + 1
    for number in range(shared):
        new, old = table.greens[group, number], kept.greens[group, number]
        first = _earlier_if_unlike(new["start"], old["start"])
        first = min(first, _earlier_if_unlike(new["arrow"], old["arrow"]))
        first = min(first, _earlier_if_unlike(new["end"], old["end"]))
        if first < np.inf:
            return first
    new_start: float = table.greens[group, shared]["start"] if shared <= table.last[group] else np.inf
    old_start: float = kept.greens[group, shared]["start"] if shared <= kept.last[group] else np.inf
    return min(new_start, old_start)


@inner_kernel
def _earlier_if_unlike(new: float, old: float) -> float:
    return np.inf if new == old else min(new, old)
