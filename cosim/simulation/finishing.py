"""From what a simulation recorded to the results in its run folder."""

import time
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from ..analysis.accumulation import recovery
from ..analysis.fleet_summary import by_class, by_fleet
from ..analysis.greens import Period
from ..analysis.lines import name_lines, write_lines
from ..analysis.movements import write_movements
from ..analysis.operations import write_operations
from ..analysis.pedestrians import write_pedestrians
from ..analysis.people import Occupancy, people_of, with_people
from ..analysis.priority_log import write_priority
from ..analysis.recorder import Recorder
from ..analysis.trips import Trip, measure_trips, write_approaches, write_trips
from ..bridge.outputs import read_safety, read_trips, read_walkers
from ..files.run_folder import Run, update_run, write_json
from ..model.priority import Event
from ..model.trip_spans import TripSpans
from ..scenario.setup import Setup
from .cautions import on_lock_up, on_recovery, on_refusals
from .loop import Loop


@dataclass(frozen=True)
class Outcome:
    """What a simulation leaves for `finish`."""

    loop: Loop
    recorder: Recorder
    vehicle_classes: Mapping[str, str]
    electric_types: Collection[str]
    started: float  # s, on the performance counter
    idleness: str | None  # a warning, if the controller controlled nothing


def finish(stored: Run, setup: Setup, outcome: Outcome, *, conflicts: bool, report: bool) -> None:
    """Derive the results from the recording and from the files in `sumo/`, once SUMO has closed them."""
    loop, tally, files = outcome.loop, outcome.loop.tally, stored.path / "sumo"
    safety = read_safety(files / "statistics.xml")
    summary = _write_measures(stored, setup, outcome, safety["teleports"])
    red = {"red_crossings": tally.red_crossings, "red_crossings_controlled": tally.red_crossings_controlled}
    summary |= {
        "safety": safety | red,
        "conflicts": None,
        "sensing": loop.viewing.describe(),
        "plans": tally.plans,
        "guard": dict(sorted(tally.guard.items())),
        "fallbacks": dict(sorted(tally.fallbacks.items())),
        "decision_time_ms": tally.decision_time_ms.describe(),
        "metrics": {name: series.describe() for name, series in tally.metrics.items()},
    }
    write_json(stored.path / "summary.json", summary)
    update_run(stored, end=loop.time, wall_time_s=round(time.perf_counter() - outcome.started, 2))
    _write_warnings(stored, outcome, summary)
    if conflicts:
        from ..analysis.conflicts import write_conflicts

        found = write_conflicts(stored, loop.begin + setup.settings.warmup, setup.settings.cav_ttc)
        summary |= found | {"safety": summary["safety"] | found["safety"]}
        write_json(stored.path / "summary.json", summary)
    if report:
        from ..report.pages import write_report

        write_report(stored.path, finishing=True)
    update_run(stored, status="complete")


def _write_warnings(stored: Run, outcome: Outcome, summary: Mapping[str, Any]) -> None:
    refusals = outcome.loop.refusals
    if refusals:
        update_run(stored, monitor=[asdict(refusal) for refusal in refusals])
    congestion = on_lock_up(summary["lock_up"]) or on_recovery(summary["recovery"])
    warnings = (on_refusals(refusals), congestion, outcome.idleness)
    if any(warnings):
        update_run(stored, warning="\n".join(filter(None, warnings)))


def _write_measures(stored: Run, setup: Setup, outcome: Outcome, teleports: int) -> dict[str, Any]:
    """Write the tables of vehicles and pedestrians, and return their part of the summary."""
    loop, files = outcome.loop, stored.path / "sumo"
    reported = read_trips(files / "tripinfo.xml", outcome.vehicle_classes, loop.time, loop.uninserted)
    measured = measure_trips(reported, outcome.recorder, setup.fleet, setup.measure_from, outcome.electric_types)
    occupancy = Occupancy(setup.settings.car_occupancy, setup.usual_riders)
    trips = [with_people(trip, loop.itineraries, occupancy) for trip in measured]
    write_trips(stored.path / "trips.csv", trips, loop.itineraries)
    write_approaches(stored.path / "approaches.csv", setup.network, outcome.recorder)
    write_movements(stored.path / "movements.csv", setup.network, trips, outcome.recorder.queues)
    walkers = list(read_walkers(files))
    pedestrians = write_pedestrians(stored.path / "pedestrians.csv", walkers, setup.measure_from)
    delays = [trip.delay for trip in trips]
    lock_up = outcome.recorder.standstills.lock_up(delays, teleports, setup.config.teleport_time)
    groups: dict[str, Any] = {"classes": by_class(trips), "pedestrians": pedestrians}
    groups["people"] = people_of(trips, loop.transit.rides, walkers, setup.measure_from)
    if lines := name_lines(trips, loop.itineraries):
        groups |= write_lines(stored.path, lines, loop.transit.calls, loop.transit.rides)
    measured_time = max(loop.begin, setup.measure_from), loop.time
    groups["periods"] = write_operations(stored.path, setup.network, trips, outcome.recorder, measured_time)
    groups |= _write_priority(stored, setup, loop, trips, measured_time)
    return {**by_fleet(trips), **groups, "lock_up": lock_up, "recovery": _recovery(trips)}


def _write_priority(stored: Run, setup: Setup, loop: Loop, trips: Sequence[Trip], period: Period) -> dict[str, Any]:
    """Write what the signals did for buses and emergency vehicles, and return its part of the summary."""
    events, summary = loop.priority_events, dict[str, Any]()
    if events:
        write_priority(stored.path / "priority.csv", setup.network, events)
    counts = Counter(one.event for one in events if one.time >= setup.measure_from)
    if counts[Event.CHECK_IN]:
        kinds = {"check_ins": Event.CHECK_IN, "early_greens": Event.EARLY_GREEN, "extensions": Event.EXTENSION}
        summary["priority"] = {name: counts[event] for name, event in kinds.items()}
    if setup.settings.preemption:
        from ..analysis.preemptions import write_preemptions

        stopping = [trip.sumo.id for trip in trips if trip.sumo.stop_time]
        summary["preemption"] = write_preemptions(stored.path, setup.network, events, stopping, period)
    return summary


def _recovery(trips: Sequence[Trip]) -> dict[str, Any] | None:
    rows = [(trip.sumo.intended_depart, trip.sumo.depart_delay, trip.travel_time, trip.delay) for trip in trips]
    *times, delays = np.array(rows).reshape(-1, 4).T
    return recovery(TripSpans.of(*times), delays)
