"""Each design against its base, under the same controller and on the same seeds."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd

from ..files.run_folder import Run
from .movements import MOVEMENT
from .operations import NAMES
from .operations_means import has_operations, stored_operations
from .paired import COLUMNS, paired_rows
from .paired_movements import paired_movements
from .served import Gap

DESIGN_COLUMNS = ("design", *(name for name in COLUMNS[1:] if not name.startswith("humans_")))
DESIGN_MOVEMENT_COLUMNS = (
    *("design", *MOVEMENT, *NAMES, "vehicles", "delay_s", "baseline", "baseline_delay_s", "pairs"),
    *("difference", "difference_low", "difference_high", "difference_percent", "verdict", "loses_most"),
)


class Family(NamedTuple):
    """A base and its designs, under one controller."""

    base: str
    labels: dict[str, Any]  # the conditions, the share of CAVs and the controller
    runs: pd.DataFrame  # with the scenario in the column `controller`, which the paired statistics compare


def families(runs: pd.DataFrame, bases: Mapping[str, str], conditions: Sequence[str]) -> Iterator[Family]:
    """`runs` are the finished ones, and `bases` has each design's."""
    keys = [*conditions, "cav", "controller"]
    for base in dict.fromkeys(bases.values()):
        members = [base, *(design for design, own in bases.items() if own == base)]
        ordered = pd.concat([runs[runs["scenario"] == name] for name in members])
        for values, own in ordered.groupby(keys, sort=False):
            if base in set(own["scenario"]) and own["scenario"].nunique() > 1:
                yield Family(base, dict(zip(keys, values, strict=True)), own.assign(controller=own["scenario"]))


def design_rows(family: Family, measures: Sequence[str]) -> Iterator[dict[str, object]]:
    rows = paired_rows(family.runs, measures, [family.base], family.runs.iloc[:0], Gap.for_each_vehicle)
    return (family.labels | dict(zip(("design", *COLUMNS[1:]), row, strict=True)) for row in rows)


def design_movement_rows(family: Family, run_named: Callable[[str], Run], period: str) -> Iterator[dict[str, object]]:
    """The delay is the control delay."""
    stored = [
        stored_operations(run_named(name), period).assign(controller=design, seed=seed, unserved=0)
        for name, design, seed in family.runs[["run", "controller", "seed"]].values
        if has_operations(run_named(name))
    ]
    if not stored:
        return
    table = pd.concat(stored).rename(columns={"control_delay_s": "delay_s"})
    names = {tuple(row[:3]): dict(zip(NAMES, row[3:], strict=True)) for row in table[[*MOVEMENT, *NAMES]].values}
    for row in paired_movements(table, family.runs, family.base, Gap.for_each_vehicle):
        yield row | {"design": row["controller"]} | names[tuple(row[key] for key in MOVEMENT)] | family.labels
