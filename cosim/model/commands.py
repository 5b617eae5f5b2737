"""What a controller answers with."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Literal

_LONGEST_TIME = 1e9  # s
_KEYS = {"speeds": "vehicle id", "lanes": "vehicle id", "plans": "signal id", "fallbacks": "cause", "metrics": "name"}
_KEYS |= {"priority": "vehicle id"}


@dataclass(frozen=True)
class Green:
    """A signal group's green from `start` to `end`, in simulation seconds. The guard adds yellow and clearance."""

    group: int  # into Network.groups
    start: float
    end: float


@dataclass(frozen=True)
class CycleGreen:
    """A green of a background cycle, with its times in simulation seconds of any one cycle."""

    group: int  # into Network.groups
    start: float  # at the latest
    force_off: float
    held: bool = False  # coordinated: it lasts to its force-off, and beyond that while nobody else calls
    call_distance: float = math.inf  # m before the line from which a vehicle calls it; inf if it needs no call


@dataclass(frozen=True)
class BackgroundCycle:
    """The cycle that an actuated signal keeps to."""

    length: float  # s
    greens: tuple[CycleGreen, ...]

    def __post_init__(self) -> None:
        times = [self.length, *(time for green in self.greens for time in (green.start, green.force_off))]
        if not (self.length >= 1 and all(abs(time) < _LONGEST_TIME for time in times)):
            raise ValueError("a BackgroundCycle needs a length of at least 1 s, and finite times")


@dataclass(frozen=True)
class SignalPlan:
    """A timed plan of greens. It replaces the signal's last plan, except for what that one committed.

    To go on with a green that is under way, list it with a start that is not in the future. Greens are committed up
    to `commit_until`: CAVs may rely on that part, and no later plan can withdraw it.

    The guard lengthens a clearance while a turner waits inside the junction. Without `waits_for_turners` every
    clearance is the fixed one of the signal rules, as in a controller on the street. With a `turner_tolerance` too, the
    guard lengthens only one that is short by more than that, and puts off the green of a turner who would pull into the
    way.

    A controller that keeps to a background `cycle` can say so. The forecast then has all of that cycle's greens, with
    their earliest and latest times, and not only those of the plan.
    """

    greens: tuple[Green, ...]
    commit_until: float = -math.inf  # s
    waits_for_turners: bool = True
    turner_tolerance: float | None = None  # s
    cycle: BackgroundCycle | None = None


@dataclass(frozen=True)
class Priority:
    """A bus that has checked in, and what its signal does for it. This only goes into the run's log."""

    group: int  # into Network.groups
    action: Literal["none", "early green", "extension"] = "none"


@dataclass(frozen=True)
class Commands:
    """Speeds and lanes hold for one step: a CAV that is not named drives itself. A plan holds until it is replaced."""

    speeds: Mapping[str, float] = field(default_factory=dict)  # vehicle id: m/s at the end of the step
    lanes: Mapping[str, int] = field(default_factory=dict)  # vehicle id: Lane.index on its present edge
    plans: Mapping[str, SignalPlan] = field(default_factory=dict)  # signal id: plan
    fallbacks: Mapping[str, int] = field(default_factory=dict)  # cause: times that a solver found no plan
    # name: a number or several, for the summary to describe
    metrics: Mapping[str, Sequence[float] | float] = field(default_factory=dict)
    priority: Mapping[str, Priority] = field(default_factory=dict)  # vehicle id; one that is left out has checked out

    def __post_init__(self) -> None:
        for one in fields(self):
            given = getattr(self, one.name)
            if not hasattr(given, "items"):
                raise TypeError(f"Commands.{one.name} must be a dict by {_KEYS[one.name]}, not {type(given).__name__}")
