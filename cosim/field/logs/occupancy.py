"""When detectors are on."""

from collections.abc import Sequence

import numpy as np

from ...model.arrays import Ints
from .events import SECOND, Code, Events
from .spans import Spans

_CLOSE = 2 * SECOND  # within which a second "on" means that the next vehicle followed without a gap


def occupied(events: Events, channels: Sequence[int]) -> Spans:
    """While any of the channels is on."""
    own = [_on_periods(events, channel) for channel in channels]
    return Spans.covering(np.concatenate([starts for starts, _ in own]), np.concatenate([ends for _, ends in own]))


def _on_periods(events: Events, channel: int) -> tuple[Ints, Ints]:
    """A lost event is put halfway between its neighbours. An "on" and an "off" at one time leave the state as it is."""
    on, off = events.times(Code.DETECTOR_ON, channel), events.times(Code.DETECTOR_OFF, channel)
    times = np.concatenate([on, off])
    order = np.argsort(times, kind="stable")
    times, is_on = times[order], order < len(on)
    is_tied = np.zeros(len(times), np.bool_)
    is_tied[1:] = times[1:] == times[:-1]
    is_tied |= np.roll(is_tied, -1)
    times, is_on = times[~is_tied], is_on[~is_tied]
    if not len(times):
        return times, times
    following, is_on_next = np.append(times[1:], events.last), np.append(is_on[1:], not is_on[-1])
    halfway = (times + following) // 2
    is_logged = events.holes.spare(times, following)
    off_is_lost = is_on & is_on_next & (following - times > _CLOSE)
    on_is_lost = ~is_on & ~is_on_next
    starts, ends = np.where(on_is_lost, halfway, times), np.where(off_is_lost, halfway, following)
    next_hole = np.append(events.holes.starts, events.last)[np.searchsorted(events.holes.starts, times)]
    ends = np.where(is_logged, ends, next_hole)
    is_period = is_on | (on_is_lost & is_logged)
    return starts[is_period], ends[is_period]
