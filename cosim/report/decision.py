"""The first table of a comparison: what each controller gains, who loses, and under which conditions."""

import math
from collections import defaultdict

import pandas as pd

from ..analysis.comparison import Comparison, complete_runs
from ..analysis.gains import HEADLINE, with_any_use
from . import overview
from .cells import Row, interval_cell, records
from .content import Cell, Table
from .crossings import on_pedestrian_times
from .fleets import on_fleets
from .notices import rules_set
from .people_compared import LEADING, has_buses
from .wording import MEASURES, MISSING, in_words, number, percent, shortened, view_of

GAINS = dict(zip(HEADLINE, ("Delay", "Stops", "Fuel", "Electricity", "Conflicts", "TTC pairs"), strict=True))
GAINS |= dict(zip(LEADING, ("Delay by person", "Buses' signal delay"), strict=True))
GAINS["pedestrian_delay_s"] = "Pedestrians' delay"
_NO_VIEW = "no view"  # the first words of a run's `view`
_LIKE = 10.0  # a figure whose decimals suit seconds of delay


def decision_table(comparison: Comparison) -> Table:
    cases, lines = list(overview.cases(comparison)), []
    shown = with_any_use(comparison.table, HEADLINE)
    if has_buses(comparison.table):
        shown = [*LEADING, *shown]
    for title, key, rows in cases:
        humans, movements = overview.by_controller(rows, "hv"), overview.movements_of(comparison, key)
        for (share, controller), measures in overview.by_controller(rows).items():
            own = movements[(movements["cav"] == share) & (movements["controller"] == controller)]
            line = {"Case": title} if len(cases) > 1 else {}
            line |= {"CAVs": percent(share), "Controller": controller}
            line |= {GAINS[measure]: change_cell(measures.get(measure)) for measure in shown}
            of_humans = humans.get((share, controller), {}).get("delay_s") if share else None
            line["Human drivers' delay"] = change_cell(of_humans)
            line["Pedestrians' delay"] = change_cell(measures.get("pedestrian_delay_s"))
            line["Movement that loses most"] = worst_movement_cell(own)
            lines.append(line)
    columns = [name for name in (lines[0] if lines else []) if any(line[name] != MISSING for line in lines)]
    note = (
        "Each change is against the row marked as baseline in its column, with the same fleet and seeds, and has "
        "its 95% interval in brackets. Delay, stops and energy (by SUMO's models) are for a vehicle, and conflicts "
        f"and pairs for a run. {on_fleets(comparison)} {on_rules(comparison)} {on_sensing(comparison)}"
    )
    cells = [[line[name] for name in columns] for line in lines]
    text_columns = 3 if len(cases) > 1 else 2
    return Table("Each controller against the best baseline", columns, cells, text_columns, note=note)


def on_rules(comparison: Comparison) -> str:
    text = "The signals kept the scenario's own minimum greens and clearances"
    text += f", except for {rules}." if (rules := rules_set(comparison)) else "."
    return f"{text} {on_pedestrian_times(comparison)}"


def on_sensing(comparison: Comparison) -> str:
    controllers: defaultdict[str, dict[str, None]] = defaultdict(dict)
    complete = complete_runs(comparison)
    for name, controller in complete[["run", "controller"]].values:
        controllers[view_of(comparison.run(name).info)][controller] = None
    sentences = []
    for view, names in controllers.items():
        who = f"Each of {in_words(names)}" if len(names) > 1 else f"The controller {in_words(names)}"
        if len(controllers) == 1 and len(names) > 1:
            who = "Every controller"
        if view.startswith(_NO_VIEW):
            sentences.append(f"{who} ran inside SUMO, on what its own programs and devices detect.")
        else:
            sentences.append(f"{who} had {view}.")
    return " ".join(sentences)


def change_cell(row: Row | None) -> str:
    """The figure, its interval and the verdict, each on a line, so that the table fits a laptop's screen."""
    if row is None:
        return MISSING
    if row["verdict"] in ("baseline", "no baseline"):
        mean = f"{number(row['mean'])} {MEASURES[row['measure']].unit}".strip()
        return Cell(f"{mean}\n{row['verdict']}", {"mean": row["mean"], "verdict": row["verdict"]})
    changes = [row["difference"], row["difference_low"], row["difference_high"]]
    if math.isnan(row["difference_percent"]):  # the baseline's mean is zero
        text, names = interval_cell(changes[0], changes[1], changes[2], _LIKE), ("change", "low", "high")
    else:
        level = 100 * row["difference"] / row["difference_percent"] if row["difference"] else row["mean"]
        changes = [100 * one / level for one in changes]
        change, low, high = (number(one, True, _LIKE) for one in changes)
        text = f"{change}%" if low == MISSING else f"{change}%\n[{low}, {high}]"
        names = ("change (%)", "low (%)", "high (%)")
    parts = {"mean": row["mean"], **dict(zip(names, changes, strict=True)), "verdict": row["verdict"]}
    return Cell(f"{text}\n{row['verdict']}", parts)


def worst_movement_cell(movements: pd.DataFrame) -> str:
    rows = records(movements)
    if not rows or rows[0]["verdict"] == "baseline":
        return MISSING
    worst = next((row for row in rows if row["loses_most"]), None)
    if worst is None:
        return "none loses"
    name = (
        worst["name"] if isinstance(worst.get("name"), str) else f"{shortened(worst['approach'], 20)} {worst['turn']}"
    )
    change = interval_cell(worst["difference"], worst["difference_low"], worst["difference_high"], _LIKE)
    parts = {"": name, "s": worst["difference"], "low": worst["difference_low"], "high": worst["difference_high"]}
    return Cell(f"{shortened(name, 30)}\n{change} s\n{worst['verdict']}", parts | {"verdict": worst["verdict"]})
