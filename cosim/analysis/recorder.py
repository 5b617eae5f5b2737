"""Writes the trace and the signal log as the run goes, and keeps running totals by vehicle, passage and approach."""

import csv
from collections import defaultdict
from collections.abc import Mapping, Sequence
from enum import IntEnum, auto
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from ..files.tables import as_text
from ..model.arrays import Floats, Ints
from ..model.fleet import KINDS
from ..model.network import Network
from ..model.observation import CRAWLING_SPEED, HALTING_SPEED
from ..model.snapshot import Snapshot
from .back_of_queue import BackOfQueue
from .fuel import vt_micro
from .lane_groups import LaneGroup, lane_groups
from .lock_ups import Standstills
from .passages import Passages
from .queues import QueueTally
from .trace import SCHEMA, TraceWriter

_CHUNK_ROWS, _CHUNK_STEPS = 50_000, 1000  # the most that are held in memory, and lost if the process dies


class Total(IntEnum):
    """The columns of `Recorder.totals`. The last six are a vehicle's latest values."""

    SLOW_TIME = 0
    FUEL = auto()
    FUEL_LEI = auto()
    LANE_CHANGES = auto()
    FREE_TIME = auto()
    ODOMETER = auto()
    DESIRED_SPEED = auto()
    CAV = auto()
    ADVISED = auto()
    ELECTRIC = auto()


_LATEST = [total for total in Total if total >= Total.FREE_TIME]


class Recorder:
    def __init__(self, folder: Path, network: Network, measure_from: float) -> None:
        self._network, self._measure_from = network, measure_from
        self._trace = TraceWriter(folder / "trajectories.parquet")
        self._signal_file = (folder / "signals.csv").open("w", encoding="utf-8", newline="", buffering=1)
        self._signal_log = csv.writer(self._signal_file, lineterminator="\n")
        self._signal_log.writerow(("time", "signal", "state"))
        self._lane_ids = [lane.id for lane in network.lanes]
        self._steps: list[tuple[float, Snapshot, Floats]] = []
        self._rows = 0
        self._first_seen = np.empty(0)
        self.ids: Sequence[str] = ()
        self.totals = np.zeros((0, len(Total)))  # by serial number
        self.passages = Passages(network)
        self.queues = QueueTally(network)
        self.lights: defaultdict[str, list[tuple[float, str]]] = defaultdict(list)  # each signal's changes
        self.standstills = Standstills(network)
        # Crossings, delay, stop delay and slow time, by approach and kind; the last approach stands for "none".
        self.by_approach = np.zeros((4, len(network.approaches) + 1, len(KINDS)))

    @cached_property
    def lane_groups(self) -> list[LaneGroup]:
        return lane_groups(self._network)

    @cached_property
    def back_of_queue(self) -> BackOfQueue:
        return BackOfQueue(self._network, self.lane_groups)

    def name_vehicles(self, ids: Sequence[str]) -> None:
        """Take the list, which goes on growing, of vehicle ids by serial number."""
        self.ids = ids

    def record(self, time: float, snapshot: Snapshot, speeds: Mapping[str, float], states: Mapping[str, str]) -> None:
        if states:
            self._signal_log.writerows((f"{time:.3f}", as_text(signal), state) for signal, state in states.items())
        for signal, state in states.items():
            self.lights[signal].append((time, state))
        commanded = np.full(len(snapshot.serial), np.nan)
        if speeds:
            row = snapshot.vehicles.row
            present = [vehicle for vehicle in speeds if vehicle in row]
            commanded[[row[vehicle] for vehicle in present]] = [speeds[vehicle] for vehicle in present]
        self._steps.append((time, snapshot, commanded))
        self._rows += len(commanded)
        if time >= self._measure_from - 1e-6:
            self.queues.steps += 1
        if self._rows >= _CHUNK_ROWS or len(self._steps) >= _CHUNK_STEPS:
            self._flush()

    def close(self) -> None:
        self._signal_file.close()
        self._flush()
        self._trace.close()

    def _flush(self) -> None:
        steps, self._steps, rows, self._rows = self._steps, [], self._rows, 0
        if not rows:
            return
        column = {name: np.concatenate([getattr(step[1], name) for step in steps]) for name in _FROM_SNAPSHOT}
        column |= {name: np.concatenate([getattr(step[1].vehicles, name) for step in steps]) for name in _FROM_VEHICLES}
        column["time"] = np.repeat([step[0] for step in steps], [len(step[2]) for step in steps])
        column["commanded_speed"] = np.concatenate([step[2] for step in steps])
        column["x"], column["y"], column["z"] = column["xyz"].T
        self._add_up(column)
        text = {
            "vehicle_id": _text(column["serial"], self.ids),
            "kind": _text(column["cav"].astype(np.int64), KINDS),
            "lane": _text(column["lane"], self._lane_ids),
        }
        arrays = [text[f.name] if f.name in text else _numbers(column[f.name], f.type) for f in SCHEMA]
        self._trace.write(pa.Table.from_arrays(arrays, schema=SCHEMA))

    def _add_up(self, column: Mapping[str, Any]) -> None:
        network, serial, speed, driving = self._network, column["serial"], column["speed"], ~column["dwelling"]
        added = len(self.ids) - len(self.totals)
        self.totals = np.concatenate((self.totals, np.zeros((added, len(Total)))))
        self._first_seen = np.concatenate((self._first_seen, np.full(added, np.inf)))
        np.minimum.at(self._first_seen, serial, column["time"])
        slow = network.step * (driving & (speed < CRAWLING_SPEED))
        for total, amount in (
            (Total.SLOW_TIME, slow),
            (Total.FUEL, network.step * vt_micro(speed, column["acceleration"], "ma")),
            (Total.FUEL_LEI, network.step * vt_micro(speed, column["acceleration"], "lei")),
            (Total.LANE_CHANGES, column["changed_lane"]),
        ):
            self.totals[:, total] += np.bincount(serial, amount, len(self.totals))
        for latest in _LATEST:
            self.totals[serial, latest] = column[latest.name.lower()]

        measured, kind = self._first_seen[serial] >= self._measure_from - 1e-6, column["cav"].astype(np.int64)
        near = np.where(column["distance"] <= network.detection_range, network.link_approach[column["link"]], -1)
        halted = network.step * (driving & (speed < HALTING_SPEED))
        self.passages.add(column, halted)
        self.standstills.add(column)
        queued = (slow > 0) & (column["time"] >= self._measure_from - 1e-6)
        self.queues.add(column["time"][queued], column["link"][queued])
        self.back_of_queue.add(column, queued)
        parts = ((network.link_approach[column["crossed"]], 1.0), (near, column["lost"]), (near, halted), (near, slow))
        for table, (approach, amount) in zip(self.by_approach, parts, strict=True):
            cell = approach % len(table) * len(KINDS) + kind
            table += np.bincount(cell, amount * measured, table.size).reshape(table.shape)


_FROM_SNAPSHOT: tuple[str, ...] = (
    "serial",
    "cav",
    "xyz",
    "angle",
    "width",
    "odometer",
    "free_time",
    "lost",
    "crossed",
    "changed_lane",
)
_FROM_SNAPSHOT += ("advised", "electric")
_FROM_VEHICLES = (
    "lane",
    "position",
    "speed",
    "acceleration",
    "length",
    "link",
    "distance",
    "dwelling",
    "desired_speed",
    "waiting",
)


def _numbers(values: Any, kind: pa.DataType) -> pa.Array:
    """Through the buffer, since `pa.array` would import pandas, which takes longer than a small run."""
    data = np.ascontiguousarray(values, dtype={"double": np.float64, "float": np.float32, "int32": np.int32}[str(kind)])
    return pa.Array.from_buffers(kind, len(data), [None, pa.py_buffer(data)])


def _text(numbers: Ints, names: Sequence[str]) -> pa.DictionaryArray:
    used = np.bincount(numbers) > 0
    encoded = [names[number].encode() for number in np.flatnonzero(used).tolist()]
    offsets = np.cumsum([0, *map(len, encoded)], dtype=np.int32)
    words = pa.StringArray.from_buffers(len(encoded), pa.py_buffer(offsets), pa.py_buffer(b"".join(encoded)))
    return pa.DictionaryArray.from_arrays(_numbers((np.cumsum(used) - 1)[numbers], pa.int32()), words)
