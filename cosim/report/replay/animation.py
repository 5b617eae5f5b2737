"""A short animation of one junction, for a talk."""

from bisect import bisect_right
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.animation import AbstractMovieWriter, FFMpegWriter, PillowWriter
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ...analysis.comparison import Comparison
from ...files.moving import replacing
from ...files.run_folder import Run
from ...model.arrays import Floats
from ...model.errors import InputError
from .. import style, traffic
from ..pages import open_stored
from . import frames, scene
from .frames import Clock
from .pairing import baseline_and_best_other

_FRAME_RATE = 10  # a second
_MOST_FRAMES = 1200  # two minutes of animation; a GIF is held in memory until it is whole
_PANEL, _DPI = 4.2, 100  # inches, and pixels an inch: two panels side by side suit a slide
_MARGIN = 0.4  # inches above the panels for their titles, and below for the legend
_POINTS = 72  # an inch
_ROAD = "#d9d9d9"
_VEHICLES = {"hv": ("Human driver", style.INK), "cav": ("CAV", style.BLUE)}
_LIGHTS = {"green": style.GREEN, "yellow": style.ORANGE, "red": style.RED}


def animate(
    folder: str | Path | Run | Comparison,
    out: str | Path,
    *,
    signal: str | None = None,
    begin: float | None = None,
    duration: float = 120.0,
    speed: float = 10.0,
    width: float = 200.0,
    overwrite: bool = False,
) -> Path:
    """Write a .gif or .mp4 of a run, or of a comparison's best baseline beside its best other controller.

    It shows `width` metres around a signal, by default the one with the most delay, for `duration` simulated seconds
    from `begin`, by default in mid-run, at `speed` times real time.
    """
    for name, value in (("duration", duration), ("speed", speed), ("width", width)):
        if not 0 < value < np.inf:
            raise InputError(f"the {name} must be a number above 0")
    writer = _writer(Path(out))
    stored = open_stored(folder)
    runs = {stored.info["controller"]: stored} if isinstance(stored, Run) else baseline_and_best_other(stored)
    first = next(iter(runs.values()))
    clock = _clock(first, begin, duration)
    if (clock.end - clock.begin) / speed * _FRAME_RATE > _MOST_FRAMES:
        raise InputError(
            f"the animation would last over {_MOST_FRAMES // _FRAME_RATE} s; shorten it or raise the speed"
        )
    times = np.arange(clock.begin, clock.end + 1e-6, speed / _FRAME_RATE)
    figure, panels = _layout(runs, clock, _centre(first, signal), width)
    stamp = figure.text(0.99, 0.025, "", ha="right")
    with replacing(Path(out), overwrite) as partial, writer.saving(figure, partial, _DPI):
        for time in times:
            for panel in panels:
                panel.show(time)
            stamp.set_text(f"{time:,.0f} s")
            writer.grab_frame()
    return Path(out)


def _writer(out: Path) -> AbstractMovieWriter:
    if out.suffix.lower() == ".gif":
        return PillowWriter(_FRAME_RATE)
    if out.suffix.lower() != ".mp4":
        raise InputError(f"'{out}' must end in .gif or .mp4")
    if not FFMpegWriter.isAvailable():
        raise InputError("an .mp4 needs the program ffmpeg, which was not found; install it, or write a .gif")
    return FFMpegWriter(_FRAME_RATE)


def _clock(run: Run, begin: float | None, duration: float) -> Clock:
    traffic.require_trace(run)
    first, last = run.info["begin"], traffic.period(run)[1]
    if begin is not None and not first <= begin < last:
        raise InputError(f"the animation cannot begin at {begin:g} s, since the run lasts from {first:g} to {last:g} s")
    return Clock.of(run, run.info["step"], *traffic.window(run, begin, None, duration))


def _centre(run: Run, signal: str | None) -> Floats:
    centres = scene.centres(run.network)
    if centres and (number := traffic.signal_number(run, signal)) in centres:
        return centres[number]
    if signal is not None:
        raise InputError(f"the net has no stop lines of a signal '{signal}'")
    return np.asarray(np.mean([point for lane in scene.roads(run.network) for point in lane.shape], axis=0))


def _layout(runs: Mapping[str, Run], clock: Clock, centre: Floats, width: float) -> tuple[Figure, list["_Panel"]]:
    height = _PANEL + 2 * _MARGIN
    figure, panels = Figure(figsize=(_PANEL * len(runs), height)), []
    for place, (title, run) in enumerate(runs.items()):
        axes = figure.add_axes((place / len(runs), _MARGIN / height, 1 / len(runs), _PANEL / height))
        axes.set(xlim=centre[0] + np.array([-width, width]) / 2, ylim=centre[1] + np.array([-width, width]) / 2)
        axes.set(xticks=[], yticks=[], title=style.plain(title))
        panels.append(_Panel(axes, run, clock, _PANEL * _POINTS / width))
    keys = [Line2D([], [], color=colour, linewidth=4, label=label) for label, colour in _VEHICLES.values()]
    keys.append(Line2D([], [], linestyle="", marker="o", color=style.PURPLE, fillstyle="none", label="Conflict"))
    figure.legend(handles=keys, loc="lower left", ncols=len(keys), frameon=False, columnspacing=1, handlelength=1)
    return figure, panels


class _Panel:
    """One run, drawn at any time of the clock."""

    def __init__(self, axes: Axes, run: Run, clock: Clock, points_a_metre: float) -> None:
        self._clock, self._bars = clock, scene.bars(run.network)
        self._frames = dict(iter(frames.vehicle_rows(run, clock).set_index("vehicle").groupby("frame")))
        self._changes, self._conflicts = frames.light_changes(run, clock), frames.conflicts(run, clock)
        lanes = scene.roads(run.network)
        widths = [lane.width * points_a_metre for lane in lanes]
        axes.add_collection(LineCollection([lane.shape for lane in lanes], linewidths=widths, colors=_ROAD, zorder=1))
        self._vehicles = PolyCollection([], linewidths=0, zorder=2)
        self._lights = LineCollection([bar.ends for bar in self._bars], linewidths=3.5, zorder=3)
        axes.add_collection(self._vehicles)
        axes.add_collection(self._lights)
        (self._rings,) = axes.plot([], [], "o", color=style.PURPLE, fillstyle="none", markersize=16, mew=2)

    def show(self, time: float) -> None:
        vehicles = self._vehicles_at(time)
        self._vehicles.set_verts(list(_outlines(vehicles)) if len(vehicles) else [])
        self._vehicles.set_facecolor([_VEHICLES[kind][1] for kind in vehicles.get("kind", [])])
        self._lights.set_color([self._colour(bar, time) for bar in self._bars])
        marked = self._conflicts[self._conflicts["time"].between(time - frames.CONFLICT_SHOWN, time)]
        self._rings.set_data(marked["x"], marked["y"])

    def _vehicles_at(self, time: float) -> pd.DataFrame:
        frame, share = divmod(round((time - self._clock.begin) / self._clock.interval, 6), 1)
        now, then = self._frames.get(int(frame), pd.DataFrame()), self._frames.get(int(frame) + 1)
        if now.empty or then is None or not share:
            return now
        moves = (then[["x", "y", "angle"]] - now[["x", "y", "angle"]]).reindex(now.index).fillna(0)
        moves["angle"] = (moves["angle"] + 180) % 360 - 180
        return now.assign(**{name: now[name] + share * moves[name] for name in ("x", "y", "angle")})

    def _colour(self, bar: scene.Bar, time: float) -> str:
        times, states = self._changes[bar.signal]
        state = states[max(bisect_right(times, time) - 1, 0)]
        return _LIGHTS[traffic.colour_of(state[bar.index])]


def _outlines(vehicles: pd.DataFrame) -> Floats:
    """The four corners of each: (vehicles, 4, 2)."""
    heading = np.radians(vehicles["angle"].to_numpy(np.float64))
    front = vehicles[["x", "y"]].to_numpy(np.float64)
    back = front - np.column_stack([np.sin(heading), np.cos(heading)]) * vehicles[["length"]].to_numpy()
    side = np.column_stack([np.cos(heading), -np.sin(heading)]) * vehicles[["width"]].to_numpy() / 2
    return np.stack([front + side, front - side, back - side, back + side], axis=1)
