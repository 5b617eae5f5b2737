"""Whether two controllers served the same traffic, without which a mean over vehicles compares unlike things."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import pandas as pd

# Shares. Better control alone leaves some more vehicles further along when a run ends, which must not cost a verdict.
DISTANCE_TOLERANCE = 0.05  # of the distance driven
UNSERVED_TOLERANCE = 0.05  # of the vehicles: never inserted, discarded or removed
# A dropped vehicle's delay is a convention and a large figure, so far fewer of them decide a mean.
DROPPED_TOLERANCE = 0.01  # of the vehicles: discarded or removed

LOCKED_UP = "locked_up"  # a column of the runs, with 1 or 0

_DROPPED = ["discarded", "removed"]


@dataclass(frozen=True)
class Gap:
    """A controller's traffic less its baseline's, over the seeds of both, in shares of the baseline's."""

    distance: float = 0.0
    unserved: float = 0.0
    dropped: float = 0.0
    vehicles: float = 0.0  # runs stored without their discarded vehicles differ in this instead
    baseline_locked_up: bool = False  # on any of those seeds

    @classmethod
    def between(cls, runs: pd.DataFrame, baseline: pd.DataFrame) -> "Gap":
        """Both have a row a seed, with the seed as the index."""
        seeds = runs.index.intersection(baseline.index)
        own, theirs = _totals(runs.loc[seeds]), _totals(baseline.loc[seeds])
        change = own - theirs
        distance = change["distance"] / max(theirs["distance"], 1.0)
        counts = change[["unserved", "dropped", "vehicles"]] / max(theirs["vehicles"], 1.0)
        unserved, dropped, vehicles = counts
        locked_up = LOCKED_UP in baseline and bool(baseline.loc[seeds, LOCKED_UP].eq(1).any())
        return cls(distance, unserved, dropped, vehicles, locked_up)

    @classmethod
    def for_each_vehicle(cls, runs: pd.DataFrame, baseline: pd.DataFrame) -> "Gap":
        """Between designs, whose volumes may differ on purpose."""
        gap = cls.between(runs, baseline)
        return replace(gap, vehicles=0.0, distance=(1 + gap.distance) / max(1 + gap.vehicles, 1e-9) - 1)

    @property
    def other_population(self) -> bool:
        return max(abs(self.dropped), abs(self.vehicles)) > DROPPED_TOLERANCE

    @property
    def other_traffic(self) -> bool:
        unlike = abs(self.distance) > DISTANCE_TOLERANCE or abs(self.unserved) > UNSERVED_TOLERANCE
        return unlike or self.other_population


GapOf = Callable[[pd.DataFrame, pd.DataFrame], Gap]


def _totals(runs: pd.DataFrame) -> "pd.Series[float]":
    known = runs.reindex(columns=["vehicles", "distance_m", "undeparted", *_DROPPED]).fillna(0.0)
    dropped = known[_DROPPED].sum().sum()
    return pd.Series(
        {
            "vehicles": known["vehicles"].sum(),
            "distance": (known["vehicles"] * known["distance_m"]).sum(),
            "dropped": dropped,
            "unserved": dropped + known["undeparted"].sum(),
        }
    )
