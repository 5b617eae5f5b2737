"""Persons, bus lines and preemption in a comparison, for the terminal and for the top of its report."""

from collections.abc import Iterator, Mapping

import pandas as pd

from ..analysis.comparison import Comparison, complete_runs
from ..analysis.paired import WITHOUT_PREEMPTION, difference
from ..analysis.people_columns import line_column, line_in
from .cells import Row, difference_cell, interval_cell, mean_cell, verdict_cell, worst_seed_cell
from .content import Cell, Table
from .losers import Fleets
from .wording import LINE_MEASURES, LINE_RULE, MEASURES, MISSING, number, percent

LEADING = ("people_delay_s", "transit_signal_delay_s")
_PEOPLE = (*LEADING, "occupant_delay_s", "transit_lateness_s", "transit_running_time_s")
_PEOPLE_LATER = ("transit_running_time_spread_s", "transit_headway_variation")
_PREEMPTED = ("emergency_signal_delay_s", "others_delay_s", "collisions")
_COLUMNS = ("CAVs", "Controller", "Mean", "Difference", "Verdict", "Worst seed")
_LONG_TABLE = 36  # rows from which a table starts folded


def has_buses(rows: pd.DataFrame) -> bool:
    return bool(rows["measure"].eq(LEADING[1]).any())


def on_people(fleets: Fleets, baselines: list[str]) -> Iterator[str]:
    """For each share, a line on the controller that is best by person, of those that are set against a baseline."""
    for share in dict.fromkeys(share for share, _ in fleets):
        fleet = {name: own for (cav, name), own in fleets.items() if cav == share and set(LEADING) <= set(own)}
        compared = [name for name, own in fleet.items() if any(own[key]["verdict"] != "baseline" for key in LEADING)]
        if candidates := [name for name in compared if name not in baselines] or compared:
            best = min(candidates, key=lambda name: fleet[name][LEADING[0]]["mean"])
            person, bus, cars = (_against(fleet[best].get(key)) for key in _PEOPLE[:3])
            where = f"At {percent(share)} CAVs, under" if any(cav for cav, _ in fleets) else "Under"
            yield (
                f"{where} {best} a person loses {person}. A bus loses {bus} at signals, and someone in a car {cars}."
            )


def _against(row: Row | None) -> str:
    if row is None:
        return "nothing"
    if row["verdict"] in ("baseline", "no baseline"):
        return f"{number(row['mean'])} s (the best of the baselines)"
    verdict = {"within noise": "within the noise", "too few seeds": "one seed"}.get(row["verdict"], verdict_cell(row))
    return f"{number(row['mean'])} s ({difference_cell(row)} against {row['baseline']}, {verdict})"


def people_table(fleets: Fleets) -> Table:
    lines = [[MEASURES[key].label, *row] for key in (*_PEOPLE, *_PEOPLE_LATER) for row in _rows(fleets, key)]
    return Table("By person, and the buses", ["Measure", *_COLUMNS], lines, 3, note=LINE_RULE)


def lines_table(fleets: Fleets) -> Table:
    names = dict.fromkeys(line for own in fleets.values() for measure in own if (line := line_in(measure)))
    lines = [
        [name, measure.label, *row]
        for name in names
        for key, measure in LINE_MEASURES.items()
        for row in _rows(fleets, line_column(name, key))
    ]
    return Table("By line", ["Line", "Measure", *_COLUMNS], lines, 4, len(lines) > _LONG_TABLE)


def _rows(fleets: Fleets, measure: str) -> Iterator[list[str]]:
    for (share, controller), own in fleets.items():
        if row := own.get(measure):
            yield [
                percent(share),
                controller,
                mean_cell(row),
                difference_cell(row),
                verdict_cell(row),
                worst_seed_cell(row),
            ]


def preemption_table(comparison: Comparison, key: Mapping[str, object]) -> Table | None:
    """Each controller against itself without preemption."""
    runs = complete_runs(comparison)
    for column, value in key.items():
        runs = runs[runs[column] == value]
    if _PREEMPTED[0] not in runs:
        return None
    lines = []
    for share, fleet in runs.groupby("cav", sort=False):
        by_name = {str(name): own.set_index("seed") for name, own in fleet.groupby("controller", sort=False)}
        for name in (name for name in by_name if name + WITHOUT_PREEMPTION in by_name):
            own, without = by_name[name], by_name[name + WITHOUT_PREEMPTION]
            changes = [_change(own[measure], without[measure]) for measure in _PREEMPTED]
            recovery = own["preemption_recovery_s"].astype(float).mean()
            lines.append([percent(float(str(share))), name, *changes, number(recovery)])
    columns = ["CAVs", "Controller", *(MEASURES[key].label for key in (*_PREEMPTED, "preemption_recovery_s"))]
    note = "Each is the mean without preemption and with it, and the paired difference with its 95% interval."
    return Table("What preemption gains and costs", columns, lines, 2, note=note) if lines else None


def _change(own: "pd.Series[float]", without: "pd.Series[float]") -> str:
    change, _ = difference(own.astype(float), without.astype(float))
    if not change.samples:
        return MISSING
    means = " to ".join(number(one.astype(float).mean(), like=10) for one in (without, own))
    parts = {"without": without.astype(float).mean(), "with": own.astype(float).mean()}
    parts |= {"difference": change.mean, "low": change.low, "high": change.high}
    return Cell(f"{means}: {interval_cell(change.mean, change.low, change.high, 10)}", parts)
