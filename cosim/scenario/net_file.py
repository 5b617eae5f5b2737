"""The roads of a SUMO net file, as far as routes and counts need them.

Not through sumolib, which drops the names of junctions, by which count sheets and logs know them. It also takes 1.5 to
1.8 times as long on a city net.
"""

import math
from dataclasses import dataclass, field
from pathlib import Path
from xml.etree import ElementTree

from ..field.compass import bound_of
from ..field.counts.volumes import Count
from ..files.sheets import folded
from ..files.xml_files import elements
from ..model.errors import InputError
from ..model.settings import unknown

_TURNS = {"s": "T", "l": "L", "L": "L", "r": "R", "R": "R"}


@dataclass(frozen=True)
class Edge:
    start: str  # junction
    end: str
    lanes: int  # those open to cars
    speed: float  # m/s
    length: float  # m
    bound: str  # the direction of travel at its end


@dataclass(frozen=True)
class Connection:
    origin: str  # edge
    target: str
    lane: int  # of the origin
    turn: str  # L, T, R, or U
    signal: str  # empty if there is none
    index: int  # in the signal's state


@dataclass(frozen=True)
class Roads:
    edges: dict[str, Edge] = field(default_factory=dict)
    connections: list[Connection] = field(default_factory=list)
    junctions: dict[str, tuple[float, float]] = field(default_factory=dict)  # m
    names: dict[str, str] = field(default_factory=dict)  # junction id by its folded name

    def connections_at(self, place: str) -> list[Connection]:
        """The connections of a junction, by its id or its name, or of a signal."""
        junction = place if place in self.junctions else self.names.get(folded(place))
        here = [c for c in self.connections if place == c.signal or self.edges[c.origin].end == junction]
        if not here:
            raise InputError(unknown("intersection", place, {c.signal for c in self.connections if c.signal}))
        return here

    def movement(self, place: str, movement: str) -> list[Connection]:
        """The connections of a movement such as NBL."""
        found = [c for c in self.connections_at(place) if self.edges[c.origin].bound + c.turn == movement]
        if len(origins := sorted({c.origin for c in found})) > 1:
            raise InputError(f"{movement} at '{place}' may mean {' or '.join(origins)}; give the count by edge ids")
        return found

    def counted(self, count: Count) -> set[tuple[str, str]]:
        """The pairs of edges that a count covers. The second is empty for a count of a whole edge."""
        if count.movement:
            pairs = {(c.origin, c.target) for c in self.movement(count.place, count.movement)}
            if count.volume and not pairs:
                raise InputError(f"the net has no movement {count.movement} at '{count.place}'")
            return pairs
        for edge in filter(None, (count.place, count.to)):
            if edge not in self.edges:
                raise InputError(f"the net has no edge '{edge}'")
        if count.to and not any((c.origin, c.target) == (count.place, count.to) for c in self.connections):
            raise InputError(f"edge '{count.place}' does not lead straight to edge '{count.to}'")
        return {(count.place, count.to)}


def read_roads(net: Path) -> Roads:
    roads = Roads()
    for element in elements(net, {"edge", "junction", "connection"}):
        get = element.attrib.get
        if element.tag == "edge" and "from" in element.attrib and get("function", "normal") == "normal":
            roads.edges[get("id", "")] = _edge(element)
        elif element.tag == "junction" and get("type") != "internal":
            roads.junctions[get("id", "")] = float(get("x", 0)), float(get("y", 0))
            roads.names.update({folded(get(key, "")): get("id", "") for key in ("id", "name")})
        elif element.tag == "connection" and get("from") in roads.edges and get("to") in roads.edges:
            lane, turn, index = int(get("fromLane", 0)), _TURNS.get(get("dir", ""), "U"), int(get("linkIndex", -1))
            roads.connections.append(Connection(get("from", ""), get("to", ""), lane, turn, get("tl", ""), index))
    return roads


def _edge(element: ElementTree.Element) -> Edge:
    lanes = [lane.attrib for lane in element.findall("lane")]
    for_cars = [
        lane
        for lane in lanes
        if {"passenger", "all"} & set(lane.get("allow", "all").split())
        and not {"passenger", "all"} & set(lane.get("disallow", "").split())
    ]
    last = lanes[-1]
    *_, before_end, end = last["shape"].split()
    x0, y0, *_ = map(float, before_end.split(","))
    x1, y1, *_ = map(float, end.split(","))
    bound = bound_of(math.degrees(math.atan2(x1 - x0, y1 - y0)))
    ends = element.attrib["from"], element.attrib["to"]
    return Edge(*ends, len(for_cars), float(last["speed"]), float(last["length"]), bound)
