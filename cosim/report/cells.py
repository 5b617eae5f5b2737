"""A row of a comparison's tables as text."""

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd

from .content import Cell
from .wording import MISSING, number

_MANY_SEEDS = 1000  # beyond which a difference is as good as none

Row = Mapping[str, Any]  # of Comparison.table or Comparison.movements


def records(table: pd.DataFrame) -> list[Row]:
    return [{str(key): value for key, value in record.items()} for record in table.to_dict("records")]


def mean_cell(row: Row | None) -> str:
    if row is None:
        return MISSING
    margin = row["mean_high"] - row["mean"]
    if math.isnan(margin):
        return number(row["mean"])
    return Cell(f"{number(row['mean'])} ± {number(margin, like=row['mean'])}", {"": row["mean"], "±": margin})


def difference_cell(row: Row | None) -> str:
    if row is None or row["verdict"] == "baseline":
        return MISSING
    return interval_cell(row["difference"], row["difference_low"], row["difference_high"], row["mean"])


def interval_cell(change: float, low: float, high: float, like: float, between: str = " ") -> str:
    """Such as `-4.2 [-6.0, -2.4]`."""
    texts = [number(value, True, like) for value in (change, low, high)]
    return (
        texts[0]
        if texts[1] == MISSING
        else Cell(f"{texts[0]}{between}[{texts[1]}, {texts[2]}]", {"": change, "low": low, "high": high})
    )


def worst_seed_cell(row: Row | None) -> str:
    """Such as `3 (+1.5)`."""
    if row is None or row["pairs"] < 2 or math.isnan(row["worst_seed"]):
        return MISSING
    text = f"{row['worst_seed']:.0f} ({number(row['worst_difference'], True, row['mean'])})"
    return Cell(text, {"seed": row["worst_seed"], "difference": row["worst_difference"]})


def seeds_needed(row: Row) -> str:
    """Such as `about 14`; empty where no number of seeds is named."""
    needed = row["seeds_needed"]
    if math.isnan(needed):
        return ""
    return f"over {_MANY_SEEDS:,}" if needed > _MANY_SEEDS else f"about {needed:.0f}"


def seeds_cell(row: Row) -> str:
    if not (needed := seeds_needed(row)):
        return str(row["seeds"])
    return Cell(f"{row['seeds']}, needs {needed}", {"": row["seeds"], "needed": row["seeds_needed"]})


def verdict_cell(row: Row | None) -> str:
    if row is None:
        return MISSING
    if row["verdict"] not in ("better", "worse", "lower", "higher"):
        return str(row["verdict"])
    size = abs(row["difference_percent"])
    if math.isnan(size):
        return str(row["verdict"])
    decimals = 1 if size < 10 else 0
    return Cell(f"{size:.{decimals}f}% {row['verdict']}", {"": row["verdict"], "change (%)": row["difference_percent"]})


def count_cell(measures: Mapping[str, Row], *keys: str) -> str:
    """The sum of some counts' means a run."""
    known = [measures[key]["mean"] for key in keys if key in measures]
    return f"{sum(known):,.1f}".removesuffix(".0") if known else MISSING
