"""The estimate beside the truth. This is for the run's results, and no controller sees it."""

from typing import Any

import numpy as np

from ..model.arrays import Floats
from ..model.network import Network
from ..model.observation import Vehicles

COLUMNS = ("time", "signal", "queue", "estimated_queue", "queue_error", "near", "estimated_near", "near_error")
INTERVAL = 5.0  # s between looks
_QUEUED = 5 / 3.6  # m/s
_NEAR = 100.0  # m from the line


class Accuracy:
    """Errors are taken by signal group and then added up, so that they do not cancel."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._signal = np.array([group.signal for group in network.groups], dtype=np.int64)
        self._driven = sum(group.kind != "crossing" for group in network.groups)
        self._sums = np.zeros(len(COLUMNS) - 2)
        self._looks = 0

    def compare(self, time: float, truth: Vehicles, estimate: Vehicles) -> list[list[object]]:
        """A row for each signal."""
        columns = []
        for real, guessed in zip(self._counts(truth), self._counts(estimate), strict=True):
            columns += [real, guessed, np.abs(guessed - real)]
        signals = self._network.signals
        table = np.array([np.bincount(self._signal, column, len(signals)) for column in columns], dtype=np.int64)
        self._sums += table.sum(axis=1)
        self._looks += 1
        return [[time, signal.id, *row] for signal, row in zip(signals, table.T.tolist(), strict=True) if signal.groups]

    def _counts(self, vehicles: Vehicles) -> list[Floats]:
        signalled = vehicles.group >= 0  # a level crossing has a distance, and no group
        in_range = signalled & (vehicles.distance <= self._network.detection_range) & ~vehicles.dwelling
        chosen = in_range & (vehicles.speed < _QUEUED), signalled & (vehicles.distance <= _NEAR)
        return [np.bincount(vehicles.group[rows], minlength=len(self._signal)).astype(np.float64) for rows in chosen]

    def describe(self) -> dict[str, Any]:
        """Means over time and signal groups, in vehicles."""
        means = self._sums / max(self._looks * self._driven, 1)
        return dict(zip(COLUMNS[2:], means.round(3).tolist(), strict=True))
