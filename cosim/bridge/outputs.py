"""SUMO's own results of a run."""

from collections.abc import Iterator, Mapping
from pathlib import Path

from ..analysis.trips import SumoTrip
from .xml_files import elements, read_tree, seconds


def read_trips(path: Path, classes: Mapping[str, str], end: float) -> Iterator[SumoTrip]:
    for element in elements(path, {"tripinfo"}):
        trip, emissions = element.attrib, element.find("emissions")
        emitted = {} if emissions is None else emissions.attrib
        depart, arrival, waited = (seconds(trip[name]) for name in ("depart", "arrival", "departDelay"))
        own_type = trip["vType"].removesuffix(f"@{trip['id']}")
        removed = trip.get("vaporized", "") not in ("", "end")
        yield SumoTrip(
            id=trip["id"],
            type=own_type,
            vehicle_class=classes.get(own_type) or classes.get(trip["vType"], "passenger"),
            status="undeparted" if depart < 0 else "unfinished" if arrival < 0 else "removed" if removed else "arrived",
            intended_depart=(end if depart < 0 else depart) - waited,
            depart=None if depart < 0 else depart,
            arrival=None if arrival < 0 else arrival,
            depart_delay=waited,
            duration=0.0 if depart < 0 else seconds(trip["duration"]),
            distance=0.0 if depart < 0 else float(trip["routeLength"]),
            waiting_time=seconds(trip["waitingTime"]),
            halts=int(trip["waitingCount"]),
            stop_time=seconds(trip["stopTime"]),
            time_loss=seconds(trip["timeLoss"]),
            fuel=float(emitted.get("fuel_abs", 0)) / 1e3,
            electricity=float(emitted.get("electricity_abs", 0)),
            co2=float(emitted.get("CO2_abs", 0)) / 1e3,
        )


def read_safety(path: Path) -> dict[str, int]:
    found = {element.tag: element.attrib for element in read_tree(path)}
    return {
        "collisions": int(found["safety"]["collisions"]),
        "teleports": int(found["teleports"]["total"]),
        "emergency_braking": int(found["safety"]["emergencyBraking"]),
        "emergency_stops": int(found["safety"]["emergencyStops"]),
    }
