"""`trips.csv`, `approaches.csv`, and the means over the fleet."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..model.fleet import NOT_CARS, Fleet
from ..model.network import Network
from ..tables import write_table
from .recorder import KINDS, Recorder, Total

MEASURES = (
    "travel_time_s",
    "delay_s",
    "stop_delay_s",
    "slow_time_s",
    "stops",
    "fuel_vt_micro_ml",
    "fuel_vt_micro_lei_ml",
    "fuel_sumo_g",
    "electricity_wh",
    "co2_g",
    "time_loss_s",
    "lane_changes",
    "depart_delay_s",
    "distance_m",
)
_FACTS = ("vehicle_id", "kind", "type", "status", "measured", "intended_depart_s", "depart_s", "arrival_s")
_COUNTED = ("arrived", "unfinished", "undeparted", "removed")

FleetMeans = dict[str, dict[str, float | None]]


@dataclass(frozen=True)
class SumoTrip:
    """A trip as SUMO reports it, in seconds, metres, grams and watt-hours."""

    id: str
    type: str
    vehicle_class: str
    status: str
    intended_depart: float
    depart: float | None
    arrival: float | None
    depart_delay: float
    duration: float
    distance: float
    waiting_time: float
    halts: int
    stop_time: float
    time_loss: float
    fuel: float
    electricity: float
    co2: float


def _measures(trip: SumoTrip, totals: list[float]) -> tuple[float, ...]:
    travel_time = trip.depart_delay + trip.duration
    unseen = max(trip.distance - totals[Total.ODOMETER], 0.0)  # the move with which it left the net
    free_time = totals[Total.FREE_TIME] + (unseen / totals[Total.DESIRED_SPEED] if totals[Total.DESIRED_SPEED] else 0)
    millilitres = 0.0 if trip.vehicle_class in NOT_CARS else 1e3
    return (
        travel_time,
        travel_time - trip.stop_time - free_time,
        trip.waiting_time,
        totals[Total.SLOW_TIME],
        trip.halts,
        totals[Total.FUEL] * millilitres,
        totals[Total.FUEL_LEI] * millilitres,
        trip.fuel,
        trip.electricity,
        trip.co2,
        trip.time_loss,
        int(totals[Total.LANE_CHANGES]),
        trip.depart_delay,
        trip.distance,
    )


def write_trips(path: Path, trips: Iterable[SumoTrip], recorder: Recorder, fleet: Fleet, since: float) -> FleetMeans:
    """Write a row a trip, and return the counts and means of those that were due to depart from `since` on."""
    serial = {vehicle: number for number, vehicle in enumerate(recorder.ids[: len(recorder.totals)])}
    sums = {name: np.zeros(len(MEASURES)) for name in ("all", "cav", "hv")}
    counts = {name: Counter[str]() for name in sums}

    def rows() -> Iterator[tuple[object, ...]]:
        for trip in trips:
            kind = KINDS[fleet.is_cav(trip.id, trip.vehicle_class)]
            totals = recorder.totals[serial[trip.id]].tolist() if trip.id in serial else [0.0] * len(Total)
            measures, measured = _measures(trip, totals), trip.intended_depart >= since - 1e-6
            for name in ("all", kind) if measured else ():
                sums[name] += measures
                counts[name][trip.status] += 1
            yield (
                trip.id,
                kind,
                trip.type,
                trip.status,
                measured,
                trip.intended_depart,
                trip.depart,
                trip.arrival,
                *measures,
            )

    write_table(path, (*_FACTS, *MEASURES), rows())
    means: FleetMeans = {}
    for name, total in sums.items():
        count = counts[name].total()
        means[name] = {"vehicles": count} | {status: counts[name][status] for status in _COUNTED}
        means[name] |= {m: round(float(x) / count, 4) if count else None for m, x in zip(MEASURES, total, strict=True)}
    return means


def write_approaches(path: Path, network: Network, recorder: Recorder) -> None:
    rows = (
        (network.signals[approach.signal].id, approach.id, kind, int(totals[0]), *totals[1:])
        for number, approach in enumerate(network.approaches)
        for kind, totals in zip(KINDS, recorder.by_approach[:, number].T.tolist(), strict=True)
    )
    write_table(path, ("signal", "approach", "kind", "vehicles", "delay_s", "stop_delay_s", "slow_time_s"), rows)
