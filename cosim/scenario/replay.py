"""Streets whose greens or arrivals are those of a controller log."""

import random
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..field.logs.cycles import greens_of, next_after, red_starts
from ..field.logs.detectors import USUAL_SETBACK, Detector
from ..field.logs.events import SECOND, Code, Events, moment
from ..field.logs.signal_log import SignalLog
from ..files.notes import listed, tell
from ..files.sheets import folded
from ..model.errors import InputError
from .description import Built
from .logged import Logged, read_logged
from .streets.model import Controller, Flow, LoggedGreen, RingPhase, Streets, length_of

_LONGEST_YELLOW = 10.0  # s; a longer one has lost its end


def replayed(streets: Streets, stated: Built, folder: Path) -> Streets:
    """The streets with the arrivals or the timing of the log, whichever the scenario asks for."""
    names = {folded(streets.nodes[node].name or node): one.id for one in streets.controllers for node in one.nodes}
    logged = read_logged(stated.log, folder, [one.id for one in streets.controllers], names)
    covered = (logged.last - logged.start) / SECOND
    if streets.duration > covered and "duration" in stated.model_fields_set:
        period = f"{moment(logged.start)} to {moment(logged.last)}"
        raise InputError(f"duration = {streets.duration:g} s is more than the log covers, from {period}")
    streets = _shortened(streets, covered)
    if "arrivals" in stated.log.replay:
        streets = replace(streets, flows=_flows(streets, logged))
    if "timing" in stated.log.replay:
        streets = replace(streets, controllers=[_controller(one, streets, logged) for one in streets.controllers])
    return streets


def _shortened(streets: Streets, duration: float) -> Streets:
    flows = [replace(flow, end=min(flow.end, duration)) for flow in streets.flows if flow.begin < duration]
    return replace(streets, flows=flows, duration=min(streets.duration, duration))


def _number(phase: str, log: SignalLog) -> int | None:
    return int(phase) if phase.isdecimal() else log.phases.get(phase)


def _controller(controller: Controller, streets: Streets, logged: Logged) -> Controller:
    if (log := logged.signals.get(controller.id)) is None:
        return controller
    greens: list[LoggedGreen] = []
    for phase in controller.phases:
        if (number := _number(phase.name, log)) is None:
            advice = "Give a detector table with directions, or state them under [log], as in phases = { NBT = 2 }"
            raise InputError(f"signal {controller.id}: the log's number for {phase.name} is not known. {advice}")
        own = list(_greens(log.events, number, phase, logged.start, streets))
        if not own:
            tell([f"signal {controller.id}: phase {number} is never green in the log, so it stays red"])
        greens += own
    if not greens:
        raise InputError(f"signal {controller.id}: the log has no whole green from {moment(logged.start)} on")
    greens.sort(key=lambda green: green.start)
    _check_apart(controller, greens)
    return replace(controller, logged=tuple(greens))


def _greens(events: Events, number: int, phase: RingPhase, origin: int, streets: Streets) -> Iterator[LoggedGreen]:
    """On the steps of the simulation. A green that the start of the run cuts to less than its minimum is left out."""
    whole = greens_of(events, number)
    starts, yellows, reds = whole.start, whole.yellow, whole.red
    first = events.times(Code.YELLOW, number)[:1]
    if len(first) and first[0] < events.times(Code.GREEN, number).min(initial=events.last):  # green as the log began
        starts = np.append(min(events.first, origin), starts)
        yellows = np.append(first, yellows)
        reds = np.append(next_after(red_starts(events, number), first), reds)
    times = (np.column_stack([starts, yellows, reds]) - origin) / SECOND
    for start, yellow, red in (np.floor(times / streets.step + 0.5) * streets.step).round(2).tolist():
        is_cut_short = start < 0 and yellow < phase.min_green
        if start < streets.duration + streets.drain and not is_cut_short:
            red = min(red, yellow + _LONGEST_YELLOW)
            green = LoggedGreen(phase.name, max(start, 0.0), yellow, red)
            yield replace(green, walks=_walks(events, number, origin + round(start * SECOND), yellow - start))


def _walks(events: Events, number: int, start: int, seconds: float) -> bool:
    walks = events.times(Code.WALK, number)
    return bool(((walks > start - SECOND) & (walks < start + seconds * SECOND)).any())


def _check_apart(controller: Controller, greens: Sequence[LoggedGreen]) -> None:
    running: list[LoggedGreen] = []
    for green in greens:
        running = [other for other in running if other.yellow > green.start]
        for other in running:
            if not controller.phase(green.phase).runs_with(controller.phase(other.phase)):
                pair = f"{other.phase} and {green.phase} green together after {green.start:g} s"
                raise InputError(f"signal {controller.id}: the log has {pair}, which conflict; check the phase numbers")
        running.append(green)


def _flows(streets: Streets, logged: Logged) -> list[Flow]:
    """Each detection at the edge of the net becomes a vehicle, which takes one of the routes that pass there."""
    stop_lines = {movement.origin for movement in streets.movements if movement.phases}
    flows, chance, entries = list(streets.flows), random.Random(0), 0  # the same routes in every run
    for approach, (events, detectors) in _advance_detectors(streets, logged).items():
        passing = [flow for flow in flows if approach in flow.roads]
        leading = {flow.roads[: flow.roads.index(approach) + 1] for flow in passing if not flow.enters}
        if len(leading) != 1 or stop_lines & set((roads := leading.pop())[:-1]):
            continue
        own = [flow for flow in passing if flow.roads[: len(roads)] == roads]
        flows, entries = [flow for flow in flows if flow not in own], entries + 1
        for time in _departures(streets, roads, events, detectors, logged.start):
            current = [flow for flow in own if flow.begin <= time < flow.end] or own
            (flow,) = chance.choices(current, [flow.volume for flow in current])
            flows.append(replace(flow, begin=time, end=time))
    if not entries:
        signals = listed(logged.signals)
        raise InputError(
            f"the log has no arrivals to replay: no advance detector of {signals} is on a road into the net"
        )
    return flows


def _advance_detectors(streets: Streets, logged: Logged) -> dict[str, tuple[Events, list[Detector]]]:
    """Those that detected anything, by the road that they lie on."""
    found: dict[str, tuple[Events, list[Detector]]] = {}
    for controller in streets.controllers:
        if (log := logged.signals.get(controller.id)) is None:
            continue
        own = [movement for movement in streets.movements if movement.node in controller.nodes]
        by_rank = sorted(own, key=lambda movement: "RULT".index(movement.turn))  # a phase's through movement wins
        roads = {_number(phase, log): movement.origin for movement in by_rank for phase in movement.protected}
        for one in log.detectors:
            if (
                one.function == "advance"
                and one.phase in roads
                and len(log.events.times(Code.DETECTOR_ON, one.channel))
            ):
                found.setdefault(roads[one.phase], (log.events, []))[1].append(one)
    return found


def _departures(
    streets: Streets, roads: Sequence[str], events: Events, detectors: Sequence[Detector], origin: int
) -> list[float]:
    """When a vehicle must enter the first of these roads to meet its detector on the last in time."""
    last = streets.roads[roads[-1]]
    before = [streets.roads[road] for road in roads[:-1]]
    to_stop_line = sum(length_of(road.line) / road.speed for road in before)
    to_stop_line += (length_of(last.line) + last.extra_length - last.setback) / last.speed
    times = []
    for detector in detectors:
        early = detector.latency + to_stop_line - (detector.setback or USUAL_SETBACK) / last.speed
        times += ((events.times(Code.DETECTOR_ON, detector.channel) - origin) / SECOND - early).round(1).tolist()
    return sorted(time for time in times if 0 <= time < streets.duration)
