"""A controller's capacity: the demand from which its queues no longer clear, in a study that sweeps `scale`."""

import math
from collections.abc import Iterator, Sequence

import pandas as pd

from .accumulation import DEMAND, NEVER_RECOVERED
from .served import LOCKED_UP

CAPACITY_COLUMNS = ("clears_scale", "clears_veh_h", "fails_scale", "fails_veh_h")

_MOST_FAILURES = 0.5  # of the seeds; with this share or more, a demand is over capacity


def capacity_rows(runs: pd.DataFrame, keys: Sequence[str]) -> Iterator[tuple[object, ...]]:
    """For the finished runs that agree in `keys`: those values, the highest demand that clears and the lowest that
    does not. Either is NaN if the sweep did not reach it. Runs that were too short to tell are left out."""
    if "scale" not in runs or NEVER_RECOVERED not in runs:
        return
    told = runs[runs[NEVER_RECOVERED].notna()]
    told = told.assign(failed=told[NEVER_RECOVERED].eq(1) | told[LOCKED_UP].eq(1))
    for key, own in told.groupby(list(keys), sort=False):
        by_scale = own.groupby("scale")[["failed", DEMAND]].mean()
        has_failed = by_scale["failed"].ge(_MOST_FAILURES).cummax()
        demands = by_scale[DEMAND]
        yield (*key, *_only(demands[~has_failed].tail(1)), *_only(demands[has_failed].head(1)))


def _only(demands: "pd.Series[float]") -> tuple[float, float]:
    if demands.empty:
        return math.nan, math.nan
    return float(demands.index[0]), float(round(demands.iloc[0]))
