"""The log that a scenario names: which of its signals are the scenario's, and when the run begins on its clock."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path

from ..field.counts.words import movement_named
from ..field.logs.detector_reader import read_detectors
from ..field.logs.detectors import of_signal, phases_by_movement
from ..field.logs.events import MINUTE, Events, clock_time, moment
from ..field.logs.headers import signal_id
from ..field.logs.reader import read_log
from ..field.logs.signal_log import SignalLog
from ..files.notes import listed, tell
from ..files.sheets import folded
from ..model.errors import InputError
from ..model.settings import unknown
from .content import beside
from .description import Log

_LONGEST_SILENCE = 5 * MINUTE  # before the first event of a log, in which its signal may have rested


@dataclass(frozen=True)
class Logged:
    signals: Mapping[str, SignalLog]  # by the ids of the scenario's signals
    start: int  # ms on the controllers' clock at which the run begins

    @property
    def last(self) -> int:
        """The end of the shortest log, to the next whole minute."""
        return -(-min(signal.events.last for signal in self.signals.values()) // MINUTE) * MINUTE


def read_logged(stated: Log, folder: Path, signals: Collection[str], names: Mapping[str, str]) -> Logged:
    """`signals` are the scenario's, and `names` has their ids by the folded names of their intersections."""
    if not stated.events:
        raise InputError('the scenario names no event log: state events = "FILE" under [log]')
    detectors = read_detectors([beside(folder, name) for name in stated.detectors])
    found = _matched(stated, [beside(folder, name) for name in stated.events], signals, names)
    numbers = {_movement(name): number for name, number in stated.phases.items()}
    begun = max(events.first for events in found.values())
    start = begun // MINUTE * MINUTE if stated.start is None else clock_time(stated.start)
    logs = {}
    for signal, events in found.items():
        stretch = events.unbroken_from(start)
        own = of_signal(detectors, stretch)
        logs[signal] = SignalLog(stretch, own, phases_by_movement(own) | numbers)
    logged = Logged(logs, start)
    first = max(log.events.first for log in logs.values()) // MINUTE * MINUTE
    is_broken = any(len(logs[signal].events) < len(events) for signal, events in found.items())
    if not first - _LONGEST_SILENCE <= start < logged.last:
        period = f"{moment(first)} to {moment(logged.last)}" + (" without a break" if is_broken else "")
        raise InputError(f"the run starts at {moment(start)}, but the log covers {period}; state another start")
    if is_broken:
        tell([f"the log is used only as far as it has no break, from {moment(start)} to {moment(logged.last)}"])
    return logged


def _movement(name: str) -> str:
    if (movement := movement_named(name)) is None:
        raise InputError(f"[log] phases: '{name}' is not a movement such as NBT or SBL")
    return movement


def _matched(stated: Log, paths: list[Path], signals: Collection[str], names: Mapping[str, str]) -> dict[str, Events]:
    """A signal is the log's of the same id unless stated otherwise. If each has one signal only, that is the same."""
    wanted = {signal_id(signal): signal for signal in signals}
    for name, number in stated.signals.items():
        if (signal := name if name in signals else names.get(folded(name))) not in signals or signal is None:
            raise InputError(f"[log] signals: {unknown('signal', name, signals)}")
        wanted = {other: own for other, own in wanted.items() if own != signal} | {signal_id(number): signal}
    found, seen = {}, []
    for events in read_log(paths):
        seen.append(events.signal)
        if events.signal in wanted:
            found[wanted[events.signal]] = events
    if not found and not stated.signals and len(seen) == len(signals) == 1:
        return dict.fromkeys(signals, events)
    if not found:
        advice = 'Pair them in a scenario file under [log], as in signals = { "Oak Street" = 7115 }'
        raise InputError(f"the log has the signals {listed(seen)}, and the scenario {listed(signals)}. {advice}")
    if missing := [signal for signal in signals if signal not in found]:
        tell([f"the log has no events of these signals: {listed(missing)}"])
    return {signal: found[signal] for signal in signals if signal in found}
