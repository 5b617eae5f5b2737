"""A signal's minimum greens, yellows and clearances: the scenario's own figures, and the norms where it has none."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ..model.network import Source
from ..model.settings import RuleSettings
from . import norms
from .connections import Connection, ConnectionPair
from .gaps import ProgrammedGaps
from .programs import GREEN, MIN_ARROW_KEY, MIN_GREEN_KEY, YELLOW
from .timing import Timing


class Figure(NamedTuple):
    seconds: float
    source: Source


def _longest(*figures: Figure) -> Figure:
    """Of equal ones, the first."""
    return max(figures, key=lambda figure: figure.seconds)


@dataclass(frozen=True)
class SignalTimes:
    """Each method takes the links of one group. All times are rounded up to whole steps."""

    timing: Timing
    chosen: RuleSettings
    step: float

    def min_green(self, links: Sequence[Connection]) -> Figure:
        figures = []
        for part in _by_users(links):
            chosen = self.chosen.rule_walk if part[0].path.walked else self.chosen.rule_min_green
            figures.append(self._settled(chosen, [self._minimum(one, GREEN, MIN_GREEN_KEY) for one in part]))
        return _longest(*figures)

    def min_arrow(self, arrows: Sequence[Connection]) -> Figure:
        return self._settled(self.chosen.rule_min_green, [self._minimum(one, "G", MIN_ARROW_KEY) for one in arrows])

    def yellow(self, links: Sequence[Connection]) -> Figure:
        programmed = Figure(self._programmed_yellow(links), "program")
        driven = [one for one in links if not one.path.walked]
        if not driven:
            return self._settled(None, [programmed])
        norm = norms.least_yellow if programmed.seconds else norms.yellow
        least = [Figure(norm(one.path), "norm") for one in driven]
        return self._settled(self.chosen.rule_yellow, [programmed, *least])

    def min_red(self, links: Sequence[Connection]) -> Figure:
        reds = [red for one in links if (red := self.timing.red_after_arrow(one.index)) is not None]
        programmed = Figure(max(min(reds, default=math.inf), self.step), "program")
        return self._settled(self.chosen.rule_min_red, [min(programmed, Figure(norms.MIN_RED, "norm"))])

    def red_amber(self, links: Sequence[Connection]) -> float:
        return self._steps(max((time for one in links for time in self.timing.lengths(one.index, "u")), default=0.0))

    def intergreens(
        self,
        links: Sequence[Connection],
        foes: Sequence[Sequence[ConnectionPair]],
        conflicting: set[int],
        arrowed: set[int],
    ) -> list[Figure]:
        """From the end of this group's green to each other group's. `foes` has the pairs of links that conflict, by
        the other group. `conflicting` are the links that are never green with this group, and `arrowed` those that are,
        but not while one of the two has its arrow."""
        gaps, yellow = ProgrammedGaps(self.timing, links, conflicting, arrowed), self.yellow(links).seconds
        found = []
        for pairs in foes:
            figures = []
            for part in _by_users(links):
                if own := [(one, other) for one, other in pairs if one in part]:
                    figures.append(self._intergreen(part, own, yellow, gaps))
            found.append(_longest(*figures) if figures else Figure(0.0, "norm"))
        return found

    def _intergreen(
        self, links: Sequence[Connection], pairs: Sequence[ConnectionPair], yellow: float, gaps: ProgrammedGaps
    ) -> Figure:
        walked = links[0].path.walked
        if walked and self.chosen.rule_pedestrian_clearance is not None:
            return Figure(self._steps(max(self.chosen.rule_pedestrian_clearance, yellow)), "setting")
        if not walked and self.chosen.rule_red_clearance is not None:
            return Figure(yellow + self._steps(self.chosen.rule_red_clearance), "setting")
        gap = gaps.between(pairs)
        programmed_yellow = self._programmed_yellow(links)
        figures = [Figure(yellow + self._steps(max(gap - programmed_yellow, 0.0)), "program")]
        if walked:
            figures += [Figure(norms.pedestrian_clearance(one.path), "norm") for one in links]
        else:
            figures += [Figure(norms.least_intergreen(one.path, other.path), "norm") for one, other in pairs]
        if not walked and not programmed_yellow:  # whatever red the program has includes the time of a yellow
            figures[0] = Figure(gap, "program")
        if not walked and not (programmed_yellow and gaps.are_stated):
            figures += [Figure(yellow + norms.red_clearance(one.path), "norm") for one in links]
        return self._settled(None, figures)

    def _minimum(self, link: Connection, letters: str, key: str) -> Figure:
        if (described := self.timing.program.time_of(key, link.index)) is not None:
            return Figure(described, "description")
        stated = self.timing.stated_minimum(link.index, letters)
        if stated is not None and self.timing.program.kind == "NEMA":
            return Figure(max(stated, self.step), "program")
        norm = norms.min_green(link.path, through=link.direction == "s" and stated is None)
        shortest = Figure(min(self.timing.lengths(link.index, letters), default=math.inf), "program")
        floor = min(Figure(norm, "norm"), shortest)
        return floor if stated is None else _longest(Figure(stated, "program"), floor)

    def _programmed_yellow(self, links: Sequence[Connection]) -> float:
        return max(self.timing.lengths(links[0].index, YELLOW), default=0.0)

    def _settled(self, chosen: float | None, figures: Sequence[Figure]) -> Figure:
        if chosen is not None:
            return Figure(self._steps(chosen), "setting")
        return _longest(*(Figure(self._steps(seconds), source) for seconds, source in figures))

    def _steps(self, time: float) -> float:
        return round(math.ceil(time / self.step - 1e-6) * self.step, 6)


def _by_users(links: Sequence[Connection]) -> list[list[Connection]]:
    """A group's links for vehicles, and its crossings. It has both where they share a place in the state."""
    driven = [one for one in links if not one.path.walked]
    walked = [one for one in links if one.path.walked]
    return [part for part in (driven, walked) if part]
