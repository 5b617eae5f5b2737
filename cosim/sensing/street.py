"""The equipment of the street, which turns the truth into reports. Nothing else of the truth gets past it."""

from collections.abc import Collection
from itertools import repeat

import numpy as np

from ..model.arrays import Floats, Ints
from ..model.commands import Commands
from ..model.network import Network
from ..model.observation import Actuations, Reports, Sightings, Vehicles
from ..model.settings import SensingSettings
from .loops import Loops
from .noise import Channel, chances, keys_of, rank_of
from .radio import Radio

_NO_ACTUATIONS = Actuations(np.empty(0, np.int64), np.empty(0), np.empty(0, np.bool_))
_NO_SIGHTINGS = Sightings(np.empty(0, np.int64), np.empty(0), np.empty(0))


class Street:
    def __init__(self, network: Network, settings: SensingSettings, share: float, seed: int) -> None:
        self._share = share
        self._settings = settings
        self._seed = seed
        self._radio = Radio(network, settings)
        luck = rank_of(keys_of(seed, (f"detector {one.id}" for one in network.detectors)))
        is_loop = np.array([one.kind == "loop" for one in network.detectors], dtype=np.bool_)
        stuck_on = is_loop & (luck < settings.detector_stuck_on)
        working = ~stuck_on & (luck < 1 - settings.detector_stuck_off)
        self._loops = None
        if is_loop.any():
            self._loops = Loops(network, working, stuck_on, settings.detector_miss, settings.detector_double)
        self._camera = np.full(len(network.lanes), -1)
        self._view_start: Floats = np.full(len(network.lanes), np.inf)  # m along each lane
        for number in np.flatnonzero(working & ~is_loop).tolist():
            camera = network.detectors[number]
            self._camera[camera.lane] = number
            self._view_start[camera.lane] = camera.position
        self._filming = bool((self._camera >= 0).any())
        self._rows: dict[str, int] = {}
        self._keys: Ints = np.empty(0, dtype=np.int64)  # by those rows

    def sense(self, time: float, vehicles: Vehicles, buses: Collection[str] = ()) -> Reports:
        """CAVs and `buses` always report."""
        before = np.fromiter(map(self._rows.get, vehicles.id, repeat(-1)), np.int64, len(vehicles))
        keys = np.append(self._keys, 0)[before]
        new = np.flatnonzero(before < 0)
        keys[new] = keys_of(self._seed, vehicles.id[new])
        self._rows = vehicles.row
        self._keys = keys
        reporting = vehicles.cav | (rank_of(keys) < self._share)
        reporting[[vehicles.row[name] for name in buses if name in vehicles.row]] = True
        connected = np.flatnonzero(reporting)
        return Reports(
            sent=time - self._settings.latency,
            messages=self._radio.receive(time, vehicles, keys, connected),
            actuations=self._loops.actuations(time, vehicles, keys, before) if self._loops else _NO_ACTUATIONS,
            sightings=self._film(vehicles) if self._filming else _NO_SIGHTINGS,
        )

    def deliver(self, time: float, commands: Commands, vehicles: Vehicles) -> Commands:
        """`vehicles` are those that were sensed last."""
        return self._radio.deliver(time, commands, vehicles, self._keys)

    def _film(self, vehicles: Vehicles) -> Sightings:
        in_view = vehicles.position >= self._view_start[vehicles.lane]
        in_view &= chances(self._keys, 0, Channel.MISS.value) >= self._settings.detector_miss
        rows = np.flatnonzero(in_view)
        rows = rows[np.lexsort((-vehicles.position[rows], vehicles.lane[rows]))]
        return Sightings(self._camera[vehicles.lane[rows]], vehicles.position[rows], vehicles.speed[rows])
