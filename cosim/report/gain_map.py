"""Where on the net a controller gains and where it loses."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import CenteredNorm, LinearSegmentedColormap
from matplotlib.figure import Figure

from ..analysis.comparison import Comparison, complete_runs
from ..model.arrays import Floats
from ..model.errors import InputError
from ..model.network import Approach, Network
from ..model.settings import unknown
from . import style
from .comparison_plots import Case, in_case
from .overview import movements_of
from .places import label_signals
from .wording import number, percent

_COLOURS = LinearSegmentedColormap.from_list("gain", [style.BLUE, "white", style.VERMILION])
_ARROW = 17  # points long, whatever the size of the net
_ARROW_STYLE = "simple,head_width=1,head_length=0.7,tail_width=0.45"
_GAP = 4  # points between an arrow's tip and its stop line, so that those of one junction do not meet
_LABEL_ASIDE = 11  # points from an arrow to its figure
_MOST_LABELS = 24  # approaches; more figures would cover each other
_TALL = 1.5  # times its width, from which a net is turned on its side to fill the figure


def gain_map(
    comparison: Comparison, controller: str | None = None, *, cav: float | None = None, case: Case | None = None
) -> Figure:
    """An arrow for each approach, coloured by its delay less that under the baseline with the least delay.

    By default it is of the highest CAV share, and of the controller with the least delay there.
    """
    runs = in_case(comparison, complete_runs(comparison), case)
    share = runs["cav"].max() if cav is None else cav
    rows = movements_of(comparison, {column: runs[column].iloc[0] for column in comparison.case_columns})
    rows, runs = rows[rows["cav"] == share], runs[runs["cav"] == share]
    others = rows["controller"][rows["verdict"] != "baseline"].unique()
    if not len(others):
        raise InputError(f"'{comparison.path}' has no controller beside its baseline at {percent(share)} CAVs")
    if controller is None:
        delays = runs.groupby("controller")["delay_s"].mean()
        controller = min(others, key=lambda name: (name in comparison.info["baselines"], delays[name]))
    elif controller not in others:
        raise InputError(unknown("controller to compare", controller, others))
    baseline = rows["baseline"].iloc[0]
    pair = runs.pivot(index="seed", columns="controller", values="run")[[controller, baseline]].dropna()
    if pair.empty:
        raise InputError(f"{controller} and {baseline} have finished no seed in common")
    changes = (_by_approach(comparison, pair[controller]) - _by_approach(comparison, pair[baseline])).dropna()
    figure = _draw(comparison.run(runs["run"].iloc[0]).network, changes)
    fleet = f", {percent(share)} CAVs" if share else ""
    figure.suptitle(f"{style.plain(controller)} against {style.plain(baseline)}{fleet}")
    return figure


def _by_approach(comparison: Comparison, runs: Iterable[str]) -> "pd.Series[float]":
    """The mean delay of all these runs' vehicles."""
    own = pd.concat(comparison.run(name).movements for name in runs)
    totals = own.assign(total=own["delay_s"] * own["vehicles"]).groupby(["signal", "approach"])
    return totals["total"].sum() / totals["vehicles"].sum()


def _draw(network: Network, changes: "pd.Series[float]") -> Figure:
    approaches = {(network.signals[one.signal].id, one.id): one for one in network.approaches}
    ends = np.array([_last_stretch(network, approaches[key]) for key in changes.index]).reshape(-1, 2, 2)
    shapes = [np.array(lane.shape) for lane in network.lanes if len(lane.shape) > 1]
    width, height = np.ptp(np.concatenate(shapes), axis=0)
    turned = height > _TALL * width
    turn = np.array([[0, -1], [1, 0]]) if turned else np.eye(2)
    tips, headings = ends[:, 1] @ turn, (ends[:, 1] - ends[:, 0]) @ turn
    headings /= np.hypot(*headings.T).clip(1e-9)[:, None]

    figure, (axes,) = style.new_figure(4.2 if turned or width > _TALL * height else 6.5)
    axes.add_collection(LineCollection([shape @ turn for shape in shapes], colors="#d0d0d0", linewidths=0.6, zorder=1))
    axes.set_aspect("equal", "datalim")
    axes.autoscale_view()
    axes.set_axis_off()
    norm = CenteredNorm(halfrange=max(np.abs(changes.to_numpy()).max(initial=0), 1))
    for tip, heading, change in zip(tips, headings, changes, strict=True):
        look = {"arrowstyle": _ARROW_STYLE, "shrinkA": 0, "shrinkB": _GAP, "fc": _COLOURS(norm(change)), "lw": 0.4}
        tail = -heading * (_GAP + _ARROW)
        axes.annotate("", tip, tail, textcoords="offset points", arrowprops=look)
        if len(changes) <= _MOST_LABELS:
            place = tail + _LABEL_ASIDE * np.array([heading[1], -heading[0]])
            text = number(round(change), signed=True)
            axes.annotate(text, tip, place, textcoords="offset points", ha="center", va="center", fontsize=8)
    label_signals(axes, network, turn, _GAP + _ARROW + 2 * _LABEL_ASIDE)
    axes.set_title("North is to the right" if turned else "", loc="left", fontsize="small")
    figure.colorbar(ScalarMappable(norm, _COLOURS), ax=axes, label="Change in delay (s a vehicle)", shrink=0.8)
    return figure


def _last_stretch(network: Network, approach: Approach) -> Floats:
    """Two points, of which the second is the middle of the stop line."""
    return np.asarray(np.mean([network.lanes[lane].shape[-2:] for lane in approach.stop_lanes], axis=0))
