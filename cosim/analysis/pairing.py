"""Whether the runs of one seed had the same trips."""

from collections.abc import Iterable
from typing import NamedTuple

import pandas as pd

from ..files.run_folder import Run

_FACTS = ("type", "intended_depart_s", "origin", "destination", "route")


class Mismatch(NamedTuple):
    differing: int
    trips: int


def mismatch(runs: Iterable[Run]) -> Mismatch:
    """The trips that any of the runs lacks, or has at another time, with another type or on another route.

    A fact that a run does not have, such as a route that SUMO worked out itself, agrees with any.
    """
    tables = [_facts(run) for run in runs]
    if all(table.equals(tables[0]) for table in tables[1:]):  # as a rule, and much quicker to tell
        return Mismatch(0, len(tables[0]))
    by_vehicle = pd.concat(tables).groupby("vehicle_id")
    differs = (by_vehicle.nunique() > 1).any(axis=1) | (by_vehicle.size() < len(tables))
    return Mismatch(int(differs.sum()), len(differs))


def shared_trips(base: Run, other: Run) -> float:
    """The share of the base's trips that the other has too, under the same id and at the same time."""
    own, theirs = (_facts(run)[["vehicle_id", "intended_depart_s"]] for run in (base, other))
    return len(own.merge(theirs)) / max(len(own), 1)


def _facts(run: Run) -> pd.DataFrame:
    wanted = {"vehicle_id", *_FACTS}
    text = pd.read_csv(
        run.path / "trips.csv", usecols=wanted.__contains__, dtype=str, keep_default_na=False, encoding="utf-8-sig"
    )
    facts = text.where(text != "").sort_values("vehicle_id", ignore_index=True)
    return facts.assign(intended_depart_s=facts["intended_depart_s"].astype(float).round(1))
