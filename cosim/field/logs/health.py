"""Detectors that look dead or stuck, or that the table does not have."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ...model.arrays import Ints
from .detectors import Detector
from .events import HOUR, MINUTE, SECOND, Code, Events, count_between, merged

FINE, DEAD, STUCK, UNLISTED = "ok", "dead", "stuck on", "not in the table"
UNKNOWN = "not logged"  # the log has no detector events at all
_STUCK = 15 * MINUTE  # on without a break: several cycles, in each of which a queue would have moved
_SILENT = HOUR  # without a vehicle, at the least
_MISSED = 200  # vehicles that its share of the signal's traffic would have brought in that time
_COLUMNS = ["signal", "channel", "phase", "function", "actuations", "longest_on_s", "longest_off_s", "status"]


def health_table(events: Events, detectors: Sequence[Detector]) -> pd.DataFrame:
    """A row for each channel of the log or the table."""
    logged = events.parameters(Code.DETECTOR_ON, Code.DETECTOR_OFF)
    traffic = merged([events.times(Code.DETECTOR_ON, channel) for channel in logged])
    listed = {detector.channel: detector for detector in reversed(detectors)}
    rows = []
    for channel in sorted({*logged, *listed}):
        on, off = events.times(Code.DETECTOR_ON, channel), events.times(Code.DETECTOR_OFF, channel)
        longest_on, longest_off, missed = _longest_periods(events, on, off, traffic)
        if not logged:
            status = UNKNOWN
        elif longest_on >= _STUCK:
            status = STUCK
        elif not len(on) or (longest_off >= _SILENT and missed >= _MISSED):
            status = DEAD
        else:
            status = FINE if channel in listed or not listed else UNLISTED
        phase, function = (listed[channel].phase, listed[channel].function) if channel in listed else (None, "")
        rows.append(
            (events.signal, channel, phase, function, len(on), longest_on / SECOND, longest_off / SECOND, status)
        )
    table = pd.DataFrame(rows, columns=_COLUMNS).astype({"phase": "Int64", "actuations": "Int64"})
    if not events.parameters(Code.DETECTOR_OFF):
        table["longest_on_s"] = np.nan
    if not logged:
        table.loc[:, ["actuations", "longest_off_s"]] = np.nan
    return table


def _longest_periods(events: Events, on: Ints, off: Ints, traffic: Ints) -> tuple[int, int, float]:
    """The longest times on and off, and the vehicles to be expected in the second. A hole in the whole log, or a log
    without the "off" events, says nothing of a detector."""
    times = np.concatenate([[events.first], on, off, [events.last]])
    order = np.argsort(times, kind="stable")
    is_on = (order >= 1) & (order <= len(on))
    is_on[0] = len(off) > 0 and (not len(on) or off[0] < on[0])
    begins, ends, is_on = times[order][:-1], times[order][1:], is_on[:-1]
    lengths = events.logged(begins, ends)
    lengths[is_on & ~events.holes.spare(begins, ends)] = 0  # it may have turned off in the hole
    long = np.flatnonzero(lengths >= _STUCK)
    others = count_between(traffic, begins[long] + _STUCK // 3, ends[long] - _STUCK // 3)
    lengths[long[others == 0]] = 0
    is_on &= bool(events.parameters(Code.DETECTOR_OFF))
    during = int(others[~is_on[long]].max(initial=0))
    missed = during * len(on) / max(len(traffic) - during, 1)
    return int(lengths[is_on].max(initial=0)), int(lengths[~is_on].max(initial=0)), missed
