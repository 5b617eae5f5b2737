"""What the plots need from a run's trace. Each function streams it, or reads a stretch of time."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import pyarrow.compute as pc
import pyarrow.dataset
from numpy.typing import NDArray

from ..analysis.trace import read_trace
from ..files.run_folder import Run
from ..model.arrays import Floats
from ..model.errors import InputError
from ..model.settings import unknown

QUEUE_SPEED = 5 / 3.6  # m/s, below which a vehicle on an approach is in the queue
SPEED_BIN = 0.25  # m/s, finer than a plot shows
_SPEED_BINS = 280  # up to 70 m/s, above any road speed
_DISTANCE_BIN = 10.0  # m, a little more than a car takes in a queue
_TIME_BINS = 720  # about as many as a plot has points across
_ROUND_TIME = 10  # s, of which a diagram's start is a multiple
_FOLLOWED = 0.1  # m/s within which a command counts as followed
_COLOURS = dict.fromkeys("GgOo", "green") | dict.fromkeys("yY", "yellow")  # by SUMO's letter; any other is red


def has_trace(run: Run) -> bool:
    return (run.path / "trajectories.parquet").exists()


def _batches(run: Run, *columns: str) -> Iterator[list[NDArray[Any]]]:
    """The `kind` column comes as True for a CAV."""
    require_trace(run)
    for batch in read_trace(run.path / "trajectories.parquet", list(columns)):
        arrays = [batch[name] if name != "kind" else pc.equal(batch[name], "cav") for name in columns]
        yield [array.to_numpy(zero_copy_only=False) for array in arrays]


def require_trace(run: Run) -> None:
    if not has_trace(run):
        raise InputError(f"the run in '{run.path}' has no trajectories.parquet")


def period(run: Run) -> tuple[float, float]:
    """The measured time: from the end of the warm-up to the last record."""
    info = run.info
    end = info["end"]
    if info["status"] != "complete" and not (run.path / "summary.json").exists():
        end = max((float(time[-1]) for (time,) in _batches(run, "time") if len(time)), default=info["begin"])
    start = info["begin"] + info["settings"]["warmup"]
    return (start if start < end else info["begin"]), max(end, info["begin"] + info["step"])


def window(run: Run, begin: float | None, end: float | None, length: float) -> tuple[float, float]:
    """By default `length` seconds in the middle of the time in which traffic departs."""
    first, last = period(run)
    if begin is None and end is None:
        departures = run.trips["intended_depart_s"] if (run.path / "trips.csv").exists() else pd.Series([first, last])
        measured = departures[departures >= first]
        middle = float(measured.median()) if len(measured) else first
        centred = _ROUND_TIME * round((middle - length / 2) / _ROUND_TIME)
        begin = max(first, min(centred, last - length))
    begin = max(first, (end or last) - length) if begin is None else begin
    return begin, min(begin + length, last) if end is None else end


def stretch(run: Run, begin: float, end: float) -> pd.DataFrame:
    """The rows from `begin` to `end`, as `by_vehicle` gives them."""
    require_trace(run)
    columns = ["time", "vehicle_id", "kind", "lane", "odometer", "link", "distance"]
    during = (pc.field("time") >= begin) & (pc.field("time") <= end)
    table = pyarrow.dataset.dataset(run.path / "trajectories.parquet").to_table(columns, filter=during)
    return by_vehicle(run, table.to_pandas())


def by_vehicle(run: Run, rows: pd.DataFrame) -> pd.DataFrame:
    """Rows of the trace, vehicle by vehicle, with the `group` of the next link and the odometer reading at its
    `stop_line`."""
    rows["vehicle"] = rows["vehicle_id"].cat.codes
    rows = rows.sort_values(["vehicle", "time"], ignore_index=True)
    return rows.assign(group=run.network.link_group[rows["link"]], stop_line=rows["odometer"] + rows["distance"])


def approach_number(run: Run, approach: str) -> int:
    names = [one.id for one in run.network.approaches]
    if approach not in names:
        raise InputError(unknown("approach", approach, names))
    return names.index(approach)


def signal_number(run: Run, signal: str | None) -> int:
    """By default the signal with the most delay."""
    names = [one.id for one in run.network.signals]
    if signal is None and names:
        return next((run.network.approaches[number].signal for number in worst_approaches(run)), 0)
    if signal not in names:
        raise InputError(unknown("signal", signal, names) if signal else "the net has no signals")
    return names.index(signal)


def worst_approaches(run: Run) -> list[int]:
    """The approaches that had traffic, in falling order of their total delay."""
    if not (run.path / "approaches.csv").exists():
        return list(range(len(run.network.approaches)))
    numbers = {
        (run.network.signals[one.signal].id, one.id): number for number, one in enumerate(run.network.approaches)
    }
    totals = run.approaches.groupby(["signal", "approach"])[["delay_s", "vehicles"]].sum()
    used = totals[(totals["vehicles"] > 0) | (totals["delay_s"] > 0)].sort_values("delay_s", ascending=False)
    return [numbers[key] for key in used.index]


def colour_of(letter: str) -> str:
    return _COLOURS.get(letter, "red")


def lights(run: Run, group: int, begin: float, end: float) -> list[tuple[float, float, str]]:
    """From when to when a group showed green, yellow or red. A state governs the move that ends at its time."""
    network, step = run.network, run.info["step"]
    changes = run.signals[run.signals["signal"] == network.signals[network.groups[group].signal].id]
    letters = changes["state"].str[network.links[network.groups[group].links[0]].index]
    colours = letters.map(colour_of)
    new = colours != colours.shift()
    times = np.clip(np.append(changes["time"][new].to_numpy(float) - step, end), begin, end).tolist()
    return [bar for bar in zip(times, times[1:], colours[new], strict=False) if bar[1] > bar[0]]


def queues(run: Run) -> tuple[Floats, Floats]:
    """Times, and the longest queue around each in vehicles, for each approach: shape (times, approaches)."""
    (begin, end), step, network = period(run), run.info["step"], run.network
    steps, count = max(round((end - begin) / step), 1), len(network.approaches)
    per_bin = -(-steps // _TIME_BINS)
    longest = np.zeros((-(-steps // per_bin), count))
    held = np.empty(0, np.int64)  # the last step of a batch may go on in the next
    for time, link, speed in _batches(run, "time", "link", "speed"):
        queued = (speed < QUEUE_SPEED) & (link >= 0) & (time >= begin)
        moment = np.minimum(np.rint((time[queued] - begin) / step).astype(np.int64), steps - 1)
        cells = np.append(held, moment * count + network.link_approach[link[queued]])
        if len(cells):
            held = cells[cells // count == cells[-1] // count]
            cell, vehicles = np.unique(cells, return_counts=True)
            np.maximum.at(longest, (cell // count // per_bin, cell % count), vehicles)
    return begin + np.arange(len(longest)) * per_bin * step, longest


def speeds_by_distance(run: Run, approach: int | None) -> tuple[Floats, Floats]:
    """Distances to the stop line, and the time spent there by kind (human, CAV) and speed: (2, distances, speeds)."""
    network, begin = run.network, period(run)[0]
    reach = np.array([*(min(one.length, network.detection_range) for one in network.approaches), 0])
    bins = int(reach.max() // _DISTANCE_BIN) + 1
    counts = np.zeros(2 * bins * _SPEED_BINS)
    for time, cav, link, distance, speed in _batches(run, "time", "kind", "link", "distance", "speed"):
        on = network.link_approach[link]
        chosen = on >= 0 if approach is None else on == approach
        rows = chosen & (distance <= reach[on]) & (time >= begin)
        distance_bin = (distance[rows].clip(0) // _DISTANCE_BIN).astype(np.int64)
        place = cav[rows] * bins + distance_bin
        counts += np.bincount(place * _SPEED_BINS + _speed_bin(speed[rows]), minlength=len(counts))
    return (np.arange(bins) + 0.5) * _DISTANCE_BIN, counts.reshape(2, bins, _SPEED_BINS)


def commands_followed(run: Run) -> tuple[Floats, float]:
    """Steps by commanded and actual speed, and the share of them in which the two were within 0.1 m/s."""
    counts, close = np.zeros(_SPEED_BINS**2), 0
    for commanded, speed in _batches(run, "commanded_speed", "speed"):
        given = ~np.isnan(commanded)
        asked, driven = commanded[given], speed[given]
        cells = _speed_bin(asked) * _SPEED_BINS + _speed_bin(driven)
        counts += np.bincount(cells, minlength=len(counts))
        close += int((np.abs(asked - driven) <= _FOLLOWED).sum())
    return counts.reshape(_SPEED_BINS, _SPEED_BINS), close / max(counts.sum(), 1)


def _speed_bin(speed: NDArray[Any]) -> NDArray[np.int64]:
    return np.asarray((speed / SPEED_BIN).clip(0, _SPEED_BINS - 1), np.int64)
