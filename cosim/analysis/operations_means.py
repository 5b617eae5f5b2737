"""The engineer's table over several runs, with a row for each approach and intersection beside the movements'."""

from collections.abc import Sequence

import pandas as pd

from ..field.compass import MOVEMENTS
from ..files.run_folder import Run
from ..files.tables import read_table
from .movements import MOVEMENT, level_of_service
from .operations import NAMES, OPERATIONS, ROUTE, TRAVEL_TIMES
from .paired import estimate

_MEANS = ("lanes", "vehicles", "volume_veh_h", "capacity_veh_h", "v_c", "queue_p95_m", "storage_m", "link_m")
_DELAYS = ("control_delay_s", "hcm_delay_s")
OPERATIONS_COLUMNS = ("level", *MOVEMENT, *NAMES, *_MEANS, *_DELAYS, "level_of_service")
_ORDER = {name: place for place, name in enumerate(MOVEMENTS)}


def has_operations(run: Run) -> bool:
    """Earlier releases did not store it."""
    return (run.path / OPERATIONS).exists()


def stored_operations(run: Run, period: str, name: str = OPERATIONS) -> pd.DataFrame:
    text = ["period", *MOVEMENT, *NAMES, *ROUTE]
    table = read_table(run.path / name, text)
    table = table.assign(**{name: table[name].astype(object).fillna("") for name in text if name in table})
    return table[table["period"] == period]


def mean_operations(runs: Sequence[Run], period: str) -> pd.DataFrame:
    """Of runs on one net, without the movements that had no traffic. Delays are means over all their vehicles."""
    stored = pd.concat([stored_operations(run, period) for run in runs])
    for delay in _DELAYS:
        stored[f"{delay}_total"] = stored[delay] * stored["vehicles"]
        stored[f"{delay}_count"] = stored["vehicles"].where(stored[delay].notna(), 0)
    sums = [f"{delay}_{part}" for delay in _DELAYS for part in ("total", "count")]
    how = dict.fromkeys(_MEANS, "mean") | dict.fromkeys(sums, "sum")
    movements = stored.groupby([*MOVEMENT, *NAMES], sort=False, as_index=False).agg(how)
    movements = movements[movements["vehicles"] > 0].assign(level="movement")
    movements = movements.sort_values("movement", key=lambda names: names.map(_ORDER), kind="stable")
    totals = dict.fromkeys(("vehicles", "volume_veh_h", *sums), "sum") | {"v_c": "max"}
    by_approach = movements.assign(movement=movements["movement"].str[:2])
    approaches = by_approach.groupby(["signal", "approach", *NAMES], sort=False, as_index=False).agg(totals)
    signals = movements.groupby(["signal", "intersection"], sort=False, as_index=False).agg(totals)
    table = pd.concat([movements, approaches.assign(level="approach"), signals.assign(level="intersection")])
    for delay in _DELAYS:
        table[delay] = table[f"{delay}_total"] / table[f"{delay}_count"].where(table[f"{delay}_count"] > 0)
    table["level_of_service"] = [_grade(*row) for row in table[["level", "control_delay_s", "vehicles", "v_c"]].values]
    table = table.fillna(dict.fromkeys((*MOVEMENT, *NAMES), ""))
    return table.reindex(columns=list(OPERATIONS_COLUMNS)).reset_index(drop=True)


def _grade(level: str, delay: float, vehicles: float, load: float) -> str | None:
    """As in the manual, a movement above its capacity has F, and an approach or an intersection goes by delay alone."""
    grade = level_of_service(delay, vehicles)
    return "F" if grade and level == "movement" and load > 1 else grade


def mean_travel_times(runs: Sequence[Run], period: str) -> pd.DataFrame:
    """With the 95% interval over the runs."""
    stored = pd.concat([stored_operations(run, period, TRAVEL_TIMES) for run in runs]).dropna(subset="travel_time_s")
    rows = [
        (*names, own["length_m"].mean(), *estimate(own["travel_time_s"])[1:])
        for names, own in stored.groupby(list(ROUTE), sort=False)
    ]
    return pd.DataFrame(rows, columns=[*ROUTE, "length_m", "mean", "mean_low", "mean_high"])
