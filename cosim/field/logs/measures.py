"""A log's measures as tables."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields

import numpy as np
import pandas as pd

from ...model.arrays import Floats, Ints
from .cycles import FIRST_RED, arrivals_of, channels, counts, cycle_table, dates, has_lights, is_green, next_after
from .detectors import Detector
from .discharge import discharge_table
from .events import DAY, MINUTE, SECOND, TERMINATIONS, Code, Events, count_between
from .health import health_table

BIN = 15 * MINUTE


@dataclass(frozen=True)
class LogMeasures:
    """The tables of docs/logs.md."""

    signals: pd.DataFrame  # a row a signal: its period and its events
    phases: pd.DataFrame  # a row for each signal, phase and 15 minutes
    cycles: pd.DataFrame  # a row a green
    volumes: pd.DataFrame  # a row for each channel and 15 minutes
    headways: pd.DataFrame  # a row for each lane and green that served a queue
    detectors: pd.DataFrame  # a row a channel, with its status
    arrivals: pd.DataFrame  # a row a vehicle on each signal's busiest day, for the coordination diagram
    notes: tuple[str, ...] = ()  # on what was assumed or left out in reading the files

    def tables(self) -> dict[str, pd.DataFrame]:
        return {field.name: getattr(self, field.name) for field in fields(self) if field.name != "notes"}


def joined(parts: Sequence[LogMeasures], notes: Sequence[str]) -> LogMeasures:
    tables = {name: _stacked(getattr(part, name) for part in parts) for name in parts[0].tables()}
    return LogMeasures(**tables, notes=tuple(notes))


def _stacked(tables: Iterable[pd.DataFrame]) -> pd.DataFrame:
    every = list(tables)
    return pd.concat([table for table in every if len(table)] or every[:1], ignore_index=True)


def measure(events: Events, detectors: Sequence[Detector]) -> LogMeasures:
    """One signal's, with its own detectors."""
    phases = sorted({*events.parameters(Code.GREEN, Code.YELLOW, *TERMINATIONS), *_with_arrivals(events, detectors)})
    numbers = phases or [0]  # an empty table still has its columns
    arrivals = {phase: arrivals_of(events, detectors, phase) for phase in numbers}
    cycles = {phase: cycle_table(events, detectors, phase) for phase in numbers}
    bins, sizes = _bins([*events.streams.values(), *arrivals.values()])
    day = _busiest_day(_bin_starts(events, bins), sizes)
    phase_bins = bins if phases else bins[:0]
    return LogMeasures(
        signals=_signal_table(events, day),
        phases=_stacked(
            _phase_table(events, detectors, one, phase_bins, arrivals[one], cycles[one]) for one in numbers
        ),
        cycles=_on_the_clock(events, _stacked(cycles.values())),
        volumes=_volume_table(events, detectors, bins),
        headways=_on_the_clock(events, discharge_table(events, detectors)),
        detectors=health_table(events, detectors),
        arrivals=_stacked(_arrival_table(events, phase, own, day) for phase, own in arrivals.items()),
    )


def _on_the_clock(events: Events, table: pd.DataFrame) -> pd.DataFrame:
    """With its times as the controller wrote them."""
    for column in table.select_dtypes("datetime") if events.changes else ():
        written = dates(events.on_the_clock(table[column].to_numpy().astype(np.int64)))
        table[column] = table[column].mask(table[column].notna(), pd.Series(written, table.index))
    return table


def _bin_starts(events: Events, bins: Ints) -> Ints:
    """On the clock. A change of the clock is dated by the first event after it, which comes within its bin."""
    return events.on_the_clock(bins + BIN - 1) - (BIN - 1)


def _signal_table(events: Events, busiest_day: int) -> pd.DataFrame:
    first, last = dates(events.on_the_clock(np.array([events.first, events.last])))
    row = {
        "signal": events.signal,
        "first": first,
        "last": last,
        "events": len(events),
        "repeated_rows": events.repeated,
    }
    missing = int((events.holes.ends - events.holes.starts).sum()) / SECOND
    return pd.DataFrame([{**row, "busiest_day": np.datetime64(busiest_day, "ms"), "missing_s": missing}])


def _with_arrivals(events: Events, detectors: Sequence[Detector]) -> set[int]:
    logged = events.parameters(Code.DETECTOR_ON)
    return {one.phase for one in detectors if one.function == "advance" and one.channel in logged and one.phase}


def _bins(streams: Sequence[Ints]) -> tuple[Ints, Ints]:
    """The starts of the bins in which anything happened, and how much."""
    numbers = pd.Series(np.concatenate(streams) // BIN).value_counts(sort=False).sort_index()
    return numbers.index.to_numpy() * BIN, np.asarray(numbers, np.int64)


def _busiest_day(bins: Ints, sizes: Ints) -> int:
    days, places = np.unique(bins // DAY, return_inverse=True)
    return int(days[np.bincount(places, sizes).argmax()]) * DAY


def _phase_table(
    events: Events, detectors: Sequence[Detector], phase: int, bins: Ints, arrivals: Ints, cycles: pd.DataFrame
) -> pd.DataFrame:
    """A green counts in the bin in which the first seconds of its red end."""

    def per_bin(times: Ints) -> Ints:
        return count_between(times, bins, bins + BIN)

    has_arrivals = bool(channels(events, detectors, phase, "advance"))
    is_logged = phase in events.parameters(Code.GREEN, Code.YELLOW, *TERMINATIONS)
    has_terminations = is_logged and bool(events.parameters(*TERMINATIONS))
    has_greens = bool(len(cycles)) or (is_logged and _shows_greens(events))
    ends = cycles["end"].to_numpy().astype(np.int64)
    judged = np.minimum(ends + FIRST_RED, next_after(np.append(events.holes.starts, events.last), ends))
    by_bin = cycles.groupby(judged // BIN * BIN)

    def mean(column: str) -> Floats:
        return by_bin[column].mean().reindex(bins).to_numpy(np.float64)

    failures = by_bin["split_failure"].sum().reindex(bins, fill_value=0).to_numpy(np.int64)
    gap_outs, max_outs, force_offs = (
        counts(per_bin(events.times(code, phase)), has_terminations) for code in TERMINATIONS
    )
    on_green = arrivals[is_green(events, phase, arrivals)]
    return pd.DataFrame(
        {
            "signal": events.signal,
            "phase": phase,
            "start": dates(_bin_starts(events, bins)),
            "arrivals": counts(per_bin(arrivals), has_arrivals),
            "arrivals_on_green": counts(per_bin(on_green), has_arrivals and has_lights(events, phase)),
            "gap_outs": gap_outs,
            "max_outs": max_outs,
            "force_offs": force_offs,
            "split_failures": counts(failures, bool(cycles["split_failure"].notna().any())),
            "greens": counts(per_bin(judged), has_greens),
            "mean_green_s": mean("green_s"),
            "green_occupancy": mean("green_occupancy"),
            "red_occupancy": mean("red_occupancy"),
            "logged_s": events.logged(bins, bins + BIN) / SECOND,
        }
    )


def _shows_greens(events: Events) -> bool:
    """Whether the log has the codes that a whole green needs."""
    return all(events.parameters(*codes) for codes in ([Code.GREEN], [Code.YELLOW], [Code.YELLOW_END, Code.RED]))


def _volume_table(events: Events, detectors: Sequence[Detector], bins: Ints) -> pd.DataFrame:
    logged = np.array(sorted({*events.parameters(Code.DETECTOR_ON), *(one.channel for one in detectors)}), np.int64)
    volumes = [count_between(events.times(Code.DETECTOR_ON, channel), bins, bins + BIN) for channel in logged]
    return pd.DataFrame(
        {
            "signal": events.signal,
            "channel": np.repeat(logged, len(bins)),
            "start": dates(np.tile(_bin_starts(events, bins), len(logged))),
            "actuations": counts(np.concatenate([bins[:0], *volumes]), bool(events.parameters(Code.DETECTOR_ON))),
            "logged_s": np.tile(events.logged(bins, bins + BIN) / SECOND, len(logged)),
        }
    )


def _arrival_table(events: Events, phase: int, arrivals: Ints, day: int) -> pd.DataFrame:
    """Where the clock goes back, of its first pass only."""
    times = events.on_the_clock(arrivals)
    own = times[(day <= times) & (times < day + DAY) & (times == np.maximum.accumulate(times))]
    return pd.DataFrame({"signal": events.signal, "phase": phase, "time": dates(own)})
