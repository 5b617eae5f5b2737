"""A phase's intervals, from the states that its signal showed."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...derive.phases import NumberedPhase, links_of
from ...derive.programs import YELLOW
from ...field.logs.cycles import next_after
from ...field.logs.events import Code
from ...model.arrays import Bools, Ints
from ...model.network import Link, Network
from .detections import ticks


@dataclass(frozen=True)
class Lights:
    """One signal's changes."""

    times: Ints  # ms
    letters: np.ndarray[tuple[int, ...], np.dtype[np.str_]]  # by change and link

    @classmethod
    def of(cls, changes: pd.DataFrame) -> "Lights":
        return cls(ticks(changes["time"].to_numpy(np.float64)), np.array([list(state) for state in changes["state"]]))

    def shows(self, link: Link, letters: str) -> Bools:
        return np.isin(self.letters[:, link.index], list(letters))

    def starts_and_ends(self, link: Link, letters: str) -> tuple[Ints, Ints]:
        """What it showed when the run began has no start, as in a log that begins in mid-cycle."""
        changes = np.diff(self.shows(link, letters).astype(np.int8))
        return self.times[1:][changes > 0], self.times[1:][changes < 0]


def interval_events(network: Network, phase: NumberedPhase, lights: Lights) -> Iterator[tuple[Code, Ints]]:
    """The red clearance is that of the signal rules, and ends early if the next green does."""
    starts, ends = lights.starts_and_ends(phase.light, phase.letters)
    reds = next_after(lights.times[~lights.shows(phase.light, YELLOW)], ends)
    signal, group = network.signals[phase.light.signal], network.groups[phase.light.group]
    intergreens = signal.intergreen[phase.light.group - signal.groups[0]]
    clearance = ticks(np.array([max(max(intergreens) - group.yellow, 0.0)]))
    cleared = np.minimum(reds + clearance, next_after(starts, reds))
    for other, intergreen in zip(signal.groups, intergreens, strict=True):
        if intergreen:
            other_starts, _ = lights.starts_and_ends(network.links[network.groups[other].links[0]], "G")
            cleared = np.minimum(cleared, next_after(other_starts, reds))
    yield from ((Code.GREEN, starts), (Code.GREEN_END, ends), (Code.YELLOW, ends))
    yield from ((Code.YELLOW_END, reds), (Code.RED, reds), (Code.RED_CLEARANCE_END, cleared))
    if crossing := next(filter(phase.serves, links_of(network, phase.light.signal, "crossing")), None):
        walks, flashing = lights.starts_and_ends(crossing, "Gg")
        yield from ((Code.WALK, walks), (Code.FLASHING_DONT_WALK, flashing))
        yield Code.DONT_WALK, np.unique(np.minimum(next_after(ends, flashing), next_after(walks, flashing)))
