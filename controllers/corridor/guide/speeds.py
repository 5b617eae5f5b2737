"""The speed that takes each CAV to its target."""

import math
from itertools import compress, repeat

import numpy as np

from cosim import Bools, Floats, Ints, Light, Observation, Records, inner_kernel, kernel

from ...guidance.advice import shown_speed
from ...guidance.following import closing_gently
from ...guidance.joining import joining_speed
from ..layout import Layout
from .targets import TARGET

_MARGIN = 0.3  # m that the first CAV stays short of the line until its green
_LEAN = 0.25  # of the time to a far target, by which a CAV aims early, since the plan may come forward
_NEAR = 8.0  # s within which a target is taken as it is, and the first CAV is watched even at full speed
_ON_PACE = 0.5  # m/s above its steady speed within which a CAV counts as having settled on it
_GENTLE = 1.0  # m/s², about what the engine alone brakes by
_FIRM = 0.6  # of its limit, the hardest that it brakes for a target
_CRAWL = 3.0  # m/s, down to which it would rather brake early than creep later
_CRAWL_MARGIN = 0.7  # of that


class Guidance:
    """Keeps each CAV's target, with its times on the clock, and follows it in every step until the next."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._ids: list[str] = []
        self._targets = np.empty(0, dtype=TARGET)
        self._links = np.empty(0, dtype=np.int64)

    def adopt(self, observation: Observation, targets: Records, planned: Bools) -> None:
        """Replace those before the sites that have `planned`. Nobody is slowed where those behind may turn off."""
        vehicles, network = observation.vehicles, self._layout.network
        rows = np.flatnonzero(~np.isnan(targets["time"]))
        stop_lane, forks = network.runs_into(network.link_approach[vehicles.link[rows]], vehicles.lane[rows])
        rows = rows[(stop_lane >= 0) & ~forks]
        new = targets[rows]
        for name in ("time", "opening", "taken"):
            new[name] += observation.time
        kept = ~planned[self._layout.link_site[self._links]]
        self._ids = [*compress(self._ids, kept.tolist()), *vehicles.id[rows]]
        self._targets = np.concatenate((self._targets[kept], new))
        self._links = np.concatenate((self._links[kept], vehicles.link[rows]))

    def speeds(self, observation: Observation) -> dict[str, float]:
        vehicles, step = observation.vehicles, self._layout.network.step
        if not vehicles.cav.any():
            return {}
        planned = self._layout.link_movement[vehicles.link] >= 0
        speeds = closing_gently(observation, self._to_targets(observation), planned, step)
        rows = np.flatnonzero(~np.isnan(speeds))
        return dict(zip(vehicles.id[rows], speeds[rows].tolist(), strict=True))

    def _to_targets(self, observation: Observation) -> Floats:
        """A speed for each row. A target lapses when its vehicle passes the line or takes another movement."""
        vehicles = observation.vehicles
        rows = np.fromiter(map(vehicles.row.get, self._ids, repeat(-1)), np.int64, len(self._ids))
        movement = self._layout.link_movement
        valid = (rows >= 0) & (movement[vehicles.link[rows]] == movement[self._links])
        valid &= ~_too_late_to_slow(observation)[rows]
        abilities = (vehicles.desired_speed, vehicles.max_acceleration, vehicles.max_deceleration)
        heeding = (vehicles.advised, vehicles.compliance)
        columns = np.array((vehicles.distance, vehicles.speed, *abilities, *heeding), dtype=np.float64)
        speeds = np.full(len(vehicles), np.nan)
        _fill_speeds(speeds, rows[valid], self._targets[valid], columns, observation.time, self._layout.network.step)
        return speeds


def _too_late_to_slow(observation: Observation) -> Bools:
    """Who has a green, and is too near to stop without braking hard. If it slowed, the yellow would catch it."""
    vehicles = observation.vehicles
    green = np.append(observation.signals.light == Light.GREEN, False)[vehicles.group]
    return np.asarray(green & (vehicles.speed**2 > 2 * _FIRM * vehicles.max_deceleration * vehicles.distance))


@kernel
def _fill_speeds(speeds: Floats, rows: Ints, targets: Records, columns: Floats, now: float, step: float) -> None:
    for number, row in enumerate(rows):
        distance, speed, desired, gain, braking, advised, compliance = columns[:, row]
        if advised:
            speeds[row] = advice(targets[number], distance, speed, desired, gain, compliance, now)
        else:
            speeds[row] = next_speed(targets[number], distance, speed, desired, gain, braking, now, step)


@inner_kernel
def advice(
    target: np.void, distance: float, speed: float, desired: float, gain: float, compliance: float, now: float
) -> float:
    """The speed to show to a human driver; NaN where that does best alone."""
    time = target["time"] - now
    steady = max(joining_speed(distance - target["distance"], time, gain), target["floor"])
    if steady >= desired or time + speed / gain <= 0:
        return np.nan
    return shown_speed(steady, desired, compliance)


@inner_kernel
def next_speed(
    target: np.void,
    distance: float,
    speed: float,
    desired: float,
    gain: float,
    braking: float,
    now: float,
    step: float,
) -> float:
    """NaN where the CAV does best by itself."""
    time = target["time"] - now
    way = distance - target["distance"]
    wait = target["opening"] - now
    leads = wait > 1e-6
    if leads:
        time = wait - math.sqrt(2 * target["run_up"] / gain)
        way = distance - target["run_up"]
    time -= _LEAN * max(time - _NEAR, 0.0)
    steady = joining_speed(way, time, gain)
    if leads:
        if way <= 0 and time <= step:  # it has less than its run-up, and so starts as late as it can
            steady = max(speed - _GENTLE * step, 0.0)
        elif steady > speed - _ON_PACE and time + steady / gain < step:
            steady += gain * step
        steady = _timed_for_the_green(steady, distance - _MARGIN, wait, gain, step)
    elif time + speed / gain <= step:
        return np.nan
    steady = max(steady, target["floor"], 0.0)
    if leads and time > 0:
        steady = max(steady, _holding_speed(way, target["taken"] - now, braking, step))
    if steady >= desired and not (leads and wait < _NEAR):
        return np.nan
    if steady >= speed:
        return float(min(steady, speed + gain * step))
    slowing = braking if leads else _GENTLE
    if time > 0:
        slowing = _slowing(way, time, speed, steady, braking)
    return float(max(steady, speed - slowing * step))


@inner_kernel
def _holding_speed(way: float, time: float, braking: float, step: float) -> float:
    """Fast enough to be at the target in that time, as long as it can still stop there."""
    way = max(way, 0.0)
    lag = _FIRM * braking * step
    stopping = math.sqrt(lag**2 + 2 * _FIRM * braking * way) - lag
    return min(way / max(time, step), stopping)


@inner_kernel
def _timed_for_the_green(speed: float, distance: float, wait: float, gain: float, step: float) -> float:
    """Not so fast that it is at the line before the green, nor so slow that speeding up all the way leaves it late."""
    highest = distance / wait
    lowest = highest - gain * (wait - step) / 2
    return min(max(speed, lowest), highest)


@inner_kernel
def _slowing(way: float, time: float, speed: float, steady: float, braking: float) -> float:
    """Gently, or harder if it would then be at the target too early."""
    lowest = min(steady, _CRAWL) * _CRAWL_MARGIN
    spare = way - lowest * time
    needed = (speed - lowest) ** 2 / (2 * spare) if spare > 0 else braking
    return min(max(_GENTLE, needed), _FIRM * braking)
