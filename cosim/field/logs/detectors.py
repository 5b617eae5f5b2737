"""A signal's detectors: which phase each channel belongs to, and what it is for."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

from ...files.notes import listed, tell
from .events import Events

Function = Literal["advance", "presence", "count", "other"]

FOOT, MPH = 0.3048, 0.44704
USUAL_SETBACK = 120.0  # m from an advance detector to the stop line, about 400 ft, where nothing states it


@dataclass(frozen=True)
class Detector:
    signal: str  # empty if the table is of one signal and does not name it
    channel: int
    phase: int  # 0 if it has none
    function: Function
    setback: float = 0.0  # m before the stop line
    speed: float = 0.0  # m/s on its approach
    latency: float = 0.0  # s by which it reports late
    movement: str = ""  # such as NBT
    overlap: int = 0  # the one that its approach runs on, in the place of a phase
    added: int | None = None  # ms since 1970
    disabled: int | None = None

    @property
    def shift(self) -> int:
        """Milliseconds from a detection to when that vehicle would reach the stop line."""
        travel = self.setback / self.speed if self.speed else 0.0
        return round(1000 * (travel - self.latency))


def of_signal(detectors: Sequence[Detector], events: Events) -> list[Detector]:
    """Those of the log's signal that were in service then. A channel may have served one lane after another."""
    own = [one for one in detectors if one.signal in (events.signal, "")]
    current = [one for one in own if one.disabled is None or one.disabled > events.first]
    older = {one.channel for one in current if one.added is None or one.added <= events.last}
    used = [one for one in current if one.channel not in older or one.added is None or one.added <= events.last]
    tell(f"signal {events.signal}: {note}" for note in _notes(own, used, events))
    return list({(one.signal, one.channel, one.phase, one.function): one for one in used}.values())


def _notes(own: Sequence[Detector], used: Sequence[Detector], events: Events) -> Iterator[str]:
    channels = {one.channel for one in used}
    remarks: dict[str, Iterable[Detector]] = {
        "were disabled before the log begins, so their rows are left out of the table": (
            one for one in own if one.channel not in channels
        ),
        "were disabled during the log, and are used for all of it": (
            one for one in used if one.disabled is not None and one.disabled < events.last
        ),
        "were added after the log ends, so the table may not fit it": (
            one for one in used if one.added is not None and one.added > events.last
        ),
        "are on an overlap, so only their volumes are measured": (one for one in used if one.overlap),
        "have a distance but no speed, so their arrivals are not moved to the stop line": (
            one for one in used if one.function == "advance" and one.setback and not one.speed
        ),
    }
    for remark, detectors in remarks.items():
        if named := listed((one.channel for one in detectors), most=64):
            yield f"these channels {remark}: {named}"


def phases_by_movement(detectors: Sequence[Detector]) -> dict[str, int]:
    """Of the through movements and the left turns with a phase of their own, where the table gives directions."""
    through = {one.movement: one.phase for one in detectors if one.movement.endswith("T") and one.phase}
    lefts = (one for one in detectors if one.movement.endswith("L") and one.phase not in (0, *through.values()))
    return through | {one.movement: one.phase for one in lefts}
