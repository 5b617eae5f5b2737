"""The detectors of a run's log, three to a lane, and when they were on."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from ...derive.phases import NumberedPhase, links_of, movement_of, phase_of_lane, turn_of
from ...field.logs.detectors import USUAL_SETBACK, Detector
from ...field.logs.events import SECOND
from ...field.logs.spans import Spans
from ...model.arrays import Floats, Ints
from ...model.network import Link, Network
from .crossings import Crossings

TICK = 100  # ms, to which controllers log
PRESENCE_ZONE = 15.0  # m before the stop line, about 50 ft
COUNT_PLACE = 5.0  # m beyond the stop line, where nobody waits
_CLEAR_OF_ENTRY = 15.0  # m at the start of an approach, in which vehicles enter it
_SHORTEST_APPROACH = 50.0  # m; on a shorter one a detector would tell nothing in advance


@dataclass(frozen=True)
class Placed:
    detector: Detector
    lane: int  # the stop-line lane whose vehicles it sees


def place_detectors(
    network: Network, signal: int, phases: Sequence[NumberedPhase], like: Mapping[int, Detector]
) -> Iterator[Placed]:
    """`like` has a real signal's advance detectors by phase. These take their setbacks and speeds from them."""
    lanes: dict[int, list[Link]] = {}
    for link in links_of(network, signal):
        lanes.setdefault(link.from_lane, []).append(link)
    channels = count(1)
    for lane, links in sorted(lanes.items()):
        if not (phase := phase_of_lane(phases, links)):
            continue
        named = min(links, key=lambda link: turn_of(link) != "T")
        common = Detector(network.signals[signal].id, 0, phase, "other", movement=movement_of(network, named))
        yield Placed(replace(common, channel=next(channels), function="presence"), lane)
        yield Placed(replace(common, channel=next(channels), function="count"), lane)
        if (length := network.approaches[named.approach].length) >= _SHORTEST_APPROACH:
            beside = [link for own in lanes.values() for link in own if link.approach == named.approach]
            through = phase_of_lane(phases, beside)
            model = like.get(through, replace(common, setback=USUAL_SETBACK, speed=network.lanes[lane].speed))
            setback = min(model.setback or USUAL_SETBACK, length - _CLEAR_OF_ENTRY)
            is_own_lane = network.lanes[lane].length >= setback  # a bay's vehicles are still in the through lanes
            advance = replace(common, channel=next(channels), function="advance", setback=setback)
            speed = model.speed if model.setback else 0.0
            yield Placed(replace(advance, phase=phase if is_own_lane else through, speed=speed), lane)


def periods_on(placed: Placed, crossings: Crossings) -> Spans:
    """In milliseconds of the simulation. A presence zone is on while a vehicle is in it; the others give pulses."""
    rows = np.flatnonzero(crossings.lane == placed.lane)
    if placed.detector.function == "presence":
        rows = rows[crossings.reaches(rows, -PRESENCE_ZONE)]
        enters, leaves = (
            ticks(crossings.when(rows, -PRESENCE_ZONE)),
            ticks(crossings.when(rows, crossings.length[rows])),
        )
        return Spans.covering(enters, np.maximum(leaves, enters + TICK))
    place = COUNT_PLACE if placed.detector.function == "count" else -placed.detector.setback
    passed = np.sort(ticks(crossings.when(rows[crossings.passes(rows, place)], place)))
    room = 2 * TICK * np.arange(len(passed))  # vehicles abreast get a pulse each
    starts = np.maximum.accumulate(passed - room) + room
    return Spans(starts, starts + TICK)


def ticks(seconds: Floats) -> Ints:
    return np.round(seconds * SECOND / TICK).astype(np.int64) * TICK
