"""SSAM's TRJ format: versions 1.04 and 3.0, in either byte order, in feet or metres."""

import struct
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from ...files.fcd_files import MAX_STEP_RECORDS, too_crowded
from ...model.arrays import Ints
from ...model.errors import InputError
from ...model.kernels import kernel
from .records import FOOT, RECORD, Block, Records, Trace, select

Bytes = NDArray[np.uint8]

_FORMAT, _DIMENSIONS, _TIMESTEP, _VEHICLE = range(4)
_TIMESTEP_SIZE = 5  # bytes: the record's type and its time
_CLEAR_LEAD = 50  # bytes, about a record, by which the layout with elevations must read further to be taken
_CHUNK = 1 << 20  # bytes
_SSAM_CELLS = 5_575_680  # of 15 m, the largest area that SSAM takes
_MARGIN = 200  # m around the vehicles, since SSAM ignores projections outside the bounds


def _layout(order: str, elevation: bool) -> np.dtype[Any]:
    reals = ["front_x", "front_y", "rear_x", "rear_y", "length", "width", "speed", "acceleration"]
    reals += ["front_z", "rear_z"] if elevation else []
    head = [("type", "u1"), ("vehicle", f"{order}i4"), ("link", f"{order}i4"), ("lane", "u1")]
    return np.dtype([*head, *((name, f"{order}f4") for name in reals)])


@dataclass(frozen=True)
class _Header:
    order: str
    elevation: bool | None  # None where the flag denies it, which SUMO up to 1.20 does wrongly
    unit: float  # m
    scale: float
    bounds: tuple[int, ...]


def read_trj(path: Path, file: IO[bytes], exact: bool) -> Trace:
    """With `exact`, lengths stay in the file's unit and vehicles outside its bounds are dropped, as in SSAM."""
    header = _read_header(path, file)
    trace = Trace(path, iter(()))
    if exact:
        left, low, right, high = (edge * header.scale for edge in header.bounds)
        if left >= right or low >= high:
            raise InputError(f"'{path}' has empty bounds, which SSAM refuses; without --exact-ssam they are ignored")
        trace.scale, trace.bounds = header.scale, (left, low, right, high)
    trace.blocks = _blocks(trace, file, header, exact)
    return trace


def _read_header(path: Path, file: IO[bytes]) -> _Header:
    def take(layout: str) -> tuple[Any, ...]:
        if len(content := file.read(struct.calcsize(layout))) < struct.calcsize(layout):
            raise InputError(f"'{path}' is cut off inside its TRJ header")
        return struct.unpack(layout, content)

    order = "<" if take("<Bc")[1] == b"L" else ">"
    (version,) = take(f"{order}f")
    if not 1 <= version < 4:
        raise InputError(f"'{path}' has TRJ version {version:g}; versions 1.04 and 3.0 can be read")
    elevation = False if version < 1.045 else (take("B")[0] not in b"\0 " or None)
    kind, units, scale, *bounds = take(f"{order}BBf4i")
    if kind != _DIMENSIONS or units > 1 or not 1e-6 < scale < 1e6:
        raise InputError(f"'{path}' has a damaged TRJ header: record type {kind}, units {units}, scale {scale:g}")
    return _Header(order, elevation, 1.0 if units else FOOT, scale, tuple(bounds))


def _blocks(trace: Trace, file: IO[bytes], header: _Header, exact: bool) -> Iterator[Block]:
    offset, content = file.tell(), file.read(_CHUNK)
    layout = _layout(header.order, bool(header.elevation))
    while content:
        data, more = np.frombuffer(content, np.uint8), file.read(_CHUNK)
        if header.elevation is None and (longer := _layout(header.order, True)) != layout:
            read_with, read_without = _walk(data, longer.itemsize)[1], _walk(data, layout.itemsize)[1]
            leaves_a_rest = not more and read_without != len(data)
            if read_with > read_without + _CLEAR_LEAD or leaves_a_rest:
                layout = longer
        starts, end = _walk(data, layout.itemsize)
        readable = (_TIMESTEP, _VEHICLE) if len(starts) else (_TIMESTEP,)  # no vehicle comes before the first step
        if end < len(data) and data[end] not in readable:
            raise InputError(f"'{trace.path}' is damaged: a record of type {data[end]} at byte {offset + end:,}")
        if not more and end < len(data):
            raise InputError(f"'{trace.path}' is cut off inside the record at byte {offset + end:,}")
        if more:  # the last step may go on
            starts, end = starts[:-1], int(starts[-1])
        if len(data) - end > (MAX_STEP_RECORDS + 1) * layout.itemsize:
            raise too_crowded(trace.path)
        yield _block(trace, data[:end], starts, layout, header, exact)
        offset, content = offset + end, content[end:] + more


@kernel
def _walk(data: Bytes, vehicle_size: int) -> tuple[Ints, int]:
    """Where the steps start, and where the whole and valid records end."""
    starts = np.empty(len(data) // _TIMESTEP_SIZE, np.int64)
    steps = at = 0
    while at < len(data):
        if data[at] == _TIMESTEP and at + _TIMESTEP_SIZE <= len(data):
            starts[steps] = at
            steps, at = steps + 1, at + _TIMESTEP_SIZE
        elif data[at] == _VEHICLE and steps and at + vehicle_size <= len(data):
            at += vehicle_size
        else:
            break
    return starts[:steps], at


@np.errstate(all="ignore")  # what is not a number is refused later, by name
def _block(trace: Trace, data: Bytes, starts: Ints, layout: np.dtype[Any], header: _Header, exact: bool) -> Block:
    step_bytes = starts[:, None] + np.arange(_TIMESTEP_SIZE)
    times = data[step_bytes[:, 1:]].view(f"{header.order}f4").ravel()
    counts = np.diff(starts, append=len(data)) // layout.itemsize
    raw = np.delete(data, step_bytes.ravel()).view(layout)
    records = _records(raw, header.scale, 1.0 if exact else header.unit)
    if exact:
        left, low, right, high = trace.bounds
        x, y = records["x"], records["y"]
        outside = (x < left) | (x > right) | (y < low) | (y > high)
        if outside.any():
            counts = np.bincount(np.repeat(np.arange(len(counts)), counts)[~outside], minlength=len(counts))
            records = select(records, ~outside)
    # The default takes the decimal that was meant: 0.1, not 0.100000001.
    return Block((times if exact else times.astype(str)).astype(np.float64), counts, records)


def _records(raw: NDArray[Any], scale: float, unit: float) -> Records:
    front_x, front_y, rear_x, rear_y = (
        raw[name].astype(np.float64) * (scale * unit) for name in ("front_x", "front_y", "rear_x", "rear_y")
    )
    dx, dy = front_x - rear_x, front_y - rear_y
    extent = np.sqrt(dx * dx + dy * dy)
    records = np.zeros(len(raw), RECORD)
    records["x"], records["y"], records["half_length"] = (front_x + rear_x) / 2, (front_y + rear_y) / 2, extent / 2
    records["east"], records["north"] = np.where(extent == 0, 1, dx / extent), np.where(extent == 0, 0, dy / extent)
    records["half_width"] = np.abs(raw["width"]) * (unit / 2)
    for name in ("vehicle", "link", "lane"):
        records[name] = raw[name]
    for name in ("length", "speed", "acceleration"):
        records[name] = raw[name] * unit
    if "front_z" in (raw.dtype.names or ()):
        records["z"] = (raw["front_z"] + raw["rear_z"]) * (unit / 2)
    return records


def write_trj(file: IO[bytes], blocks: Iterable[Block]) -> tuple[float, float]:
    """Write version 3.0, little-endian and metric. Returns the origin, which is moved if single precision needs it."""
    layout, origin = _layout("<", True), None
    low, high = np.full(2, np.inf), np.full(2, -np.inf)
    file.write(struct.pack("<BcfB", _FORMAT, b"L", 3.0, 1) + bytes(22))
    for block in blocks:
        centres = np.stack([block.records["x"], block.records["y"]])
        if len(block.records):
            if origin is None:
                origin = np.where(np.abs(centres[:, 0]) > 20_000, centres[:, 0].round(-3), 0)
            centres -= origin[:, None]
            low, high = np.minimum(low, centres.min(axis=1)), np.maximum(high, centres.max(axis=1))
        vehicles = _raw(block.records, centres, layout).view(np.uint8)
        steps = np.zeros(len(block.times), [("type", "u1"), ("time", "<f4")])
        steps["type"], steps["time"] = _TIMESTEP, block.times
        starts = (np.cumsum(block.counts) - block.counts) * layout.itemsize
        file.write(np.insert(vehicles, np.repeat(starts, _TIMESTEP_SIZE), steps.view(np.uint8)).tobytes())
    if origin is None:
        origin = low = high = np.zeros(2)
    low, high = np.floor(low) - _MARGIN, np.ceil(high) + _MARGIN
    if np.prod((high - low) // 15 + 1) > _SSAM_CELLS:
        width, height = (high - low) / 1000
        raise InputError(f"the trace covers {width:.0f} by {height:.0f} km, and SSAM takes about 35 by 35 km at most")
    file.seek(7)
    file.write(struct.pack("<BBf4i", _DIMENSIONS, 1, 1.0, *map(int, low), *map(int, high)))
    return float(origin[0]), float(origin[1])


def _raw(records: Records, centres: NDArray[np.float64], layout: np.dtype[Any]) -> NDArray[Any]:
    raw = np.zeros(len(records), layout)
    ahead = records["half_length"] * np.stack([records["east"], records["north"]])
    (raw["front_x"], raw["front_y"]), (raw["rear_x"], raw["rear_y"]) = centres + ahead, centres - ahead
    raw["type"], raw["width"], raw["lane"] = _VEHICLE, 2 * records["half_width"], np.clip(records["lane"], 0, 127)
    raw["front_z"] = raw["rear_z"] = records["z"]
    for name in ("vehicle", "link", "length", "speed", "acceleration"):
        raw[name] = records[name]
    return raw
