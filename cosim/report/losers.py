"""Who pays for a controller's gain: the tail of the delays, pedestrians, vehicle classes and single movements."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import pandas as pd

from ..analysis.movements import QUEUE, QUEUE_IS_CUT
from ..analysis.paired_movements import loses_most, total_loss
from ..analysis.verdicts import BASELINE_LOCKED_UP, DIFFERENT_TRAFFIC, POSSIBLY, TOO_FEW_VEHICLES
from .cells import Row, difference_cell, interval_cell, records, verdict_cell
from .content import Table
from .wording import (
    MISSING,
    PICKED_RULE,
    SERVICE_COLUMNS,
    SERVICE_RULE,
    class_of,
    counted,
    label_of,
    movement_name,
    number,
    percent,
    queue_length,
)

_SHOWN = ("delay_p95_s", "longest_wait_s", "pedestrian_delay_s", "pedestrian_longest_wait_s")
_DOUBTS = {
    "within noise": ", within the noise",
    "too few seeds": ", with no interval",
    DIFFERENT_TRAFFIC: ", in different traffic",
    BASELINE_LOCKED_UP: ", against a baseline that locked up",
    TOO_FEW_VEHICLES: ", with too few vehicles for a verdict",
    f"{POSSIBLY}worse": ", which may be chance, since it was picked from many movements",
}
_OPPOSITES = {"better": "worse", "worse": "better"}
_AGAINST = f"Against the baseline with the least delay. Vehicles that never got through count. {PICKED_RULE}"
_LIKE = 10.0  # a figure whose decimals suit a whole column of movements

Fleets = Mapping[tuple[float, str], Mapping[str, Row]]  # by share and controller, and then by measure


def groups_table(fleets: Fleets) -> Table | None:
    """The measures of particular groups, a row each; None for runs that were stored without them."""
    known = dict.fromkeys(measure for measures in fleets.values() for measure in measures)
    shown = [measure for measure in _SHOWN if measure in known] + _class_delays(known)
    lines = [
        [
            *(label_of(measure), percent(share), controller, number(row["mean"])),
            *(difference_cell(row), verdict_cell(row)),
        ]
        for measure in shown
        for (share, controller), measures in fleets.items()
        if (row := measures.get(measure))
    ]
    columns = ["Measure", "CAVs", "Controller", "Mean", "Difference", "Verdict"]
    return Table("Who waits longest", columns, lines, 3) if lines else None


def _naming(movements: pd.DataFrame) -> dict[str, str]:
    """The keys that name a movement, with their columns. SUMO's ids serve where not every one has a name."""
    if movements["name"].notna().all():
        return {"name": "Movement"}
    return {"signal": "Signal", "approach": "Approach", "turn": "Turn"}


def movements_table(caption: str, movements: pd.DataFrame) -> Table | None:
    names = _naming(movements)
    lines = [
        [
            *(percent(row["cav"]), row["controller"], *(row[key] for key in names)),
            *(number(row[key], like=_LIKE) for key in ("vehicles", "delay_s", "baseline_delay_s")),
            *(_difference(row), verdict_cell(row)),
        ]
        for row in records(movements)
    ]
    columns = ["CAVs", "Controller", *names.values(), "Vehicles", "Delay (s)", "Baseline (s)"]
    return (
        Table(caption, [*columns, "Difference (s)", "Verdict"], lines, len(names) + 2, note=_AGAINST) if lines else None
    )


def service_table(movements: pd.DataFrame) -> Table | None:
    """Every movement, with the controllers on neighbouring rows."""
    ordered = movements.sort_values(["cav", "signal", "approach", "turn"], kind="stable")
    names = _naming(movements)
    lines = [
        [
            *(percent(row["cav"]), *(row[key] for key in names), row["controller"]),
            *(number(row[key], like=_LIKE) for key in ("vehicles", "delay_s")),
            row["level_of_service"] if isinstance(row["level_of_service"], str) else MISSING,
            *(queue_length(row[QUEUE], row[QUEUE_IS_CUT], _LIKE), _difference(row), verdict_cell(row)),
        ]
        for row in records(ordered)
    ]
    columns = ["CAVs", *names.values(), "Controller", "Vehicles", "Delay (s)", *SERVICE_COLUMNS]
    columns += ["Difference (s)", "Verdict"]
    note = f"{_AGAINST} {SERVICE_RULE}"
    if not lines:
        return None
    table = Table("Delay, level of service and queue by movement", columns, lines, len(names) + 2, True, note)
    if movements["name"].isna().all():  # the runs are of a release that had no engineer's table
        return table
    table = table.without(SERVICE_COLUMNS[0]).without(SERVICE_COLUMNS[1])
    return replace(table, caption="Each movement against the baseline", note=_AGAINST)


def turned_round(movements: pd.DataFrame) -> pd.DataFrame:
    """One controller's rows, as the baseline's against it."""
    swapped = {"controller": "baseline", "delay_s": "baseline_delay_s", "difference_low": "difference_high"}
    turned = movements.rename(columns=swapped | {second: first for first, second in swapped.items()})
    turned = turned.assign(**{name: -turned[name] for name in ("difference", "difference_low", "difference_high")})
    verdicts = {f"{prefix}{one}": f"{prefix}{other}" for one, other in _OPPOSITES.items() for prefix in ("", POSSIBLY)}
    rows = records(turned.assign(verdict=turned["verdict"].replace(verdicts)))
    loser = loses_most(rows)
    return pd.DataFrame([{**row, "loses_most": row is loser} for row in rows])


def on_losers(movements: pd.DataFrame, measures: Mapping[str, Row]) -> str:
    """Sentences on one controller at one share, from its rows of both tables."""
    sentences = list(_on_movements(records(movements)))
    for measure in ("pedestrian_delay_s", *_class_delays(measures)):
        if (row := measures.get(measure)) and row["verdict"].removeprefix(POSSIBLY) == "worse":
            group = f"Vehicles of class {name}" if (name := class_of(measure)) else "Pedestrians"
            sentences.append(f"{group} lose {difference_cell(row)} s against {row['baseline']}.")
    return " ".join(sentences)


def _on_movements(rows: list[Row]) -> Iterator[str]:
    compared = [row for row in rows if row["pairs"] and row["verdict"] != "baseline"]
    if not compared:
        return
    controller, baseline = compared[0]["controller"], compared[0]["baseline"]
    worst = next((row for row in compared if row["loses_most"]), None)
    if worst is None:
        yield f"Under {controller} no movement has more delay than under {baseline}."
        return
    doubt = _DOUBTS.get(worst["verdict"], "")
    delays = f"{number(worst['delay_s'])} s of delay against {number(worst['baseline_delay_s'])} s under {baseline}"
    interval = f"difference {_difference(worst)} s over {counted(worst['pairs'], 'seed')}{doubt}"
    yield f"Under {controller} the movement that loses most is {movement_name(worst)}: {delays} ({interval})."
    clear = [row for row in compared if row["verdict"] == "worse"]
    if doubt and clear:
        largest = max(clear, key=lambda row: row["difference"])
        yield f"The largest clear loss is that of {movement_name(largest)} ({_difference(largest)} s)."
    noisy = [row for row in compared if row["verdict"] == "within noise" and row["difference"] > worst["difference"]]
    larger = max([worst, *noisy], key=total_loss)
    if larger is not worst:
        yield f"A larger loss, of {movement_name(larger)}, is within the noise ({_difference(larger)} s)."


def _class_delays(measures: Mapping[str, object]) -> list[str]:
    """A single class is the whole traffic, and says nothing new."""
    found = [measure for measure in measures if class_of(measure) and measure.endswith("_delay_s")]
    return found if len(found) > 1 else []


def _difference(row: Row) -> str:
    if row["verdict"] == "baseline":
        return MISSING
    return interval_cell(row["difference"], row["difference_low"], row["difference_high"], _LIKE)
