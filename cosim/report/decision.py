"""The first table of a comparison: what each controller gains, who loses, and under which conditions."""

import math
from collections import defaultdict

import pandas as pd

from ..analysis.comparison import Comparison
from ..analysis.gains import HEADLINE, with_any_use
from . import overview
from .cells import Row, interval_cell, records
from .content import Table
from .crossings import on_pedestrian_times
from .fleets import on_fleets
from .notices import rules_set
from .people_compared import LEADING, has_buses
from .wording import MEASURES, MISSING, number, percent, shortened, view_of

_GAINS = dict(zip(HEADLINE, ("Delay", "Stops", "Fuel", "Electricity", "Conflicts", "TTC pairs"), strict=True))
_GAINS |= dict(zip(LEADING, ("Delay by person", "Buses' signal delay"), strict=True))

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
            line |= {_GAINS[measure]: _change(measures.get(measure)) for measure in shown}
            line["Human drivers' delay"] = _change(humans.get((share, controller), {}).get("delay_s"))
            line["Pedestrians' delay"] = _change(measures.get("pedestrian_delay_s"))
            line["Movement that loses most"] = _worst_movement(own)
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
    complete = comparison.runs[comparison.runs["status"] == "complete"]
    for name, controller in complete[["run", "controller"]].values:
        controllers[view_of(comparison.run(name).info)][controller] = None
    if len(controllers) == 1:
        return f"Every controller had {next(iter(controllers))}."
    return " ".join(f"{', '.join(names)} had {view}." for view, names in controllers.items())


def _change(row: Row | None) -> str:
    """The figure, its interval and the verdict, each on a line, so that the table fits a laptop's screen."""
    if row is None:
        return MISSING
    unit = MEASURES[row["measure"]].unit
    if row["verdict"] in ("baseline", "no baseline"):
        return f"{number(row['mean'])} {unit}".strip() + f"\n{row['verdict']}"
    return f"{_relative(row)}\n{row['verdict']}"


def _relative(row: Row) -> str:
    """In per cent of the baseline's mean, unless that is zero."""
    changes = (row["difference"], row["difference_low"], row["difference_high"])
    if math.isnan(row["difference_percent"]):
        return interval_cell(*changes, _LIKE)
    level = 100 * row["difference"] / row["difference_percent"] if row["difference"] else row["mean"]
    change, low, high = (number(100 * one / level, True, _LIKE) for one in changes)
    return f"{change}%" if low == MISSING else f"{change}%\n[{low}, {high}]"


def _worst_movement(movements: pd.DataFrame) -> str:
    rows = records(movements)
    if not rows or rows[0]["verdict"] == "baseline":
        return MISSING
    worst = next((row for row in rows if row["loses_most"]), None)
    if worst is None:
        return "none loses"
    change = interval_cell(worst["difference"], worst["difference_low"], worst["difference_high"], _LIKE)
    return f"{shortened(worst['approach'], 20)} {worst['turn']}\n{change} s\n{worst['verdict']}"
