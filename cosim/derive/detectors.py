"""Where a run's detectors lie: placed on every lane of every approach, or read from the scenario's files."""

import xml.etree.ElementTree as ET
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from ..files.xml_files import elements
from ..model.errors import InputError
from ..model.network import Detector, Network
from ..model.roads import Piece
from ..model.settings import SensingSettings

# A parameter of a loop that only makes up for a flaw of SUMO's, and is not on the street.
STAND_IN_KEY = "cosim.standIn"
_LOOP = 1.8  # m, the usual six feet
_STOP_BAR = 3.3  # m from the line to the start of the loop, so that the first of a queue stands on it
_ADVANCE = 120.0  # m, about 400 ft
_CAMERA = 80.0  # m
_CLEAR_OF_EXIT = 15.0  # m from the start of a road within which vehicles enter it or are still sorting themselves
_SHORTEST_ROAD = 50.0  # m; on a shorter one an advance loop would tell nothing in advance
_SHORTEST_BAY = 25.0  # m; a shorter one holds too few for a second loop to tell much
_INSIDE_MOUTH = 8.0  # m from the start of a bay to its loop
_LOOP_TAGS = ("inductionLoop", "e1Detector", "instantInductionLoop")
_AREA_TAGS = ("laneAreaDetector", "e2Detector")
_FAULTS = ("detector_distance", "detector_miss", "detector_double", "detector_stuck_on", "detector_stuck_off")


def detectors_of(network: Network, settings: SensingSettings, files: Iterable[Path]) -> tuple[Detector, ...]:
    if settings.detectors in (None, "none"):
        if given := [name for name in _FAULTS if getattr(settings, name)]:
            raise InputError(f"{given[0]} needs detectors; add, for instance, --set detectors=advance")
        return ()
    if settings.detector_stuck_on + settings.detector_stuck_off > 1:
        raise InputError("detector_stuck_on and detector_stuck_off are shares of the same detectors, and exceed 1")
    if settings.detectors == "scenario":
        return _own(network, files)
    roads = [lane.road for lane in network.stop_lanes.values()]
    if settings.detectors == "camera":
        found = list(_cameras(network, roads, settings.detector_distance or _CAMERA))
    else:
        found = [_loop(network, "stop-bar", road[0], _STOP_BAR) for road in roads]
    if settings.detectors == "advance":
        found += _advance_loops(network, roads, settings.detector_distance or _ADVANCE)
        found += _bay_loops(network, settings.detector_distance or _ADVANCE)
    return tuple({detector.id: detector for detector in found}.values())


def _loop(network: Network, name: str, piece: Piece, distance: float) -> Detector:
    return Detector(f"{name} {network.lanes[piece.lane].id}", "loop", piece.lane, piece.far - distance, _LOOP)


def _piece_at(road: Sequence[Piece], distance: float) -> Piece:
    return next((piece for piece in road if distance <= piece.far), road[-1])


def _advance_loops(network: Network, roads: Sequence[Sequence[Piece]], distance: float) -> Iterator[Detector]:
    """On a shorter road they lie at its start, and never in a junction."""
    for road in roads:
        streets = [piece for piece in road if not network.lanes[piece.lane].internal]
        if streets[-1].far >= _SHORTEST_ROAD:
            wanted = min(distance, streets[-1].far - _CLEAR_OF_EXIT)
            piece = _piece_at(streets, wanted)
            yield _loop(network, "advance", piece, max(wanted, piece.near + _LOOP))


def _bay_loops(network: Network, distance: float) -> Iterator[Detector]:
    """A turn bay that opens after the advance loops has its own, just inside its mouth."""
    straight = {link.from_lane for link in network.links if link.direction == "s"}
    for bay in network.bays:
        own = [piece for piece in bay.road if piece.near < bay.length]
        streets = [piece for piece in own if not network.lanes[piece.lane].internal]
        passed_by = bay.road[-1].far - _CLEAR_OF_EXIT
        if bay.lane not in straight and _SHORTEST_BAY <= streets[-1].far < min(distance, passed_by):
            wanted = streets[-1].far - _INSIDE_MOUTH
            piece = _piece_at(streets, wanted)
            yield _loop(network, "advance", piece, max(wanted, piece.near + _LOOP))


def _cameras(network: Network, roads: Sequence[Sequence[Piece]], reach: float) -> Iterator[Detector]:
    for road in roads:
        for piece in road:
            if piece.near < reach:
                length = min(piece.far, reach) - piece.near
                position = piece.far - piece.near - length
                yield Detector(f"camera {network.lanes[piece.lane].id}", "camera", piece.lane, position, length)


def _own(network: Network, files: Iterable[Path]) -> tuple[Detector, ...]:
    numbers = {lane.id: number for number, lane in enumerate(network.lanes)}
    found = []
    for path in files:
        for element in _detector_elements(path):
            names = element.get("lanes", element.get("lane", "")).replace(",", " ").split()
            try:
                found.append(_described(element, network, [numbers[name] for name in names]))
            except (KeyError, IndexError, ValueError):
                raise InputError(f"{path}: detector '{element.get('id')}' has no valid lane or position") from None
    if not found:
        raise InputError(
            "detectors = scenario, but its additional files hold no induction loops or lane area detectors; "
            "stop-bar, advance and camera place their own"
        )
    return tuple(found)


def _detector_elements(path: Path) -> Iterator[ET.Element]:
    for element in elements(path, (*_LOOP_TAGS, *_AREA_TAGS, "include")):
        if element.tag == "include":
            yield from _detector_elements(path.parent / element.get("href", ""))
        elif element.find(f"param[@key='{STAND_IN_KEY}']") is None:
            yield element


def _described(element: ET.Element, network: Network, lanes: Sequence[int]) -> Detector:
    """One that spans several lanes in a row is kept as its part on the last."""
    lane_length = network.lanes[lanes[-1]].length

    def place(name: str, default: float) -> float:
        value = float(element.get(name, default))
        return min(max(value + lane_length if value < 0 else value, 0.0), lane_length)

    length = float(element.get("length", 0.0 if element.tag in _LOOP_TAGS else lane_length))
    if len(lanes) > 1:
        start, end = 0.0, place("endPos", lane_length)
    elif "endPos" in element.attrib:
        end = place("endPos", lane_length)
        start = place("pos", max(end - length, 0.0))
    else:
        start = place("pos", 0.0)
        end = min(start + length, lane_length)
    return Detector(element.get("id", ""), "loop", lanes[-1], start, max(end - start, 0.0))
