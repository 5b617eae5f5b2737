"""Plots of a comparison. Where a study has several cases, `case` picks one, as in {"scenario": "a", "scale": 1.2}."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..analysis.comparison import Comparison, complete_runs
from ..analysis.gains import with_any_use
from ..analysis.verdicts import BASELINE_LOCKED_UP, DIFFERENT_TRAFFIC, POSSIBLY
from ..model.errors import InputError
from ..model.settings import unknown
from . import style, traffic
from .time_space import APPROACH_WINDOW, busiest_group, describe_group, draw_route
from .wording import label_of, percent

Case = Mapping[str, object]
_MAIN: tuple[str, ...] = (
    "delay_s",
    "travel_time_s",
    "stop_delay_s",
    "slow_time_s",
    "stops",
    "fuel_vt_micro_ml",
    "fuel_sumo_g",
)
_MAIN += ("electricity_wh", "co2_g", "conflicts_total", "ttc_pairs", "hard_brakings")
_MAX_PANELS = 6  # controllers, those with the least delay; more would be too small to read


def in_case(comparison: Comparison, table: pd.DataFrame, case: Case | None) -> pd.DataFrame:
    """The rows of the first case that agrees with `case`."""
    for column, value in (case or {}).items():
        if column not in comparison.case_columns:
            raise InputError(unknown("column of a case", column, comparison.case_columns))
        table = table[table[column] == value]
    if table.empty:
        raise InputError(f"'{comparison.path}' has no finished runs" + (f" for {dict(case)}" if case else ""))
    cases = table[comparison.case_columns]
    return table[(cases == cases.iloc[0]).all(axis=1)]


def against_share(
    comparison: Comparison, measures: Sequence[str] | None = None, *, fleet: str = "all", case: Case | None = None
) -> Figure:
    """Each measure's mean against the CAV share, with its 95% interval: a panel a measure, a line a controller."""
    table = in_case(comparison, comparison.table, case)
    table = table[table["fleet"] == fleet]
    known = list(table["measure"].unique())
    chosen = list(measures or with_any_use(table, _MAIN))
    if not chosen:
        raise InputError(f"no run has vehicles of the fleet '{fleet}'")
    if strange := set(chosen) - set(known):
        raise InputError(unknown("measure", min(strange), known))
    columns, controllers = min(len(chosen), 3), list(table["controller"].unique())
    rows = -(-len(chosen) // columns)
    figure, panels = style.new_figure(1.3 + 2.3 * rows, rows, columns)
    shares = np.sort(100 * table["cav"].unique())
    spread = max(np.ptp(shares), 10) * 0.015
    for axes, measure in zip(panels, chosen, strict=False):
        for order, controller in enumerate(controllers):
            own = table[(table["measure"] == measure) & (table["controller"] == controller)].sort_values("cav")
            places = 100 * own["cav"] + (order - (len(controllers) - 1) / 2) * spread
            _draw_means(axes, places, own, controller, order)
        axes.set(xlabel="CAV share (%)", ylabel=label_of(measure))
        axes.set_xticks(shares[:: -(-len(shares) // 6)])
        axes.margins(x=0.08 if len(shares) > 1 else 0.5)
    for axes in panels[len(chosen) :]:
        axes.set_axis_off()
    style.add_legend(figure, 4)
    return figure


def against_demand(
    comparison: Comparison, measure: str = "delay_s", *, cav: float | None = None, case: Case | None = None
) -> Figure:
    """A measure's mean against the `scale` of the demand, a line a controller; by default at the highest CAV share."""
    if "scale" not in comparison.case_columns:
        raise InputError(f"'{comparison.path}' has one demand only: compare with scales, such as 1, 1.2 and 1.4")
    others = [name for name in comparison.case_columns if name != "scale"]
    first = in_case(comparison, comparison.table, case).iloc[0]
    table = comparison.table[(comparison.table[others] == first[others]).all(axis=1)]
    if measure not in set(table["measure"]):
        raise InputError(unknown("measure", measure, table["measure"]))
    share = table["cav"].max() if cav is None else cav
    table = table[(table["measure"] == measure) & (table["fleet"] == "all") & (table["cav"] == share)]
    if table.empty:
        raise InputError(f"'{comparison.path}' has no finished runs at {percent(share)} CAVs")
    figure, (axes,) = style.new_figure(3.6)
    for order, (controller, own) in enumerate(
        table.sort_values("scale", kind="stable").groupby("controller", sort=False)
    ):
        _draw_means(axes, own["scale"], own, str(controller), order)
    axes.set(xlabel="Demand (times the scenario's)", ylabel=label_of(measure), ylim=(0, None))
    axes.set_title(f"{style.plain(first['scenario'], 50)}, {percent(share)} CAVs", loc="left")
    style.add_legend(figure, 4)
    return figure


def _draw_means(axes: Axes, places: "pd.Series[float]", rows: pd.DataFrame, controller: str, order: int) -> None:
    axes.errorbar(
        places,
        rows["mean"],
        (rows["mean_high"] - rows["mean"]).fillna(0),
        marker=style.marker(order),
        markersize=4,
        linewidth=1.2,
        capsize=2,
        label=style.plain(controller),
        **style.series(order),
    )


def differences(comparison: Comparison, measure: str = "delay_s", *, case: Case | None = None) -> Figure:
    """Each controller's paired difference from the best baseline, with its 95% interval."""
    table = in_case(comparison, comparison.table, case)
    if measure not in set(table["measure"]):
        raise InputError(unknown("measure", measure, table["measure"]))
    table = table.query("fleet == 'all' and measure == @measure and verdict != 'baseline'")
    figure, (axes,) = style.new_figure(1.4 + 0.26 * len(table))
    rows, unlike = np.arange(len(table)), (table["verdict"] == DIFFERENT_TRAFFIC).to_numpy()
    unclear = table["verdict"].isin(["within noise", "too few seeds", f"{POSSIBLY}worse"]).to_numpy()
    locked = (table["verdict"] == BASELINE_LOCKED_UP).to_numpy()
    for chosen, colour, face, label in (
        (~unclear & ~unlike & ~locked, style.BLUE, None, "Clear of zero"),
        (unclear, style.GREY, "white", "Not clear of zero"),
        (unlike, style.ORANGE, "white", "Different traffic: no verdict"),
        (locked, style.VERMILION, "white", "The baseline locked up: no verdict"),
    ):
        if len(own := table[chosen]):
            margin = (own["difference_high"] - own["difference"]).fillna(0)
            axes.errorbar(
                own["difference"], rows[chosen], xerr=margin, fmt="o", color=colour, mfc=face, capsize=3, label=label
            )
    names = table[["controller", "baseline", "cav"]].itertuples(index=False)
    axes.set_yticks(
        rows, [f"{style.plain(one, 28)} vs {style.plain(other, 20)}, {percent(cav)} CAVs" for one, other, cav in names]
    )
    axes.axvline(0, color=style.INK, linewidth=0.8)
    axes.set(ylim=(max(len(table), 1) - 0.4, -0.6), xlabel=f"{label_of(measure)}: difference from the baseline")
    style.add_legend(figure)
    return figure


def side_by_side(comparison: Comparison, *, cav: float | None = None, case: Case | None = None) -> Figure:
    """The same approach, minutes and seed under each controller, by default at the highest CAV share."""
    runs = in_case(comparison, complete_runs(comparison), case)
    runs = runs[runs["cav"] == (runs["cav"].max() if cav is None else cav)]
    runs = runs[np.array([traffic.has_trace(comparison.run(name)) for name in runs["run"]], bool)]
    if runs.empty:
        raise InputError(f"'{comparison.path}' has no trace of such a run")
    runs = runs[runs["seed"] == runs["seed"].iloc[0]]
    runs = runs[runs["delay_s"].rank(method="first", na_option="bottom").le(_MAX_PANELS)]
    reference = comparison.run(runs["run"].iloc[0])
    if not (approaches := traffic.worst_approaches(reference)):
        raise InputError("no vehicle approached a signal")
    begin, end = traffic.window(reference, None, None, APPROACH_WINDOW)
    group = busiest_group(reference, traffic.stretch(reference, begin, end), approaches[0])
    figure, panels = style.new_figure(1.0 + 2.1 * len(runs), len(runs), share=True)
    for axes, name, controller in zip(panels, runs["run"], runs["controller"], strict=True):
        run = comparison.run(name)
        draw_route(axes, run, traffic.stretch(run, begin, end), {group: 0.0}, begin, end)
        axes.set_title(style.plain(controller, 70), loc="left")
        axes.set_ylabel("From stop line (m)")
        axes.label_outer()
    figure.suptitle(
        f"{describe_group(reference, group)}; {percent(runs['cav'].iloc[0])} CAVs, seed {runs['seed'].iloc[0]}"
    )
    style.add_legend(figure)
    return figure
