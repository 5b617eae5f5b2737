"""From reports and lights to an ordinary observation. It is given nothing else, so nothing else can leak."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from ..model.arrays import Bools, Floats, Ints, Records, kernel
from ..model.network import Network
from ..model.observation import Observation, Reports, Signals
from ..model.signalling.turners import Turners
from .actuations import hold_at_gates, keep_standing, take_actuations
from .cameras import take_sightings
from .learning import Learning
from .messages import MESSAGE, take_messages
from .motion import count_time, drive, hand_on, let_in, next_at_line
from .queues import heed_reporters
from .roads import roads_of
from .tracks import TRACK, World, blank_track, sort
from .view import View

_SPARE = 100  # tracks that a step may add, beside one for each report and approach
_DAWDLING = 0.78  # of its limit, by which a person speeds up on average
_BLANK = blank_track()


class Estimator:
    """It runs a small simulation of the vehicles that it cannot see, and corrects that by each report.

    `share` is what the street is told of the share of vehicles that report. It goes on to measure that.
    """

    def __init__(self, network: Network, share: float, position_error: float) -> None:
        self._network = network
        self._position_error = position_error
        self._roads = roads_of(network)
        self.learning = Learning(network, self._roads, share)
        self._view = View(network, self._roads)
        self._turners = Turners(network)
        self._tracks = np.zeros(0, dtype=TRACK)
        self._runs = np.zeros(len(network.approaches) + 1, dtype=np.int64)
        pairs = [
            (signal.groups[turn], signal.groups[other])
            for signal in network.signals
            for turn, other in np.argwhere(signal.yields).tolist()
        ]
        self._yielding = np.array(pairs, dtype=np.int64).reshape(-1, 2)

    def update(self, time: float, reports: Reports, signals: Signals, halted: Collection[str]) -> None:
        """Call it in every step. `halted` are the CAVs that were told to stand."""
        self.learning.note(reports, signals, self._network.step)
        self._make_room(len(reports.messages) + len(reports.actuations.on) + len(reports.sightings.speed))
        world = World(
            roads=self._roads,
            beliefs=self.learning.beliefs,
            tally=self.learning.tally,
            tracks=self._tracks,
            blank=_BLANK,
            runs=self._runs,
            light=signals.light.copy(),
            green_for=time - signals.since,
            arrow=signals.arrow_start <= time,
            acceleration=_DAWDLING * self.learning.briskness.limit,
            now=time,
            step=self._network.step,
        )
        messages = self._messages(reports, halted)
        actuations, sightings = reports.actuations, reports.sightings
        _predict(world, self._yielding, self._network.detection_range)
        _correct(
            world,
            messages,
            time - reports.sent,
            self._position_error,
            (actuations.detector.copy(), actuations.time.copy(), actuations.on.copy()),
            (sightings.detector.copy(), sightings.position.copy(), sightings.speed.copy()),
        )
        self._view.note_senders(time, reports.messages, messages["serial"])

    def observation(self, time: float, reports: Reports, signals: Signals) -> Observation:
        """A push button tells that someone waits, not how many."""
        tracks = self._tracks[: self.learning.tally.serials[0]]
        vehicles = self._view.vehicles(tracks, time, self.learning.briskness.limit)
        sensed = replace(
            signals,
            pedestrians=np.minimum(signals.pedestrians, 1),
            turner_clearance=self._turners.clearances(vehicles, signals.light),
            coverage=self.learning.coverage,
        )
        return Observation(time, vehicles, sensed, reports, self._network)

    def _make_room(self, reported: int) -> None:
        needed = self.learning.tally.serials[0] + reported + len(self._runs) + _SPARE
        if needed > len(self._tracks):
            self._tracks = np.append(self._tracks, np.zeros(needed + _SPARE - len(self._tracks), dtype=TRACK))

    def _messages(self, reports: Reports, halted: Collection[str]) -> Records:
        senders = reports.messages
        messages = np.empty(len(senders), dtype=MESSAGE)
        messages["serial"] = self._view.serials_of(senders.id)
        for name in ("link", "lane", "position", "distance", "speed", "acceleration", "length"):
            messages[name] = getattr(senders, name)
        messages["factor"] = senders.speed_factor
        messages["halts_freely"] = senders.dwelling
        messages["halts_freely"][[senders.row[name] for name in halted if name in senders.row]] = True
        return messages


@kernel
def _predict(world: World, yielding: Ints, detection_range: float) -> None:
    hand_on(world)
    let_in(world, detection_range)
    sort(world)
    next_due = next_at_line(world)
    oncoming = np.full(len(next_due), np.inf)
    for turn, other in yielding:
        oncoming[turn] = min(oncoming[turn], next_due[other])
    drive(world, oncoming)


@kernel
def _correct(
    world: World,
    messages: Records,
    age: float,
    position_error: float,
    actuations: tuple[Ints, Floats, Bools],
    sightings: tuple[Ints, Floats, Floats],
) -> None:
    take_actuations(world, *actuations, position_error)
    take_sightings(world, *sightings)
    take_messages(world, messages, age, position_error)
    hold_at_gates(world)
    sort(world)
    keep_standing(world)
    sort(world)
    heed_reporters(world)
    count_time(world)
