"""Flows, pedestrians and vehicle types as a SUMO route file."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any
from xml.etree.ElementTree import Element

from ...files.xml_files import add
from ...model.errors import InputError
from ...model.trips import DRAWN_KEY
from .model import Driveway, Flow, Streets
from .net import Cut, edge_at
from .stretches import longest

_PARAMETERS = "param"
_FLEET, _TRUCK = "traffic", "truck"
_SCHEMA = {  # SUMO reads it from its own installation
    "xmlns:xsi": "http://www.w3.org/2001/XMLSchema-instance",
    "xsi:noNamespaceSchemaLocation": "http://sumo.dlr.de/xsd/routes_file.xsd",
}
_FROM_CORNER = 0.1  # m along the sidewalk at which a pedestrian appears or leaves: the shortest edge has as much


def routes(streets: Streets, cut: Cut) -> Element:
    """Each flow has Poisson arrivals, which enter as fast as is safe on a lane that suits their route."""
    root = Element("routes", _SCHEMA)
    _add_fleet(root, streets.vehicles)
    _add_trucks(root, streets)
    _add_pedestrians(root, streets, cut)
    for flow in distinctly_named(streets.flows):
        is_single = flow.begin == flow.end
        times = {"begin": flow.begin, "end": flow.end, "period": _poisson(flow.volume)}
        element = add(
            root,
            "vehicle" if is_single else "flow",
            id=flow.id,
            type=f"{_FLEET}_{flow.heavy}" if flow.heavy else _FLEET,
            **({"depart": flow.begin} if is_single else times),
            departLane="best",
            departPos=_position(flow.enters, "random_free"),
            departSpeed="max" if streets.entry_speed is None else streets.entry_speed,
            arrivalPos=_position(flow.leaves, "random"),
        )
        add(element, "route", edges=" ".join(_edges(flow, cut)))
    for element in (*root.findall("flow"), *root.findall("personFlow")) if streets.draws_arrivals else ():
        add(element, "param", key=DRAWN_KEY, value="true")
    return root


def distinctly_named(flows: Iterable[Flow]) -> Iterator[Flow]:
    """In the order of their begin. An id that comes again gets a number."""
    used: Counter[str] = Counter()
    for flow in sorted(flows, key=lambda flow: flow.begin):
        used[flow.id] += 1
        yield flow if used[flow.id] == 1 else replace(flow, id=f"{flow.id}_{used[flow.id]}")


def _poisson(hourly: float) -> str:
    return f"exp({hourly / 3600:.9f})"


def _position(driveway: Driveway | None, anywhere: str) -> float | str | None:
    if driveway is None:
        return None
    return anywhere if driveway.position is None else round(driveway.position, 1)


def _edges(flow: Flow, cut: Cut) -> list[str]:
    roads = [list(cut[road]) for road in flow.roads]
    if flow.enters and flow.enters.on_longest:
        del roads[0][: roads[0].index(longest(roads[0]))]
    if flow.leaves:
        del roads[-1][1 + (roads[-1].index(longest(roads[-1])) if flow.leaves.on_longest else 0) :]
    return [stretch.id for road in roads for stretch in road]


def _add_fleet(root: Element, vehicles: Sequence[Mapping[str, Any]]) -> None:
    fleet = add(root, "vTypeDistribution", id=_FLEET)
    for number, vehicle in enumerate(vehicles, 1):
        for key, value in vehicle.items():
            if not re.fullmatch(r"[A-Za-z]\w*", key, re.ASCII) or not str(value).isprintable():
                raise InputError(f"vehicle {number}: '{key}' is not an attribute of a SUMO vehicle type")
        attributes = {"probability" if key == "share" else key: value for key, value in vehicle.items()}
        parameters = attributes.pop(_PARAMETERS, {})
        if not isinstance(parameters, Mapping) or any(isinstance(value, Mapping) for value in attributes.values()):
            raise InputError(f"vehicle {number}: '{_PARAMETERS}' alone is a table, as in param = {{ mass = 1500 }}")
        element = add(fleet, "vType", **{"id": f"type{number}", **attributes})
        for key, value in parameters.items():
            if not f"{key}{value}".isprintable():
                raise InputError(f"vehicle {number}: the parameter {key!r} has characters that cannot be printed")
            add(element, _PARAMETERS, key=key, value=str(value).lower() if isinstance(value, bool) else value)


def _add_trucks(root: Element, streets: Streets) -> None:
    """A fleet for each share of heavy vehicles, whose others are of the first type."""
    if shares := sorted({flow.heavy for flow in streets.flows} - {0}):
        add(root, "vType", id=_TRUCK, **streets.truck)
    for share in shares:
        types = {"vTypes": f"{streets.vehicles[0]['id']} {_TRUCK}", "probabilities": f"{100 - share} {share}"}
        add(root, "vTypeDistribution", id=f"{_FLEET}_{share}", **types)


def _add_pedestrians(root: Element, streets: Streets, cut: Cut) -> None:
    for number, crosswalk in enumerate(streets.crosswalks):
        ends = [
            (edge_at(streets, cut, crosswalk, road).id, -1 if streets.roads[road].end == crosswalk.node else 1)
            for road in crosswalk.kerbs
        ]
        for way, ((start, start_side), (end, end_side)) in zip("ab", (ends, ends[::-1]), strict=True):
            if crosswalk.pedestrians:
                timing = {"begin": 0, "end": streets.duration, "period": _poisson(crosswalk.pedestrians / 2)}
                name = f"{crosswalk.node}_crosswalk{number}{way}"
                flow = add(root, "personFlow", id=name, **timing, departPos=start_side * _FROM_CORNER)
                add(flow, "walk", edges=f"{start} {end}", arrivalPos=end_side * _FROM_CORNER)
