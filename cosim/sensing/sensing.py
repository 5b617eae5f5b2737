"""Sensing as the loop uses it: the truth in, a controller's view out, and its commands back."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from ..model.commands import Commands
from ..model.fleet import Fleet
from ..model.network import Network
from ..model.observation import HALTING_SPEED, Observation
from ..model.settings import SensingSettings
from .accuracy import INTERVAL, Accuracy
from .estimator import Estimator
from .street import Street
from .transit_reports import TransitReports

_HALTING_ORDER = 10 * HALTING_SPEED  # m/s, below which a commanded speed explains why a CAV stands

Log = Callable[[list[list[Any]]], None]


class Sensing:
    def __init__(self, network: Network, settings: SensingSettings, fleet: Fleet, log: Log | None) -> None:
        share = max(settings.connected_share, 0.0 if fleet.types else fleet.share)
        with_advised = share + (1 - share) * fleet.advised
        self._network = network
        self._street = Street(network, settings, share, fleet.seed)
        self._estimator = Estimator(network, with_advised, settings.position_error)
        self._transit_reports = TransitReports(settings.latency, network.step)
        self._accuracy = Accuracy(network)
        self._log = log
        self._halted: list[str] = []
        self._view: Observation | None = None
        self._next_look = -math.inf

    def sense(self, truth: Observation) -> None:
        """Call it in every step, whether or not anyone looks."""
        self._truth = truth
        self._reports = self._street.sense(truth.time, truth.vehicles, truth.transit.id)
        self._transit = self._transit_reports.receive(truth.time, truth.transit, self._reports)
        self._estimator.update(truth.time, self._reports, truth.signals, self._halted)
        self._halted = []
        self._view = None
        if self._log and truth.time >= self._next_look - 1e-6:
            self._next_look = truth.time + INTERVAL
            self._log(self._accuracy.compare(truth.time, truth.vehicles, self.view.vehicles))

    @property
    def view(self) -> Observation:
        if self._view is None:
            estimate = self._estimator.observation(self._truth.time, self._reports, self._truth.signals)
            self._view = replace(estimate, transit=self._transit)
        return self._view

    def deliver(self, commands: Commands) -> Commands:
        """Call it in every step too, since commands may be under way."""
        speeds = commands.speeds.items()
        self._halted = [name for name, speed in speeds if isinstance(speed, float | int) and speed < _HALTING_ORDER]
        return self._street.deliver(self._truth.time, commands, self._truth.vehicles)

    def describe(self) -> dict[str, Any]:
        learning = self._estimator.learning
        placed = zip(self._network.detectors, learning.health.faulty.tolist(), strict=True)
        return self._accuracy.describe() | {
            "estimated_connected_share": round(learning.share, 3),
            "detectors": len(self._network.detectors),
            "detectors_taken_for_faulty": [detector.id for detector, faulty in placed if faulty],
        }
