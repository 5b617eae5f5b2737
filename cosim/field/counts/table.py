"""Count sheets as one table."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import groupby
from pathlib import Path

import numpy as np
import pandas as pd

from ...files.notes import tell
from ...model.errors import InputError
from ..compass import BOUNDS, MOVEMENTS
from .clock import DAY, HOUR, clock
from .interval import Interval
from .profiles import Profile, peak_of
from .survey import read_survey

_USUAL = {bound + turn for bound in BOUNDS for turn in "LTRU"}


def counts(*files: str | Path) -> pd.DataFrame:
    """Read count sheets (CSV, `.xls` or `.xlsx`) into one table of motor vehicles.

    It has a row for each intersection and interval: `intersection`, `date`, `start`, `minutes`, and a column for each
    movement, which is empty where the movement was not counted. Its `attrs` hold `peak_hours`, a record for each
    intersection and day, of whose `vehicles` some may be `estimated`; `notes` on what was left out; and how many stated
    `totals` were checked, and `wrong_totals`.
    """
    if not files:
        raise InputError("name at least one count sheet")
    survey = read_survey([Path(file) for file in files])
    counted = {movement for interval in survey.intervals for movement, _ in interval.counts}
    if "" in counted:
        raise InputError("counts between SUMO edges name no movements; pass them to --counts as they are")
    movements = [movement for movement in MOVEMENTS if movement in counted | _USUAL]
    keys = [(movement, "") for movement in movements]
    rows = [
        [one.place, one.date, _start(one), one.minutes or None, *map(one.counts.get, keys)] for one in survey.intervals
    ]
    table = pd.DataFrame(rows, columns=["intersection", "date", "start", "minutes", *movements])
    table = table.astype(dict.fromkeys(["minutes", *movements], float))
    table.attrs = {
        "peak_hours": list(_peak_hours(survey.intervals)),
        "notes": list(dict.fromkeys(survey.notes)),
        "totals": survey.totals,
        "wrong_totals": survey.wrong_totals,
    }
    tell(survey.notes)
    return table


def _start(interval: Interval) -> str:
    return clock(interval.start) if isinstance(interval.start, int) else interval.start


def _peak_hours(intervals: Sequence[Interval]) -> Iterator[dict[str, object]]:
    places = defaultdict(list)
    for interval in intervals:
        if interval.is_timed:
            places[interval.place].append(interval)
    for timed in places.values():
        estimates = _estimates(timed)
        for _, group in groupby(range(len(timed)), key=lambda number: timed[number].date):
            numbers = list(group)
            reach = slice(numbers[0], numbers[-1] + 1 + HOUR)  # an hour has no more intervals than minutes
            if peak := _peak_hour(timed[reach], estimates[reach], len(numbers)):
                yield peak


def _estimates(timed: Sequence[Interval]) -> list[float]:
    """For each of a place's intervals, the vehicles of the movements that it lacks."""
    movements = {movement for one in timed for movement in one.counts}
    estimates = [0.0] * len(timed)
    if lacking := {number: one for number, one in enumerate(timed) if len(one.counts) < len(movements)}:
        profile = Profile.of(timed)
        for number, one in lacking.items():
            rates = profile.mean(range(one.begin, one.end))
            estimates[number] = sum(rates[movement] for movement in movements - one.counts.keys()) * one.minutes / HOUR
    return estimates


def _peak_hour(timed: Sequence[Interval], estimates: Sequence[float], of_the_day: int) -> dict[str, object] | None:
    """The first `of_the_day` intervals are of one date. Its peak hour may end in those after them."""
    day, midnight = timed[:of_the_day], timed[0].day * DAY
    flow, estimated = np.full((2, max(one.end for one in day) + HOUR - midnight), np.nan)
    for one, estimate in zip(timed, estimates, strict=True):
        minutes = slice(one.begin - midnight, one.end - midnight)
        flow[minutes] = (one.vehicles + estimate) / one.minutes
        estimated[minutes] = estimate / one.minutes
    peak = peak_of(flow, [one.begin - midnight for one in day], max(one.minutes for one in day))
    if peak is None:
        return None
    return {
        "intersection": day[0].place,
        "date": day[0].date,
        "start": clock(peak.start),
        "end": clock(peak.start + HOUR),
        "vehicles": peak.vehicles,
        "factor": peak.factor,
        "estimated": round(float(estimated[peak.start : peak.start + HOUR].sum()), 6),
    }
