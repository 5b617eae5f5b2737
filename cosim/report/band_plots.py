"""Time-space diagrams of a timing plan: each signal's greens, and both directions' bands."""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from itertools import pairwise

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.transforms import offset_copy

from ..retiming.bands import Band, StopLine, band_of, sections_of
from ..retiming.timing_sheets import TimingSheet
from .style import BLUE, GREEN, GREY, ORANGE, new_figure, plain

Sheets = Mapping[str, TimingSheet]
Routes = Sequence[Sequence[StopLine]]

_RED = "#B2182B"
_DIRECTIONS = (BLUE, ORANGE)
_CYCLES = 3  # that are drawn
_THROUGH, _LINK = 0.55, 0.14  # how opaque the bands are
_BAR = 3.2  # points


def direction_of(route: Sequence[StopLine], sheets: Sheets) -> str:
    """The name that most of its movements have, such as NB."""
    bounds = [sheets[line.signal].movements.get(line.place, "")[:2] for line in route]
    return max(bounds, key=bounds.count)


def time_space_figure(routes: Routes, plans: Mapping[str, Sheets]) -> Figure:
    """A panel for each plan, by its title."""
    lines = routes[0]
    figure, panels = new_figure(min(max(4.2, 0.42 * len(lines) + 2), 14), columns=len(plans), share=True)
    cycles = [
        sheets[line.signal].cycle
        for sheets in plans.values()
        for line in lines
        if sheets[line.signal].control != "free"
    ]
    span = _CYCLES * max(cycles, default=60.0)
    for axes, (title, sheets) in zip(panels, plans.items(), strict=True):
        for number, route in enumerate(routes):
            _draw_bands(axes, route, sheets, span, _DIRECTIONS[number])
            _draw_lights(axes, route, sheets, span, number)
        axes.set(title=title, xlabel="Time (s)", xlim=(0, span))
    sheets = next(iter(plans.values()))
    panels[0].set_yticks(
        [line.distance for line in lines], [plain(sheets[line.signal].name, 30) for line in lines], fontsize=8
    )
    panels[-1].secondary_yaxis("right").set_ylabel("Distance (m)")
    handles = [
        Patch(color=colour, alpha=_THROUGH, label=f"{direction_of(route, sheets)} band")
        for route, colour in zip(routes, _DIRECTIONS, strict=False)
    ]
    keys = [
        Line2D([], [], color=GREEN, linewidth=_BAR, label="Green"),
        Line2D([], [], color=_RED, linewidth=_BAR, label="Yellow or red"),
        Line2D([], [], color=GREY, linewidth=_BAR, label="Runs free", linestyle=":"),
    ]
    figure.legend(handles=[*handles, *keys], loc="outside lower center", ncols=5, frameon=False)
    return figure


def _draw_lights(axes: Axes, route: Sequence[StopLine], sheets: Sheets, span: float, direction: int) -> None:
    """The first direction's lie just under the signal's line, and the other's just over it."""
    beside = offset_copy(axes.transData, axes.get_figure(root=True), y=_BAR * (direction - 0.5) * 1.15, units="points")
    draw = partial(axes.hlines, linewidth=_BAR, transform=beside)
    for line in route:
        sheet = sheets[line.signal]
        if sheet.control == "free":
            draw(line.distance, 0, span, GREY, ":")
            continue
        draw(line.distance, 0, span, _RED)
        for start, length in sheet.greens.get(line.place, [(0.0, sheet.cycle)]):
            starts = sheet.on_the_clock(start) + sheet.cycle * np.arange(-1, span / sheet.cycle)
            draw(np.full(len(starts), line.distance), starts, starts + length, GREEN)
    axes.update_datalim([(0, line.distance) for line in route])


def _draw_bands(axes: Axes, route: Sequence[StopLine], sheets: Sheets, span: float, colour: str) -> None:
    for section in sections_of(route, sheets):
        for pair in pairwise(section) if len(section) > 2 else ():
            _draw_band(axes, band_of(pair, sheets), span, colour, _LINK)
        _draw_band(axes, band_of(section, sheets), span, colour, _THROUGH)


def _draw_band(axes: Axes, band: Band, span: float, colour: str, opacity: float) -> None:
    path = [(line.time - band.lines[0].time, line.distance) for line in band.lines]
    repeats = range(-math.ceil(path[-1][0] / band.cycle) - 2, math.ceil(span / band.cycle) + 1)
    outlines = []
    for start in (band.start + repeat * band.cycle for repeat in repeats if band.width):
        first = [(start + time, distance) for time, distance in path]
        outlines.append([*first, *((time + band.width, distance) for time, distance in reversed(first))])
    axes.add_collection(PolyCollection(outlines, facecolors=colour, alpha=opacity, linewidths=0))
