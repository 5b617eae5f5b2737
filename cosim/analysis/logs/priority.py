"""A run's priority and preemption under their standard codes."""

from collections.abc import Iterator

import numpy as np

from ...field.logs.events import Code
from ...files.run_folder import Run
from ...model.arrays import Ints
from ...model.priority import Event
from .detections import ticks

_CODES = {
    Event.CALL_ON: Code.PREEMPT_CALL_ON,
    Event.CALL_OFF: Code.PREEMPT_CALL_OFF,
    Event.ENTRY: Code.PREEMPT_ENTRY,
    Event.DWELL: Code.PREEMPT_DWELL,
    Event.MAX_PRESENCE: Code.PREEMPT_MAX_PRESENCE,
    Event.EXIT: Code.PREEMPT_EXIT,
    Event.CHECK_IN: Code.TSP_CHECK_IN,
    Event.EARLY_GREEN: Code.TSP_EARLY_GREEN,
    Event.EXTENSION: Code.TSP_EXTENSION,
    Event.CHECK_OUT: Code.TSP_CHECK_OUT,
}


def priority_events(run: Run, number: int) -> Iterator[tuple[tuple[int, int], Ints]]:
    """Of that signal. The parameter counts its approaches from 1, in the order of the network."""
    if not (run.path / "priority.csv").exists():
        return
    network = run.network
    approaches = [approach.id for approach in network.approaches if approach.signal == number]
    own = run.priority[run.priority["signal"] == network.signals[number].id]
    for event, code in _CODES.items():
        for channel, approach in enumerate(approaches, 1):
            times = own["time"][(own["event"] == event) & (own["approach"] == approach)]
            yield (code, channel), np.unique(ticks(times.to_numpy(np.float64)))
