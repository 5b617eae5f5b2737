"""From reports and lights to an ordinary observation. It is given nothing else, so nothing else can leak."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from ..model.arrays import Records
from ..model.network import Network
from ..model.observation import Observation, Reports, Signals
from ..model.signalling.turners import Turners
from .actuations import take_actuations
from .cameras import take_sightings
from .entries import hand_on, let_in
from .learning import Learning
from .messages import messages_of, take_messages
from .motion import count_time, drive, lights_of
from .overdue import hold_at_detectors
from .queues import heed_reporters, keep_standing
from .roads import roads_of
from .traffic import in_use, no_traffic, sort, with_room
from .view import View

_SPARE = 100  # vehicles that a step may add to queues, beside one for each report and approach


class Estimator:
    """It runs a small simulation of the vehicles that it cannot see, and corrects that by each report.

    `share` is what the street is told of the share of vehicles that report. It goes on to measure that.
    """

    def __init__(self, network: Network, share: float, position_error: float) -> None:
        self._network = network
        self._position_error = float(position_error)
        self._roads = roads_of(network)
        self._has_cameras = bool(self._roads.detectors["camera"].any())
        self._traffic = no_traffic(len(network.approaches), float(network.step))
        self.learning = Learning(network, self._roads, share)
        self._view = View(network, self._roads)
        self._turners = Turners(network)

    def update(self, time: float, reports: Reports, signals: Signals, halted: Collection[str]) -> None:
        """Call it in every step. `halted` are the CAVs that were told to stand."""
        self.learning.note(reports, signals.light)
        reported = len(reports.messages) + len(reports.actuations.on) + len(reports.sightings.speed)
        self._traffic = with_room(self._traffic, time, reported + len(self._network.approaches) + _SPARE)
        lights = self._predict(signals)
        self._take_reports(reports, halted)
        self._draw_conclusions(lights)

    def observation(self, time: float, reports: Reports, signals: Signals) -> Observation:
        """A push button tells that someone waits, not how many."""
        followed = self._traffic.vehicles[in_use(self._traffic)]
        vehicles = self._view.vehicles(followed, time, self.learning.max_acceleration.limit)
        sensed = replace(
            signals,
            pedestrians=np.minimum(signals.pedestrians, 1),
            turner_clearance=self._turners.clearances(vehicles, signals.light),
            coverage=self.learning.coverage,
        )
        return Observation(time, vehicles, sensed, reports, self._network)

    def _predict(self, signals: Signals) -> Records:
        """Returns the lights by which it has moved the traffic."""
        traffic, roads, learning = self._traffic, self._roads, self.learning
        hand_on(traffic, roads, learning.demand, learning.filmed.counts, learning.handed.counts)
        let_in(traffic, roads, learning.demand, learning.health.status, float(self._network.detection_range))
        sort(traffic)
        lights = lights_of(self._network, signals, traffic)
        drive(traffic, roads, learning.health.status, lights, learning.max_acceleration.limit)
        return lights

    def _take_reports(self, reports: Reports, halted: Collection[str]) -> None:
        traffic, roads, learning = self._traffic, self._roads, self.learning
        demand, health, senders = learning.demand, learning.health, reports.messages
        take_actuations(traffic, roads, demand, health.status, reports.actuations, self._position_error)
        if self._has_cameras:
            take_sightings(traffic, roads, demand, reports.sightings)
        messages = messages_of(traffic, senders, self._view.serials_of(senders.id), halted, traffic.now - reports.sent)
        counts = learning.reported.counts, learning.filmed.counts, health.missed
        take_messages(traffic, roads, demand, messages, self._position_error, *counts)
        self._view.note_senders(traffic.now, senders, traffic.vehicles["serial"][messages["row"]])

    def _draw_conclusions(self, lights: Records) -> None:
        """From the detectors that stay as they are, and from the vehicles that stand."""
        traffic, roads, learning = self._traffic, self._roads, self.learning
        if len(roads.detectors):
            hold_at_detectors(traffic, roads, learning.demand, learning.health.status, lights)
            sort(traffic)
            keep_standing(traffic, roads, learning.demand, learning.health.status, lights, learning.queued)
        sort(traffic)
        heed_reporters(traffic, roads, learning.demand, lights, learning.queued)
        count_time(traffic, roads)
