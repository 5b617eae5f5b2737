"""What the user asks of a plan that is to be installed."""

import re
from dataclasses import dataclass

from pydantic import Field

from ..field.compass import ALL_BOUNDS
from ..model.errors import InputError
from ..model.settings import Settings, unknown

FAVOUR = 2.0  # times that the delay of through traffic in a favoured direction counts
_CYCLES = (10, 600)  # s, the range of one that can be asked for


class TrialSettings(Settings):
    """What `cosim retime --set` takes beside a run's settings."""

    min_cycle: int | None = None
    max_cycle: int | None = None
    trial_seeds: int = Field(default=2, ge=1, le=20)
    trial_length: float = Field(default=1500.0, ge=60)


def cycle_range(cycle: int | str | tuple[int, int]) -> tuple[int, int]:
    """The shortest and the longest, from one cycle, a pair, or a text such as 80-120."""
    text = "-".join(map(str, cycle)) if isinstance(cycle, tuple | list) else str(cycle)
    if not (found := re.fullmatch(r"\s*(\d{1,4})(?:\.0)?\s*(?:(?:[-–:,]|to)\s*(\d{1,4})(?:\.0)?\s*)?", text)):
        raise InputError(f"the cycle is a whole number of seconds, or a range such as 80-120, not '{text}'")
    return int(found[1]), int(found[2] or found[1])


@dataclass(frozen=True)
class Limits:
    min_cycle: int | None = None  # s
    max_cycle: int | None = None
    locked: tuple[str, ...] = ()  # signals that keep their timing
    favoured: str | None = None  # a direction of travel, such as NB
    free_phasing: bool = False  # left turns may be served in other ways, and stages come in any order
    trial_length: float = TrialSettings().trial_length  # s
    trial_seeds: int = TrialSettings().trial_seeds

    def __post_init__(self) -> None:
        for cycle in (self.min_cycle, self.max_cycle):
            if cycle is not None and not (_CYCLES[0] <= cycle <= _CYCLES[1] and cycle == int(cycle)):
                raise InputError(f"a cycle is a whole number of seconds from {_CYCLES[0]} to {_CYCLES[1]}, not {cycle}")
        if self.min_cycle and self.max_cycle and self.max_cycle < self.min_cycle:
            raise InputError(f"the longest cycle ({self.max_cycle} s) is below the shortest ({self.min_cycle} s)")
        if self.favoured not in (None, *ALL_BOUNDS):
            raise InputError(unknown("direction", str(self.favoured), ALL_BOUNDS))

    @property
    def bounds_cycle(self) -> bool:
        """Every signal that is not locked then has a cycle in the range, and none runs free."""
        return bool(self.min_cycle or self.max_cycle)

    def allows(self, cycle: float | None) -> bool:
        """None stands for running free."""
        if cycle is None:
            return not self.bounds_cycle
        return (self.min_cycle or 0) <= cycle <= (self.max_cycle or cycle)
