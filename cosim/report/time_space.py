"""Time-space diagrams along one approach or a route through several signals."""

from collections import Counter
from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..analysis.through_routes import ThroughRoute, through_routes
from ..field.compass import opposite
from ..files.run_folder import Run
from ..model.errors import InputError
from . import style, traffic
from .places import signal_name

APPROACH_WINDOW = 240.0  # s shown of one approach: two or three cycles
_ROUTE_WINDOW = 480.0  # s shown of a route: time to drive through several signals
_FIRST_SIGNAL = 0.9  # of a route's signals that do not count in its rank, so that a lone signal hardly does
_SKIPPED_LANES = 8  # short lanes that a vehicle may pass over in one step
_PLACE_ERROR = 20.0  # m by which the ways through one junction may differ in length
_TOP_SPEED = 70.0  # m/s, above any road speed
_BEYOND = 50.0  # m drawn past a stop line
_BARS = {"red": (style.RED, 5.0), "yellow": (style.YELLOW, 3.5), "green": (style.GREEN, 1.5)}  # line widths

Route = dict[int, float]  # signal group: m from the first stop line to its own


class Direction(NamedTuple):
    label: str
    route: Route


class StreetRoutes(NamedTuple):
    name: str
    directions: list[Direction]


def time_space(
    run: Run,
    approach: str | None = None,
    *,
    direction: str | None = None,
    begin: float | None = None,
    end: float | None = None,
) -> Figure:
    """Vehicles on their way to one signal group, with its lights at the stop line.

    By default: the approach with the most delay, its busiest group, and four minutes from the middle of the run.
    `direction` picks the group by SUMO's letter: s, l, r or t.
    """
    begin, end = traffic.window(run, begin, end, APPROACH_WINDOW)
    rows = traffic.stretch(run, begin, end)
    number = traffic.approach_number(run, approach) if approach else next(iter(traffic.worst_approaches(run)), None)
    figure, (axes,) = style.new_figure()
    if number is None:
        style.say_empty(axes, "No vehicle approached a signal.")
        return figure
    group = busiest_group(run, rows, number, direction)
    draw_route(axes, run, rows, {group: 0.0}, begin, end)
    axes.set_title(describe_group(run, group), loc="left")
    style.add_legend(figure)
    return figure


def time_space_route(
    run: Run, approaches: Sequence[str] | None = None, *, begin: float | None = None, end: float | None = None
) -> Figure:
    """Vehicles along consecutive approaches, by default the long chain of signals that most of them drive."""
    begin, end = traffic.window(run, begin, end, _ROUTE_WINDOW)
    rows = traffic.stretch(run, begin, end)
    wanted = None if approaches is None else [traffic.approach_number(run, name) for name in approaches]
    route = _busiest_route(run, rows, wanted)
    if not route and approaches:
        raise InputError(f"no vehicle drove {', '.join(approaches)} one after the other from {begin:g} to {end:g} s")
    figure, (axes,) = style.new_figure(5.2 if route else 1.5)
    if not route:
        style.say_empty(axes, "No vehicle passed two signals in this time.")
        axes.set_axis_off()
        return figure
    _draw_through(axes, run, rows, Direction(f"The route through {len(route)} stop lines", route), (begin, end))
    style.add_legend(figure)
    return figure


def time_space_along(run: Run, direction: Direction) -> Figure:
    window = traffic.window(run, None, None, _ROUTE_WINDOW)
    figure, (axes,) = style.new_figure(5.2)
    _draw_through(axes, run, traffic.stretch(run, *window), direction, window)
    style.add_legend(figure)
    return figure


def _draw_through(axes: Axes, run: Run, rows: pd.DataFrame, direction: Direction, window: tuple[float, float]) -> None:
    network, route = run.network, direction.route
    draw_route(axes, run, rows, route, *window)
    signals = [style.plain(signal_name(network.signals[network.groups[group].signal]), 24) for group in route]
    axes.secondary_yaxis("right").set_ticks(list(route.values()), signals, fontsize=8)
    axes.set_title(style.plain(direction.label, 80), loc="left")


def streets(run: Run) -> list[StreetRoutes]:
    """The longest first, and of those the one with the most delay. A net with no way straight on has `main_route`."""
    network = run.network
    ranks = {approach: rank for rank, approach in enumerate(traffic.worst_approaches(run))}
    routes = [
        one for one in through_routes(network) if any(network.links[link].approach in ranks for link in one.links)
    ]
    routes.sort(
        key=lambda one: (
            -len(one.links),
            min(ranks.get(network.links[link].approach, len(ranks)) for link in one.links),
        )
    )
    signals = {route: [network.links[link].signal for link in route.links] for route in routes}
    found = []
    while routes:
        first = routes.pop(0)
        facing = (one for one in routes if one.bound == opposite(first.bound) and {*signals[one]} & {*signals[first]})
        both = sorted([first, *islice(facing, 1)], key=lambda route: route.bound)
        routes = [route for route in routes if route not in both]
        ends = dict.fromkeys(signal_name(network.signals[signals[first][place]]) for place in (0, -1))
        name = first.street or f"{' and '.join(route.bound for route in both)} at {' to '.join(ends)}"
        found.append(StreetRoutes(name, [_direction(run, route) for route in both]))
    if not found and (route := main_route(run)):
        return [StreetRoutes("The busiest route", [Direction("The busiest route", route)])]
    return found


def _direction(run: Run, route: ThroughRoute) -> Direction:
    label = f"{route.street}, {route.direction}" if route.street else route.direction.capitalize()
    places = zip(route.links, route.places, strict=True)
    return Direction(label, {run.network.links[link].group: place for link, place in places})


def main_route(run: Run) -> Route:
    """That of `time_space_route`, or else the one group of `time_space`. Empty if no vehicle approached a signal."""
    rows = traffic.stretch(run, *traffic.window(run, None, None, _ROUTE_WINDOW))
    if route := _busiest_route(run, rows, None):
        return route
    return {busiest_group(run, rows, approach): 0.0 for approach in traffic.worst_approaches(run)[:1]}


def extent(run: Run, route: Route) -> tuple[float, float]:
    """The metres from the first stop line at which the route's diagram begins and ends."""
    network = run.network
    link = network.links[network.groups[next(iter(route))].links[0]]
    return -min(network.approaches[link.approach].length, network.detection_range), max(route.values()) + _BEYOND


def busiest_group(run: Run, rows: pd.DataFrame, approach: int, direction: str | None = None) -> int:
    links = [link for link in run.network.links if link.approach == approach and direction in (None, link.direction)]
    if not links:
        raise InputError(f"approach '{run.network.approaches[approach].id}' has no link in direction '{direction}'")
    steps = rows["group"].value_counts()
    return max((link.group for link in links), key=lambda group: steps.get(group, 0))


def describe_group(run: Run, group: int) -> str:
    found = run.network.groups[group]
    return f"Signal {style.plain(run.network.signals[found.signal].id, 30)}, group {style.plain(found.name, 40)}"


def _busiest_route(run: Run, rows: pd.DataFrame, wanted: list[int] | None) -> Route:
    ahead = rows[rows["group"] >= 0]
    passes = ahead[(ahead[["vehicle", "group"]] != ahead[["vehicle", "group"]].shift(-1)).any(axis=1)]
    journeys: dict[int, list[tuple[int, float]]] = {}
    for vehicle, group, stop_line in zip(passes["vehicle"], passes["group"], passes["stop_line"], strict=True):
        journeys.setdefault(vehicle, []).append((group, stop_line))
    counts, routes = Counter[tuple[int, ...]](), dict[tuple[int, ...], Route]()
    for journey in journeys.values():
        for first, (_, origin) in enumerate(journey):
            route: Route = {}
            for group, stop_line in journey[first:]:
                if group in route or stop_line < origin + max(route.values(), default=0):
                    break
                route[group] = stop_line - origin
                counts[tuple(route)] += 1
                routes.setdefault(tuple(route), dict(route))
    approach_of = {link.group: link.approach for link in run.network.links}

    def fits(groups: tuple[int, ...]) -> bool:
        if wanted is None:
            return len(groups) > 1
        return [approach_of[group] for group in groups] == wanted

    def rank(groups: tuple[int, ...]) -> float:
        """A long route tells more than a busy one."""
        return counts[groups] * (len(groups) - _FIRST_SIGNAL) ** 2

    fitting = list(filter(fits, counts))
    return routes[max(fitting, key=rank)] if fitting else {}


def draw_route(axes: Axes, run: Run, rows: pd.DataFrame, route: Route, begin: float, end: float) -> None:
    drawn, step = along(run, rows, route), run.info["step"]
    same_vehicle = drawn["vehicle"].diff() == 0
    next_step = drawn["time"].diff() < 1.5 * step
    no_jump = drawn["place"].diff().abs() < _PLACE_ERROR + _TOP_SPEED * step
    joined = same_vehicle & next_step & no_jump
    for kind, (label, colour) in style.KINDS.items():
        if (own := drawn["kind"] == kind).any():
            breaks = np.flatnonzero(~joined[own])
            time, place = (np.insert(drawn[name][own].to_numpy(float), breaks, np.nan) for name in ("time", "place"))
            axes.plot(time, place, color=colour, linewidth=0.7, label=label)
    changes = drawn[joined & _changed_lane(run, drawn)]
    if len(changes):
        axes.plot(changes["time"], changes["place"], "x", color=style.INK, markersize=3, mew=0.7, label="Lane change")
    bars = [(place, *bar) for group, place in route.items() for bar in traffic.lights(run, group, begin, end)]
    for light, (colour, width) in _BARS.items():
        if spans := [bar[:3] for bar in bars if bar[3] == light]:
            places, starts, ends = np.array(spans).T
            axes.hlines(places, starts, ends, colors=colour, linewidth=width, label=light.capitalize(), zorder=3)
    where = "the first stop line" if len(route) > 1 else "the stop line"
    bottom, top = extent(run, route)
    lowest = max(bottom, min(-_BEYOND, drawn["place"].min()))
    axes.set(xlim=(begin, end), ylim=(lowest, top), xlabel="Time (s)")
    axes.set_ylabel(f"Distance from {where} (m)")


def along(run: Run, rows: pd.DataFrame, route: Route) -> pd.DataFrame:
    """The rows on the route, with their `place`: counted back from the next stop line, or on from the last."""
    rows = rows[rows["vehicle"].isin(rows["vehicle"][rows["group"].isin(route)])]
    before = dict(zip(route, np.diff([extent(run, route)[0], *route.values()]) + _BEYOND / 2, strict=True))
    stop_line = rows["group"].map(route).where(rows["distance"] <= rows["group"].map(before))
    approaching = stop_line - rows["distance"]
    last = pd.DataFrame({"shift": approaching - rows["odometer"], "line": stop_line}).groupby(rows["vehicle"]).ffill()
    place = approaching.fillna(rows["odometer"] + last["shift"])
    beyond = np.where(last["line"] == max(route.values()), 2 * _BEYOND, _BEYOND / 2)
    return rows.assign(place=place)[stop_line.notna() | (place - last["line"]).between(0, beyond)]


def _changed_lane(run: Run, rows: pd.DataFrame) -> "pd.Series[bool]":
    """A vehicle has changed lane if its lane cannot be reached from the one before without doing so."""
    lanes = run.network.lanes
    numbers = {lane.id: number for number, lane in enumerate(lanes)}

    def reachable(start: int, goal: int) -> bool:
        reached = {start}
        for _ in range(_SKIPPED_LANES):
            reached = {following for lane in reached for following in lanes[lane].successors}
            edges = {lanes[lane].edge for lane in (start, *reached)}
            if lanes[goal].edge in edges:
                return goal in reached
        return True

    lane = rows["lane"].astype(str).map(numbers).fillna(-1).to_numpy(np.int64)
    changed = np.zeros(len(rows), bool)
    for row in np.flatnonzero(
        (np.diff(lane) != 0) & (np.diff(rows["vehicle"]) == 0) & (lane[1:] >= 0) & (lane[:-1] >= 0)
    ):
        changed[row + 1] = not reachable(lane[row], lane[row + 1])
    return pd.Series(changed, rows.index, dtype=bool)
