"""The background cycle: the fixed plan that a signal is running when control starts, read from its forecast."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from cosim import BackgroundCycle, CycleGreen, Floats, Green, Light, Network, Observation, Signal


@dataclass(frozen=True)
class Background:
    cycle: float  # s
    greens: tuple[Green, ...]  # of one cycle, in order of their starts
    arrows: frozenset[Green]  # those of turns that end with an arrow
    coordinated: frozenset[Green]  # the main street's

    def published(self, detector_length: float) -> BackgroundCycle:
        """For the forecast. Every other green needs a call."""
        greens = []
        for green in self.greens:
            held = green in self.coordinated
            greens.append(CycleGreen(green.group, green.start, green.end, held, np.inf if held else detector_length))
        return BackgroundCycle(self.cycle, tuple(greens))


def read_background(network: Network, observation: Observation, signal: Signal) -> Background | None:
    """None if the forecast shows no fixed cycle."""
    signals = observation.signals
    groups = [group for group in signal.groups if not network.groups[group].fixed]
    # A group's first green may have been cut short by the start of the run.
    starts, ends = signals.green_start[groups, 1:], signals.green_end[groups, 1:]
    cycle = _cycle(starts, network.step)
    if cycle is None or not signals.certain[groups, 1].any():
        return None
    greens = []
    for row, slot in np.argwhere(starts < starts[:, :1] + cycle - 2 * network.step).tolist():
        earlier = cycle * np.ceil((starts[row, slot] - observation.time) / cycle)
        greens.append(Green(groups[row], float(starts[row, slot] - earlier), float(ends[row, slot] - earlier)))
    arrows = frozenset(green for green in greens if _has_arrow(network, signal, green, greens, cycle))
    never_ending = [
        group for group in groups if signals.light[group] == Light.GREEN and np.isinf(signals.green_start[group, 1])
    ]
    greens += [Green(group, observation.time - cycle, observation.time) for group in never_ending]
    greens.sort(key=lambda green: green.start)
    driven = [green for green in greens if green not in arrows and network.groups[green.group].kind != "crossing"]
    return Background(cycle, tuple(greens), arrows, _main_street(network, driven, cycle))


def _cycle(starts: Floats, step: float) -> float | None:
    """The shortest time after which the starts of every group repeat. A plan's times may fall between steps."""
    known = [row[np.isfinite(row)] for row in starts]
    known = [row for row in known if len(row) > 1]
    for count in range(1, len(known[0]) if known else 0):
        cycle = float(np.mean(known[0][count:] - known[0][:-count]))
        if all(_repeats(row, cycle, step) for row in known):
            return cycle
    return None


def _repeats(starts: Floats, cycle: float, step: float) -> bool:
    return any(np.all(np.abs(starts[count:] - starts[:-count] - cycle) < step) for count in range(1, len(starts)))


def _covers(green: Green, time: float, cycle: float) -> bool:
    return (time - green.start) % cycle < green.end - green.start


def _has_arrow(network: Network, signal: Signal, turn: Green, greens: list[Green], cycle: float) -> bool:
    least, first = network.groups[turn.group].min_arrow, signal.groups[0]
    oncoming = [green for green in greens if signal.arrow_rivals[turn.group - first][green.group - first]]
    return least > 0 and not any(_covers(green, turn.end - least, cycle) for green in oncoming)


def _main_street(network: Network, driven: list[Green], cycle: float) -> frozenset[Green]:
    """The greens at the moment of the cycle that has the most green time and through lanes."""
    groups = network.groups
    changes = sorted({time % cycle for green in driven for time in (green.start, green.end)})

    def showing(time: float) -> frozenset[Green]:
        return frozenset(green for green in driven if _covers(green, time, cycle))

    def capacity(stage: frozenset[Green]) -> float:
        through = (green for green in stage for link in groups[green.group].links if _is_through(network, link))
        return sum(green.end - green.start for green in (*stage, *through))

    stages = [
        showing((start + end) / 2) for start, end in pairwise([*changes, *(time + cycle for time in changes[:1])])
    ]
    return max(stages, key=capacity, default=frozenset())


def _is_through(network: Network, link: int) -> bool:
    return network.links[link].direction == "s" and network.lanes[network.links[link].from_lane].cars
