"""One pair of vehicles, followed from the moment that they are on a collision course until their PET is known."""

from typing import NamedTuple

import numpy as np

from ...model.arrays import Floats
from ...model.kernels import kernel
from .footprints import overlap
from .paths import Rules, project, track
from .records import RECORD, Records

RESOLUTION = 0.1  # s, of TTC, and of the moments at which the default looks between coarser records
_NONE = 99.0  # s: no value
_CONTACT = 0.01  # s: a PET below this is final
_MAX_DIVISIONS = 50  # of one step of the trace, which bounds the work where steps are long


class Conflict(NamedTuple):
    """Headings are in degrees anticlockwise from east."""

    closed: float  # s
    time: float  # s, of the least TTC
    ttc: float
    pet: float
    max_speed: float
    first_braking: float  # m/s², of the second vehicle
    hardest_braking: float
    jumped: bool  # either vehicle changed lane at once
    first_heading: float
    second_heading: float
    states: Records  # the first vehicle at the start, the end and the least PET; the second at the start and the end


class Outcome(NamedTuple):
    closed: float  # s; inf while it is open at the end of what is known
    conflict: Conflict | None = None


def ttc_horizons(rules: Rules) -> Floats:
    """The times by which vehicles are projected, rising from 0 to the maximum TTC."""
    if not rules.exact:
        return np.unique(np.round(np.append(np.arange(0, rules.max_ttc, RESOLUTION), rules.max_ttc), 6))
    values = [np.float32(rules.max_ttc)]
    while (following := values[-1] - np.float32(RESOLUTION)) > -0.01:
        values.append(following)
    return np.maximum(np.array(values[::-1], np.float64), 0)


class Follower:
    """Follows pairs through chained records."""

    def __init__(self, rules: Rules) -> None:
        self.rules, self.horizons = rules, ttc_horizons(rules)
        self._projections = np.empty(2 * len(self.horizons), RECORD)
        self._states = np.empty((2, 128), RECORD)

    def follow(self, records: Records, low: int, high: int, ready: int) -> Outcome:
        """Follow the vehicles in two rows of one step, as far as the steps before `ready` allow."""
        size = 128
        while True:
            if size > self._states.shape[1]:
                self._states = np.empty((2, size), RECORD)
            lows, highs = self._states[0, :size], self._states[1, :size]
            result = _follow(records, low, high, ready, self.horizons, self.rules, lows, highs, self._projections)
            known, closed, ttc, time, max_speed, start, pet, leader, place, end, low_count, high_count = result
            if closed < np.inf or known < size:
                break
            size *= 4
        if closed == np.inf or pet >= self.rules.max_pet:
            return Outcome(closed)
        tracks = lows[start:low_count], highs[start:high_count]
        first, second = tracks[leader][: end + 1], tracks[1 - leader][: end + 1]
        states = np.empty(5, RECORD)
        described = _describe(records, first, second, place, self.rules.exact, states)
        return Outcome(closed, Conflict(closed, time, ttc, pet, max_speed, *described, states))


@kernel
def _follow(
    records: Records,
    low: int,
    high: int,
    ready: int,
    horizons: Floats,
    rules: Rules,
    lows: Records,
    highs: Records,
    projections: Records,
) -> tuple[int, float, float, float, float, int, float, int, int, int, int, int]:
    """Returns the moments known, the closing time, `_collision_course`'s and `_encroachment`'s findings, and the
    lengths of the two tracks."""
    divisions, opening = 1, 0
    before, after = records[low].predecessor, records[low].successor
    if not rules.exact and max(before, after) >= 0:
        interval = abs(records[max(before, after)].time - records[low].time)
        divisions = min(max(round(interval / RESOLUTION), 1), _MAX_DIVISIONS)
    if divisions > 1 and before >= 0 and records[high].predecessor >= 0:  # it may have begun since the step before
        low, high, opening = before, records[high].predecessor, divisions
    known = min(len(lows), (ready - 1 - records[low].step) * divisions + 1)
    low_count, high_count = track(records, low, divisions, lows[:known]), track(records, high, divisions, highs[:known])
    start, stop, ttc, time, max_speed = _collision_course(
        records, lows[:low_count], highs[:high_count], opening, divisions, horizons, rules, projections
    )
    closed, pet, leader, place, end = _encroachment(
        lows[start:low_count], highs[start:high_count], stop - start, known - start, rules
    )
    return known, closed, ttc, time, max_speed, start, pet, leader, place, end, low_count, high_count


@kernel
def _collision_course(
    records: Records,
    lows: Records,
    highs: Records,
    opening: int,
    divisions: int,
    horizons: Floats,
    rules: Rules,
    projections: Records,
) -> tuple[int, int, float, float, float]:
    """The unbroken run of moments with a TTC around `opening`; its least TTC, when that came, and the top speed."""
    count, shared = len(horizons), min(len(lows), len(highs))
    start, least, time, max_speed = 0, _NONE, 0.0, 0.0
    for moment in range(shared):
        for side in range(2):
            state = highs[moment] if side else lows[moment]
            head_start = moment % divisions / divisions * state.advance
            project(records, state.predecessor, head_start, state.pace, horizons, rules, projections[side * count :])
        ttc = _NONE
        for number in range(count - 1, -1, -1):
            if overlap(projections[number], projections[count + number], rules.exact):
                ttc = horizons[number]
            elif rules.exact and ttc < _NONE:
                break
        if ttc == _NONE and moment >= opening:
            return start, moment, least, time, max_speed
        if ttc == _NONE:
            start, least, max_speed = moment + 1, _NONE, 0.0
            continue
        max_speed = max(max_speed, lows[moment].speed, highs[moment].speed)
        if ttc < least:
            least, time = ttc, lows[moment].time
    return start, shared, least, time, max_speed


@kernel
def _encroachment(
    lows: Records, highs: Records, active: int, known: int, rules: Rules
) -> tuple[float, float, int, int, int]:
    """Watch for one vehicle on a place that the other held in the first `active` moments.

    Returns the closing time, the PET, which vehicle was first, the moment at which it held the place of that PET, and
    the last moment of encroachment.
    """
    pet, leader, place, end, time = _NONE, -1, -1, -1, 0.0
    for moment in range(known):
        if moment >= max(len(lows), len(highs)):
            return time, pet, leader, place, end
        time = lows[moment].time if moment < len(lows) else highs[moment].time
        if rules.exact and moment >= min(len(lows), len(highs)):
            return time, _NONE, leader, place, end
        for side in range(2):
            first, second = (highs, lows) if side else (lows, highs)
            if pet < _CONTACT or leader == 1 - side or moment >= len(second):
                continue
            for held in range(place + 1, min(moment + 1, active)):
                if overlap(first[held], second[moment], rules.exact):
                    end, gap = moment, _between(first[held].time, time, rules.exact)
                    if gap < pet:
                        pet, leader, place = gap, side, held
        if moment >= active and (
            pet < _CONTACT or place >= active - 1 or _between(lows[active - 1].time, time, rules.exact) >= rules.max_pet
        ):
            return time, pet, leader, place, end
    return np.inf, pet, leader, place, end


@kernel
def _between(earlier: float, later: float, exact: bool) -> float:
    return float(np.float32(later - earlier)) if exact else np.rint((later - earlier) * 1e6) / 1e6


@kernel
def _describe(
    records: Records, first: Records, second: Records, place: int, exact: bool, states: Records
) -> tuple[float, float, bool, float, float]:
    """Fill a Conflict's states, and return its fields from `first_braking` to `second_heading`."""
    states[0], states[1], states[2] = first[0], first[len(first) - 1], first[place]
    states[3], states[4] = second[0], second[len(second) - 1]
    braking = hardest = second[0].acceleration
    for moment in range(len(second)):
        hardest = min(hardest, second[moment].acceleration)
        braking = braking if braking < 0 else hardest
    first_heading, first_jumped = _heading(records, first, exact)
    second_heading, second_jumped = _heading(records, second, exact)
    return braking, hardest, first_jumped or second_jumped, first_heading, second_heading


@kernel
def _heading(records: Records, states: Records, exact: bool) -> tuple[float, bool]:
    """The direction from the first state to the last, less any jumps between lanes, and whether there was one."""
    last = states[len(states) - 1]
    dx, dy, jumped = last.x - states[0].x, last.y - states[0].y, False
    row = states[0].predecessor
    while row != last.predecessor:
        start = records[row]
        row = start.successor
        if start.jumps:
            jumped = True
            dx -= records[row].x - start.x - start.move_x
            dy -= records[row].y - start.y - start.move_y
    if dx * dx + dy * dy <= (0.0 if exact else 0.25):  # a short way's direction is mostly rounding
        dx, dy = last.east, last.north
    return np.degrees(np.arctan2(dy, dx)) % 360, jumped
