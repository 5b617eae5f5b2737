"""From a sequence of stages to a timed plan of greens."""

import math
from collections.abc import Iterable

from .commands import Green, SignalPlan
from .network import Network, Signal
from .observation import Light, Observation


def plan_stages(
    network: Network,
    observation: Observation,
    signal: Signal,
    sequence: Iterable[tuple[int, float]],
    commit_until: float = -math.inf,
) -> SignalPlan:
    """The plan that shows each stage of `sequence`, given as (number in `signal.stages`, end time), in turn.

    A group that two stages share stays green between them. Each green starts as soon as the intergreens allow, and a
    stage lasts past its end time where a minimum green needs that.
    """
    signals, first = observation.signals, signal.groups[0]
    switched = [group for group in signal.groups if not network.groups[group].fixed]
    running = {group: float(signals.since[group]) for group in switched if signals.light[group] == Light.GREEN}
    last_end = {group: float(signals.last_green_end[group]) for group in switched}
    greens, clock = [], observation.time

    def finish(groups: list[int]) -> None:
        for group in groups:
            start = running.pop(group)
            last_end[group] = max(clock, start + network.groups[group].min_green)
            if last_end[group] > observation.time:
                greens.append(Green(group, start, last_end[group]))

    for number, end in sequence:
        stage = signal.stages[number].groups
        finish([group for group in running if group not in stage])
        for group in stage:
            if group not in running:
                rivals = (other for other in switched if not signal.compatible[other - first][group - first])
                clear = [last_end[other] + signal.intergreen[other - first][group - first] for other in rivals]
                running[group] = max(clock, last_end[group] + network.groups[group].yellow + network.step, *clear)
        clock = max(clock, end)
    finish(list(running))
    return SignalPlan(tuple(greens), commit_until)
