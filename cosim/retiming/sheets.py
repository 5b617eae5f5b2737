"""A plan and its trials as tables for an engineer."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from ..derive.programs import GREEN, Program
from ..derive.timing import timing_of
from ..files.tables import write_table
from ..files.xml_files import seconds
from ..model.arrays import Floats
from ..model.network import Network

_PLAN_COLUMNS = (
    "signal",
    "cycle_s",
    "group",
    "flow_veh_h",
    "green_start_s",
    "green_end_s",
    "green_s",
    "protected_s",
    "yellow_s",
)


def write_plan(path: Path, network: Network, programs: Mapping[str, Program], group_flow: Floats, begin: float) -> None:
    """A row for each green of a cycle, on the simulation's clock, so that the starts show the offsets."""
    rows = []
    for signal in (signal for signal in network.signals if signal.id in programs):
        own = []
        for number in signal.groups:
            group = network.groups[number]
            flow = round(3600 * group_flow[number])
            for cycle, *times in _greens(programs[signal.id], network.links[group.links[0]].index, begin):
                own.append((times[0], (signal.id, cycle, group.name, flow, *times, group.yellow)))
        rows += [row for _, row in sorted(own, key=lambda timed: timed[0])]
    write_table(path, _PLAN_COLUMNS, rows)


def _greens(program: Program, link: int, begin: float) -> Iterator[tuple[float, ...]]:
    """The cycle, and the start, end, length and protected seconds of each of a link's greens."""
    phases = timing_of(program).cycle
    durations = np.array([phase.duration for phase in phases])
    cycle = float(durations.sum())
    offset = begin if program.offset == "begin" else seconds(program.offset)
    starts = offset + np.cumsum(durations) - durations
    green = np.array([phase.state[link] in GREEN for phase in phases])
    protected = np.array([phase.state[link] == "G" for phase in phases])
    if green.all():
        yield cycle, 0.0, cycle, cycle, float(durations @ protected)
    for first in np.flatnonzero(green & ~np.roll(green, 1)):
        onward = np.roll(np.arange(len(phases)), -first)
        shown = onward[: np.argmin(green[onward])]
        start, length = float(starts[first]), float(durations[shown].sum())
        yield cycle, start % cycle, (start + length) % cycle, length, float(durations[shown] @ protected[shown])


def write_trials(path: Path, plans: Sequence[tuple[int | None, Sequence[float]]]) -> None:
    """Each plan's cycle, which is None for the scenario's own, and its delays; the chosen one first."""
    seeds = max(len(delays) for _, delays in plans)
    columns = ["plan", "cycle_s", "chosen", *(f"delay_{number + 1}_s" for number in range(seeds))]
    rows = []
    for place, (cycle, delays) in enumerate(plans):
        untried = [None] * (seeds - len(delays))
        rows.append(["own" if cycle is None else "model", cycle, place == 0, *delays, *untried])
    write_table(path, columns, rows, decimals=1)
