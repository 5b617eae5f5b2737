"""A controller log as the target of a validation."""

import datetime as dt
from collections.abc import Iterator
from pathlib import Path

from ..analysis.logs.agreement import Pair
from ..analysis.logs.performance import Performance
from ..analysis.logs.run_log import run_log
from ..field.logs.events import MINUTE, SECOND, clock_time, moment
from ..files.tables import Paths, paths_of
from ..model.errors import InputError
from ..scenario.description import Log
from ..scenario.logged import read_logged
from ..scenario.net_file import Roads
from .observing import Observed

_SHORTEST = 5 * MINUTE  # that a log and a run must have in common: two long cycles


class StreetLog:
    """`stated` is what the scenario file in `folder` says of its log. The other arguments take the place of that."""

    def __init__(
        self, stated: Log, folder: Path, roads: Roads, events: Paths, detectors: Paths, start: str | dt.datetime | None
    ) -> None:
        given = {"events": _names(events), "detectors": _names(detectors), "start": start}
        chosen = stated.model_copy(update={key: value for key, value in given.items() if value})
        signals = list(dict.fromkeys(link.signal for link in roads.connections if link.signal))
        self._logged = read_logged(chosen, folder, signals, roads.names)
        own_start = clock_time(stated.start) if stated.start else None
        is_own_log = not (stated.events and events) or _same_files(stated, chosen, folder)
        self._is_source = is_own_log and (own_start == self._logged.start or not (start or stated.start))
        self._stated = stated
        self._runs: dict[str, list[Performance]] = {}
        self._period: tuple[int, int] | None = None

    def add(self, seen: Observed) -> None:
        """Measure a run as the street is measured, over the first run's counting period."""
        midnight = self._logged.start - round(seen.run.info["begin"] * SECOND)
        if self._period is None:
            begin, end = (midnight + round(time) * SECOND for time in (seen.start, seen.end))
            self._period = begin, min(end, self._logged.last)
            if self._period[1] - begin < _SHORTEST:
                counted = f"the run is counted from {moment(begin)} to {moment(end)}"
                raise InputError(f"{counted} and the log ends at {moment(self._logged.last)}: too little to compare")
        for log in run_log(seen.run, midnight, self._logged.signals):
            if log.events.signal in self._logged.signals:
                self._runs.setdefault(log.events.signal, []).append(Performance.of(log, *self._period))

    def pairs(self) -> list[Pair]:
        assert self._period is not None
        pairs = []
        for signal, log in self._logged.signals.items():
            inputs = self._inputs | {"drivers"} if log.events.signal in self._stated.calibrated_on else self._inputs
            street, is_replayed = Performance.of(log, *self._period), "timing" in self._stated.replay
            pairs.append(Pair(signal, street, self._runs.get(signal, []), inputs, is_replayed))
        if all(pair.street.greens.empty and pair.street.arrivals.empty for pair in pairs):
            raise InputError(f"the log has no greens and no arrivals from {' to '.join(map(moment, self._period))}")
        return pairs

    @property
    def _inputs(self) -> frozenset[str]:
        """Replayed arrivals bring their volumes with them."""
        taken = {*self._stated.inputs, *self._stated.replay}
        if "arrivals" in self._stated.replay:
            taken.add("volumes")
        return frozenset(taken if self._is_source else ())

    def notes(self) -> Iterator[str]:
        assert self._period is not None
        period = " to ".join(map(moment, self._period))
        yield f"The run starts at {moment(self._logged.start)} of the log, and the two are compared from {period}."
        if any(not log.phases for log in self._logged.signals.values()):
            yield (
                "Where a program does not number its phases, 2 is taken to be the main street's through movement to "
                "the north or east. State other numbers under [log] phases."
            )


def _names(files: Paths) -> tuple[str, ...]:
    return tuple(str(path.absolute()) for path in paths_of(files))


def _same_files(one: Log, other: Log, folder: Path) -> bool:
    return {(folder / name).resolve() for name in one.events} == {(folder / name).resolve() for name in other.events}
