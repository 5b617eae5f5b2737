"""Counts as the hourly volumes of a simulation, which may vary in time."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise
from pathlib import Path

import numpy as np

from ...files.notes import listed, tell
from ...files.sheets import folded
from ...model.errors import InputError
from .clock import DAY, HOUR, clock, when_of
from .interval import Interval
from .profiles import Profile, peak_of
from .survey import read_survey

MAX_VOLUME = 20_000  # veh/h of one movement
_SHORTEST = 5  # minutes of steady demand: in less, turning shares are mostly chance

_Span = tuple[int, int]  # minutes after midnight


@dataclass(frozen=True)
class Count:
    """A turning movement at an intersection, or the traffic from one edge (to another)."""

    place: str  # the intersection, or the first edge
    movement: str  # such as NBL; empty for a count between edges
    to: str  # the second edge, if there is one
    volume: float  # veh/h; where it varies, in the busiest hour of all the counts
    profile: tuple[tuple[float, float], ...] = ()  # where it varies: until when (s), and veh/h

    def between(self, begin: float, end: float) -> float:
        """The mean veh/h between two times of the simulation. The last interval goes on."""
        if not self.profile:
            return self.volume
        marks = [0.0, *(until for until, _ in self.profile[:-1]), max(end, self.profile[-1][0])]
        overlaps = [max(min(until, end) - max(since, begin), 0.0) for since, until in pairwise(marks)]
        return sum(time * volume for time, (_, volume) in zip(overlaps, self.profile, strict=True)) / (end - begin)


def counted_seconds(counts: Iterable[Count]) -> float | None:
    """How long counts that vary go on; None if all are steady."""
    return max((count.profile[-1][0] for count in counts if count.profile), default=None)


def periods(counts: Iterable[Count], duration: float) -> list[tuple[float, float]]:
    """The stretches of `duration` seconds in which no volume changes."""
    changes = {until for count in counts for until, _ in count.profile[:-1] if until < duration}
    return list(pairwise([0.0, *sorted(changes), duration]))


def read_counts(
    paths: Path | Sequence[Path], minutes: float = 60, period: str = "all", names: Mapping[Path, str] | None = None
) -> list[Count]:
    """Read count sheets as volumes. Rows without times were counted over `minutes`.

    `period` is "all", "peak" for the steady volumes of the busiest hour, times such as "16:30-18:00", or the name that
    rows have in the place of a time. `names` says which intersection a file is of, whatever the file calls it.
    """
    files = [paths] if isinstance(paths, Path) else list(paths)
    surveys = [read_survey(files)] if files else []
    for path, name in (names or {}).items():
        surveys.append(read_survey([path]))
        surveys[-1].intervals = _renamed(surveys[-1].intervals, name, path)
    notes = [note for survey in surveys for note in survey.notes]
    intervals = [interval for survey in surveys for interval in survey.intervals]
    source = listed(f"'{path}'" for path in (*files, *(names or ())))
    timed = [one for one in intervals if one.is_timed]
    steady = _chosen([one for one in intervals if not one.is_timed], period, source)
    counts = [
        Count(one.place, movement, to, vehicles * HOUR / (one.minutes or minutes))
        for one in steady
        for (movement, to), vehicles in one.counts.items()
    ]
    counts += _varying(timed, period, source, notes) if timed else []
    for count in counts:
        if count.volume > MAX_VOLUME:
            what = f"'{count.place}' {count.movement or count.to}"
            raise InputError(f"{source}: {what} has {count.volume:g} veh/h, more than the limit of {MAX_VOLUME}")
    tell(notes)
    return counts


def _renamed(intervals: Sequence[Interval], name: str, path: Path) -> list[Interval]:
    if len(places := {one.place for one in intervals}) > 1:
        raise InputError(f"'{path}' is to hold the counts of '{name}' alone, but has {listed(sorted(places))}")
    return [replace(one, place=name) for one in intervals]


def _chosen(intervals: Sequence[Interval], period: str, source: str) -> Iterator[Interval]:
    """Of the rows that have a name such as PM, or a time but no length, one for each place."""
    by_place = defaultdict(list)
    for interval in intervals:
        by_place[interval.place].append(interval)
    named = {one.start: clock(one.start) if isinstance(one.start, int) else one.start for one in intervals}
    busiest = max(named, key=lambda start: sum(one.vehicles for one in intervals if one.start == start), default="")
    wanted = folded(named[busiest] if period == "peak" and named else period)
    for place, own in by_place.items():
        matching = own if len(own) == 1 else [one for one in own if folded(named[one.start]) == wanted]
        if len(matching) != 1:
            options = listed(f"{one.date} {named[one.start]}".strip() for one in own)
            raise InputError(f"{source}: '{place}' has counts for {options}; choose one, or peak, as the count period")
        yield matching[0]


def _varying(timed: Sequence[Interval], period: str, source: str, notes: list[str]) -> Iterator[Count]:
    places = defaultdict(list)
    for interval in timed:
        places[interval.place].append(interval)
    profiles = {place: Profile.of(own) for place, own in places.items()}
    if averaged := [place for place, profile in profiles.items() if profile.is_averaged]:
        notes.append(f"counts of several days are averaged at {listed(averaged)}")
    is_shared = np.all([profile.is_counted for profile in profiles.values()], axis=0)
    is_window = period not in ("all", "peak")
    wanted = _minutes_of(period) if is_window else _whole_day(places.values())
    shared = [minute for minute in wanted if is_shared[minute % DAY]]
    if not shared:
        times = listed(f"'{place}' {clock(own[0].begin)}-{clock(own[-1].end)}" for place, own in places.items())
        within = f" within {period}" if is_window else ""
        raise InputError(f"{source}: there is no time{within} for which all are counted: {times}")
    spans = _spans(timed, shared)
    if is_window and len(shared) < len(wanted):
        notes.append(f"{source}: the counts cover only {len(shared)} of the {len(wanted)} minutes of {period}")
    if period == "all" and any(profile.is_counted.sum() > len(shared) for profile in profiles.values()):
        notes.append(f"{source}: only the times at which all intersections were counted are used")
    goes_round = not is_window and all(map(_outlasts_a_day, places.values()))
    busiest = _busiest_hour(profiles.values(), spans, goes_round) or shared
    if period == "peak":
        notes.append(f"{source}: the peak hour is {clock(busiest[0])} to {clock(busiest[-1] + 1)}")
    elif any(earlier[1] != later[0] for earlier, later in pairwise(spans)):
        notes.append(f"{source}: the counts have gaps, and their periods run one straight after another")
    ends = list(accumulate(60.0 * (end - start) for start, end in spans))
    for place, profile in profiles.items():
        levels = [] if period == "peak" or len(spans) == 1 else [profile.mean(range(*span)) for span in spans]
        for movement, volume in profile.mean(busiest).items():
            steps = tuple((end, level[movement]) for end, level in zip(ends, levels, strict=False))
            yield Count(place, *movement, volume, steps)


def _whole_day(places: Iterable[Sequence[Interval]]) -> range:
    """From midnight, or from where a count begins that runs on past midnight."""
    for own in places:
        runs_on = any(one.end == following.begin and one.day != following.day for one, following in pairwise(own))
        if runs_on and not _outlasts_a_day(own):
            return range(own[0].begin % DAY, own[0].begin % DAY + DAY)
    return range(DAY)


def _outlasts_a_day(timed: Sequence[Interval]) -> bool:
    """Whether it goes on for more than a day with no break of over an hour."""
    begin = timed[0].begin
    for earlier, later in pairwise(timed):
        if later.begin - earlier.end > HOUR:
            begin = later.begin
        if later.end - begin > DAY:
            return True
    return False


def _busiest_hour(profiles: Iterable[Profile], spans: Sequence[_Span], goes_round: bool) -> range | None:
    """Of all places together. If the day `goes_round`, the hour may run on from its end into its start."""
    by_time_of_day = np.sum([profile.rates.sum(axis=1) for profile in profiles], axis=0) / HOUR
    flow = np.full(spans[-1][1], np.nan)
    for start, end in spans:
        flow[start:end] = by_time_of_day[np.arange(start, end) % DAY]
    if goes_round and len(flow) == DAY:
        flow = np.append(flow, flow[:HOUR])
    peak = peak_of(flow, [start for start, _ in spans], HOUR)
    return range(peak.start, peak.start + HOUR) if peak else None


def _minutes_of(period: str) -> range:
    when = when_of(period)
    if when is None or not when.minutes:
        raise InputError(f"the count period '{period}' is not all, peak, or two times such as 16:30-17:30")
    return range(when.start, when.start + when.minutes)


def _spans(timed: Sequence[Interval], shared: Sequence[int]) -> list[_Span]:
    """The shared minutes, cut where an interval starts."""
    starts = {one.start for one in timed}
    spans: list[_Span] = []
    for minute in shared:
        follows = bool(spans) and spans[-1][1] == minute
        if follows and (minute % DAY not in starts or minute - spans[-1][0] < _SHORTEST):
            spans[-1] = (spans[-1][0], minute + 1)
        else:
            spans.append((minute, minute + 1))
    return spans
