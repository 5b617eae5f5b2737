"""What was counted at one place in one interval."""

from dataclasses import dataclass

from .classes import MovementName
from .clock import DAY


@dataclass(slots=True)
class Interval:
    place: str
    date: str
    start: int | str  # minutes after midnight, a period's name, or ""
    minutes: int  # 0 if unknown
    counts: dict[MovementName, float]  # vehicles; a movement that was not counted is not in it
    day: int = 0  # a number that is 1 more on the next day

    @property
    def vehicles(self) -> float:
        return sum(self.counts.values())

    @property
    def is_timed(self) -> bool:
        return isinstance(self.start, int) and self.minutes > 0

    @property
    def begin(self) -> int:
        """Of one that has a time, in minutes that run on past midnight."""
        return self.day * DAY + int(self.start)

    @property
    def end(self) -> int:
        return self.begin + self.minutes
