"""A scenario's demand as the traffic model takes it, and the short simulations that try plans on it."""

import math
import os
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from xml.etree.ElementTree import Element

import numpy as np

from ..bridge.survey import Departure, Trial, list_departures, run_trial
from ..model.errors import InputError
from ..scenario.setup import Setup
from .calibration import Calibrator
from .demand import busiest_period, design_demand
from .movements import Movements
from .traffic import StopLanes

OVER_CAPACITY = 2.4  # times as long as the first trial, which all others then last: an hour by default
_SURVEYED_VEHICLES = 15_000  # over several seeds, so that a turn with 1% of the traffic is known to 8%
_MOST_SURVEYS = 8  # runs that survey a light demand; each costs a simulation
_WORTH_SKIPPING = 0.1  # of a trial's length: a quiet start that is shorter is simulated
_GROWING, _MORE_VEHICLES = 1.1, 30  # the times, and the least number, by which queues grow in a trial's second half

Period = tuple[float, float]  # s of the simulation


def _seed(number: int) -> int:
    """A run's seed is never negative, so no plan is judged on the traffic that chose it."""
    return -1 - number


def queues_grow(trial: Trial) -> bool:
    halfway, at_the_end = trial.accumulation
    return at_the_end > max(_GROWING * halfway, halfway + _MORE_VEHICLES)


class Survey:
    def __init__(self, setup: Setup) -> None:
        self.setup = setup
        surveys = self._surveys()
        self.movements = Movements(setup.network)
        demand = design_demand(surveys, self.movements) if surveys[0] else None
        if demand is None or not demand.flows:
            raise InputError("there is no demand to time the signals for: no vehicle of this run passes one of them")
        self.demand = demand
        self.lanes = StopLanes(setup.network, demand)
        self._departures = np.array([departure.time for departure in surveys[0]])

    def _surveys(self) -> list[list[Departure]]:
        config, end, socket = self.setup.config, self.setup.end, self.setup.socket
        actuated = [signal for signal, program in self.setup.programs.items() if program.kind != "static"]
        first = list_departures(config, _seed(0), end, socket, actuated)
        wanted = min(math.ceil(_SURVEYED_VEHICLES / len(first)), _MOST_SURVEYS) if first else 1
        surveys = [first]
        while len(surveys) < wanted and (len(surveys) == 1 or surveys[1] != first):  # equal: the demand is not random
            surveys.append(list_departures(config, _seed(len(surveys)), end, socket, actuated))
        return surveys

    def calibrator(self) -> Calibrator:
        return Calibrator(self.movements, self.demand, self.lanes)

    def trial_period(self, length: float) -> Period:
        """A saved state ties the begin time down."""
        config, end = self.setup.config, self.setup.end
        begin = config.begin
        busiest, _ = busiest_period(self._departures, length)
        if busiest > begin + _WORTH_SKIPPING * length and not config.files("load-state"):
            begin += math.floor(busiest - begin)
        return begin, min(begin + length, math.inf if end is None else end)

    def simulate(self, cases: Sequence[tuple[Element, int]], period: Period) -> list[Trial]:
        """Side by side. A case is the programs to load, and the number of its seed."""

        def trial(case: tuple[Element, int]) -> Trial:
            logics, number = case
            return run_trial(self.setup.config, logics, _seed(number), period, self.setup.socket)

        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        with ThreadPoolExecutor(cores) as threads:
            return list(threads.map(trial, cases))
