"""What buses report of their service. It rides on their messages, and so is as late, lost and noisy as those."""

import math
from collections import deque
from typing import Any

import numpy as np

from ..model.observation import NO_TRANSIT, Reports, Transit
from .messages import SILENCE


class TransitReports:
    def __init__(self, latency: float, step: float) -> None:
        steps = math.floor(latency / step + 1e-6)
        self._sent: deque[Transit] = deque([NO_TRANSIT] * steps, maxlen=steps + 1)
        self._heard: dict[str, tuple[float, dict[str, Any]]] = {}  # by bus: when, and what

    def receive(self, time: float, truth: Transit, reports: Reports) -> Transit:
        self._sent.append(truth)
        sent, messages = self._sent[0], reports.messages
        for row, name in enumerate(sent.id):
            values = sent.values_of(row)
            if name in messages.row and values["links_ahead"][0] >= 0:
                error = messages.distance[messages.row[name]] - values["distances_ahead"][0]
                for column in ("distances_ahead", "stop_distances"):
                    values[column] = np.maximum(values[column] + error, 0.0)
            if name in messages.row or values["dwelling"]:  # one in a bay off the road sends no position
                self._heard[name] = time, values
        self._heard = {name: heard for name, heard in self._heard.items() if time - heard[0] <= SILENCE}
        return Transit.of([values for _, values in self._heard.values()]) if self._heard else NO_TRANSIT
