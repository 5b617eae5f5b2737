"""The stretches in which a controller logged nothing, as opposed to those in which nothing happened."""

import numpy as np

from ...model.arrays import Ints
from .events import HOUR, MINUTE, Code, Records
from .spans import Spans

_SHORTEST = 2 * MINUTE  # of silence that may be a hole: even a busy signal can be still for most of a cycle
_ALWAYS = HOUR  # of silence that is a hole anywhere: a clock that goes forward in spring leaves as much
_AROUND = 30 * MINUTE  # on either side of a silence, which show how lively the signal was
_UNUSUAL = 10  # times the usual silence. Among vehicles that come at random, that is a chance of one in ten million.
_REST = 2  # times the usual silence, from which a green has run on through a cycle


def holes_in(records: Records, certain: Ints) -> Spans:
    """A silence up to one of the `certain` times is a hole in any case."""
    times = np.sort(records["time"], kind="stable")
    silences = np.diff(times)
    has_traffic = bool((records["code"] == Code.DETECTOR_ON).any())
    long = np.flatnonzero(silences >= _SHORTEST).tolist()
    places = {one for one in long if _is_hole(silences[one], _silences_around(times, one), has_traffic)}
    places |= {one for one in (np.searchsorted(times, certain) - 1).tolist() if 0 <= one < len(silences)}
    before = np.array(sorted(places), np.int64)
    return Spans(times[before], times[before + 1])


def _silences_around(times: Ints, place: int) -> Ints:
    """Around the one that begins at `place`, the shortest first."""
    first, last = np.searchsorted(times, [times[place] - _AROUND, times[place + 1] + _AROUND])
    silences = np.append(np.diff(times[max(first - 1, 0) : place + 1]), np.diff(times[place + 1 : last + 1]))
    return np.sort(silences[silences < _ALWAYS])


def _is_hole(silence: int, around: Ints, has_traffic: bool) -> bool:
    """A signal that rests in green logs nothing but its traffic, if that. But then it rests at other times too."""
    if silence >= _ALWAYS:
        return True
    if not around.any():
        return False
    elapsed = np.cumsum(around)
    usual = around[np.searchsorted(elapsed, elapsed[-1] / 2)]  # half of the time passes in longer ones
    rests = ((around > _REST * usual) & (around <= _UNUSUAL * usual)).any()
    return bool(silence > _UNUSUAL * usual and (has_traffic or not rests))
