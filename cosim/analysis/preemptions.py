"""`preemptions.csv`: how long each preemption lasted, what it cost the others, and when the signal had recovered."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow.parquet as pq

from ..files.tables import write_table
from ..model.arrays import Bools
from ..model.network import Network
from ..model.observation import CRAWLING_SPEED
from ..model.priority import Event, PriorityEvent

_COLUMNS = ("signal", "vehicle_id", "start_s", "duration_s", "back_on_plan_s", "recovery_s", "added_queue_time_s")
_BEFORE = 300.0  # s before a call that tell the usual queue: two cycles or more


@dataclass
class _Preemption:
    """Times are the simulation's, and inf for what had not happened by the end of the run."""

    signal: int
    start: float
    vehicles: list[str] = field(default_factory=list)
    end: float = math.inf
    back_on_plan: float = math.inf
    recovered: float = math.inf
    added_queue_time: float = math.nan  # vehicle-seconds


class _Trace:
    def __init__(self, path: Path, network: Network, left_out: Collection[str]) -> None:
        table = pq.read_table(path, columns=["time", "vehicle_id", "link", "speed"]).unify_dictionaries()
        ids = table["vehicle_id"].combine_chunks()
        self.vehicle = ids.indices.to_numpy()
        self.time = table["time"].to_numpy()
        self.signal = network.link_signal[table["link"].to_numpy()]
        counts = ~np.isin(ids.dictionary.to_pylist(), list(left_out))
        self.queued: Bools = (table["speed"].to_numpy() < CRAWLING_SPEED) & counts[self.vehicle]


def write_preemptions(
    folder: Path, network: Network, events: Sequence[PriorityEvent], left_out: Collection[str], period: Sequence[float]
) -> dict[str, Any]:
    """Write a row a preemption, and return their part of the summary. `period` has the first and the last time that
    is measured. The vehicles that are `left_out` stand for other reasons than a signal."""
    found = [one for one in _preemptions(network, events) if one.start >= period[0]]
    if found:
        trace = _Trace(folder / "trajectories.parquet", network, left_out)
        for signal in {one.signal for one in found}:
            _measure([one for one in found if one.signal == signal], trace, network.step, period)
    rows = [_row(network, one) for one in found]
    write_table(folder / "preemptions.csv", _COLUMNS, rows)
    columns = {name: [row[place] for row in rows if row[place] is not None] for place, name in enumerate(_COLUMNS)}
    means = {name: round(float(np.mean(columns[name])), 2) if columns[name] else None for name in _COLUMNS[3:]}
    unrecovered = len(rows) - len(columns["recovery_s"])
    longest = max(columns["recovery_s"], default=None)
    return {"count": len(rows), "unrecovered": unrecovered, **means, "longest_recovery_s": longest}


def _preemptions(network: Network, events: Sequence[PriorityEvent]) -> list[_Preemption]:
    found: list[_Preemption] = []
    under_way: dict[int, _Preemption] = {}
    for time, event, vehicle, group in events:
        signal = network.groups[group].signal
        if event == Event.CALL_ON:
            if signal not in under_way:
                under_way[signal] = _Preemption(signal, time)
                found.append(under_way[signal])
            under_way[signal].vehicles.append(vehicle)
        elif event == Event.EXIT:
            under_way.pop(signal).end = time
        elif event == Event.BACK_ON_PLAN:
            for one in (one for one in found if one.signal == signal):
                one.back_on_plan = min(one.back_on_plan, time)
    return found


def _measure(own: Sequence[_Preemption], trace: _Trace, step: float, period: Sequence[float]) -> None:
    """A signal has recovered when it is back on its plan, and all who queued at the end of the preemption have passed.
    The cost is the time in its queues until then, less what was usual there just before."""
    here = trace.signal == own[0].signal
    time, vehicle, queued = trace.time[here], trace.vehicle[here], trace.queued[here]
    for one in (one for one in own if one.back_on_plan < math.inf):
        waiting = vehicle[queued & (np.abs(time - one.end + step) < step / 2)]
        last_there = time[np.isin(vehicle, waiting)].max(initial=-math.inf)
        if last_there + 1.5 * step < period[1]:
            one.recovered = max(one.back_on_plan, last_there + step)

    def mean_queue(begin: float, end: float) -> float:
        return float(np.count_nonzero(queued & (time >= begin) & (time < end)) * step / (end - begin))

    for one in (one for one in own if one.recovered < math.inf and one.start - _BEFORE >= trace.time[0]):
        added = mean_queue(one.start, one.recovered) - mean_queue(one.start - _BEFORE, one.start)
        one.added_queue_time = added * (one.recovered - one.start)


def _row(network: Network, one: _Preemption) -> tuple[Any, ...]:
    figures = (one.end - one.start, one.back_on_plan - one.end, one.recovered - one.end, one.added_queue_time)
    known = (float(figure) if math.isfinite(figure) else None for figure in figures)
    return network.signals[one.signal].id, " ".join(one.vehicles), one.start, *known
