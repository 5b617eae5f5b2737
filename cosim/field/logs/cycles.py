"""A phase's greens, each with the red before it, and the vehicles that arrived."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...model.arrays import Bools, Floats, Ints
from .detectors import Detector
from .events import HOUR, MINUTE, SECOND, TERMINATIONS, Code, Events, count_between, merged
from .occupancy import occupied

FIRST_RED = 5 * SECOND  # in which a queue that is left over still stands on the detectors
FULL = 0.8  # occupancy, of both the green and that red, from which a split has failed
_NEVER = np.iinfo(np.int64).max // 2
_LONGEST_YELLOW = MINUTE  # a longer one spans a hole in the log
_LONGEST_GREEN = 12 * HOUR  # a main street may rest in green through a night


@dataclass(frozen=True)
class Greens:
    """Those of which the log has the start, the yellow and the red."""

    start: Ints
    yellow: Ints
    red: Ints
    red_before: Ints  # when the red before it began; equal to `start` where the log does not show that
    next_start: Ints  # or where a hole in the log begins before it


def channels(events: Events, detectors: Sequence[Detector], phase: int, function: str) -> list[Detector]:
    """Those that the log has. One that never turns on is dead or was not exported, and has not seen an empty road."""
    own = [one for one in detectors if one.phase and (one.phase, one.function) == (phase, function)]
    return [one for one in own if len(events.times(Code.DETECTOR_ON, one.channel))]


def has_lights(events: Events, phase: int) -> bool:
    """Whether the log has the phase's starts of green, and their ends."""
    ends = len(events.times(Code.YELLOW, phase)) + len(red_starts(events, phase))
    return bool(len(events.times(Code.GREEN, phase)) and ends)


def red_starts(events: Events, phase: int) -> Ints:
    """Controllers log the end of yellow, the start of red clearance, or both."""
    return np.union1d(events.times(Code.YELLOW_END, phase), events.times(Code.RED, phase))


def next_after(times: Ints, moments: Ints) -> Ints:
    """The first of the times at or after each moment."""
    return np.append(times, _NEVER)[np.searchsorted(times, moments)]


def last_before(times: Ints, moments: Ints) -> Ints:
    """The last of the times at or before each moment."""
    return np.append(-_NEVER, times)[np.searchsorted(times, moments, side="right")]


def greens_of(events: Events, phase: int) -> Greens:
    start, yellows, reds = events.times(Code.GREEN, phase), events.times(Code.YELLOW, phase), red_starts(events, phase)
    next_start = next_after(start, start + 1)
    yellow = next_after(yellows, start)
    red = next_after(reds, yellow)
    is_whole = (red <= next_start) & (red - yellow <= _LONGEST_YELLOW) & (yellow - start <= _LONGEST_GREEN)
    next_start = np.minimum(next_start, next_after(events.holes.starts, start) + 1)
    is_whole &= (red < _NEVER) & (count_between(yellows, start, next_start) == 1) & events.holes.spare(start, red)
    red_before = last_before(reds, start)
    is_shown = (red_before > last_before(start, start - 1)) & (start - red_before <= _LONGEST_GREEN)
    is_shown &= events.holes.spare(red_before, start)
    red_before = np.where(is_shown, red_before, start)
    return Greens(*(times[is_whole] for times in (start, yellow, red, red_before, next_start)))


def arrivals_of(events: Events, detectors: Sequence[Detector], phase: int) -> Ints:
    """When the vehicles that the advance detectors saw would reach the stop line."""
    advance = channels(events, detectors, phase, "advance")
    return merged([events.times(Code.DETECTOR_ON, one.channel) + one.shift for one in advance])


def is_green(events: Events, phase: int, times: Ints) -> Bools:
    """Yellow is not green. A change of the light at the very time counts. Straight after a hole, the light is
    green if its next change is to yellow."""
    starts, yellows = events.times(Code.GREEN, phase), events.times(Code.YELLOW, phase)
    ends = merged([yellows, red_starts(events, phase)])
    began, ended = last_before(starts, times), last_before(ends, times)
    is_known = events.holes.spare(np.maximum(began, ended), times)
    if is_known.all():
        return began > ended
    yellow, change = next_after(yellows, times + 1), next_after(merged([starts, ends]), times + 1)
    return np.where(is_known, began > ended, (yellow == change) & (yellow < _NEVER))


def cycle_table(events: Events, detectors: Sequence[Detector], phase: int) -> pd.DataFrame:
    """A row a green. Its cycle runs from red to red."""
    greens = greens_of(events, phase)
    has_red = greens.red_before < greens.start
    arrivals = arrivals_of(events, detectors, phase)
    has_arrivals = bool(channels(events, detectors, phase, "advance"))
    green_occupancy, red_occupancy = _occupancies(events, channels(events, detectors, phase, "presence"), greens)
    has_failed = (green_occupancy >= FULL) & (red_occupancy >= FULL)
    cleared = next_after(events.times(Code.RED_CLEARANCE_END, phase), greens.red)
    return pd.DataFrame(
        {
            "signal": events.signal,
            "phase": phase,
            "start": pd.Series(dates(greens.red_before)).where(has_red),
            "green_start": dates(greens.start),
            "yellow_start": dates(greens.yellow),
            "end": dates(greens.red),
            "cycle_s": _seconds(greens.red - greens.red_before, has_red),
            "red_s": _seconds(greens.start - greens.red_before, has_red),
            "green_s": (greens.yellow - greens.start) / SECOND,
            "yellow_s": (greens.red - greens.yellow) / SECOND,
            "red_clearance_s": _seconds(cleared - greens.red, (cleared <= greens.next_start) & (cleared < _NEVER)),
            "termination": _terminations(events, phase, greens),
            "arrivals": counts(count_between(arrivals, greens.red_before, greens.red), has_red & has_arrivals),
            "arrivals_on_green": counts(count_between(arrivals, greens.start, greens.yellow), has_arrivals),
            "green_occupancy": green_occupancy,
            "red_occupancy": red_occupancy,
            "split_failure": counts(has_failed, ~np.isnan(red_occupancy)),
        }
    )


def dates(times: Ints) -> np.ndarray[tuple[int, ...], np.dtype[np.datetime64]]:
    return times.astype("datetime64[ms]")


def counts(values: Ints | Bools, is_known: Bools | bool) -> pd.arrays.IntegerArray:
    """Whole numbers, with gaps where they are not known."""
    return pd.arrays.IntegerArray(values.astype(np.int64), ~np.broadcast_to(is_known, values.shape))


def _seconds(durations: Ints, is_known: Bools) -> Floats:
    return np.where(is_known, durations / SECOND, np.nan)


def _terminations(events: Events, phase: int, greens: Greens) -> list[str]:
    """The last reason that was logged by the end of each green. A phase that has gapped out may be held for another."""
    latest = np.stack([greens.start, *(last_before(events.times(code, phase), greens.yellow) for code in TERMINATIONS)])
    names = ["", *TERMINATIONS.values()]
    return [names[place] for place in latest.argmax(axis=0)]


def _occupancies(events: Events, presence: Sequence[Detector], greens: Greens) -> tuple[Floats, Floats]:
    """Known for the greens that start after the detectors' first event since the log began or resumed, and that have
    their first red. A log without "off" events shows no occupancy."""
    if not (presence and events.parameters(Code.DETECTOR_OFF)):
        return np.full(len(greens.start), np.nan), np.full(len(greens.start), np.nan)
    changes = [events.times(code, one.channel) for one in presence for code in (Code.DETECTOR_ON, Code.DETECTOR_OFF)]
    resumed = last_before(events.holes.ends, greens.start)
    first_change = np.min([next_after(times, resumed) for times in changes], axis=0)
    spans, red_end = occupied(events, [one.channel for one in presence]), greens.red + FIRST_RED
    is_known = (greens.start > first_change) & (red_end <= np.minimum(greens.next_start, events.last))
    green, red = spans.share_of(greens.start, greens.yellow), spans.share_of(greens.red, red_end)
    return np.where(is_known, green, np.nan), np.where(is_known, red, np.nan)
