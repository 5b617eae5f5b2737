"""What the guard hands to the bridge."""

from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Orders:
    """What is safe to send for one step. A vehicle that is not named has all its own settings."""

    states: Mapping[int, str]  # signal: state string
    speeds: Mapping[str, float]
    lanes: Mapping[str, int]
    unbraked: Set[str]  # CAVs that do not brake for the red ahead
    resumed: Sequence[int] = ()  # signals that go back to their own programs
    commanded: Mapping[str, float] = field(default_factory=dict)  # m/s as passed on, before any lag or error
    rejoined: Sequence[int] = ()  # signals that show what their programs do, and go on with those
