"""Which detectors are on, and which are to be believed."""

import numpy as np

from ..model.arrays import Bools, Floats, Ints, Records
from ..model.kernels import inner_kernel
from ..model.network import Network
from ..model.observation import Light, Reports
from .roads import Roads

SILENT_VEHICLES = 15.0  # that were expected in a silence, after which a detector or the radio is taken to be dead
_LEAST_SILENCE = 120.0  # s
_UNPROVEN = 0.4  # of that silence, which is enough for a detector that has never had anyone
_STUCK_ON = 15.0  # s of green for which a loop at the line may stay on
_YIELDING_CHANCE = 0.25  # of a green that counts toward that, where the first in the lane may have to wait
_SLOWEST_WAVE = 4.0  # m/s at which a start runs back to a loop upstream
_MOST_MISSED = 2  # reporting vehicles in a row that a stop-bar loop may miss

_STATUS = np.dtype([("trusted", np.bool_), ("on_since", np.float64)], align=True)  # s; inf while it is off


class Health:
    """`status` is by detector. `missed` is by stop lane: the reporting vehicles in a row that crossed undetected."""

    def __init__(self, network: Network, roads: Roads) -> None:
        self._step = network.step
        self._detectors = roads.detectors
        self._stop_lane = roads.detectors["stop_lane"]
        self._is_used = self._stop_lane >= 0
        count = len(network.detectors)
        self.status = np.zeros(count, dtype=_STATUS)
        self.status["trusted"] = self._is_used
        self.status["on_since"] = np.inf
        self.missed = np.zeros(len(network.lanes), dtype=np.int64)
        self.has_worked = np.zeros(count, dtype=np.bool_)
        self._served, links = np.nonzero(self._stop_lane[:, None] == roads.links["stop_lane"])
        self._serving = network.link_group[links]  # with `_served`, each detector's groups, once for each link
        self._links = np.bincount(self._served, minlength=count)
        self._yields = np.bincount(self._served, network.link_yields[links], count) > 0
        self._green_while_on = np.zeros(count)  # s
        self._quiet = np.zeros(count)  # s since it last had anyone
        self._distrust = np.zeros(count)  # s without trust, less those with it

    @property
    def faulty(self) -> Bools:
        """By detector: whether it was distrusted for most of the time."""
        return np.asarray((self._distrust > 0) & self._is_used)

    def note(self, reports: Reports, light: Ints) -> None:
        """Call it in every step. A loop that switches off has shown that it works."""
        if not len(self.status):
            return
        switched, filming = reports.actuations.detector, reports.sightings.detector
        self.status["on_since"][switched] = np.where(reports.actuations.on, reports.actuations.time, np.inf)
        cleared = switched[~reports.actuations.on]
        self.has_worked[cleared] = self.has_worked[filming] = True
        self.status["trusted"][cleared] = self._is_used[cleared]
        self.missed[self._stop_lane[cleared[self._detectors["stop_bar"][cleared]]]] = 0
        on = self.status["on_since"] < np.inf
        self._quiet += self._step
        self._quiet[on] = self._quiet[switched] = self._quiet[filming] = 0.0
        self._green_while_on += self._step * self._chance_to_move(light)
        self._green_while_on[~on] = self._green_while_on[switched] = 0.0

    def _chance_to_move(self, light: Ints) -> Floats:
        """By detector: how much this step counts against a loop that stays on. A lane that yields may stand through a
        green, but that is no excuse for a loop that has never been seen to work."""
        green_links = np.bincount(self._served, light[self._serving] == Light.GREEN.value, len(self.status))
        is_free = (green_links == self._links) & ~(self._yields & self.has_worked)
        return np.where(is_free, 1.0, np.where(green_links > 0, _YIELDING_CHANCE, 0.0))

    def judge(self, expected: Floats, running: float, elapsed: float) -> None:
        """`expected` are the vehicles a second by stop lane. The times are since the start and the last call."""
        detectors, trusted = self._detectors, self.status["trusted"]
        stuck_on = self._green_while_on > _STUCK_ON + detectors["far"] / _SLOWEST_WAVE
        stuck_on &= detectors["counts"] | (self._green_while_on > _LEAST_SILENCE)
        quiet = np.where(self._quiet < running, self._quiet, self._quiet / _UNPROVEN)
        silent = (quiet > _LEAST_SILENCE) & (quiet * expected[self._stop_lane] > SILENT_VEHICLES)
        blind = (detectors["stop_bar"] | detectors["camera"]) & (self.missed[self._stop_lane] >= _MOST_MISSED)
        trusted[detectors["camera"]] = True
        trusted[stuck_on | silent | blind] = False
        self._distrust += np.where(trusted, -elapsed, elapsed)


@inner_kernel
def is_trusted(status: Records, detector: int) -> bool:
    """False for -1, which pads a stop lane's detectors."""
    return bool(detector >= 0 and status[detector]["trusted"])


@inner_kernel
def stop_bar_of(roads: Roads, status: Records, stop_lane: int) -> int:
    """The trusted loop at its line; or -1."""
    found = -1
    for number in roads.stop_lanes[stop_lane]["detectors"]:
        if is_trusted(status, number) and roads.detectors[number]["stop_bar"]:
            found = number
    return found
