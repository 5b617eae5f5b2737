"""Why each green of a run ended. SUMO does not say, so it is read from the lights and the detectors."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from ...field.logs.cycles import last_before
from ...field.logs.events import SECOND, Code, count_between
from ...field.logs.spans import Spans
from ...model.arrays import Bools, Ints

_PASSAGE = 2 * SECOND  # of an empty presence zone, after which a phase has gapped out
_SLACK = SECOND  # on a time that a controller keeps, since it switches at the end of a step
_TOGETHER = 2 * SECOND  # within which the two rings end at a barrier, as their yellows may differ
_REGULAR = 0.9  # the share of a phase's greens that must end on the cycle; the first may be out of step
_FEWEST = 3  # greens that can show a cycle


@dataclass(frozen=True)
class Ended:
    """A phase's greens."""

    starts: Ints
    ends: Ints
    occupied: Spans  # its presence zones
    min_green: int  # ms
    is_through: bool

    @property
    def is_on_the_clock(self) -> bool:
        """Its greens end at one point of a cycle, and not merely because each has had its minimum."""
        if len(self.ends) < _FEWEST:
            return False
        between = np.diff(self.ends)
        cycle = np.quantile(between, 1 - _REGULAR, method="higher")
        is_regular = np.abs(between - cycle * np.round(between / cycle)) <= _SLACK
        is_shortest = self.ends - last_before(self.starts, self.ends) < self.min_green + _SLACK
        return bool(is_regular.mean() >= _REGULAR and not is_shortest[1:].all())

    @property
    def had_demand(self) -> Bools:
        return self.occupied.share_of(self.ends - _PASSAGE, self.ends) > 0


def termination_events(phases: Mapping[int, Ended], is_planned: bool) -> Iterator[tuple[Code, int, Ints]]:
    """A green that ends on the clock, or while vehicles still come, was cut: forced off by a cycle or a controller's
    plan, or else by its maximum. Any other has gapped out, unless it was held for a through movement that was cut."""
    on_clock = {number: phase.is_on_the_clock for number, phase in phases.items()}
    cut = {number: phase.had_demand | on_clock[number] for number, phase in phases.items()}
    reason = Code.FORCE_OFF if is_planned or any(on_clock.values()) else Code.MAX_OUT
    cut_through = [phase.ends[cut[number]] for number, phase in phases.items() if phase.is_through]
    barriers = np.sort(np.concatenate([np.empty(0, np.int64), *cut_through]))
    for number, phase in phases.items():
        was_held = count_between(barriers, phase.ends - _TOGETHER, phase.ends + _TOGETHER + 1) > 0
        was_cut = cut[number] | (was_held & phase.is_through)
        yield reason, number, phase.ends[was_cut]
        yield Code.GAP_OUT, number, phase.ends[~was_cut]
