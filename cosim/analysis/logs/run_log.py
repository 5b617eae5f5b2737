"""Each signal's events and detectors, from a stored run."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ...derive.phases import NumberedPhase, phases_of, turn_of
from ...field.logs.detectors import Detector
from ...field.logs.events import SECOND, Code, Events, merged
from ...field.logs.signal_log import SignalLog
from ...field.logs.spans import Spans
from ...files.run_folder import Run
from ...model.arrays import Ints
from ...model.network import Network
from .crossings import Crossings
from .detections import periods_on, place_detectors
from .lights import Lights, interval_events
from .priority import priority_events
from .terminations import Ended, termination_events


def run_log(run: Run, midnight: int, like: Mapping[str, SignalLog] | None = None) -> Iterator[SignalLog]:
    """`midnight` is the clock's time, in ms, at the simulation's time 0. `like` has real logs by the ids of the
    run's signals, whose phase numbers and setbacks are taken over."""
    network, info, crossings = run.network, run.info, Crossings(run)
    is_planned = bool(run.summary.get("plans"))
    end = round(info["end"] * SECOND)
    changes = dict(iter(run.signals.groupby("signal")))
    for number, signal in enumerate(network.signals):
        real = (like or {}).get(signal.id, SignalLog(Events("", {}), ()))
        phases = phases_of(network, number, info.get("phases", {}).get(signal.id, ""), real.phases)
        if not phases or signal.id not in changes:
            continue
        advance = {one.phase: one for one in real.detectors if one.function == "advance"}
        on = {one.detector: periods_on(one, crossings) for one in place_detectors(network, number, phases, advance)}
        streams = dict(_streams(network, phases, Lights.of(changes[signal.id]), on, is_planned))
        streams.update(priority_events(run, number))
        within = {key: times[times < end] + midnight for key, times in streams.items() if (times < end).any()}
        if within:
            yield SignalLog(Events(signal.id, within), list(on))


def _streams(
    network: Network, phases: Sequence[NumberedPhase], lights: Lights, on: Mapping[Detector, Spans], is_planned: bool
) -> Iterator[tuple[tuple[int, int], Ints]]:
    for detector, spans in on.items():
        yield (Code.DETECTOR_ON, detector.channel), spans.starts
        yield (Code.DETECTOR_OFF, detector.channel), spans.ends
    ended = {}
    for phase in phases:
        for code, times in interval_events(network, phase, lights):
            yield (code, phase.number), np.unique(times)
        zones = [spans for one, spans in on.items() if (one.phase, one.function) == (phase.number, "presence")]
        ended[phase.number] = Ended(
            *lights.starts_and_ends(phase.light, phase.letters),
            occupied=Spans.covering(merged([zone.starts for zone in zones]), merged([zone.ends for zone in zones])),
            min_green=round(network.groups[phase.light.group].min_green * SECOND),
            is_through=turn_of(phase.light) == "T",
        )
    for code, number, times in termination_events(ended, is_planned):
        yield (code, number), times
