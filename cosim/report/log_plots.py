"""The charts by which agencies judge a signal. Each takes one signal's rows, and has a panel a phase."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from . import style

_ENDINGS = {
    "gap-out": (style.GREEN, "o"),
    "max-out": (style.VERMILION, "s"),
    "force-off": (style.BLUE, "^"),
    "": (style.GREY, "x"),
}
_PANEL = 2.1  # inches high
_MOST_PANELS = 16  # a controller has no more phases
_USUAL = 0.99  # the share of cycles that the axis must hold: one long rest in green would flatten the others


def _panels(phases: Sequence[int], columns: int, label: str) -> tuple[Figure, dict[int, Axes]]:
    phases, columns = phases[:_MOST_PANELS], min(columns, len(phases))
    rows = -(-len(phases) // columns)
    figure, panels = style.new_figure(0.6 + _PANEL * rows, rows, columns)
    for spare in panels[len(phases) :]:
        spare.remove()
    for phase, axes in zip(phases, panels, strict=False):
        axes.set_title(f"Phase {phase}", loc="left", fontsize="medium")
        _add_clock(axes)
    figure.supylabel(label, fontsize="medium")
    return figure, dict(zip(phases, panels, strict=False))


def _add_clock(axes: Axes) -> None:
    locator = AutoDateLocator(minticks=3, maxticks=7)  # type: ignore[no-untyped-call]
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(ConciseDateFormatter(locator, show_offset=False))  # type: ignore[no-untyped-call]


def coordination_diagram(cycles: pd.DataFrame, arrivals: pd.DataFrame) -> Figure:
    """Purdue's: each arrival at its time of day and its time in the cycle, which starts with the red."""
    figure, panels = _panels(sorted(set(arrivals["phase"])), 1, "Seconds since the start of red")
    for phase, axes in panels.items():
        own = cycles[cycles["phase"] == phase].dropna(subset="start")
        own = own[(own["start"] == own["start"].cummax()) & (own["start"] < own["end"])]  # a clock may go back
        times = arrivals.loc[arrivals["phase"] == phase, ["time"]]
        placed = pd.merge_asof(times, own[["start", "end"]], left_on="time", right_on="start").query("time < end")
        in_cycle = (placed["time"] - placed["start"]).dt.total_seconds()
        axes.plot(placed["time"], in_cycle, ".", color=style.INK, markersize=1.5, label="Arrival")
        lines = {
            "Green starts": (own["red_s"], style.GREEN),
            "Yellow starts": (own["red_s"] + own["green_s"], style.ORANGE),
            "Red starts": (own["cycle_s"], style.RED),
        }
        for label, (seconds, colour) in lines.items():
            axes.hlines(seconds, own["start"], own["end"], colour, label=label)
        axes.set_ylim(0, 1.1 * own["cycle_s"].quantile(_USUAL))
    style.add_legend(figure)
    return figure


def split_monitor(cycles: pd.DataFrame) -> Figure:
    """Each split, by the way in which its green ended."""
    figure, panels = _panels(sorted(set(cycles["phase"])), 2, "Green, yellow and red clearance (s)")
    for phase, axes in panels.items():
        own = cycles[cycles["phase"] == phase]
        splits = own[["green_s", "yellow_s", "red_clearance_s"]].sum(axis=1)
        _add_endings(axes, own, splits)
        axes.set_ylim(0, 1.15 * splits.quantile(_USUAL) + 1)
    style.add_legend(figure)
    return figure


def terminations(cycles: pd.DataFrame) -> Figure:
    """How each green ended, and which left a queue behind."""
    phases = sorted(set(cycles["phase"]))
    figure, (axes,) = style.new_figure(1.4 + 0.3 * min(len(phases), _MOST_PANELS))
    rows = cycles["phase"].rank(method="dense")
    _add_endings(axes, cycles, rows)
    failed = cycles["split_failure"].fillna(0) > 0
    if failed.any():
        axes.plot(cycles["yellow_start"][failed], rows[failed] + 0.35, "|", color=style.INK, label="Split failure")
    axes.set_yticks(np.arange(len(phases)) + 1, [f"Phase {phase}" for phase in phases])
    _add_clock(axes)
    style.add_legend(figure)
    return figure


def _add_endings(axes: Axes, cycles: pd.DataFrame, heights: "pd.Series[float]") -> None:
    for ending, (colour, marker) in _ENDINGS.items():
        if (ended := cycles["termination"] == ending).any():
            label = ending.capitalize() or "Reason not logged"
            axes.plot(cycles["yellow_start"][ended], heights[ended], marker, color=colour, markersize=3, label=label)
