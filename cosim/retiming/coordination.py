"""The model's best plan for one cycle: each signal's order, splits and offset, given all the others."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from operator import itemgetter

import networkx as nx
import numpy as np

from ..model.arrays import Ints
from .options import Options, Timing
from .profiles import Profiles, Scope, Traffic, cost_of_lanes, even_profiles

_ROUNDS = 3  # over all signals; a fourth gains under 0.5%
_OFFSETS = 14  # tried around the cycle, before the climb refines one
_CHOICES = 12  # of a signal's isolated timings that are tried among the others
_HALF_CHOICES = 3  # likewise, at half the cycle
_CLIMBED = 2  # of those, after their offsets have been scanned
_SETTLING_PASSES = 2  # over all lanes, for a change to reach the signals beyond the next


@dataclass(frozen=True)
class Candidate:
    cycle: int  # s
    timings: Mapping[int, Timing]  # by signal
    cost: float  # vehicles waiting, by the model
    profiles: Profiles


class Coordinator:
    def __init__(self, traffic: Traffic, lane_signal: Ints, signals: Mapping[int, Options], groups: int) -> None:
        """What comes from any other signals than these arrives evenly."""
        traffic = within(traffic, lane_signal, signals)
        self._traffic, self._signals, self._groups = traffic, signals, groups
        self._all_lanes = np.flatnonzero(np.isin(lane_signal, list(signals)))
        feeding = np.where(traffic.feeder_share > 0, lane_signal[traffic.feeder], -1)
        self._affected = {}  # a signal's own lanes, then those that it feeds
        for signal in signals:
            own = lane_signal == signal
            fed = (feeding == signal).any(axis=1) & ~own
            self._affected[signal] = np.concatenate((np.flatnonzero(own), np.flatnonzero(fed)))
        self._branches = branches_of(traffic, lane_signal)

    def best_plan(self, cycle: int, rounds: int = _ROUNDS) -> Candidate:
        """The cycle must be no shorter than any signal's shortest period."""
        choices = self._choices(cycle)
        timings = {signal: own[0] for signal, own in choices.items()}
        profiles = even_profiles(self._traffic, self._groups, cycle)
        self._settle(profiles, timings)
        for _ in range(rounds):
            for branch in self._branches:
                timings |= self._shifted(profiles, timings, branch)
            for signal, own in choices.items():
                timings[signal] = self._retimed(profiles, signal, timings[signal], own)
        return Candidate(cycle, timings, self._settle(profiles, timings), profiles)

    def _choices(self, cycle: int) -> dict[int, list[Timing]]:
        """Each signal's best timings at the cycle, and a few at half of it. The signal that would lose most by half
        the cycle is the one that sets it, and keeps it whole."""
        full = {signal: isolated.timings(cycle) for signal, isolated in self._signals.items()}
        half = {signal: isolated.half_timings(cycle) for signal, isolated in self._signals.items()}

        def loss_by_halving(signal: int) -> float:
            if not half[signal]:
                return np.inf
            if not full[signal]:
                return -np.inf
            (half_cost, _), (full_cost, _) = half[signal][0], full[signal][0]
            return half_cost - full_cost

        critical = max(full, key=loss_by_halving)
        if full[critical]:
            half[critical] = []
        timed = {signal: full[signal][:_CHOICES] + half[signal][:_HALF_CHOICES] for signal in full}
        return {signal: [timing for _, timing in own] for signal, own in timed.items()}

    def _settle(self, profiles: Profiles, timings: Mapping[int, Timing]) -> float:
        for timing in timings.values():
            timing.paint(profiles)
        costs = [cost_of_lanes(self._traffic, profiles, self._all_lanes) for _ in range(_SETTLING_PASSES)]
        return costs[-1]

    def _shifted(self, profiles: Profiles, timings: Mapping[int, Timing], branch: Sequence[int]) -> dict[int, Timing]:
        """Shift a part of the net as one, which keeps the progression inside it."""
        cycle = profiles.green.shape[1]

        def shifted_by(shift: int) -> dict[int, Timing]:
            return {signal: timings[signal].shifted(shift) for signal in branch}

        spacing = max(cycle // _OFFSETS, 1)
        options = [shifted_by(shift) for shift in range(0, cycle, spacing)]
        best = min(options, key=lambda option: self._settle(profiles, option))
        self._settle(profiles, best)
        return best

    def _retimed(self, profiles: Profiles, signal: int, present: Timing, choices: Sequence[Timing]) -> Timing:
        scope = Scope(self._traffic, profiles, self._affected[signal])
        spacing = max(profiles.green.shape[1] // _OFFSETS, 1)
        scanned = sorted((timing.scanned(scope, spacing) for timing in choices), key=itemgetter(0))
        promising = [timing for _, timing in scanned[:_CLIMBED]]
        _, best = min((timing.climbed(scope) for timing in (present, *promising)), key=itemgetter(0))
        best.paint(profiles)
        cost_of_lanes(*scope)
        return best


def within(traffic: Traffic, lane_signal: Ints, signals: Collection[int]) -> Traffic:
    """With platoons only between these signals."""
    is_inside = np.isin(lane_signal, list(signals))
    linked = is_inside[:, None] & is_inside[traffic.feeder]
    return traffic._replace(feeder_share=np.where(linked, traffic.feeder_share, 0.0))


def branches_of(traffic: Traffic, lane_signal: Ints) -> list[list[int]]:
    """Join the signals by their busiest links into a tree. Cutting each link in turn leaves these parts."""
    graph = nx.Graph()
    for lane, slot in np.argwhere(traffic.feeder_share > 0):
        feeder = traffic.feeder[lane, slot]
        pair = int(lane_signal[lane]), int(lane_signal[feeder])
        flow = traffic.feeder_share[lane, slot] * traffic.flow[feeder]
        graph.add_edge(*pair, weight=flow + graph.get_edge_data(*pair, {"weight": 0.0})["weight"])
    tree = nx.maximum_spanning_tree(graph)
    cut = (nx.restricted_view(tree, [], [link]) for link in tree.edges)
    return [sorted(nx.node_connected_component(rest, link[1])) for rest, link in zip(cut, tree.edges, strict=True)]
