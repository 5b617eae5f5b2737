"""`trips.csv` and `approaches.csv`."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from ..files.tables import write_table
from ..model.fleet import KINDS, NOT_CARS, Fleet, Role
from ..model.network import Network
from ..model.trips import Itinerary, SumoTrip
from .passages import Passage
from .recorder import Recorder, Total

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
    "nox_mg",
    "pm_mg",
)
_FACTS = ("vehicle_id", "kind", "type", "status", "measured", "intended_depart_s", "depart_s", "arrival_s")
_LATER: tuple[str, ...] = (
    "longest_wait_s",
    "vehicle_class",
    "origin",
    "destination",
    "route",
    "advised",
    "electric",
)  # after those
_LATER += ("signal_delay_s", "line", "persons")
_TRAVEL_TIME, _DELAY = MEASURES.index("travel_time_s"), MEASURES.index("delay_s")


@dataclass(frozen=True)
class Trip:
    """A trip with its measures."""

    sumo: SumoTrip
    kind: str
    measured: bool
    measures: tuple[float, ...]  # in the order of MEASURES
    passages: Sequence[Passage]
    advised: bool = False
    electric: bool = False
    line: str = ""  # of a bus or a tram
    persons: float = 0.0  # aboard for the whole trip

    @property
    def travel_time(self) -> float:
        return self.measures[_TRAVEL_TIME]

    @property
    def delay(self) -> float:
        return self.measures[_DELAY]

    @property
    def signal_delay(self) -> float:
        """Its control delay, at all its signals together."""
        return sum(passage.control_delay for passage in self.passages if passage.link >= 0)

    @property
    def longest_wait(self) -> float:
        return max(passage.wait for passage in self.passages)


def _measures(trip: SumoTrip, totals: list[float]) -> tuple[float, ...]:
    travel_time = trip.depart_delay + trip.duration + trip.stranded
    unseen = max(trip.distance - totals[Total.ODOMETER], 0.0)  # the move with which it left the net
    free_time = totals[Total.FREE_TIME] + (unseen / totals[Total.DESIRED_SPEED] if totals[Total.DESIRED_SPEED] else 0)
    millilitres = 0.0 if trip.vehicle_class in NOT_CARS or totals[Total.ELECTRIC] else 1e3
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
        trip.nox * 1e3,
        trip.pm * 1e3,
    )


def _with_waits_off_the_road(trip: SumoTrip, driven: Sequence[Passage]) -> list[Passage]:
    """The wait to enter belongs to the first passage, and the time after a removal to the last."""
    passages = list(driven) or [Passage(trip.first_link)]
    for place, waited in ((0, trip.depart_delay), (-1, trip.stranded)):
        passage = passages[place]
        longer = {name: getattr(passage, name) + waited for name in ("delay", "wait", "control_delay")}
        passages[place] = replace(passage, **longer)
    return passages


def measure_trips(
    trips: Iterable[SumoTrip], recorder: Recorder, fleet: Fleet, since: float, electric_types: Collection[str]
) -> Iterator[Trip]:
    """Join SUMO's trips with the recording. Those that were due to depart from `since` on are the measured ones."""
    serials = {vehicle: number for number, vehicle in enumerate(recorder.ids[: len(recorder.totals)])}
    for trip in trips:
        serial = serials.get(trip.id, -1)
        totals = recorder.totals[serial].tolist() if serial >= 0 else [0.0] * len(Total)
        if serial < 0:
            role = fleet.role_of(trip.id, trip.vehicle_class, trip.type)
            totals[Total.CAV], totals[Total.ADVISED] = role == Role.CAV, role == Role.ADVISED
            totals[Total.ELECTRIC] = fleet.gets_battery(trip.id, trip.vehicle_class) or trip.type in electric_types
        yield Trip(
            sumo=trip,
            kind=KINDS[bool(totals[Total.CAV])],
            measured=trip.intended_depart >= since - 1e-6,
            measures=_measures(trip, totals),
            passages=_with_waits_off_the_road(trip, recorder.passages.by_serial.get(serial, ())),
            advised=bool(totals[Total.ADVISED]),
            electric=bool(totals[Total.ELECTRIC]),
        )


def write_trips(path: Path, trips: Iterable[Trip], itineraries: Mapping[str, Itinerary]) -> None:
    def row(trip: Trip) -> tuple[object, ...]:
        sumo = trip.sumo
        facts = (sumo.id, trip.kind, sumo.type, sumo.status, trip.measured)
        times = (sumo.intended_depart, sumo.depart, sumo.arrival)
        way = itineraries.get(sumo.id, Itinerary())
        later = (trip.longest_wait, sumo.vehicle_class, way.origin, way.destination, way.route)
        return (
            *facts,
            *times,
            *trip.measures,
            *later,
            trip.advised,
            trip.electric,
            trip.signal_delay,
            trip.line,
            trip.persons,
        )

    write_table(path, (*_FACTS, *MEASURES, *_LATER), map(row, trips))


def write_approaches(path: Path, network: Network, recorder: Recorder) -> None:
    rows = (
        (network.signals[approach.signal].id, approach.id, kind, int(totals[0]), *totals[1:])
        for number, approach in enumerate(network.approaches)
        for kind, totals in zip(KINDS, recorder.by_approach[:, number].T.tolist(), strict=True)
    )
    write_table(path, ("signal", "approach", "kind", "vehicles", "delay_s", "stop_delay_s", "slow_time_s"), rows)
