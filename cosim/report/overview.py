"""A comparison in a few lines and one table a case, for the terminal and for the top of its report."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from ..batch.results import Comparison
from .content import Table
from .wording import MISSING, counted, number, percent

_INCIDENTS = {"collisions": "collisions", "teleports": "teleports", "undeparted": "vehicles never inserted"}
_FUEL = "fuel_sumo_g"
LEGEND = (
    "Differences are from the best baseline with the same fleet, on paired seeds, with 95% intervals. "
    "Counts are means a run."
)

Row = Mapping[str, Any]  # of Comparison.table


def cases(comparison: Comparison) -> Iterator[tuple[str, dict[str, object], pd.DataFrame]]:
    """Each case's title, its key and its rows of the table."""
    for values, rows in comparison.table.groupby(comparison.case_columns, sort=False):
        key: dict[str, object] = dict(zip(comparison.case_columns, values, strict=True))
        yield (
            ", ".join(str(value) if name == "scenario" else f"{name} {value}" for name, value in key.items()),
            key,
            rows,
        )


def by_controller(rows: pd.DataFrame, fleet: str = "all") -> dict[tuple[float, str], dict[str, Row]]:
    """The rows of a case by share and controller, and then by measure."""
    found: dict[tuple[float, str], dict[str, Row]] = {}
    for record in rows[rows["fleet"] == fleet].to_dict("records"):
        row = {str(key): value for key, value in record.items()}
        found.setdefault((row["cav"], row["controller"]), {})[row["measure"]] = row
    return found


def mean_cell(row: Row | None) -> str:
    if row is None:
        return MISSING
    margin = row["mean_high"] - row["mean"]
    return number(row["mean"]) + (f" ± {number(margin, like=row['mean'])}" if margin == margin else "")


def difference_cell(row: Row | None) -> str:
    if row is None or row["verdict"] == "baseline":
        return MISSING
    return interval_cell(row["difference"], row["difference_low"], row["difference_high"], row["mean"])


def interval_cell(change: float, low: float, high: float, like: float) -> str:
    """Such as `-4.2 [-6.0, -2.4]`."""
    texts = [number(value, True, like) for value in (change, low, high)]
    return texts[0] if texts[1] == MISSING else "{} [{}, {}]".format(*texts)


def verdict_cell(row: Row | None) -> str:
    if row is None:
        return MISSING
    if row["verdict"] in ("baseline", "no baseline", "within noise", "too few seeds"):
        return str(row["verdict"])
    size = abs(row["difference_percent"])
    return f"{size:.{1 if size < 10 else 0}f}% {row['verdict']}" if size == size else str(row["verdict"])


def main_table(title: str, rows: pd.DataFrame) -> Table:
    def count(measures: Mapping[str, Row], *keys: str) -> str:
        known = [measures[key]["mean"] for key in keys if key in measures]
        return f"{sum(known):,.1f}".removesuffix(".0") if known else MISSING

    lines = []
    for (share, controller), measures in by_controller(rows).items():
        delay, fuel = measures.get("delay_s"), measures.get(_FUEL)
        cells = [number(delay["mean"] if delay else None), difference_cell(delay), verdict_cell(delay)]
        cells += [number(fuel["mean"] if fuel else None), verdict_cell(fuel)]
        cells += [count(measures, key) for key in ("conflicts_total", "collisions", "teleports")]
        lines.append([percent(share), controller, *cells, count(measures, "unfinished", "undeparted")])
    columns = ["CAVs", "Controller", "Delay (s)", "Difference (s)", "Verdict", "Fuel (g)", "Verdict"]
    note = f"{LEGEND} Fuel is by SUMO's model. Unfinished trips include those never inserted."
    return Table(title, [*columns, "Conflicts", "Collisions", "Teleports", "Unfinished"], lines, 2, note=note)


def findings(rows: pd.DataFrame, baselines: list[str]) -> Iterator[str]:
    """For each share of a case, a sentence on the contender with the least delay."""
    table = by_controller(rows)
    for share in dict.fromkeys(share for share, _ in table):
        fleet = {name: measures for (cav, name), measures in table.items() if cav == share and "delay_s" in measures}
        others = [name for name in fleet if fleet[name]["delay_s"]["verdict"] != "baseline"]
        contenders = [name for name in others if name not in baselines] or others or list(fleet)
        if contenders:
            best = min(contenders, key=lambda name: fleet[name]["delay_s"]["mean"])
            yield f"At {percent(share)} CAVs, {_on_delay(fleet[best]['delay_s'], fleet)}{_caveats(fleet[best])}"


def _on_delay(row: Row, fleet: Mapping[str, Mapping[str, Row]]) -> str:
    name, mean = row["controller"], number(row["mean"])
    if row["verdict"] in ("baseline", "no baseline"):
        return f"{name} has a mean delay of {mean} s."
    against = f"{mean} s against {number(fleet[row['baseline']]['delay_s']['mean'])} s"
    if row["verdict"] == "too few seeds":
        return f"{name} has a delay of {against} for {row['baseline']}. One seed cannot tell that from noise."
    interval = f"{against}; difference {difference_cell(row)} s over {counted(row['pairs'], 'seed')}"
    if row["verdict"] == "within noise":
        return f"the delay of {name} is within the noise of {row['baseline']} ({interval})."
    amount = verdict_cell(row).replace("better", "less").replace("worse", "more")
    return f"{name} has {amount} delay than {row['baseline']} ({interval})."


def _caveats(measures: Mapping[str, Row]) -> str:
    text = ""
    if (fuel := measures.get(_FUEL)) and fuel["verdict"] in ("better", "worse"):
        amount = verdict_cell(fuel).replace("better", "less").replace("worse", "more")
        text += f" It uses {amount} fuel than {fuel['baseline']}."
    if worse := [words for key, words in _INCIDENTS.items() if key in measures and measures[key]["verdict"] == "worse"]:
        text += f" It has more {' and more '.join(worse)} than the best baseline."
    return text
