"""Plots of one run's signals, queues, speeds and conflicts."""

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..files.run_folder import Run
from ..model.trip_spans import TripSpans
from . import style, traffic
from .places import label_signals

_TIMELINE_WINDOW = 480.0  # s shown: several cycles, with a yellow still visible
_ACCUMULATION_POINTS = 600  # about one for each pixel
_LIGHTS = {"green": (style.GREEN, 0.7), "yellow": (style.YELLOW, 0.7), "red": (style.RED, 0.14)}  # bar heights
_CONFLICTS = {"rear end": (style.BLUE, "o"), "lane change": (style.ORANGE, "s"), "crossing": (style.GREEN, "^")}


def signal_timeline(
    run: Run, signal: str | None = None, *, begin: float | None = None, end: float | None = None
) -> Figure:
    """The lights of each group of a signal, by default the one with the most delay."""
    found = run.network.signals[traffic.signal_number(run, signal)]
    begin, end = traffic.window(run, begin, end, _TIMELINE_WINDOW)
    figure, (axes,) = style.new_figure(1.4 + 0.22 * len(found.groups))
    for row, group in enumerate(found.groups):
        bars = traffic.lights(run, group, begin, end)
        for light, (colour, height) in _LIGHTS.items():
            spans = [(start, stop - start) for start, stop, shown in bars if shown == light]
            label = light.capitalize() if spans else ""
            axes.broken_barh(spans, (row - height / 2, height), facecolor=colour, label=label)
    axes.set_yticks(range(len(found.groups)), [style.plain(run.network.groups[group].name) for group in found.groups])
    axes.set(xlim=(begin, end), ylim=(len(found.groups) - 0.4, -0.6), xlabel="Time (s)")
    axes.set_title(f"Lights of signal {style.plain(found.id, 50)}", loc="left")
    style.add_legend(figure)
    return figure


def queue_lengths(run: Run, signal: str | None = None) -> Figure:
    """Vehicles under 5 km/h on each approach of a signal, by default the one with the most delay."""
    number = traffic.signal_number(run, signal)
    times, longest = traffic.queues(run)
    figure, (axes,) = style.new_figure(3.2)
    approaches = [(column, one) for column, one in enumerate(run.network.approaches) if one.signal == number]
    for order, (column, approach) in enumerate(approaches):
        axes.plot(times, longest[:, column], linewidth=1, label=style.plain(approach.id, 22), **style.series(order))
    axes.set(xlabel="Time (s)", ylabel="Queue, all lanes (vehicles)", xlim=traffic.period(run), ylim=(0, None))
    axes.yaxis.set_major_locator(MaxNLocator(6, integer=True))
    axes.set_title(f"Queues at signal {style.plain(run.network.signals[number].id, 50)}, by approach", loc="left")
    style.add_legend(figure, 4)
    return figure


def accumulation(run: Run) -> Figure:
    """The vehicles in the net and, on top of them, those waiting to enter it, over the whole run."""
    trips = run.trips
    spans = TripSpans.of(
        *(trips[name].to_numpy(float) for name in ("intended_depart_s", "depart_delay_s", "travel_time_s"))
    )
    begin, end = run.info["begin"], traffic.period(run)[1]
    times = np.linspace(begin, end - run.info["step"], _ACCUMULATION_POINTS)
    figure, (axes,) = style.new_figure(3.2)
    labels, colours = ("In the net", "Waiting to enter"), (style.BLUE, style.ORANGE)
    axes.stackplot(times, spans.in_net(times), spans.waiting(times), labels=labels, colors=colours, alpha=0.8)
    axes.set(xlabel="Time (s)", ylabel="Vehicles", xlim=(begin, end), ylim=(0, None))
    axes.yaxis.set_major_locator(MaxNLocator(6, integer=True))
    axes.set_title("Vehicles in the net and waiting to enter", loc="left")
    style.add_legend(figure)
    return figure


def estimation_error(run: Run, signal: str | None = None) -> Figure:
    """A signal's true queue beside the one that its controller was shown; by default where they differ most."""
    table = run.sensing
    if signal is None:
        signal = str(table.groupby("signal")["queue_error"].sum().idxmax())
    rows = table[table["signal"] == run.network.signals[traffic.signal_number(run, signal)].id]
    figure, (axes,) = style.new_figure(3.2)
    axes.fill_between(rows["time"], rows["queue_error"], color=style.VERMILION, alpha=0.3, linewidth=0, label="Error")
    axes.plot(rows["time"], rows["queue"], linewidth=1, color=style.BLUE, label="True")
    axes.plot(rows["time"], rows["estimated_queue"], "--", linewidth=1, color=style.ORANGE, label="Estimated")
    axes.set(xlabel="Time (s)", ylabel="Queue, all approaches (vehicles)", xlim=traffic.period(run), ylim=(0, None))
    axes.yaxis.set_major_locator(MaxNLocator(6, integer=True))
    axes.set_title(f"True and estimated queues at signal {style.plain(signal, 50)}", loc="left")
    style.add_legend(figure)
    return figure


def speed_profile(run: Run, approach: str | None = None) -> Figure:
    """The speed at which vehicles pass each place before the stop line, on one approach or on all of them."""
    distances, counts = traffic.speeds_by_distance(run, traffic.approach_number(run, approach) if approach else None)
    speeds = (np.arange(counts.shape[2]) + 0.5) * traffic.SPEED_BIN
    figure, (axes,) = style.new_figure(3.2)
    for (label, colour), steps, line in zip(style.KINDS.values(), counts, ("--", "-"), strict=True):
        if (known := steps.sum(axis=1) >= 10).any():
            way = np.cumsum(steps[known] * speeds, axis=1)  # by the way driven, so that each vehicle weighs the same
            low, median, high = (speeds[np.argmax(way >= share * way[:, -1:], axis=1)] for share in (0.1, 0.5, 0.9))
            axes.fill_between(-distances[known], low, high, color=colour, alpha=0.2, linewidth=0)
            axes.plot(
                -distances[known], median, line, color=colour, label=f"{label}: median, and 10th to 90th percentile"
            )
    axes.set(xlabel="Distance from the stop line (m)", ylabel="Speed (m/s)", ylim=(0, None))
    axes.set_title(f"Speed on {f'approach {style.plain(approach)}' if approach else 'all approaches'}", loc="left")
    style.add_legend(figure)
    return figure


def commanded_speed(run: Run) -> Figure:
    """Commanded against actual speed, over all steps in which a CAV had a command."""
    counts, followed = traffic.commands_followed(run)
    figure, (axes,) = style.new_figure(4.0)
    axes.set(xlabel="Commanded speed (m/s)", ylabel="Actual speed (m/s)")
    if not counts.any():
        style.say_empty(axes, "No speed was commanded.")
        return figure
    size = int(np.argwhere(counts).max()) + 3
    top = size * traffic.SPEED_BIN
    norm = LogNorm(1, max(counts.max(), 10))
    image = axes.imshow(
        counts[:size, :size].T, "cividis_r", norm, origin="lower", extent=(0, top, 0, top), aspect="auto"
    )
    figure.colorbar(image, label="Vehicle steps", format="{x:,.0f}")
    axes.set_title(f"Commands that were followed to within 0.1 m/s: {followed:.1%}", loc="left")
    return figure


def conflict_map(run: Run) -> Figure:
    """Where the measured conflicts happened, by type."""
    table = run.conflicts[run.conflicts["tMinTTC"] >= traffic.period(run)[0]]
    figure, (axes,) = style.new_figure(6.0)
    shapes = [np.array(lane.shape) for lane in run.network.lanes if len(lane.shape) > 1]
    axes.add_collection(LineCollection(shapes, colors="#c8c8c8", linewidths=0.6, zorder=1))
    kinds = table["ConflictType"].where(table["TTC"] > 0, "overlap, TTC 0")
    for kind, (colour, marker) in (_CONFLICTS | {"overlap, TTC 0": (style.INK, "x")}).items():
        rows = table[kinds == kind]
        label = f"{kind[0].upper()}{kind[1:]} ({len(rows):,})"
        axes.plot(rows["xMinPET"], rows["yMinPET"], marker, color=colour, markersize=4.5, fillstyle="none", label=label)
    axes.set_aspect("equal", "datalim")
    axes.autoscale_view()
    axes.set(xlabel="x (m)", ylabel="y (m)")
    label_signals(axes, run.network)
    axes.set_title("Conflicts on the net", loc="left")
    style.add_legend(figure)
    return figure


def conflict_distributions(run: Run) -> Figure:
    """The measured conflicts by TTC and by PET. Overlaps are left out."""
    begin, _ = traffic.period(run)
    measured = run.conflicts[run.conflicts["tMinTTC"] >= begin]
    table = measured[measured["TTC"] > 0]
    figure, panels = style.new_figure(3.0, columns=2)
    histograms = (
        ("TTC", "Time to collision, TTC (s)", np.arange(0.05, 1.6, 0.1)),
        ("PET", "Post-encroachment time, PET (s)", np.arange(-1e-6, 5.1, 0.5)),
    )
    for axes, (column, label, edges) in zip(panels, histograms, strict=True):
        below = np.zeros(len(edges) - 1)
        for (kind, (colour, _)), hatch in zip(_CONFLICTS.items(), ("", "////", "...."), strict=True):
            counts = np.histogram(table[column][table["ConflictType"] == kind].to_numpy(float), edges)[0]
            axes.stairs(
                below + counts,
                edges,
                baseline=below,
                fill=True,
                fc=colour,
                ec="white",
                hatch=hatch,
                label=kind.capitalize(),
            )
            below = below + counts
        axes.set(xlabel=label, ylabel="Conflicts", ylim=(0, max(below.max(), 1) * 1.05))
        axes.yaxis.set_major_locator(MaxNLocator(6, integer=True))
    style.add_legend(figure)
    return figure
