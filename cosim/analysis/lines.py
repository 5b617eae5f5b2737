"""`lines.csv` and `stop_calls.csv`: how each bus or tram line ran."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..files.tables import write_table
from ..model.trips import Itinerary, Ride, StopCall
from .fleet_summary import Figures
from .trips import Trip

LINE_MEASURES = (
    "signal_delay_s",
    "delay_s",
    "running_time_s",
    "running_time_spread_s",
    "lateness_s",
    "headway_variation",
)
_COUNTS = ("vehicles", "arrived", "riders")
_FEWEST_CALLS = 3  # at a stop, for two headways


def name_lines(trips: Iterable[Trip], itineraries: Mapping[str, Itinerary]) -> dict[str, list[Trip]]:
    """The measured trips by line. One that runs between several pairs of ends is a line for each."""
    patterns: dict[str, dict[tuple[str, str], list[Trip]]] = defaultdict(lambda: defaultdict(list))
    for trip in (one for one in trips if one.line):
        way = itineraries.get(trip.sumo.id, Itinerary())
        patterns[trip.line][way.origin, way.destination].append(trip)
    lines = {}
    for line, by_ends in patterns.items():
        for (origin, destination), own in by_ends.items():
            name = line if len(by_ends) == 1 else f"{line} ({origin} to {destination})"
            lines[name] = [trip for trip in own if trip.measured]
    return {name: own for name, own in sorted(lines.items()) if own}


def write_lines(
    folder: Path, lines: Mapping[str, Sequence[Trip]], calls: Sequence[StopCall], rides: Sequence[Ride]
) -> dict[str, Any]:
    """Write both tables, and return their part of the summary."""
    calls_of: dict[str, list[StopCall]] = defaultdict(list)
    for call in calls:
        calls_of[call.vehicle].append(call)
    by_line = {name: _figures(trips, calls_of, rides) for name, trips in lines.items()}
    columns = (*_COUNTS, *LINE_MEASURES)
    write_table(folder / "lines.csv", ("line", *columns), [(name, *own.values()) for name, own in by_line.items()])
    rows = (_call_row(name, call) for name, trips in lines.items() for trip in trips for call in calls_of[trip.sumo.id])
    write_table(folder / "stop_calls.csv", _CALL_COLUMNS, rows)
    whole = _figures([trip for trips in lines.values() for trip in trips], calls_of, rides)
    for measure in ("running_time_spread_s", "headway_variation"):  # which mean nothing across lines
        whole[measure] = _mean(own[measure] for own in by_line.values())
    return {"transit": whole, "lines": by_line}


_CALL_COLUMNS = ("line", "vehicle_id", "stop", "arrival_s", "departure_s", "lateness_s", "riders")


def _call_row(line: str, call: StopCall) -> tuple[object, ...]:
    return line, call.vehicle, call.stop, call.arrival, call.departure, call.lateness, call.riders


def _figures(trips: Sequence[Trip], calls_of: Mapping[str, list[StopCall]], rides: Sequence[Ride]) -> Figures:
    names = {trip.sumo.id for trip in trips}
    calls = [call for trip in trips for call in calls_of[trip.sumo.id]]
    arrived = [trip for trip in trips if trip.sumo.status == "arrived"]
    running_times = [trip.travel_time for trip in arrived]
    return {
        "vehicles": len(trips),
        "arrived": len(arrived),
        "riders": sum(trip.persons for trip in trips) + sum(ride.vehicle in names for ride in rides),
        "signal_delay_s": _mean(trip.signal_delay for trip in trips),
        "delay_s": _mean(trip.delay for trip in trips),
        "running_time_s": _mean(running_times),
        "running_time_spread_s": round(float(np.std(running_times, ddof=1)), 4) if len(arrived) > 1 else None,
        "lateness_s": _mean(max(call.lateness, 0.0) for call in calls if call.lateness is not None),
        "headway_variation": _mean(map(_headway_variation, _by_stop(calls, arrived))),
    }


def _by_stop(calls: Sequence[StopCall], arrived: Sequence[Trip]) -> list[list[StopCall]]:
    """A line without stops is timed at its end."""
    if not calls:
        return [[StopCall(trip.sumo.id, "", trip.sumo.arrival or 0.0, None, None, 0.0) for trip in arrived]]
    by_stop: dict[str, list[StopCall]] = defaultdict(list)
    for call in calls:
        by_stop[call.stop].append(call)
    return list(by_stop.values())


def _headway_variation(calls: Sequence[StopCall]) -> float | None:
    """The standard deviation of the headways from the scheduled ones, over their mean. Without a timetable they are
    meant to be even."""
    if len(calls) < _FEWEST_CALLS:
        return None
    headways = np.diff(sorted(call.arrival for call in calls))
    times = [call.scheduled_departure if call.scheduled_arrival is None else call.scheduled_arrival for call in calls]
    timetable = sorted(time for time in times if time is not None)
    scheduled = np.diff(timetable) if len(timetable) == len(calls) else np.full(len(headways), headways.mean())
    return float(np.std(headways - scheduled, ddof=1) / scheduled.mean()) if scheduled.mean() > 0 else None


def _mean(values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return round(float(np.mean(known)), 4) if known else None
