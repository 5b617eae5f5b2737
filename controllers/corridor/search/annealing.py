"""The search for one signal's plan: simulated annealing over its stages and their ends, from the last plan on."""

from typing import NamedTuple

import numpy as np

from cosim import Floats, Ints, kernel

from ...traffic.kernels import inlined_kernel
from ...traffic.queues import Records
from ..greens import MOST_STAGES, decode
from ..queues import Scratch, serve

_STAGE_COST = 1 / 15  # of a change of the lights, so that a stage that changes little is dropped
_HEAT = 0.05  # times the root of a plan's cost: by how much worse a plan the search goes on from at first, at least
_LEAST_HEAT = 0.1  # of a change's cost, so that a quiet signal too tries more changes of its lights
_TWO_CHANGES = 0.3  # the share of tries with a second change near the first, since many pay only in pairs

# The kinds of change, and the share of the tries that each gets.
_MOVE_END, _MOVE_REST, _MOVE_SOME, _REPLACE, _INSERT, _DROP, _SWAP, _DROP_TWO, _STRETCH, _TOGGLE = range(10)
_KIND_BOUNDS = np.cumsum([0.17, 0.17, 0.11, 0.09, 0.16, 0.10, 0.05, 0.04, 0.04])
_LONGEST_MOVE = 16  # s; most moves are far shorter
_SHORTEST_STAGE, _LONGEST_STAGE = 2.0, 30.0  # s of a stage when it is put in
_USUAL_INTERGREEN = 8.0  # s that a stage which splits another is given on top


class Problem(NamedTuple):
    """One signal's traffic and rules, and the arrays that judging a plan writes."""

    arrivals: Records
    rules: Records
    apart: Floats
    bounds: Records
    waits: Floats
    prices: Floats
    greens: Floats
    last: Ints
    scratch: Scratch
    change_cost: float  # s of delay for each stage that starts a green


@kernel
def judge(problem: Problem, plan: np.void, limit: float) -> float:
    arrivals, rules, apart, bounds, waits, prices, greens, last, scratch, change_cost = problem
    changes = decode(plan, rules, apart, bounds, greens, last)
    switching = change_cost * (changes + _STAGE_COST * plan["count"])
    return float(switching + serve(arrivals, rules, greens, last, waits, prices, scratch, limit - switching))


@inlined_kernel
def draw(state: Ints) -> float:
    """A random number from 0 to 1 by the minimal standard generator. NumPy's is shared with others under Numba."""
    state[0] = state[0] * 48271 % 2147483647
    return float(state[0] / 2147483647)


@inlined_kernel
def _pick(state: Ints, count: int) -> int:
    return int(draw(state) * count)


@kernel
def improve(problem: Problem, plans: Records, catalogue: Ints, length: float, tries: int, state: Ints) -> float:
    """Improve `plans[0]`, whose stages end within `length` seconds, and return its cost."""
    best, present, candidate = range(3)
    work = np.empty(3, dtype=plans.dtype)
    work[best] = work[present] = plans[0]
    least = cost = judge(problem, work[best], np.inf)
    heat = max(_HEAT * np.sqrt(cost), _LEAST_HEAT * problem.change_cost)
    hottest = heat / draw(state)  # now and then far hotter, to leave a plan that is only locally best
    for attempt in range(tries):
        work[candidate] = work[present]
        place = _pick(state, work[candidate]["count"])
        _change(work[candidate], place, problem.rules, catalogue, length, state)
        if draw(state) < _TWO_CHANGES:
            near = min(max(place + _pick(state, 4) - 2, 0), work[candidate]["count"] - 1)
            _change(work[candidate], near, problem.rules, catalogue, length, state)
        limit = cost - hottest * (1 - attempt / tries) * np.log(draw(state))
        found = judge(problem, work[candidate], limit)
        if found <= limit:
            cost = found
            work[present] = work[candidate]
            if cost < least:
                least = cost
                work[best] = work[candidate]
    plans[0] = work[best]
    return least


@kernel
def advance(problem: Problem, plans: Records, elapsed: float) -> None:
    """Bring `plans[0]` up to now. A stage whose end has come is dropped, unless its greens have yet to start."""
    plan = plans[0]
    for place in range(plan["count"]):
        plan["ends"][place] = max(plan["ends"][place] - elapsed, 0.0)
    shorter = np.empty(1, dtype=plans.dtype)
    while plan["count"] > 1 and plan["ends"][0] <= 0:
        shorter[0] = plan
        _remove(shorter[0], 0)
        if judge(problem, shorter[0], np.inf) > judge(problem, plan, np.inf):
            break
        plans[0] = shorter[0]


@kernel
def _change(plan: np.void, place: int, rules: Records, catalogue: Ints, length: float, state: Ints) -> None:
    """Make one random change to the stage at that place."""
    count = plan["count"]
    stages = plan["stages"]
    ends = plan["ends"]
    ends[count - 1] = length
    kind = np.searchsorted(_KIND_BOUNDS, draw(state))
    step = 1.0 + int(draw(state) ** 3 * _LONGEST_MOVE)
    if draw(state) < 0.5:
        step = -step
    if kind == _MOVE_END:
        _shift(plan, place, place + 1, step)
    elif kind == _MOVE_REST:
        _shift(plan, place, count, step)
    elif kind == _MOVE_SOME:
        _shift(plan, place, place + 2 + _pick(state, 2), step)
    elif kind == _REPLACE:
        stages[place] = catalogue[_pick(state, len(catalogue))]
    elif kind == _INSERT:
        _insert_some(plan, place, catalogue[_pick(state, len(catalogue))], state)
    elif kind == _DROP and count > 1:
        _drop(plan, place, state)
    elif kind == _SWAP and place < count - 1:
        _swap(plan, place)
    elif kind == _DROP_TWO and place < count - 2:
        _remove(plan, place + 1)
        _drop(plan, place + 1, state)
    elif kind == _STRETCH:
        for later in range(place, count):
            _shift(plan, later, count, np.floor(step / 2))
    else:
        group = _pick(state, len(rules))
        if rules[group]["switched"] and stages[place] != 1 << group:
            stages[place] = (stages[place] ^ 1 << group) & ~rules[group]["rivals"]
    for other in range(plan["count"] - 1):
        ends[other] = min(ends[other], length)


@inlined_kernel
def _begin(plan: np.void, place: int) -> float:
    return float(plan["ends"][place - 1]) if place else 0.0


@inlined_kernel
def _drop(plan: np.void, place: int, state: Ints) -> None:
    """Its time goes to the stage before it or to the one after, or all that follow come sooner."""
    ends = plan["ends"]
    saved = ends[place] - _begin(plan, place)
    heir = _pick(state, 3)
    if heir == 0 and place:
        ends[place - 1] = ends[place]
    elif heir == 1 and place < plan["count"] - 1:
        _shift(plan, place, plan["count"], -np.floor(saved * (1 + draw(state)) / 2))
    _remove(plan, place)


@inlined_kernel
def _swap(plan: np.void, place: int) -> None:
    """Exchange a stage with the next."""
    stages = plan["stages"]
    ends = plan["ends"]
    stages[place], stages[place + 1] = stages[place + 1], stages[place]
    duration = ends[place + 1] - ends[place]
    if place + 2 == plan["count"]:
        duration = min(duration, _LONGEST_STAGE)
    ends[place] = _begin(plan, place) + duration


@inlined_kernel
def _shift(plan: np.void, first: int, beyond: int, step: float) -> None:
    """Move the ends of some stages, and push aside those that are in the way."""
    ends = plan["ends"]
    beyond = min(beyond, plan["count"])
    for place in range(first, beyond):
        ends[place] = max(ends[place] + step, 0.0)
    for place in range(first):
        ends[place] = min(ends[place], ends[first])
    for place in range(beyond, plan["count"]):
        ends[place] = max(ends[place], ends[beyond - 1])


@inlined_kernel
def _insert_some(plan: np.void, place: int, stage: int, state: Ints) -> None:
    """Put a stage before another, after it or into it. It takes its time from that one, or delays all that follow."""
    if plan["count"] > MOST_STAGES - 2:
        return
    begin = _begin(plan, place)
    end = plan["ends"][place]
    duration = _SHORTEST_STAGE + int(draw(state) ** 2 * _LONGEST_STAGE)
    before, after, _ = range(3)
    where = _pick(state, 3)
    if where == before:
        _insert(plan, place, stage, begin)
        if draw(state) < 0.5:
            _shift(plan, place, plan["count"], duration)
        else:
            _shift(plan, place, place + 1, duration)
        return
    host = plan["stages"][place]
    cut = begin + np.floor(draw(state) * (end - begin))
    _insert(plan, place, host, cut)
    if where == after:
        plan["stages"][place + 1] = stage
    else:
        _insert(plan, place + 1, stage, cut)
        _shift(plan, place + 1, place + 2, duration + _USUAL_INTERGREEN)


@inlined_kernel
def _insert(plan: np.void, place: int, stage: int, end: float) -> None:
    for later in range(plan["count"], place, -1):
        plan["stages"][later] = plan["stages"][later - 1]
        plan["ends"][later] = plan["ends"][later - 1]
    plan["stages"][place] = stage
    plan["ends"][place] = end
    plan["count"] += 1


@inlined_kernel
def _remove(plan: np.void, place: int) -> None:
    plan["count"] -= 1
    for later in range(place, plan["count"]):
        plan["stages"][later] = plan["stages"][later + 1]
        plan["ends"][later] = plan["ends"][later + 1]
