"""How fast the human drivers on this street speed up, learned from those who report."""

import numpy as np

from ..model.drivers import USUAL_DRIVER
from ..model.observation import Vehicles

_BIN = 0.05  # m/s²
_MOST = 5.0  # m/s², above which a report is not believed
_SPEEDING_UP = 0.2  # m/s², below which a vehicle only keeps pace
_FAR_FROM_DESIRED = 0.7  # of its desired speed, below which a driver who can speeds up in earnest
_UNHINDERED = 0.1  # the share of those reports that are taken to show the limit, and not a leader's pace or dawdling
_ENOUGH = 30  # reports of one kind


class MaxAcceleration:
    """`limit` is in m/s², and holds for them all. Until enough of them have reported, it is that of the CAVs, which
    share their street. Before that, it is that of SUMO's default car."""

    def __init__(self) -> None:
        self._counts = np.zeros((2, round(_MOST / _BIN)))  # [cav, bin]
        self.limit = USUAL_DRIVER.max_acceleration

    def note(self, messages: Vehicles) -> None:
        earnest = (messages.acceleration > _SPEEDING_UP) & (messages.acceleration < _MOST)
        earnest &= messages.speed < _FAR_FROM_DESIRED * messages.desired_speed
        kinds = (messages.cav & ~messages.advised)[earnest].astype(np.int64)
        bins = (messages.acceleration[earnest] / _BIN).astype(np.int64)
        np.add.at(self._counts, (kinds, bins), 1)

    def refresh(self) -> None:
        for below in np.cumsum(self._counts, axis=1):
            if below[-1] >= _ENOUGH:
                self.limit = _BIN * (1 + int(np.searchsorted(below, (1 - _UNHINDERED) * below[-1])))
                return
