"""The papers' benchmark: the same arrivals driven by humans, under the intelligent driver model."""

import math

import numpy as np

from cosim import Floats, Records, inner_kernel, kernel, vt_micro

from ..driving.idm import idm_acceleration
from .road import Performance

# Treiber et al. (2000), as Guo et al. (2019) use them.
_ACCELERATION, _DECELERATION, _EXPONENT = 1.44, 1.67, 4.0
_STEP = 0.1  # s, a small part of any reaction time
_WARNING = 6.0  # s before the end of a green from which drivers know of it: the longest yellow
_SHORT_OF_LINE = 0.5  # m before a red line at which a driver stands
_HARDEST_BRAKING = 10.0  # m/s², what tyres allow
_LEAST_GAP = 0.1  # m, so that the inverse time-to-collision stays finite


def drive(vehicles: Records, greens: Floats) -> Performance:
    """Simulate until everyone has crossed the line. `greens` is as for shooting."""
    last = float(greens[..., 1][np.isfinite(greens[..., 1])].max())
    speed, acceleration, inverse_ttc, exits = _simulate(vehicles, greens, int(last / _STEP) + 1)
    fuel = np.nansum(vt_micro(speed, acceleration)) * _STEP / len(vehicles)
    return Performance(float((exits - vehicles["entry"]).mean()), float(fuel), float(inverse_ttc.mean()))


@inner_kernel
def _must_stop(greens: Floats, time: float, distance: float, speed: float) -> bool:
    """At red, and, as a yellow would tell them, when the green ends before they get there."""
    for start, end, _ in greens:
        if start <= time < end:
            return bool(end - time < _WARNING and distance > (end - time) * max(speed, 1.0))
    return True


@kernel
def _simulate(vehicles: Records, greens: Floats, steps: int) -> tuple[Floats, Floats, Floats, Floats]:
    """Speeds and accelerations by vehicle and step, NaN off the approach; inverse TTC; exit times, inf if none."""
    count = len(vehicles)
    speeds, rates = np.full((count, steps), np.nan), np.full((count, steps), np.nan)
    inverse_ttc, exits = np.zeros(count), np.full(count, np.inf)
    rear, pace = np.empty(steps), np.empty(steps)  # of the leader, then of the vehicle itself
    for index in range(count):
        one, first = vehicles[index], math.ceil(vehicles[index]["entry"] / _STEP)
        led = index > 0 and vehicles[index - 1]["lane"] == one["lane"]
        speed, position = one["speed"], one["speed"] * (first * _STEP - one["entry"]) - one["distance"]
        for step in range(first, steps):
            time = step * _STEP
            gap = rear[step] - position if led else math.inf
            ahead = pace[step] if led else speed
            limits = _ACCELERATION, _DECELERATION, one["headway"], one["min_gap"], _EXPONENT
            rate = idm_acceleration(speed, one["cruise"], gap, ahead, *limits)
            if position < 0 and _must_stop(greens[one["group"]], time, -position, speed):
                room = one["min_gap"] - _SHORT_OF_LINE - position
                rate = min(rate, idm_acceleration(speed, one["cruise"], room, 0.0, *limits))
            rate = max(rate, -_HARDEST_BRAKING, -speed / _STEP)
            rear[step], pace[step] = position - one["length"], speed
            if position < 0:
                speeds[index, step], rates[index, step], exits[index] = speed, rate, math.inf
                if led and time < exits[index - 1]:
                    inverse_ttc[index] += max(speed - ahead, 0.0) / max(gap, _LEAST_GAP) * _STEP
            elif exits[index] == math.inf:
                exits[index] = time - position / speed
            position, speed = position + (speed + rate * _STEP / 2) * _STEP, speed + rate * _STEP
    return speeds, rates, inverse_ttc, exits
