"""The tracks as the `Vehicles` of an observation."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..model.arrays import Floats, Ints, Records, kernel
from ..model.network import Network
from ..model.observation import SIGNALS_AHEAD, Vehicles
from .messages import SILENCE
from .roads import Roads, piece_of
from .tracks import LINES_AHEAD
from .usual import USUAL_CAR, USUAL_CLASS, USUAL_EMISSIONS, USUAL_TYPE

_PREFIX = "estimated|"  # SUMO allows no bar in a vehicle's id
_CLASS_OF_GROUP = {"tram": "tram", "bicycle": "bicycle"}
_USUAL_LIMITS = (*USUAL_CAR.values(), 0.0, 0.0)


class _Sender(NamedTuple):
    """What a vehicle's last message told beside its motion."""

    serial: int
    heard: float  # s
    name: str
    texts: tuple[str, str, str]  # its type, class and emission class
    limits: tuple[float, ...]  # those of USUAL_CAR, and whether it is a CAV and is at a stop


class View:
    def __init__(self, network: Network, roads: Roads) -> None:
        self._network = network
        self._roads = roads
        self._senders: dict[str, _Sender] = {}
        kinds = (_CLASS_OF_GROUP.get(group.kind, USUAL_CLASS) for group in network.groups)
        self._usual_texts = [(USUAL_TYPE, kind, USUAL_EMISSIONS) for kind in (*kinds, USUAL_CLASS)]

    def serials_of(self, names: Iterable[str]) -> list[int]:
        return [sender.serial if (sender := self._senders.get(name)) else 0 for name in names]

    def note_senders(self, time: float, messages: Vehicles, serials: Ints) -> None:
        columns = np.array([*(getattr(messages, name) for name in USUAL_CAR), messages.cav, messages.dwelling])
        texts = zip(messages.type.tolist(), messages.vehicle_class.tolist(), messages.emission_class, strict=True)
        self._senders = {name: sender for name, sender in self._senders.items() if time - sender.heard <= SILENCE}
        for name, serial, own, limits in zip(messages.id, serials.tolist(), texts, columns.T.tolist(), strict=True):
            self._senders[name] = _Sender(serial, time, name, own, limits)

    def vehicles(self, tracks: Records, time: float, briskness: float) -> Vehicles:
        """`briskness` is the highest acceleration of all but CAVs, who tell their own."""
        network = self._network
        tracks = tracks[tracks["alive"] & tracks["shown"]]
        links = np.full((len(tracks), SIGNALS_AHEAD), -1)
        links[:, :LINES_AHEAD] = tracks["links"]
        distances = np.full((len(tracks), SIGNALS_AHEAD), np.inf)
        distances[:, :LINES_AHEAD] = np.maximum(tracks["distance"], 0.0)[:, None] + tracks["beyond"]
        distances[links < 0] = np.inf
        groups = network.link_group[links[:, 0]]
        lanes, positions = _places(tracks, self._roads, network.lane_length)

        serials = tracks["serial"].tolist()
        names = [f"{_PREFIX}{serial}" for serial in serials]
        texts = [self._usual_texts[group] for group in groups.tolist()]
        limits = np.tile(_USUAL_LIMITS, (len(tracks), 1))
        by_serial = {sender.serial: sender for sender in self._senders.values()}
        for row in np.flatnonzero(tracks["reports"]).tolist():
            _, _, names[row], texts[row], limits[row] = by_serial[serials[row]]
        *figures, cav, dwelling = limits.T.copy()
        own = dict(zip(USUAL_CAR, figures, strict=True))
        own["speed_factor"] = tracks["factor"].copy()
        own["max_acceleration"] = np.where(cav > 0, own["max_acceleration"], briskness)
        types, classes, emissions = zip(*texts, strict=True) if texts else ((), (), ())
        return Vehicles(
            id=tuple(names),
            cav=cav > 0,
            lane=lanes,
            position=positions,
            **own,
            **{name: tracks[name].copy() for name in ("speed", "acceleration", "length", "delay", "waiting")},
            desired_speed=np.minimum(network.lane_speed[lanes] * own["speed_factor"], own["max_speed"]),
            dwelling=dwelling > 0,
            emission_class=emissions,
            links_ahead=links,
            distances_ahead=distances,
            group=groups,
            type=np.array(types, dtype=np.str_),
            vehicle_class=np.array(classes, dtype=np.str_),
            seen=tracks["reports"] | (tracks["heard"] == time),
        )


@kernel
def _places(tracks: Records, roads: Roads, lane_lengths: Floats) -> tuple[Ints, Floats]:
    """Lanes and positions. One that reports is where it said, unless it has run off that lane since."""
    lanes = np.empty(len(tracks), dtype=np.int64)
    positions = np.empty(len(tracks))
    for row, track in enumerate(tracks):
        lane, position = track["lane"], track["position"]
        on_its_lane = track["reports"] and 0 <= position <= lane_lengths[lane]
        if track["file"] >= 0 and not on_its_lane:
            piece = roads.pieces[piece_of(roads, track["file"], track["distance"])]
            lane, position = piece["lane"], piece["far"] - track["distance"]
        lanes[row] = lane
        positions[row] = min(max(position, 0.0), lane_lengths[lane])
    return lanes, positions
