"""A method for automated cars gives each step's speed. A driver needs the speed that those lead to."""

from collections.abc import Mapping

import numpy as np

from cosim import Floats, Observation, inner_kernel

_LOOK_AHEAD = 3.0  # s, about twice the time that a driver takes to act
_LEAST_ADVICE = 2.0  # m/s, about walking pace: a display never tells a driver to stop


@inner_kernel
def shown_speed(wanted: float, desired: float, compliance: float) -> float:
    """The advice that brings a driver to the `wanted` speed, who goes only a part of the way from the `desired` one."""
    if wanted >= desired or compliance <= 0:
        return desired
    return max(desired - (desired - wanted) / compliance, min(_LEAST_ADVICE, desired))


def told(observation: Observation, speeds: Floats, step: float) -> dict[str, float]:
    """The commands for these speeds by row, which are NaN for a vehicle that drives itself."""
    rows = np.flatnonzero(~np.isnan(speeds))
    return with_advice(observation, dict(zip(observation.vehicles.id[rows], speeds[rows].tolist(), strict=True)), step)


def with_advice(observation: Observation, speeds: Mapping[str, float], step: float) -> dict[str, float]:
    """The same, but for an advised driver the speed that its command would give if that went on for a while."""
    vehicles, asked = observation.vehicles, dict(speeds)
    for row in vehicles.advised.nonzero()[0].tolist():
        if (name := vehicles.id[row]) in asked:
            speed = vehicles.speed.item(row)
            ahead = speed + (asked[name] - speed) * max(_LOOK_AHEAD / step, 1.0)
            asked[name] = shown_speed(ahead, vehicles.desired_speed.item(row), vehicles.compliance.item(row))
    return asked
