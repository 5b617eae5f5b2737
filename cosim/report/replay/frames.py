"""A run's trace, lights and conflicts on the even frames of a clock."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa

from ...analysis.trace import SCHEMA, read_trace
from ...files.run_folder import Run
from ...model.arrays import Floats
from .. import traffic

MOST_ROWS = 1_500_000  # vehicles times frames in a page. Each takes about 5 bytes there, and a page should mail.
CONFLICT_SHOWN = 10.0  # s for which a conflict stays marked, so that it is seen at a high speed of play
_FINEST, _COARSEST = 1.0, 2.0  # s between frames. At more, a vehicle would be drawn cutting a junction's corners.
_ON_FRAME = 1e-4  # frames within which a time counts as on one
_COLUMNS = ["time", "vehicle_id", "kind", "x", "y", "angle", "speed", "commanded_speed", "length", "width"]
_COLUMNS += ["odometer", "link", "distance"]
_OF_A_CONFLICT = {"tMinTTC": "time", "xMinPET": "x", "yMinPET": "y", "TTC": "ttc", "ConflictType": "type"}
_OF_A_CONFLICT |= {"FirstVID": "first", "SecondVID": "second"}


@dataclass(frozen=True)
class Clock:
    begin: float  # s
    interval: float  # s
    frames: int

    @classmethod
    def of(cls, run: Run, interval: float, begin: float, end: float) -> "Clock":
        """Frames on the run's own steps, as near to this interval as those allow."""
        start, step = run.info["begin"], run.info["step"]
        interval = step * max(round(interval / step), 1)
        first = start + interval * math.ceil((begin - start) / interval - _ON_FRAME)
        last = min(end, traffic.period(run)[1] - step)
        return cls(first, interval, max(math.floor((last - first) / interval + _ON_FRAME) + 1, 1))

    @property
    def end(self) -> float:
        return self.begin + (self.frames - 1) * self.interval

    def frame_of(self, time: Floats) -> Floats:
        """NaN for a time that is on no frame."""
        exact = (time - self.begin) / self.interval
        frame = np.rint(exact)
        return np.where((np.abs(exact - frame) < _ON_FRAME) & (frame >= 0) & (frame < self.frames), frame, np.nan)


def clock_for(runs: Sequence[Run], most_rows: int = MOST_ROWS) -> Clock:
    """For runs that play together: all of them finely if that fits a page, or else coarsely, or else their middle."""
    first = runs[0]
    whole = (first.info["begin"], min(traffic.period(run)[1] for run in runs))
    for interval in (_FINEST, _COARSEST):
        clock = Clock.of(first, interval, *whole)
        vehicles = np.sum([_vehicles_by_frame(run, clock) for run in runs], axis=0)
        if vehicles.sum() <= most_rows:
            return clock
    length = (max(most_rows // vehicles.max(), 2) - 1) * clock.interval
    return Clock.of(first, clock.interval, *traffic.window(first, None, None, length))


def _vehicles_by_frame(run: Run, clock: Clock) -> Floats:
    counts = np.zeros(clock.frames)
    for batch in read_trace(run.path / "trajectories.parquet", ["time"]):
        frames = clock.frame_of(batch["time"].to_numpy())
        counts += np.bincount(frames[~np.isnan(frames)].astype(np.int64), minlength=clock.frames)
    return counts


def vehicle_rows(run: Run, clock: Clock) -> pd.DataFrame:
    """The trace's rows on the frames, as `traffic.by_vehicle` gives them, with their `frame`."""
    parts = [pa.schema(map(SCHEMA.field, _COLUMNS)).empty_table()]
    for batch in read_trace(run.path / "trajectories.parquet", _COLUMNS):
        on_frame = ~np.isnan(clock.frame_of(batch["time"].to_numpy()))
        parts.append(pa.Table.from_batches([batch.filter(on_frame)]).cast(parts[0].schema))
    rows = traffic.by_vehicle(run, pa.concat_tables(parts).to_pandas())
    return rows.assign(frame=clock.frame_of(rows["time"].to_numpy()).astype(np.int64))


def light_changes(run: Run, clock: Clock) -> list[tuple[list[float], list[str]]]:
    """For each signal: from when it shows which state. A state governs the move that ends at its time."""
    changes = run.signals.assign(time=run.signals["time"] - run.info["step"])
    by_signal = dict(iter(changes[changes["time"] <= clock.end].groupby("signal")))
    found = []
    for signal in run.network.signals:
        own = by_signal.get(signal.id, changes[:0])
        first = max(int((own["time"] <= clock.begin).sum()) - 1, 0)
        found.append((own["time"][first:].round(3).tolist(), own["state"][first:].tolist()))
    return found


def conflicts(run: Run, clock: Clock) -> pd.DataFrame:
    """Those that are marked at any frame, in order of time. Overlaps are left out, as in the counts."""
    if not (run.path / "conflicts.csv").exists():
        return pd.DataFrame({name: [] for name in _OF_A_CONFLICT.values()})
    table = run.conflicts
    shown = table[table["tMinTTC"].between(clock.begin - CONFLICT_SHOWN, clock.end) & (table["TTC"] > 0)]
    return shown[list(_OF_A_CONFLICT)].rename(columns=_OF_A_CONFLICT).dropna().sort_values("time", kind="stable")
