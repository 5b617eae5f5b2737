"""The network's roads as records that kernels can read, and where the detectors lie on them.

A vehicle's place is its stop lane and its distance to the line. Until a bay opens, its traffic drives in the feeder.
"""

from typing import NamedTuple

import numpy as np

from ..model.arrays import Ints, Records
from ..model.kernels import inner_kernel
from ..model.network import Network

SAME_SPOT = 3.0  # m by which two places on a road must differ for a detector to tell them apart
_MOST_DETECTORS = 4  # of one stop lane that are used, from the line backwards
_STOP_BAR = 12.0  # m from the line within which a loop ends that tells who crosses it
_COUNTING = 6.0  # m, the longest loop that is free between two vehicles

_STOP_LANE = np.dtype(
    [
        ("approach", np.int64),
        ("feeder", np.int64),  # itself unless it is a bay
        ("bay_length", np.float64),  # m; 0 unless it is a bay
        ("road_length", np.float64),  # m
        ("first_piece", np.int64),  # of its road in Roads.pieces, at the line
        ("last_piece", np.int64),
        ("detectors", np.int64, _MOST_DETECTORS),  # the farthest first; -1 pads
    ]
)
_PIECE = np.dtype([("lane", np.int64), ("far", np.float64), ("speed", np.float64)])
_LINK = np.dtype(
    [
        ("stop_lane", np.int64),
        ("approach", np.int64),
        ("group", np.int64),
        ("movement", np.int64),
        ("speed", np.float64),  # m/s
        ("yields", np.bool_),
        ("on_red", np.bool_),  # it may go on red after a stop
    ],
    align=True,
)
_DETECTOR = np.dtype(
    [
        ("stop_lane", np.int64),  # -1 if it lies before none
        ("approach", np.int64),
        ("lane", np.int64),  # on which it lies
        ("lane_start", np.float64),  # m from there to the line
        ("far", np.float64),  # m from its start to the line
        ("near", np.float64),  # m from its end
        ("camera", np.bool_),
        ("counts", np.bool_),  # it tells each vehicle from the next
        ("stop_bar", np.bool_),
        ("in_bay", np.bool_),  # it is no stop-bar loop, and only those pass it who have taken a turn bay
    ],
    align=True,
)


class Roads(NamedTuple):
    """Lanes, links and detectors have the network's numbers."""

    stop_lanes: Records  # blank for the other lanes
    pieces: Records
    links: Records
    detectors: Records
    approach_links: Ints  # see `of_approach`
    approach_bounds: Ints


def roads_of(network: Network) -> Roads:
    stop_lanes = np.zeros(len(network.lanes), dtype=_STOP_LANE)
    detectors = _detectors(network)
    pieces: list[tuple[int, float, float]] = []
    for lane, own in network.stop_lanes.items():
        first = len(pieces)
        pieces += [(piece.lane, piece.far, network.lanes[piece.lane].speed) for piece in own.road]
        bay_length = own.length if own.is_bay else 0.0
        used = _used_detectors(detectors, own.approach, [piece.lane for piece in own.road])
        stop_lanes[lane] = own.approach, own.feeder, bay_length, own.road[-1].far, first, len(pieces) - 1, used
    approaches = network.link_approach[:-1]
    order = np.argsort(approaches, kind="stable")
    bounds = np.searchsorted(approaches[order], np.arange(len(network.approaches) + 1))
    return Roads(stop_lanes, np.array(pieces, dtype=_PIECE), _links(network), detectors, order, bounds)


def _links(network: Network) -> Records:
    links = np.zeros(len(network.links), dtype=_LINK)
    links["stop_lane"] = network.link_from_lane[:-1]
    for name in ("approach", "group", "movement", "speed", "yields"):
        links[name] = getattr(network, f"link_{name}")[:-1]
    links["on_red"] = [network.signals[link.signal].red[link.index] == "s" for link in network.links]
    return links


def _detectors(network: Network) -> Records:
    """One on the road of several stop lanes belongs to the nearest."""
    nearest: dict[int, tuple[float, int]] = {}  # by lane: m from its start to a stop line, and that stop lane
    for own in network.stop_lanes.values():
        for piece in own.road:
            if piece.lane not in nearest or piece.far < nearest[piece.lane][0]:
                nearest[piece.lane] = piece.far, own.lane
    records = np.zeros(len(network.detectors), dtype=_DETECTOR)
    records["stop_lane"] = records["approach"] = -1
    for record, detector in zip(records, network.detectors, strict=True):
        if detector.lane not in nearest:
            continue
        record["lane_start"], record["stop_lane"] = nearest[detector.lane]
        own = network.stop_lanes[record["stop_lane"]]
        record["approach"] = own.approach
        record["lane"] = detector.lane
        record["far"] = record["lane_start"] - detector.position
        record["near"] = record["far"] - detector.length
        record["camera"] = detector.kind == "camera"
        record["counts"] = not record["camera"] and detector.length <= _COUNTING
        record["stop_bar"] = not record["camera"] and record["near"] < _STOP_BAR
        record["in_bay"] = record["counts"] and not record["stop_bar"] and own.is_bay and record["far"] < own.length
    return records


def _used_detectors(detectors: Records, approach: int, road: list[int]) -> list[int]:
    """Of a camera's stretches, only the farthest counts."""
    own: list[int] = np.flatnonzero((detectors["approach"] == approach) & np.isin(detectors["lane"], road)).tolist()
    own.sort(key=lambda number: -detectors[number]["far"])
    used = own[:1] if own and detectors[own[0]]["camera"] else own[-_MOST_DETECTORS:]
    return used + [-1] * (_MOST_DETECTORS - len(used))


@inner_kernel
def of_approach(roads: Roads, approach: int) -> slice:
    """Where its links are in `approach_links`."""
    return slice(roads.approach_bounds[approach], roads.approach_bounds[approach + 1])


@inner_kernel
def piece_at(roads: Roads, stop_lane: int, distance: float) -> np.void:
    number = roads.stop_lanes[stop_lane]["first_piece"]
    while number < roads.stop_lanes[stop_lane]["last_piece"] and distance > roads.pieces[number]["far"]:
        number += 1
    piece: np.void = roads.pieces[number]
    return piece


@inner_kernel
def runs_on(roads: Roads, stop_lane: int, lane: int) -> bool:
    """Whether the lane is a part of that stop lane's road."""
    number = roads.stop_lanes[stop_lane]["first_piece"]
    while number < roads.stop_lanes[stop_lane]["last_piece"] and roads.pieces[number]["lane"] != lane:
        number += 1
    return bool(roads.pieces[number]["lane"] == lane)
