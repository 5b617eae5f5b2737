"""From a real junction and its traffic to a `Problem`, and from the solution to timed greens."""

import math
from typing import NamedTuple

import numpy as np

from cosim import USUAL_DRIVER, Bools, Floats, Green, Ints, Records, SignalRules, kernel

from ..signalling.demand import Demand
from ..traffic.approaching import lane_heads
from .cliques import conflicts_of
from .problem import ALWAYS, NEVER, OWN, GroupProblem, Model, Problem, Traffic, runs_of
from .solver import Solution

_QUEUED_DELAY = 10.0  # s of delay from which a vehicle counts as part of a queue
_ROUND = 60.0  # s of queues at the junction that double the weight of a queue that has green
_MOST_HOLD = 2.0  # the most that this adds
_STANDING = 1.0  # m/s, below which a vehicle waits
_MOST_FLOW = 1.0  # vehicles a second over a lane's line; those further back in it cannot move within the horizon
_QUEUE_SPACING = 8.0  # m by which each vehicle ahead brings the tail of the queue nearer
_BRAKING_ROOM = 40.0  # m before that tail from which a vehicle feels the light


class _View(NamedTuple):
    """What all the groups' subproblems are cut from. The first six are by vehicle."""

    vehicles: Records
    weight: Floats
    blocked: Floats
    yielding: Bools
    matters: Bools  # the light can affect it within the horizon
    lane: Ints  # the place of its lane's first vehicle
    green: Bools  # by group: under way or committed
    conflicts: Bools


class JunctionModel:
    """Only the switched groups take part; `members` are their numbers within the signal."""

    def __init__(self, rules: SignalRules, slot: float) -> None:
        self.rules, self.members = rules, np.flatnonzero(rules.switched)
        among = np.ix_(self.members, self.members)
        self._conflicts, self._yields = rules.conflicts[among], rules.yields[among]
        self._intergreen = rules.conflict_intergreen[among]
        self._walked = rules.walked[self.members]
        self._yields = self._yields & ~self._walked
        self._arrow_rivals, self._to_arrow = rules.arrow_rivals[among], rules.to_arrow[among]
        self._lags = np.count_nonzero(self._arrow_rivals & rules.traps[among].T, axis=1) == 0
        self.cliques = conflicts_of(self._conflicts, self._arrow_rivals)
        self._setup, self._tail = np.zeros(len(self.members)), [0] * len(self.members)
        for group, conflicts in enumerate(self._conflicts):
            driven = conflicts & ~self._walked
            incoming = self._intergreen[driven, group] if driven.any() else [self._intergreen[group, group]]
            self._setup[group] = np.sort(incoming)[len(incoming) // 2]
        for group, conflicts in enumerate(self._conflicts):
            excess = (self._intergreen[group] - self._setup)[conflicts]
            self._tail[group] = max(int(np.median(excess) / slot + 0.5), 0) if len(excess) else 0

    def problem(self, demand: Demand, binding: Records, model: Model, max_green: float, queue_value: float) -> Problem:
        vehicles, rules = demand.vehicles, self.rules
        start, end, last_end = (binding[name][self.members] for name in ("start", "end", "last_end"))
        arrow = np.isfinite(binding["arrow"][self.members])
        turners = np.where(arrow, 0.0, demand.turner_clearance[self.members])
        bound = np.isfinite(start)
        # A turn whose green is over, or has an arrow, keeps the oncoming traffic waiting for its clearance too.
        clearing_turns = self._arrow_rivals & (arrow | ~bound)[:, None]
        intergreen = np.where(clearing_turns, self._to_arrow, self._intergreen)
        intergreen = np.where(self._conflicts, np.maximum(intergreen, turners[:, None]), intergreen)
        clear = np.where(bound, end, last_end)[:, None] + intergreen
        first_start = np.maximum(clear.max(axis=0), 0.0)
        first_in_lane = np.maximum.accumulate(np.arange(len(vehicles)) * lane_heads(vehicles))
        place = np.arange(len(vehicles)) - first_in_lane
        horizon = model.slots * model.slot
        reach = horizon * vehicles["cruise"] + _QUEUE_SPACING * place + _BRAKING_ROOM
        matters = (place <= horizon * _MOST_FLOW) & (vehicles["distance"] < reach)
        clearing = self._clearing_times(demand, place)
        standing = vehicles["speed"] < _STANDING
        called = np.bincount(vehicles["group"][standing], minlength=len(rules.switched))[self.members] > 0
        green = np.isfinite(binding["start"])
        busy = self._busy_time(clearing)
        # Whoever is cut off now waits for a whole round of the queues; whoever is next only waits a little longer.
        cut_off = green[vehicles["group"]] & (vehicles["delay"] > _QUEUED_DELAY)
        weight = demand.weight * (1 + cut_off * min(busy / _ROUND, _MOST_HOLD))
        view = _View(vehicles, weight, demand.blocked, demand.yielding, matters, first_in_lane, green, rules.conflicts)
        opposing = (self._yields * clearing).max(axis=1).tolist()
        contested = (self._conflicts @ called).tolist()
        groups = tuple(
            GroupProblem(
                traffic=_traffic(view, group, opposing[own]),
                setup=float(self._setup[own]),
                min_green=float(rules.min_green[group]),
                first_start=float(first_start[own]),
                bound_start=float(start[own]),
                bound_end=float(end[own]) if bound[own] else 0.0,
                latest_end=float(start[own]) + max_green if contested[own] else math.inf,
                tail=self._tail[own],
                idles=not (self._walked[own] or demand.full[group]),
                min_arrow=float(rules.min_arrow[group]),
                bound_arrow=bool(arrow[own]),
                lags=bool(self._lags[own]),
            )
            for own, group in enumerate(self.members.tolist())
        )
        model = model._replace(terminal=model.terminal + queue_value * busy)
        return Problem(groups, self._conflicts, self._arrow_rivals, model)

    def _clearing_times(self, demand: Demand, place: Ints) -> Floats:
        """By member: the seconds of green that its longest lane needs before a gap opens in it."""
        vehicles = demand.vehicles
        headway = vehicles["headway"] + (vehicles["length"] + vehicles["min_gap"]) / vehicles["turn_speed"]
        leaves = (place + 1) * headway
        arrives = vehicles["distance"] / vehicles["cruise"]
        in_stream = (arrives < leaves + USUAL_DRIVER.critical_gap - headway) & (demand.blocked <= 0)
        clearing = np.zeros(len(self.rules.switched))
        np.maximum.at(clearing, vehicles["group"][in_stream], leaves[in_stream])
        return clearing[self.members]

    def _busy_time(self, clearing: Floats) -> float:
        """The time that the worst clique needs to serve its queues: what a vehicle that is left behind must wait."""
        cliques, needed = self.cliques, np.repeat(clearing + self._setup * (clearing > 0), 2)
        needed[1::2] = 0.0
        return float(np.bincount(cliques.cliques, np.repeat(needed, np.diff(cliques.bounds))).max(initial=0.0))

    def greens(self, problem: Problem, solution: Solution, now: float) -> list[Green]:
        """Each run as a green from the start of its setup. `fit_plan` puts in the exact intergreens."""
        model, found = problem.model, []
        for group, member, mask in zip(problem.groups, self.members.tolist(), solution.runs.tolist(), strict=True):
            for first, last in runs_of(mask):
                start, end = first * model.slot, last * model.slot
                if last == model.slots:  # the horizon has cut it short
                    end = max(end + model.slot, start + group.setup + group.min_green)
                if group.is_bound and first == group.bound_slots(model)[0]:
                    start = group.bound_start
                found.append(Green(self.rules.first + member, now + start, now + end))
        return found


@kernel
def _traffic(view: _View, group: int, opposing: float) -> Traffic:
    """A group's subproblem has all who share a lane with its own vehicles. Another group that is green is taken to
    stay so. One that is red is taken to start together with this one if it can, and otherwise to block."""
    everyone, green = view.vehicles, view.green
    used = np.zeros(len(everyone), dtype=np.bool_)
    for row in range(len(everyone)):
        used[view.lane[row]] |= view.matters[row] and everyone[row]["group"] == group
    rows = [row for row in range(len(everyone)) if view.matters[row] and used[view.lane[row]]]
    vehicles = np.empty(len(rows), dtype=everyone.dtype)
    weight, blocked = np.zeros(len(rows)), np.zeros(len(rows))
    light, yielding = np.zeros(len(rows), dtype=np.int64), np.zeros(len(rows), dtype=np.bool_)
    first_turner = True
    for index, row in enumerate(rows):
        other = everyone[row]["group"]
        vehicles[index] = everyone[row]
        blocked[index] = view.blocked[row]
        if other == group or (green[other] and not green[group]):
            weight[index] = view.weight[row]
        together = other == group or not (green[group] or green[other] or view.conflicts[group, other])
        light[index] = OWN if together else ALWAYS if green[other] else NEVER
        if other == group and view.yielding[row]:
            stands_at_green = green[group] and everyone[row]["speed"] < _STANDING
            yielding[index] = stands_at_green or not first_turner  # the first can wait inside the junction
            first_turner = False
    return Traffic(vehicles, weight, blocked, light, yielding, opposing)
