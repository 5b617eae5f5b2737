"""A scenario from an OpenStreetMap extract: its roads and signals, and traffic from edge to edge of the map."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from xml.etree.ElementTree import Element

import networkx as nx
import numpy as np

from ..bridge.tools import run_tool
from ..field.counts.volumes import Count, counted_seconds, periods
from ..files.xml_files import add, configuration, open_unzipped, xml_text
from ..model.arrays import Floats
from ..model.errors import InputError
from .net_file import Edge, Roads, read_roads

MAX_BYTES = 200_000_000  # of a map, which netconvert holds in memory
_BLOCK = 2**20  # bytes unpacked at once
_DURATION, _DRAIN = 3600, 300  # s: an hour of demand, and time for the last vehicles to leave
_LANE_VOLUME = 200.0  # veh/h that enter on a lane at 50 km/h, where nothing is counted
_TOWN_SPEED = 50 / 3.6  # m/s
_FASTEST = 1.25  # times the town speed, beyond which a road draws no more traffic: a motorway would take it all
_SPEED_POWER = 3  # so that a street of 30 km/h gets about a fifth of the traffic of one of 50
_NEGLIGIBLE = 0.01  # veh/h, below which a route gets no flow
_MOST_ENTRIES = 60  # the most entries, and the most exits, that get traffic
_ROUNDS = 200  # of scaling the routes to the counts; a bound, since counts may contradict each other
_IMPORT = (
    "--keep-edges.by-vclass=passenger",
    "--remove-edges.by-type=highway.service,highway.track",
    "--keep-edges.components=1",
    "--geometry.remove",
    "--junctions.join",
    "--ramps.guess",
    "--tls.guess-signals",
    "--tls.discard-simple",
    "--tls.default-type=static",
    "--osm.turn-lanes",
    "--no-turnarounds",
    "--output.street-names",
)


def is_map(path: Path) -> bool:
    return path.name.lower().endswith((".osm", ".osm.xml", ".osm.gz", ".osm.xml.gz", ".pbf"))


def import_map(path: Path, stem: str, folder: Path, counts: Sequence[Count]) -> None:
    """Write the net, the routes and the configuration into `folder`."""
    copy = folder / "map.osm"  # under a name that netconvert cannot take for a list of files
    _unpack(path, copy)
    try:
        run_tool("netconvert", ["--osm-files", copy.name, "--output-file", f"{stem}.net.xml", *_IMPORT], cwd=folder)
    except InputError as error:
        raise InputError(f"'{path}' is not an OpenStreetMap extract with roads in it: {error}") from None
    copy.unlink()
    roads = read_roads(folder / f"{stem}.net.xml")
    paths, volumes = _through_traffic(roads)
    if not paths:
        raise InputError(f"no road for cars leads into '{path}' and out again")
    routes = Element("routes")
    duration = counted_seconds(counts) or _DURATION
    for begin, end in periods(counts, duration):
        steady = [replace(count, volume=count.between(begin, end)) for count in counts]
        for number, (edges, volume) in enumerate(zip(paths, _fitted(roads, paths, volumes, steady), strict=True)):
            if volume >= _NEGLIGIBLE:
                name = f"flow{number}_{begin:g}" if begin else f"flow{number}"
                timing = {"begin": begin, "end": end, "period": f"exp({volume / 3600:.9f})"}
                flow = add(routes, "flow", id=name, **timing, departLane="best", departSpeed="max")
                add(flow, "route", edges=" ".join(edges))
    options = {"net-file": f"{stem}.net.xml", "route-files": f"{stem}.rou.xml", "begin": 0, "end": duration + _DRAIN}
    (folder / f"{stem}.rou.xml").write_text(xml_text(routes), encoding="utf-8")
    (folder / f"{stem}.sumocfg").write_text(configuration(options), encoding="utf-8")


def _unpack(path: Path, copy: Path) -> None:
    if path.suffix.lower() == ".pbf":
        raise InputError(f"'{path}' is in the PBF format; convert it first, as with: osmium cat MAP.osm.pbf -o MAP.osm")
    too_large = InputError(f"'{path}' holds more than the limit of {MAX_BYTES / 1e6:g} MB; cut out the corridor first")
    try:
        if path.stat().st_size > MAX_BYTES:
            raise too_large
        with open_unzipped(path) as source, copy.open("wb") as target:
            while block := source.read(_BLOCK):
                target.write(block)
                if target.tell() > MAX_BYTES:
                    raise too_large
    except (OSError, EOFError) as error:
        raise InputError(f"cannot read '{path}': {error}") from None


def _weight(edge: Edge) -> float:
    """How many lanes at town speed the road counts for."""
    return edge.lanes * min(edge.speed / _TOWN_SPEED, _FASTEST) ** _SPEED_POWER


def _through_traffic(roads: Roads) -> tuple[list[list[str]], Floats]:
    """The quickest route from each entry to each exit, and veh/h for it by the size of the two roads."""
    edges = {name: edge for name, edge in roads.edges.items() if edge.lanes}
    graph = nx.DiGraph()
    for c in roads.connections:
        if c.origin in edges and c.target in edges:
            graph.add_edge(c.origin, c.target, weight=edges[c.target].length / edges[c.target].speed)
    by_size = sorted(graph, key=lambda name: (-_weight(edges[name]), name))
    entries = [name for name in by_size if not graph.in_degree(name)][:_MOST_ENTRIES]
    exits = [name for name in by_size if not graph.out_degree(name)][:_MOST_ENTRIES]
    paths, volumes = [], []
    for entry in entries:
        quickest = nx.single_source_dijkstra_path(graph, entry)
        reached = [name for name in exits if name in quickest and edges[name].end != edges[entry].start]
        entering = _LANE_VOLUME * _weight(edges[entry])
        weights = [_weight(edges[name]) for name in reached]
        total = sum(weights)
        paths += [quickest[name] for name in reached]
        volumes += [entering * weight / total for weight in weights]
    return paths, np.array(volumes)


def _fitted(roads: Roads, paths: list[list[str]], volumes: Floats, counts: Sequence[Count]) -> Floats:
    """Scale the routes through each count in turn until they meet the counts (Van Zuylen and Willumsen 1980)."""
    passes = [{*pairwise(path), *((edge, "") for edge in path)} for path in paths]
    users = []  # for each count, which routes pass it
    for counted in map(roads.counted, counts):
        users.append(np.array([bool(own & counted) for own in passes]))
    fitted = volumes.copy()
    for _ in range(_ROUNDS):
        for count, through in zip(counts, users, strict=True):
            if (total := fitted[through].sum()) > 0:
                fitted[through] *= count.volume / total
    return fitted
