"""A comparison in a few lines and one table a case, for the terminal and for the top of its report."""

from collections.abc import Iterator, Mapping

import pandas as pd

from ..analysis.comparison import Comparison
from ..analysis.gains import with_any_use
from ..analysis.movements import MOVEMENT
from ..analysis.paired import WITHOUT_PREEMPTION
from ..analysis.verdicts import BASELINE_LOCKED_UP, DIFFERENT_TRAFFIC, POSSIBLY
from . import losers, people_compared
from .cells import Row, count_cell, difference_cell, records, seeds_needed, verdict_cell, worst_seed_cell
from .content import Table
from .wording import MISSING, Measure, counted, number, percent

_INCIDENTS = {
    "collisions": "collisions",
    "teleports": "teleports",
    "undeparted": "vehicles never inserted",
    "discarded": "vehicles discarded",
    "removed": "vehicles removed",
}
_FUEL = "fuel_sumo_g"
_ENERGIES = {_FUEL: Measure("fuel", "g"), "electricity_wh": Measure("electricity", "Wh")}
LEGEND = (
    "Differences are from the best baseline with the same fleet, on paired seeds, with 95% intervals. "
    "Counts are means a run."
)


def cases(comparison: Comparison) -> Iterator[tuple[str, dict[str, object], pd.DataFrame]]:
    """Each case's title, its key and its rows of the table."""
    for values, rows in comparison.table.groupby(comparison.case_columns, sort=False):
        key: dict[str, object] = dict(zip(comparison.case_columns, values, strict=True))
        yield case_title(key), key, rows


def case_title(key: Mapping[str, object]) -> str:
    return ", ".join(str(value) if name == "scenario" else f"{name} {value}" for name, value in key.items())


def as_shown(comparison: Comparison, table: Table) -> Table:
    """Without CAVs, their share is no news."""
    return table if comparison.runs["cav"].any() else table.without("CAVs")


def by_controller(rows: pd.DataFrame, fleet: str = "all") -> dict[tuple[float, str], dict[str, Row]]:
    """The rows of a case by share and controller, and then by measure."""
    found: dict[tuple[float, str], dict[str, Row]] = {}
    for row in records(rows[rows["fleet"] == fleet]):
        found.setdefault((row["cav"], row["controller"]), {})[row["measure"]] = row
    return found


def movements_of(comparison: Comparison, key: Mapping[str, object]) -> pd.DataFrame:
    """A case's rows of the table of movements, each with a `name` such as "NBL at Pine" where the runs have one."""
    table, operations = comparison.movements, comparison.operations
    for column, value in key.items():
        table, operations = table[table[column] == value], operations[operations[column] == value]
    named = operations[operations["level"] == "movement"].drop_duplicates(list(MOVEMENT))
    named = named.drop_duplicates(["intersection", "movement"], keep=False)
    names = {
        tuple(row[:3]): "{} at {}".format(*row[3:]) for row in named[[*MOVEMENT, "movement", "intersection"]].values
    }
    return table.assign(
        name=pd.Series([names.get(tuple(row)) for row in table[list(MOVEMENT)].values], table.index, object)
    )


def main_table(title: str, rows: pd.DataFrame) -> Table:
    fleets = by_controller(rows)
    counts = {"Conflicts": ["conflicts_total"]}
    if with_any_use(rows, ["ttc_pairs"]):
        counts["TTC pairs"] = ["ttc_pairs"]
    counts |= {"Collisions": ["collisions"], "Teleports": ["teleports"]}
    energies = _energies(rows)
    counts["Unfinished"] = ["unfinished", "undeparted"]
    for key in ("discarded", "removed"):
        if rows["mean"][rows["measure"] == key].any():
            counts[key.capitalize()] = [key]
    lines = []
    for (share, controller), measures in fleets.items():
        delay = measures.get("delay_s")
        cells = [number(delay["mean"] if delay else None), difference_cell(delay), verdict_cell(delay)]
        for key in energies:
            used, per_km = measures.get(key), measures.get(f"{key}_per_km")
            cells += [
                number(used["mean"] if used else None),
                verdict_cell(used),
                number(per_km["mean"] if per_km else None),
            ]
        cells += [count_cell(measures, *keys) for keys in counts.values()]
        lines.append([percent(share), controller, *cells, worst_seed_cell(delay)])
    columns = ["CAVs", "Controller", "Delay (s)", "Difference (s)", "Verdict"]
    for name, unit in energies.values():
        columns += [f"{name.capitalize()} ({unit})", "Verdict", f"{unit}/km"]
    note = (
        f"{LEGEND} Fuel is by SUMO's model. Unfinished trips include those never inserted. The worst seed is the one "
        "with the largest difference in delay."
    )
    return Table(title, [*columns, *counts, "Worst seed (s)"], lines, 2, note=note)


def _energies(rows: pd.DataFrame) -> dict[str, Measure]:
    """Those that the fleet used; fuel if it used none."""
    return {key: _ENERGIES[key] for key in with_any_use(rows, list(_ENERGIES)) or [_FUEL]}


def people_tables(comparison: Comparison, key: Mapping[str, object], rows: pd.DataFrame) -> list[Table]:
    """Those that lead a case with buses or with preemption."""
    tables = [people_compared.people_table(by_controller(rows))] if people_compared.has_buses(rows) else []
    preemption = people_compared.preemption_table(comparison, key)
    return [*tables, preemption] if preemption else tables


def loser_tables(rows: pd.DataFrame, movements: pd.DataFrame) -> list[Table]:
    worst = movements[movements["loses_most"].astype(bool)]
    tables = (losers.groups_table(by_controller(rows)), losers.movements_table("The movement that loses most", worst))
    return [table for table in tables if table]


def findings(rows: pd.DataFrame, movements: pd.DataFrame, baselines: list[str]) -> Iterator[str]:
    """For each share of a case, a line on the controller with the least delay, and one on who loses under it.
    Where there are buses, a line on persons comes first."""
    table = by_controller(rows)
    yield from people_compared.on_people(table, baselines)
    for share in dict.fromkeys(share for share, _ in table):
        fleet = {name: measures for (cav, name), measures in table.items() if cav == share and "delay_s" in measures}
        fleet = {name: measures for name, measures in fleet.items() if not name.endswith(WITHOUT_PREEMPTION)}
        others = [name for name in fleet if fleet[name]["delay_s"]["verdict"] != "baseline"]
        candidates = [name for name in others if name not in baselines] or others or list(fleet)
        if not candidates:
            continue
        best = min(candidates, key=lambda name: fleet[name]["delay_s"]["mean"])
        caveats = _on_worst_seed(fleet[best]["delay_s"]) + _on_traffic(fleet[best], fleet) + _caveats(fleet[best])
        where = f"At {percent(share)} CAVs, " if any(cav for cav, _ in table) else ""
        delay = fleet[best]["delay_s"]
        own = movements[(movements["cav"] == share) & (movements["controller"] == best)]
        if delay["difference"] > 0 and delay["verdict"] not in (DIFFERENT_TRAFFIC, BASELINE_LOCKED_UP):
            winner = fleet[delay["baseline"]]["delay_s"]
            least = f"{winner['controller']} has the least delay, {number(winner['mean'])} s."
            yield f"{where}{least} By comparison, {_on_delay(delay, fleet)}{caveats}"
            if on_losers := losers.on_losers(losers.turned_round(own), {}):
                yield on_losers
            if best in baselines:  # a method that is on trial keeps its line
                continue
        else:
            yield f"{where}{_on_delay(delay, fleet, starts=not where)}{caveats}"
        if on_losers := losers.on_losers(own, fleet[best]):
            yield on_losers


def _on_delay(row: Row, fleet: Mapping[str, Mapping[str, Row]], starts: bool = False) -> str:
    """`starts` says that it is the start of a sentence."""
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
        deciding = (
            f" A difference of that size takes {needed} seeds to decide." if (needed := seeds_needed(row)) else ""
        )
        article = "The" if starts else "the"
        return f"{article} delay of {name} is within the noise of {row['baseline']} ({interval}).{deciding}"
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
    """What stands in for a verdict on fuel or electricity where the traffic differed."""
    energy = next((key for key in _ENERGIES if key in measures and measures[key]["mean"]), None)
    if energy is None or measures[energy]["verdict"] != DIFFERENT_TRAFFIC:
        return ""
    baseline, (name, unit) = measures[energy]["baseline"], _ENERGIES[energy]

    def both(key: str) -> str:
        means = (one[key]["mean"] if key in one else None for one in (measures, fleet[baseline]))
        return " against ".join(map(number, means))

    unserved = (count_cell(one, "undeparted", "discarded", "removed") for one in (measures, fleet[baseline]))
    return (
        f" Its traffic differs from that under {baseline} ({both('distance_m')} m driven a vehicle; "
        f"{' against '.join(unserved)} vehicles never inserted, discarded or removed), so its {name} gets no verdict. "
        f"For each kilometre it takes {both(f'{energy}_per_km')} {unit} of {name} and {both('stops_per_km')} stops."
    )


def _caveats(measures: Mapping[str, Row]) -> str:
    text = ""
    for key, energy in _ENERGIES.items():
        if (used := measures.get(key)) and used["verdict"] in ("better", "worse"):
            amount = verdict_cell(used).replace("better", "less").replace("worse", "more")
            text += f" It uses {amount} {energy.name} than {used['baseline']}."
    verdicts = {key: row["verdict"].removeprefix(POSSIBLY) for key, row in measures.items()}
    worse = [words for key, words in _INCIDENTS.items() if verdicts.get(key) == "worse"]
    if worse:
        text += f" It has more {' and more '.join(worse)} than the best baseline."
    return text
