"""The time that a signal's own program leaves between the end of one group's green and the start of another's."""

from collections.abc import Iterable, Iterator, Sequence

from . import norms
from .connections import Connection, ConnectionPair
from .timing import Change, Timing

# s. Of a cut-off that lasts longer, the rest is the other direction's stage and no clearance.
_LONGEST_CUT_OFF, _LONGEST_WALKED_CUT_OFF = 12.0, 30.0


class ProgrammedGaps:
    """After the green of the group with these links. `conflicting` and `arrowed` are as in `Timing.changes`."""

    def __init__(self, timing: Timing, links: Sequence[Connection], conflicting: set[int], arrowed: set[int]) -> None:
        self._timing, self._conflicting = timing, conflicting
        places = {one.index for one in links}
        self._changes = {place: list(timing.changes(place, conflicting, arrowed)) for place in places}
        self._arrow_ends = {place: list(timing.arrow_ends(place)) for place in places}
        self._longest_cut_off = _LONGEST_WALKED_CUT_OFF if any(one.path.walked for one in links) else _LONGEST_CUT_OFF
        self.are_stated = any(self._changes.values())

    def between(self, pairs: Iterable[ConnectionPair]) -> float:
        """The program's time to these links where they follow directly, and otherwise its time to the next stage."""
        places = {(one.index, other.index) for one, other in pairs}
        direct = [gap for link, other in places for gap in self._direct(link, other)]
        changes = (change for link, _ in places for change in self._changes[link])
        to_next_stage = [self._clearance(change, change.next_stage) for change in changes]
        after_arrow = [gap for link, other in places for gap in self._after_arrow(link, other)]
        stated = [self._timing.stated_change(link) for link, _ in places]
        return max((direct or to_next_stage) + after_arrow + stated, default=0.0)

    def _direct(self, link: int, other: int) -> Iterator[float]:
        """The shortest for each way in which the two must be kept apart. Where they may share a green, a start that
        the program also shows beside that green tells nothing of a clearance."""
        changes, shows = self._changes[link], self._timing.shows
        if other in self._conflicting:
            yield from self._shortest((change, change.starts.get(other)) for change in changes)
            return
        protected = [change for change in changes if change.was_protected]
        yielding = [change for change in changes if not change.was_protected]
        if not shows(link, "G", other, "G"):
            direct = self._shortest((change, change.protections.get(other)) for change in protected)
            yield from direct or [self._clearance(change, change.next_stage) for change in protected]
            if not shows(link, "G", other, "g"):
                yield from self._shortest((change, change.starts.get(other)) for change in protected)
            if not shows(link, "g", other, "G"):
                yield from self._shortest((change, change.protections.get(other)) for change in yielding)

    def _after_arrow(self, link: int, other: int) -> list[float]:
        """Where the program clears an arrow with a permissive green in the place of a yellow."""
        if self._timing.shows(link, "G", other, "G"):
            return []
        gaps = self._shortest((change, change.protections.get(other)) for change in self._arrow_ends[link])
        return [gap for gap in gaps if gap <= self._longest_cut_off]

    def _shortest(self, starts: Iterable[tuple[Change, float | None]]) -> list[float]:
        """One figure, or none if a whole stage comes before each of these starts."""
        direct = [
            self._clearance(change, start)
            for change, start in starts
            if start is not None and start < change.next_stage + norms.MIN_GREEN
        ]
        return sorted(direct)[:1]

    def _clearance(self, change: Change, start: float) -> float:
        return min(start, self._longest_cut_off) if change.is_cut_off else start
