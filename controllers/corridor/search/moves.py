"""The random changes that the search makes to a plan."""

import math

import numpy as np

from cosim import Ints, Records, inner_kernel

from .stages import MOST_STAGES

# The kinds of change, and the share of the tries that each gets.
_MOVE_END, _MOVE_REST, _MOVE_SOME, _REPLACE, _INSERT, _DROP, _SWAP, _DROP_TWO, _STRETCH, _TOGGLE = range(10)
_KIND_BOUNDS = np.cumsum([0.17, 0.17, 0.11, 0.09, 0.16, 0.10, 0.05, 0.04, 0.04])
_LONGEST_MOVE = 16  # s; most moves are far shorter
_SHORTEST_STAGE, _LONGEST_STAGE = 2.0, 30.0  # s of a stage when it is put in
_USUAL_INTERGREEN = 8.0  # s that a stage which splits another is given on top
_BEFORE, _AFTER, _INTO = range(3)  # where a stage is put in


@inner_kernel
def draw(random: Ints) -> float:
    """A random number from 0 to 1 by the minimal standard generator. NumPy's is shared with others under Numba."""
    random[0] = random[0] * 48271 % 2147483647
    return float(random[0] / 2147483647)


@inner_kernel
def pick(random: Ints, count: int) -> int:
    return int(draw(random) * count)


@inner_kernel
def _kind(chance: float) -> int:
    kind = 0
    while kind < len(_KIND_BOUNDS) and _KIND_BOUNDS[kind] < chance:
        kind += 1
    return kind


@inner_kernel
def change(plan: np.void, place: int, groups: Records, catalogue: Ints, length: float, random: Ints) -> None:
    """Make one random change to the stage at that place."""
    count = plan["count"]
    stages = plan["stages"]
    ends = plan["ends"]
    ends[count - 1] = length
    kind = _kind(draw(random))
    step = 1.0 + int(draw(random) ** 3 * _LONGEST_MOVE)
    if draw(random) < 0.5:
        step = -step
    if kind == _MOVE_END:
        _shift(plan, place, place + 1, step)
    elif kind == _MOVE_REST:
        _shift(plan, place, count, step)
    elif kind == _MOVE_SOME:
        _shift(plan, place, place + 2 + pick(random, 2), step)
    elif kind == _REPLACE:
        stages[place] = catalogue[pick(random, len(catalogue))]
    elif kind == _INSERT:
        _insert_some(plan, place, catalogue[pick(random, len(catalogue))], random)
    elif kind == _DROP and count > 1:
        _drop(plan, place, random)
    elif kind == _SWAP and place < count - 1:
        _swap(plan, place)
    elif kind == _DROP_TWO and place < count - 2:
        remove_stage(plan, place + 1)
        _drop(plan, place + 1, random)
    elif kind == _STRETCH:
        for later in range(place, count):
            _shift(plan, later, count, float(math.floor(step / 2)))
    else:
        group = pick(random, len(groups))
        if groups[group]["switched"] and stages[place] != 1 << group:
            stages[place] = (stages[place] ^ 1 << group) & ~groups[group]["conflicts"]
    for other in range(plan["count"] - 1):
        ends[other] = min(ends[other], length)
    _join_repeats(plan)


@inner_kernel
def _join_repeats(plan: np.void) -> None:
    """A stage that follows itself would only draw tries from the others."""
    for place in range(plan["count"] - 2, -1, -1):
        if plan["stages"][place] == plan["stages"][place + 1]:
            remove_stage(plan, place)


@inner_kernel
def _begin(plan: np.void, place: int) -> float:
    return float(plan["ends"][place - 1]) if place else 0.0


@inner_kernel
def _drop(plan: np.void, place: int, random: Ints) -> None:
    """Its time goes to the stage before it or to the one after, or all that follow come sooner."""
    ends = plan["ends"]
    saved = ends[place] - _begin(plan, place)
    heir = pick(random, 3)
    if heir == 0 and place:
        ends[place - 1] = ends[place]
    elif heir == 1 and place < plan["count"] - 1:
        _shift(plan, place, plan["count"], -float(math.floor(saved * (1 + draw(random)) / 2)))
    remove_stage(plan, place)


@inner_kernel
def _swap(plan: np.void, place: int) -> None:
    """Exchange a stage with the next."""
    stages = plan["stages"]
    ends = plan["ends"]
    stages[place], stages[place + 1] = stages[place + 1], stages[place]
    duration = ends[place + 1] - ends[place]
    if place + 2 == plan["count"]:
        duration = min(duration, _LONGEST_STAGE)
    ends[place] = _begin(plan, place) + duration


@inner_kernel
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


@inner_kernel
def _insert_some(plan: np.void, place: int, stage: int, random: Ints) -> None:
    """Put a stage before another, after it or into it. It takes its time from that one, or delays all that follow."""
    if plan["count"] > MOST_STAGES - 2:
        return
    begin = _begin(plan, place)
    end = plan["ends"][place]
    duration = _SHORTEST_STAGE + int(draw(random) ** 2 * _LONGEST_STAGE)
    where = pick(random, 3)
    if where == _BEFORE:
        insert_stage(plan, place, stage, begin)
        if draw(random) < 0.5:
            _shift(plan, place, plan["count"], duration)
        else:
            _shift(plan, place, place + 1, duration)
        return
    host = plan["stages"][place]
    cut = begin + math.floor(draw(random) * (end - begin))
    insert_stage(plan, place, host, cut)
    if where == _AFTER:
        plan["stages"][place + 1] = stage
    else:
        insert_stage(plan, place + 1, stage, cut)
        _shift(plan, place + 1, place + 2, duration + _USUAL_INTERGREEN)


@inner_kernel
def insert_stage(plan: np.void, place: int, stage: int, end: float) -> None:
    for later in range(plan["count"], place, -1):
        plan["stages"][later] = plan["stages"][later - 1]
        plan["ends"][later] = plan["ends"][later - 1]
    plan["stages"][place] = stage
    plan["ends"][place] = end
    plan["count"] += 1


@inner_kernel
def remove_stage(plan: np.void, place: int) -> None:
    plan["count"] -= 1
    for later in range(place, plan["count"]):
        plan["stages"][later] = plan["stages"][later + 1]
        plan["ends"][later] = plan["ends"][later + 1]
