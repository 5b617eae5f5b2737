"""What the lights are bound to do, for planners: binding.py's `observed_binding` as an array."""

from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Bools, Floats, Ints, Records
from ..kernels import inner_kernel, kernel
from ..observation import Light, Observation
from .rule_arrays import BINDING, ROUNDING

if TYPE_CHECKING:
    from .rule_arrays import SignalRules

_GREEN = Light.GREEN.value
_LONG_AGO = -1e6  # s, for the end of a green that there never was


def binding_of(rules: "SignalRules", observation: Observation) -> Records:
    signals, rows = observation.signals, rules.rows
    binding = np.empty(len(rules.switched), dtype=BINDING)
    lights = signals.light[rows], signals.since[rows], signals.last_green_end[rows], signals.controlled[rows]
    forecast = signals.green_start[rows], signals.certain_until[rows], signals.arrow_start[rows]
    times = rules.min_green, rules.min_arrow, rules.red_amber
    matrices = rules.conflicts, rules.arrow_rivals, rules.traps
    _bind(binding, observation.time, rules.step, *lights, *forecast, rules.switched, *times, *matrices)
    return binding


@kernel
def _bind(
    binding: Records,
    now: float,
    step: float,
    light: Ints,
    since: Floats,
    last_green_end: Floats,
    controlled: Bools,
    green_start: Floats,
    certain_until: Floats,
    arrow_start: Floats,
    switched: Bools,
    min_green: Floats,
    min_arrow: Floats,
    red_amber: Floats,
    conflicts: Bools,
    arrow_rivals: Bools,
    traps: Bools,
) -> None:
    for group in range(len(binding)):
        own = binding[group]
        own["start"] = since[group] - now if light[group] == _GREEN else np.inf
        own["end"] = 0.0
        own["last_end"] = min(max(last_green_end[group] - now, _LONG_AGO), -step)
        if controlled[group]:
            _take_commitments(own, now, green_start[group], certain_until[group])
        elif -ROUNDING < green_start[group, 0] - now < red_amber[group] - ROUNDING:  # its red-amber is showing
            own["start"] = green_start[group, 0] - now
        own["end"] = max(own["end"], own["start"] + min_green[group]) if switched[group] else np.inf
        if light[group] == _GREEN and abs(since[group] - now) < ROUNDING:  # the run begins with this green
            own["start"] = -step
        own["arrow"] = np.inf
        if own["start"] - ROUNDING <= arrow_start[group] - now < np.inf:
            own["arrow"] = arrow_start[group] - now
            own["end"] = max(own["end"], own["arrow"] + min_arrow[group])
    _close(binding, conflicts, arrow_rivals, traps)


@inner_kernel
def _take_commitments(own: np.void, now: float, green_start: Floats, certain_until: Floats) -> None:
    for window in range(len(green_start)):
        if certain_until[window] <= green_start[window]:
            break
        if green_start[window] - now > -ROUNDING:
            if own["start"] < np.inf:
                own["last_end"] = own["end"]
            own["start"] = green_start[window] - now
        own["end"] = max(certain_until[window] - now, 0.0)


@inner_kernel
def _close(binding: Records, conflicts: Bools, arrow_rivals: Bools, traps: Bools) -> None:
    groups = range(len(binding))
    for turn in groups:
        for oncoming in groups:
            if traps[turn, oncoming] and binding[oncoming]["start"] <= binding[turn]["end"] < binding[oncoming]["end"]:
                binding[turn]["end"] = binding[oncoming]["end"]
    for group in groups:
        own = binding[group]
        own["open"] = own["start"] < np.inf
        for number in groups:
            other = binding[number]
            excluded = conflicts[group, number] or (arrow_rivals[group, number] and own["arrow"] < np.inf)
            follows = other["start"] if excluded else other["arrow"] if arrow_rivals[number, group] else np.inf
            if own["end"] - ROUNDING <= follows < np.inf:
                own["open"] = False
    for turn in groups:
        for oncoming in groups:
            together = abs(binding[turn]["end"] - binding[oncoming]["end"]) < ROUNDING
            if traps[turn, oncoming] and together and not binding[turn]["open"]:
                binding[oncoming]["open"] = False
