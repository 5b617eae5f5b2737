"""A vehicle's recorded path: chaining its records, places between them, and projection along it."""

import math
from typing import NamedTuple

import numpy as np

from ...model.arrays import Floats, Ints
from ...model.kernels import inner_kernel, kernel
from .records import Record, Records

_LANE_JUMP = 1.2  # m sideways in a step that its turning does not explain
_TELEPORT = 15.0  # m beyond twice what the speed allows
_ROUNDING = 0.02  # m, of positions in SUMO's outputs
_STANDING = 1e-6  # m in a step


class Rules(NamedTuple):
    """What makes a conflict, and whether to find it as SSAM's engine does."""

    max_ttc: float  # s
    max_pet: float  # s
    exact: bool
    scale: float  # of a TRJ's coordinates, which one of SSAM's defects depends on


@kernel
def chain(records: Records, vehicles: Ints, exact: bool) -> int:
    """Link each record to the same vehicle's in the very next step. `vehicles` numbers them from 0.

    Returns by how many the moves that fit SUMO's Euler update outnumber those that fit the ballistic one.
    """
    votes = 0
    latest = np.full(len(records), -1)
    for row in range(len(records)):
        record, before = records[row], latest[vehicles[row]]
        record.predecessor = record.successor = -1
        record.advance, record.pace = 0.0, record.speed
        record.jumps = record.uncertain = False
        record.repeated = before >= 0 and records[before].step == record.step
        if record.repeated:
            continue
        latest[vehicles[row]] = row
        if before >= 0 and records[before].step == record.step - 1 and _set_move(records[before], record, exact):
            records[before].successor, record.predecessor = row, before
            votes += _euler_vote(records[before], record)
    return votes


@inner_kernel
def _euler_vote(start: Record, end: Record) -> int:
    interval = end.time - start.time
    euler, ballistic = end.speed * interval, (start.speed + end.speed) / 2 * interval
    tolerance = abs(euler - ballistic) / 5
    if tolerance < _ROUNDING:
        return 0
    fits_euler = abs(start.advance - euler) < tolerance
    fits_ballistic = abs(start.advance - ballistic) < tolerance
    return int(fits_euler) - int(fits_ballistic)


@kernel
def centre_speeds(records: Records) -> None:
    """Under the Euler update a record's speed is that of the step just made, half a step old. Taken as it is, it
    shows every braking vehicle too fast, so projections take its mean with that of the next step."""
    for row in range(len(records)):
        record = records[row]
        if record.successor >= 0:
            record.pace = (record.speed + records[record.successor].speed) / 2


@inner_kernel
def _set_move(start: Record, end: Record, exact: bool) -> bool:
    """Describe the move between two records, unless it is a teleport."""
    dx, dy = end.x - start.x, end.y - start.y
    if not exact:
        reach = 2 * max(start.speed, end.speed) * (end.time - start.time) + _TELEPORT
        if dx * dx + dy * dy > reach * reach:
            return False
        # A move that is off to the same side of both headings is no turn.
        left_of_start, left_of_end = dy * start.east - dx * start.north, dy * end.east - dx * end.north
        sideways = min(abs(left_of_start), abs(left_of_end)) if left_of_start * left_of_end > 0 else 0.0
        switched = start.link == end.link and start.lane != end.lane
        start.uncertain = start.east * end.east + start.north * end.north < 0
        if sideways > (_LANE_JUMP / 2 if switched else _LANE_JUMP):
            if not switched and dx * end.east + dy * end.north > 2 * sideways:
                start.uncertain = True  # a lane change on entering a link, or a bend there and back
            else:
                start.jumps = True
                jump = (left_of_start + left_of_end) / 2
                dx, dy = dx + jump * end.north, dy - jump * end.east
    advance = math.sqrt(dx * dx + dy * dy)
    start.move_x, start.move_y, start.advance = dx, dy, advance if exact or advance > _STANDING else 0.0
    return True


@inner_kernel
def _move_part_way(footprint: Record, start: Record, end: Record, fraction: float) -> None:
    """Move a footprint from `start` along an arc. As in SUMO, a change of lane comes at the end of the step."""
    bulge = (start.east * end.north - start.north * end.east) * fraction * (1 - fraction) / 2
    footprint.x = start.x + fraction * start.move_x + bulge * start.move_y
    footprint.y = start.y + fraction * start.move_y - bulge * start.move_x
    footprint.z = np.nan if start.uncertain else start.z + fraction * (end.z - start.z)
    if start.east != end.east or start.north != end.north:
        east, north = (
            start.east + fraction * (end.east - start.east),
            start.north + fraction * (end.north - start.north),
        )
        norm = math.sqrt(east * east + north * north) + 1e-300
        footprint.east, footprint.north = east / norm, north / norm


@inner_kernel
def track(records: Records, row: int, divisions: int, states: Records) -> int:
    """Fill `states` with a vehicle's from `row` on, `divisions` to a step, and return how many there are.

    State n lies a fraction `n % divisions / divisions` beyond the record whose row is put in its `predecessor`.
    """
    for number in range(len(states)):
        part = number % divisions
        if number and not part:
            row = records[row].successor
        start = records[row]
        if row < 0 or (part and start.successor < 0):
            return number
        states[number] = start
        state = states[number]
        state.predecessor = row
        if part:
            end, fraction = records[start.successor], part / divisions
            _move_part_way(state, start, end, fraction)
            state.time += fraction * (end.time - start.time)
            state.speed += fraction * (end.speed - start.speed)
            state.pace += fraction * (end.pace - start.pace)
            state.acceleration = end.acceleration  # SUMO reports that of the step just made
    return len(states)


@kernel
def project(
    records: Records, row: int, head_start: float, speed: float, by: Floats, rules: Rules, out: Records
) -> None:
    """Put in `out` the footprints after the rising times `by`, at constant speed along the vehicle's own later path.

    It starts `head_start` metres beyond the record in `row`, and never passes a place where it stood.
    """
    origin = cursor = records[row]
    covered, halted = -head_start, False
    for number in range(len(by)):
        distance = by[number] * max(speed, 0.0)
        while not halted and cursor.step < origin.horizon and 0 < cursor.advance < distance - covered:
            covered += cursor.advance
            cursor = records[cursor.successor]
            halted = cursor.speed == 0 and not rules.exact  # a halt may be shorter than a coarse step
        remaining, footprint = distance - covered, out[number]
        footprint.x, footprint.y, footprint.z = cursor.x, cursor.y, cursor.z
        footprint.east, footprint.north = cursor.east, cursor.north
        footprint.half_length, footprint.half_width = cursor.half_length, cursor.half_width
        if remaining <= 0 or halted:
            continue
        if rules.exact:
            _finish_as_ssam(footprint, origin, cursor, remaining, by[number], rules)
        elif cursor.step < origin.horizon and cursor.successor < 0:
            footprint.x += remaining * cursor.east
            footprint.y += remaining * cursor.north
        elif cursor.step < origin.horizon and cursor.advance > 0:
            _move_part_way(footprint, cursor, records[cursor.successor], remaining / cursor.advance)


@kernel
def _finish_as_ssam(
    footprint: Record, origin: Record, cursor: Record, remaining: float, by: float, rules: Rules
) -> None:
    elapsed = np.float32(cursor.time - origin.time)
    if cursor.step < origin.horizon and cursor.successor >= 0:
        if cursor.advance == 0:
            return
        footprint.east, footprint.north = cursor.move_x / cursor.advance, cursor.move_y / cursor.advance
        footprint.half_length, shift = origin.length / 2, remaining
    elif elapsed < rules.max_pet:
        shift = (by - elapsed) * origin.speed * 2 * cursor.half_length / origin.length * rules.scale  # may be negative
    else:
        return
    footprint.x += shift * footprint.east
    footprint.y += shift * footprint.north
    footprint.z, footprint.half_width = origin.z, origin.half_width
