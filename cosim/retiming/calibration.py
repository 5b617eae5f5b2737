"""Saturation flows and travel times, measured in trials of the model's own plans."""

from collections import defaultdict
from itertools import pairwise
from statistics import fmean

import numpy as np

from ..bridge.survey import Journey, Trial
from ..model.arrays import Floats
from .demand import Demand
from .movements import MovementLinks, Movements, Passage
from .traffic import Calibration, StopLanes

_NEAR = 60.0  # m before a stop line from which, at least, a vehicle's time to it is taken
_QUEUED = 8.0  # s late at the stop line: such a vehicle stood in a queue
_FILLS_A_LANE = 2  # waiting vehicles for each further lane of a group: with fewer, one of its lanes may be empty
_PRIOR_VEHICLES = 15.0  # the weight of the usual saturation flow against a measured one
_FACTORS = (0.4, 1.5)  # beyond these, something other than the signal holds the lane back
_CRUISING = 1.25  # times the free travel time, plus _QUEUED: a vehicle that took no longer did not stop
_FEWEST_CRUISERS = 10  # free-running vehicles on a link, below which their times are too noisy to use


class Calibrator:
    """In the seconds in which a lane group has a queue, it serves what it can. That is set against the model."""

    def __init__(self, movements: Movements, demand: Demand, lanes: StopLanes) -> None:
        self._movements, self._demand, self._lanes = movements, demand, lanes
        self._served = np.full(lanes.lane_group.max() + 1, _PRIOR_VEHICLES)
        self._expected = self._served.copy()  # at the usual saturation flows
        self._cruises: dict[tuple[MovementLinks, MovementLinks], list[float]] = defaultdict(list)

    @property
    def calibration(self) -> Calibration:
        factors = np.clip(self._served / self._expected, *_FACTORS)
        enough = {pair: times for pair, times in self._cruises.items() if len(times) >= _FEWEST_CRUISERS}
        return Calibration(dict(enumerate(factors.tolist())), {pair: fmean(times) for pair, times in enough.items()})

    def highest_load(self, capacity: Floats) -> float:
        """Of any lane: its flow over what it was measured to serve under the plan with that profile."""
        return float((self._lanes.flow / (capacity.mean(axis=1) * self._lanes.factors(self.calibration))).max())

    def add(self, trial: Trial, period: tuple[float, float], capacity: Floats) -> None:
        """`capacity` is the model's profile for the plan on trial, at the usual saturation flows."""
        seconds = np.arange(int(period[0]), int(period[1]) + 1)
        waiting, crossed = np.zeros((2, len(self._served), len(seconds)))
        for journey in trial.journeys:
            passages = self._movements.along(journey.edges, self._demand.classes.get(journey.type, "passenger"))
            passed = [passage for passage in passages if passage.place + 1 < len(journey.times)]
            passed = [passage for passage in passed if journey.times[passage.place + 1] >= period[0]]  # a saved state
            for passage in passed:
                if (lane_group := self._lanes.group_of(passage.movement)) is not None:
                    second = int(journey.times[passage.place + 1]) - seconds[0]
                    crossed[lane_group, second] += 1
                    if not journey.dwells:
                        queued_from = max(int(self._due(journey, passage, passed) + _QUEUED) - seconds[0], 0)
                        waiting[lane_group, queued_from : second + 1] += 1
            self._note_cruises(journey, passed)
        other_lanes = np.bincount(self._lanes.lane_group) - 1
        queued = waiting > _FILLS_A_LANE * other_lanes[:, None]
        # The model's flow has served only half of a queue's last vehicle when that crosses the stop line.
        cleared = queued[:, :-1] & ~queued[:, 1:]
        self._served += (crossed * queued).sum(axis=1) - cleared.sum(axis=1) / 2
        for row, lane_group in enumerate(self._lanes.lane_group.tolist()):
            self._expected[lane_group] += capacity[row, seconds[queued[lane_group]] % capacity.shape[1]].sum()

    def _due(self, journey: Journey, passage: Passage, passed: list[Passage]) -> float:
        """When it would have reached the stop line with nothing in its way. That is not known of one who may have
        waited on the way, at another signal or for a gap inside its junction: it is taken to be on time."""
        first, last = passage.place, passage.place + 1
        while first > 0 and self._movements.distance(journey.edges[first:last]) < _NEAR:
            first -= 1
        for before in passed:
            waited_inside = before.place + 1 == first and self._movements.yields(before.movement)
            if waited_inside or first <= before.place < passage.place:
                return journey.times[last]
        return journey.times[first] + _CRUISING * self._movements.free_time(journey.edges[first:last])

    def _note_cruises(self, journey: Journey, passed: list[Passage]) -> None:
        for first, second in pairwise(passed):
            stream = self._demand.streams.get((first.movement, second.movement))
            taken = journey.times[second.place + 1] - journey.times[first.place + 1]
            if stream and taken <= _CRUISING * stream.free_time + _QUEUED:
                self._cruises[first.movement, second.movement].append(taken)
