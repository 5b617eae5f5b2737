"""The pairs of vehicles that are on a collision course at a recorded step."""

import math

import numpy as np

from ...model.arrays import Floats, Ints
from ...model.kernels import inner_kernel, kernel
from .footprints import overlap
from .paths import Rules, project
from .records import RECORD, Record, Records

_CELL = 48.0  # m, the side of the grid in which neighbours are sought
_MAX_CELLS = 8  # along one side of a sweep; those of larger ones are compared with every vehicle
_MARGIN = 0.05  # m added to a swept footprint, so that rounding loses no pair


def collision_courses(
    records: Records, starts: Ints, horizons: Floats, rules: Rules, bounds: tuple[float, float, float, float]
) -> Ints:
    """Rows of the pairs whose projections overlap, in the steps that begin at the rows `starts`. Shape (n, 2).

    SSAM tries the longest of the `horizons` alone, and only inside the bounds. The default tries them all.
    """
    crowd = int(np.diff(starts).max(initial=0))
    tried = horizons[-1:] if rules.exact else horizons
    sweeps, ends = np.empty(crowd, RECORD), np.empty(2, RECORD)
    projections = np.empty(crowd * len(tried), RECORD)
    pairs = np.empty((len(records) // 16 + 16, 2), np.int64)
    while (found := _screen(records, starts, tried, rules, bounds, sweeps, ends, projections, pairs)) > len(pairs):
        pairs = np.empty((found, 2), np.int64)
    return pairs[:found]


@kernel
def _screen(
    records: Records,
    starts: Ints,
    tried: Floats,
    rules: Rules,
    bounds: tuple[float, float, float, float],
    sweeps: Records,
    ends: Records,
    projections: Records,
    pairs: Ints,
) -> int:
    """Sweeps that share a cell and may meet are projected in full, once a vehicle and step."""
    found, count = 0, len(tried)
    boxes, projected = np.empty((len(sweeps), 4)), np.full(len(sweeps), -1)
    half_and_whole = np.full(2, tried[-1])
    half_and_whole[0] /= 2
    near = np.empty((8 * len(sweeps), 2), np.int64)
    for step in range(len(starts) - 1):
        first, crowd = starts[step], starts[step + 1] - starts[step]
        for slot in range(crowd):
            record = records[first + slot]
            project(records, first + slot, 0.0, record.pace, half_and_whole, rules, ends)
            _sweep(sweeps[slot], record, ends[0], ends[1], rules.exact)
            _box(boxes, slot, sweeps[slot])
            if record.repeated or not (bounds[0] <= ends[1].x <= bounds[2] and bounds[1] <= ends[1].y <= bounds[3]):
                boxes[slot, 0] = np.nan
        neighbours = _neighbours(boxes, crowd, sweeps, near)
        if neighbours > len(near):
            near = np.empty((2 * neighbours, 2), np.int64)
            _neighbours(boxes, crowd, sweeps, near)
        for number in range(neighbours):
            for side in range(2):
                slot = near[number, side]
                if projected[slot] != step:
                    projected[slot], speed = step, records[first + slot].pace
                    project(records, first + slot, 0.0, speed, tried, rules, projections[slot * count :])
            a, b = near[number, 0], near[number, 1]
            for horizon in range(count):
                if overlap(projections[a * count + horizon], projections[b * count + horizon], rules.exact):
                    if found < len(pairs):
                        pairs[found, 0], pairs[found, 1] = first + a, first + b
                    found += 1
                    break
    return found


@inner_kernel
def _sweep(sweep: Record, record: Record, middle: Record, end: Record, exact: bool) -> None:
    """A rectangle in steady straight motion, enlarged to hold the vehicle at every time up to the maximum TTC.

    A bend, a jump or a halt leaves steady motion by at most twice what it does half way.
    """
    start = end if exact else record
    sweep.x, sweep.y, sweep.east, sweep.north = start.x, start.y, start.east, start.north
    sweep.move_x, sweep.move_y = end.x - start.x, end.y - start.y
    along = across = 0.0
    if not exact:
        off_x, off_y = 2 * middle.x - start.x - end.x, 2 * middle.y - start.y - end.y
        turn_by_middle = abs(middle.east - start.east) + abs(middle.north - start.north)
        turn_by_end = abs(end.east - start.east) + abs(end.north - start.north)
        radius = start.half_length + start.half_width + (abs(sweep.move_x) + abs(sweep.move_y)) / 4
        swing = max(turn_by_middle, turn_by_end) * radius
        along = abs(off_x * start.east + off_y * start.north) + swing
        across = abs(off_y * start.east - off_x * start.north) + swing
    sweep.half_length, sweep.half_width = start.half_length + along + _MARGIN, start.half_width + across + _MARGIN


@inner_kernel
def _box(boxes: Floats, slot: int, sweep: Record) -> None:
    reach_x = sweep.half_length * abs(sweep.east) + sweep.half_width * abs(sweep.north) + abs(sweep.move_x) / 2
    reach_y = sweep.half_length * abs(sweep.north) + sweep.half_width * abs(sweep.east) + abs(sweep.move_y) / 2
    x, y = sweep.x + sweep.move_x / 2, sweep.y + sweep.move_y / 2
    boxes[slot, 0], boxes[slot, 1], boxes[slot, 2], boxes[slot, 3] = x - reach_x, y - reach_y, x + reach_x, y + reach_y


@kernel
def _neighbours(boxes: Floats, crowd: int, sweeps: Records, near: Ints) -> int:
    """Put in `near` the pairs of sweeps that meet, found through a hashed grid, and return how many there are."""
    buckets = 1 << math.ceil(math.log2(4 * crowd + 1))
    head, met = np.full(buckets + 1, -1), np.full(crowd, -1)  # the last bucket holds the sweeps too large for the grid
    entries = np.empty((crowd * _MAX_CELLS**2, 2), np.int32)  # slot, and the next entry of its bucket
    found = used = 0
    for slot in range(crowd):
        left, low, right, high = boxes[slot, 0], boxes[slot, 1], boxes[slot, 2], boxes[slot, 3]
        if not left <= right:
            continue
        large = not max(right - left, high - low) < (_MAX_CELLS - 1) * _CELL
        column, line = (0, 0) if large else (math.floor(left / _CELL), math.floor(low / _CELL))
        columns = buckets if large else math.floor(right / _CELL) - column + 1
        cells = buckets if large else columns * (math.floor(high / _CELL) - line + 1)
        across = 0
        for cell in range(cells + 1):
            bucket = cell if large else buckets
            if not large and cell < cells:
                bucket = ((column + across) * 92821 + line * 31) & (buckets - 1)
                across, line = (across + 1, line) if across + 1 < columns else (0, line + 1)
            entry = head[bucket]
            while entry >= 0:
                other, entry = entries[entry, 0], entries[entry, 1]
                if other == slot or met[other] == slot:
                    continue
                met[other] = slot
                if left > boxes[other, 2] or right < boxes[other, 0] or low > boxes[other, 3] or high < boxes[other, 1]:
                    continue
                if _sweeps_meet(sweeps[slot], sweeps[other]):
                    if found < len(near):
                        near[found, 0], near[found, 1] = other, slot
                    found += 1
            if large == (cell == cells):
                entries[used, 0], entries[used, 1], head[bucket] = slot, head[bucket], used
                used += 1
    return found


@inner_kernel
def _sweeps_meet(a: Record, b: Record) -> bool:
    """Whether there is a moment at which none of the four axes separates them."""
    begin, end = 0.0, 1.0
    cos, sin = abs(a.east * b.east + a.north * b.north), abs(a.east * b.north - a.north * b.east)
    for east, north, reach in (
        (-a.north, a.east, a.half_width + b.half_length * sin + b.half_width * cos),
        (a.east, a.north, a.half_length + b.half_length * cos + b.half_width * sin),
        (-b.north, b.east, b.half_width + a.half_length * sin + a.half_width * cos),
        (b.east, b.north, b.half_length + a.half_length * cos + a.half_width * sin),
    ):
        offset = (b.x - a.x) * east + (b.y - a.y) * north
        drift = (b.move_x - a.move_x) * east + (b.move_y - a.move_y) * north
        if min(offset, offset + drift) > reach or max(offset, offset + drift) < -reach:
            return False
        if drift != 0:
            one, other = (-reach - offset) / drift, (reach - offset) / drift
            begin, end = max(begin, min(one, other)), min(end, max(one, other))
    return begin <= end
