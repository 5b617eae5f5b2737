"""A comparison in a few lines and one table a case, for the terminal and for the top of its report."""

from collections.abc import Iterator, Mapping

import pandas as pd

from ..analysis.comparison import Comparison
from ..analysis.verdicts import BASELINE_LOCKED_UP, DIFFERENT_TRAFFIC, POSSIBLY
from . import losers
from .cells import Row, count_cell, difference_cell, records, verdict_cell, worst_seed_cell
from .content import Table
from .wording import MISSING, counted, number, percent

_INCIDENTS = {
    "collisions": "collisions",
    "teleports": "teleports",
    "undeparted": "vehicles never inserted",
    "discarded": "vehicles discarded",
    "removed": "vehicles removed",
}
_FUEL, _FUEL_PER_KM = "fuel_sumo_g", "fuel_sumo_g_per_km"
LEGEND = (
    "Differences are from the best baseline with the same fleet, on paired seeds, with 95% intervals. "
    "Counts are means a run."
)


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
    for row in records(rows[rows["fleet"] == fleet]):
        found.setdefault((row["cav"], row["controller"]), {})[row["measure"]] = row
    return found


def movements_of(comparison: Comparison, key: Mapping[str, object]) -> pd.DataFrame:
    """A case's rows of the table of movements."""
    table = comparison.movements
    for column, value in key.items():
        table = table[table[column] == value]
    return table


def main_table(title: str, rows: pd.DataFrame) -> Table:
    fleets = by_controller(rows)
    counts = {"Conflicts": ["conflicts_total"], "Collisions": ["collisions"], "Teleports": ["teleports"]}
    counts["Unfinished"] = ["unfinished", "undeparted"]
    for key in ("discarded", "removed"):
        if rows["mean"][rows["measure"] == key].any():
            counts[key.capitalize()] = [key]
    lines = []
    for (share, controller), measures in fleets.items():
        delay, fuel, per_km = (measures.get(key) for key in ("delay_s", _FUEL, _FUEL_PER_KM))
        cells = [number(delay["mean"] if delay else None), difference_cell(delay), verdict_cell(delay)]
        cells += [
            number(fuel["mean"] if fuel else None),
            verdict_cell(fuel),
            number(per_km["mean"] if per_km else None),
        ]
        cells += [count_cell(measures, *keys) for keys in counts.values()]
        lines.append([percent(share), controller, *cells, worst_seed_cell(delay)])
    columns = ["CAVs", "Controller", "Delay (s)", "Difference (s)", "Verdict", "Fuel (g)", "Verdict", "g/km"]
    note = (
        f"{LEGEND} Fuel is by SUMO's model. Unfinished trips include those never inserted. The worst seed is the one "
        "with the largest difference in delay."
    )
    return Table(title, [*columns, *counts, "Worst seed (s)"], lines, 2, note=note)


def loser_tables(rows: pd.DataFrame, movements: pd.DataFrame) -> list[Table]:
    worst = movements[movements["loses_most"].astype(bool)]
    tables = (losers.groups_table(by_controller(rows)), losers.movements_table("The movement that loses most", worst))
    return [table for table in tables if table]


def findings(rows: pd.DataFrame, movements: pd.DataFrame, baselines: list[str]) -> Iterator[str]:
    """For each share of a case, a line on the controller with the least delay, and one on who loses under it."""
    table = by_controller(rows)
    for share in dict.fromkeys(share for share, _ in table):
        fleet = {name: measures for (cav, name), measures in table.items() if cav == share and "delay_s" in measures}
        others = [name for name in fleet if fleet[name]["delay_s"]["verdict"] != "baseline"]
        candidates = [name for name in others if name not in baselines] or others or list(fleet)
        if not candidates:
            continue
        best = min(candidates, key=lambda name: fleet[name]["delay_s"]["mean"])
        caveats = _on_worst_seed(fleet[best]["delay_s"]) + _on_traffic(fleet[best], fleet) + _caveats(fleet[best])
        yield f"At {percent(share)} CAVs, {_on_delay(fleet[best]['delay_s'], fleet)}{caveats}"
        own = movements[(movements["cav"] == share) & (movements["controller"] == best)]
        if on_losers := losers.on_losers(own, fleet[best]):
            yield on_losers


def _on_delay(row: Row, fleet: Mapping[str, Mapping[str, Row]]) -> str:
    name, mean = row["controller"], number(row["mean"])
    if row["verdict"] in ("baseline", "no baseline"):
        return f"{name} has a mean delay of {mean} s."
    against = f"{mean} s against {number(fleet[row['baseline']]['delay_s']['mean'])} s"
    if row["verdict"] == "too few seeds":
        return f"{name} has a delay of {against} for {row['baseline']}. One seed cannot tell that from noise."
    if row["verdict"] == DIFFERENT_TRAFFIC:
        return (
            f"{name} has a delay of {against} for {row['baseline']}. That gets no verdict, since SUMO did not discard "
            "or remove the same vehicles under both."
        )
    if row["verdict"] == BASELINE_LOCKED_UP:
        return (
            f"{name} has a delay of {against} for {row['baseline']}. That gets no verdict: {row['baseline']} locked up."
        )
    interval = f"{against}; difference {difference_cell(row)} s over {counted(row['pairs'], 'seed')}"
    if row["verdict"] == "within noise":
        return f"the delay of {name} is within the noise of {row['baseline']} ({interval})."
    if row["verdict"].startswith(POSSIBLY):
        return f"{name} may have more delay than {row['baseline']}, the best of several equal baselines ({interval})."
    amount = verdict_cell(row).replace("better", "less").replace("worse", "more")
    return f"{name} has {amount} delay than {row['baseline']} ({interval})."


def _on_worst_seed(row: Row) -> str:
    if worst_seed_cell(row) == MISSING:
        return ""
    change = number(row["worst_difference"], True, row["mean"])
    return f" On its worst seed, {row['worst_seed']:.0f}, the difference is {change} s."


def _on_traffic(measures: Mapping[str, Row], fleet: Mapping[str, Mapping[str, Row]]) -> str:
    """What stands in for a verdict on fuel where the traffic differed."""
    if _FUEL not in measures or measures[_FUEL]["verdict"] != DIFFERENT_TRAFFIC:
        return ""
    baseline = measures[_FUEL]["baseline"]

    def both(key: str) -> str:
        means = (one[key]["mean"] if key in one else None for one in (measures, fleet[baseline]))
        return " against ".join(map(number, means))

    unserved = (count_cell(one, "undeparted", "discarded", "removed") for one in (measures, fleet[baseline]))
    return (
        f" Its traffic differs from that under {baseline} ({both('distance_m')} m driven a vehicle; "
        f"{' against '.join(unserved)} vehicles never inserted, discarded or removed), so its fuel gets no verdict. "
        f"For each kilometre it takes {both(_FUEL_PER_KM)} g of fuel and {both('stops_per_km')} stops."
    )


def _caveats(measures: Mapping[str, Row]) -> str:
    text = ""
    if (fuel := measures.get(_FUEL)) and fuel["verdict"] in ("better", "worse"):
        amount = verdict_cell(fuel).replace("better", "less").replace("worse", "more")
        text += f" It uses {amount} fuel than {fuel['baseline']}."
    verdicts = {key: row["verdict"].removeprefix(POSSIBLY) for key, row in measures.items()}
    worse = [words for key, words in _INCIDENTS.items() if verdicts.get(key) == "worse"]
    if worse:
        text += f" It has more {' and more '.join(worse)} than the best baseline."
    return text
