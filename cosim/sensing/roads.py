"""The roads as the estimator keeps its vehicles on them: in files, one behind each stop-line lane.

A place in a file is its distance to the stop line. Before the mouth of a bay, its traffic drives in its feeder's file.
"""

from typing import NamedTuple

import numpy as np

from ..model.arrays import Ints, Records
from ..model.network import Network
from ..model.roads import Piece
from .kernels import inner_kernel

MOST_GATES = 4  # detectors of one file that are used, from the line backwards
_STOP_BAR = 12.0  # m from the line within which a loop ends that tells who crosses it
_COUNTING = 6.0  # m, the longest loop that is free between two vehicles

FILE = np.dtype(
    [
        ("approach", np.int64),
        ("feeder", np.int64),  # itself unless it is a bay
        ("mouth", np.float64),  # m from the line at which it leaves its feeder
        ("reach", np.float64),  # m, its whole length
        ("pieces", np.int64, 2),  # a run in Roads.pieces
        ("gates", np.int64, MOST_GATES),  # its detectors, the farthest first; -1 pads
        ("cars", np.bool_),
    ],
    align=True,
)
PIECE = np.dtype([("lane", np.int64), ("near", np.float64), ("far", np.float64), ("speed", np.float64)])
TURN = np.dtype(
    [
        ("file", np.int64),  # -1 for a crossing
        ("group", np.int64),
        ("movement", np.int64),  # the first link from the same approach to the same road
        ("speed", np.float64),  # m/s
        ("yields", np.bool_),
        ("on_red", np.bool_),  # it may go on red after a stop
    ],
    align=True,
)
GATE = np.dtype(
    [
        ("file", np.int64),  # -1 if it lies before no stop line
        ("lane", np.int64),
        ("near", np.float64),  # m to the line from its end
        ("far", np.float64),
        ("lane_start", np.float64),  # m to the line
        ("camera", np.bool_),
        ("counts", np.bool_),  # it tells each vehicle from the next
        ("stop_bar", np.bool_),
        ("in_bay", np.bool_),  # it is no stop-bar loop, and only those pass it who have taken a turn bay
    ],
    align=True,
)


class Roads(NamedTuple):
    files: Records
    pieces: Records
    turns: Records  # by the network's links
    gates: Records  # by the network's detectors
    links: Ints  # sorted by approach; those of approach a are `links[by_approach[a] : by_approach[a + 1]]`
    by_approach: Ints


def roads_of(network: Network) -> Roads:
    upstream = {number: list(lane.road) for number, lane in network.stop_lanes.items()}
    file_of = {lane: number for number, lane in enumerate(upstream)}
    pieces = [(*piece, network.lanes[piece.lane].speed) for road in upstream.values() for piece in road]
    files = _files(network, upstream, file_of)
    approaches = network.link_approach[:-1]
    links = np.argsort(approaches, kind="stable")
    by_approach = np.searchsorted(approaches[links], np.arange(len(network.approaches) + 1))
    gates = _gates(network, list(upstream.values()), files)
    return Roads(files, np.array(pieces, dtype=PIECE), _turns(network, file_of), gates, links, by_approach)


def _files(network: Network, upstream: dict[int, list[Piece]], file_of: dict[int, int]) -> Records:
    files = np.zeros(len(upstream), dtype=FILE)
    approach_of = {link.from_lane: link.approach for link in network.links if link.approach >= 0}
    bounds = np.cumsum([0, *map(len, upstream.values())])
    files["pieces"] = np.column_stack((bounds[:-1], bounds[1:]))
    for file, (lane, road) in zip(files, upstream.items(), strict=True):
        own = network.stop_lanes[lane]
        file["approach"] = approach_of[lane]
        file["reach"] = road[-1].far
        file["cars"] = network.lanes[lane].cars
        file["feeder"] = file_of[own.feeder]
        file["mouth"] = own.length if own.is_bay else 0.0
    return files


def _turns(network: Network, file_of: dict[int, int]) -> Records:
    turns = np.zeros(len(network.links), dtype=TURN)
    movements: dict[tuple[int, str], int] = {}
    for number, (turn, link) in enumerate(zip(turns, network.links, strict=True)):
        signal = network.signals[link.signal]
        turn["file"] = file_of[link.from_lane] if link.approach >= 0 else -1
        turn["group"] = link.group
        turn["movement"] = movements.setdefault((link.approach, network.lanes[link.to_lane].edge), number)
        turn["speed"] = link.speed
        turn["yields"] = signal.permissive[link.index] == "g"
        turn["on_red"] = signal.red[link.index] == "s"
    return turns


def _gates(network: Network, roads: list[list[Piece]], files: Records) -> Records:
    """Also fills in each file's gates. Of a camera's stretches, only the farthest is one."""
    gates = np.zeros(len(network.detectors), dtype=GATE)
    gates["file"] = -1
    on_lane: dict[int, list[int]] = {}
    for number, detector in enumerate(network.detectors):
        on_lane.setdefault(detector.lane, []).append(number)
    files["gates"] = -1
    for file, road in enumerate(roads):
        found = [(number, piece) for piece in road for number in on_lane.get(piece.lane, ())]
        for number, piece in found:
            gate, detector = gates[number], network.detectors[number]
            if gate["file"] >= 0 and gate["lane_start"] <= piece.far:
                continue
            gate["file"] = file
            gate["lane"] = detector.lane
            gate["lane_start"] = piece.far
            gate["far"] = piece.far - detector.position
            gate["near"] = gate["far"] - detector.length
            gate["camera"] = detector.kind == "camera"
            gate["counts"] = not gate["camera"] and detector.length <= _COUNTING
            gate["stop_bar"] = not gate["camera"] and gate["near"] < _STOP_BAR
            gate["in_bay"] = gate["counts"] and not gate["stop_bar"] and gate["far"] < files[file]["mouth"]
    for file, road in zip(files, roads, strict=True):
        own = [number for piece in road for number in on_lane.get(piece.lane, ())]
        own = [number for number in own if files[gates[number]["file"]]["approach"] == file["approach"]]
        own.sort(key=lambda number: -gates[number]["far"])
        used = own[:1] if own and gates[own[0]]["camera"] else own[-MOST_GATES:]
        file["gates"][: len(used)] = used
    return gates


@inner_kernel
def piece_of(roads: Roads, file: int, distance: float) -> int:
    first, beyond = roads.files[file]["pieces"]
    while first < beyond - 1 and distance > roads.pieces[first]["far"]:
        first += 1
    return int(first)


@inner_kernel
def runs_on(roads: Roads, file: int, lane: int) -> bool:
    first, beyond = roads.files[file]["pieces"]
    while first < beyond and roads.pieces[first]["lane"] != lane:
        first += 1
    return bool(first < beyond)
