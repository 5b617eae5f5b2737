"""One decision of one signal, as plain arrays.

Time is cut into slots. A group occupies a run of slots: first its `setup`, which is the intergreen that it must wait
for, then its green until the run ends. Rivals never occupy the same slot. A pattern is a group's runs as a bit mask.
"""

import math
from collections.abc import Collection
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from cosim import Bools, Floats, Ints, Records

OWN, ALWAYS, NEVER = range(3)  # whose light a vehicle sees in a group's subproblem: the group's, green, or red
_RESTING = 4.0  # the worth of an idle green that is under way over a new one: more than stages differ in size


class Model(NamedTuple):
    """The clock, the drivers and the objective."""

    slots: int = 10
    slot: float = 2.0  # s
    step: float = 1.0  # s between two points of a trajectory; divides `slot`
    speed_gain: float = 0.95  # 1/s, Helly's response to a difference in speed
    gap_gain: float = 0.25  # 1/s², and to one in distance
    progress: float = 0.25  # the worth of the mean progress over the horizon, beside 1 for time saved at the line
    smoothness: float = 0.05  # the cost of 1 m/s of a CAV's changes of speed, in vehicle-seconds
    terminal: float = 20.0  # s saved by a vehicle that is over the line when the horizon ends
    idle_green: float = 0.002  # the worth of a slot of green that nobody in view needs


class Traffic(NamedTuple):
    """The vehicles of one group's subproblem, by lane and distance."""

    vehicles: Records
    weight: Floats
    blocked: Floats  # s before which each cannot cross
    light: Ints  # OWN, ALWAYS or NEVER
    yielding: Bools
    opposing: float  # s into a permissive green at which the opposing queue has gone


@dataclass(frozen=True)
class GroupProblem:
    """Times are seconds from now."""

    traffic: Traffic
    setup: float
    min_green: float
    first_start: float = 0.0  # the earliest start of a green, from what has been and what is committed
    bound_start: float = math.inf  # of a green that is under way or committed
    bound_end: float = 0.0  # its earliest end
    latest_end: float = math.inf  # its latest, by the maximum green
    tail: int = 0  # slots for which it holds up conflicting groups beyond their usual setup, as a crossing does
    idles: bool = True  # may be green for nobody
    min_arrow: float = 0.0
    bound_arrow: bool = False  # the green that is under way or committed has an arrow, which it keeps to its end
    lags: bool = True  # may get an arrow at the end of a permissive green, since that traps no oncoming turn

    @property
    def is_bound(self) -> bool:
        return self.bound_start < math.inf

    @property
    def idle_worth(self) -> float:
        """The factor on `Model.idle_green`. A green that is under way is kept, since a change cannot be taken back."""
        if not self.idles:
            return -1.0
        return _RESTING if self.is_bound else 1.0

    def bound_slots(self, model: Model) -> tuple[int, int]:
        """The run that it occupies whatever is decided."""
        if not self.is_bound:
            return 0, 0
        first = max(math.floor((self.bound_start - self.setup) / model.slot + 0.5), 0)
        return min(first, model.slots), min(_slots(self.bound_end, model), model.slots)

    def shortest_runs(self, model: Model) -> tuple[int, int]:
        """In slots: of a run that starts now, and of a later one."""
        return _slots(self.first_start + self.min_green, model), _slots(self.setup + self.min_green, model)


@dataclass(frozen=True)
class Problem:
    groups: tuple[GroupProblem, ...]
    rivals: Bools  # [a, b]
    yields: Bools  # [a, b]: a has an arrow, but is permissive while b is green
    model: Model


def make_problem(
    vehicles: Records,
    rivals: Bools,
    *,
    green: Collection[int] = (),
    intergreen: float = 4.0,
    min_green: float = 6.0,
    model: Model | None = None,
) -> Problem:
    """A junction with protected movements and equal weights. The groups in `green` have had their minimum green."""
    vehicles, groups = vehicles[np.lexsort((vehicles["distance"], vehicles["lane"]))], []
    for group, row in enumerate(rivals):
        own = vehicles[vehicles["group"] == group]
        zeros = np.zeros(len(own))
        traffic = Traffic(own, zeros + 1, zeros, np.full(len(own), OWN), zeros > 0, 0.0)
        first_start = intergreen * any(row[other] for other in green)
        groups.append(
            GroupProblem(traffic, intergreen, min_green, first_start, -min_green if group in green else math.inf)
        )
    return Problem(tuple(groups), rivals, np.zeros_like(rivals), model or Model())


def _slots(time: float, model: Model) -> int:
    return max(math.ceil(time / model.slot - 1e-6), 0)


def run_mask(first: int, last: int) -> int:
    """Slots `first` up to but not including `last`."""
    return (1 << last) - (1 << first) if last > first else 0


@cache
def runs_of(mask: int) -> tuple[tuple[int, int], ...]:
    changes = mask ^ (mask << 1)
    edges = [slot for slot in range(changes.bit_length()) if changes >> slot & 1]
    return tuple(zip(edges[::2], edges[1::2], strict=True))


@cache
def _later_runs(begin: int, slots: int, shortest: int) -> tuple[int, ...]:
    """All masks whose runs start from `begin` on. The horizon may cut the last one short."""
    return (
        0,
        *(
            run_mask(first, last) | rest
            for first in range(begin, slots)
            for last in range(min(first + shortest, slots), slots + 1)
            for rest in _later_runs(last + 1, slots, shortest)
        ),
    )


class Limits(NamedTuple):
    """What a group's own minimum and maximum green leave of its patterns, in slots."""

    slots: int
    shortest: int  # of a later run
    first: int  # where the opening run starts
    least: int  # its earliest end
    most: int  # its latest
    optional: bool  # whether it may be left out

    @classmethod
    def of(cls, group: GroupProblem, model: Model) -> "Limits":
        now, later = group.shortest_runs(model)
        if not group.is_bound:
            return cls(model.slots, later, 0, min(now, model.slots), model.slots, True)
        first, last = group.bound_slots(model)
        most = max(last, math.floor(min(group.latest_end / model.slot, model.slots)))
        return cls(model.slots, later, first, last, most, False)


def legal_masks(group: GroupProblem, model: Model) -> Ints:
    """Every pattern that keeps the group's own minimum and maximum green. The first is the least that it can do."""
    return masks_within(Limits.of(group, model))


@cache
def masks_within(limits: Limits) -> Ints:
    slots, shortest = limits.slots, limits.shortest
    masks = list(_later_runs(1, slots, shortest)) if limits.optional else []
    for last in range(limits.least, limits.most + 1):
        masks += [run_mask(limits.first, last) | rest for rest in _later_runs(last + 1, slots, shortest)]
    return np.array(masks, dtype=np.int64)


def open_slots(problem: Problem) -> tuple[Ints, Ints]:
    """By group: the mask of the slots that it is bound to, and of those that no rival is bound to."""
    bound = np.array([run_mask(*group.bound_slots(problem.model)) for group in problem.groups], dtype=np.int64)
    arrows = np.array([group.bound_arrow for group in problem.groups])
    excluding = problem.rivals | (problem.yields.T & arrows)
    return bound, bound | ~np.bitwise_or.reduce(excluding * bound, axis=1)
