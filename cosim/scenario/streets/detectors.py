"""The loops that call and extend actuated phases."""

from typing import NamedTuple
from xml.etree.ElementTree import Element

from ...derive.detectors import STAND_IN_KEY
from ...files.xml_files import add
from .heads import Heads
from .model import Detector
from .net import Cut
from .stretches import TAPER

_PERIOD = 86_400  # s over which SUMO sums up a loop's output, which nobody reads
_LINE_LOOP = 2.0  # m, shorter than any car


class Loops(NamedTuple):
    """The ids of a phase's loops. Most do both."""

    calling: list[str]
    extending: list[str]


def add_detectors(root: Element, heads: Heads, cut: Cut, phases: set[str], prefix: str) -> dict[str, Loops]:
    """Add the loops of these phases, and return their ids by phase. Movements that share a lane share its loops."""
    loops: dict[tuple[str, float, float], str] = {}
    line_loops: dict[str, str] = {}  # by lane
    by_phase = {phase: Loops([], []) for phase in phases}
    for movement in heads.movements:
        stretches = cut[movement.origin]
        if not (calls := [phase for phase in movement.calls if phase in phases]):
            continue
        for lane in sorted({lane for lane, _ in movement.lanes}):
            from_through = lane - stretches[-1].right
            having = [one for one in stretches if 0 <= from_through + one.right < one.lanes]
            for detector in movement.detectors:
                stretch = next(one for one in having if one.end <= detector.setback)
                taper = TAPER if stretch.end else 0.0
                near_end = max(detector.setback - stretch.end - taper, 0.0)
                place = (f"{stretch.id}_{stretch.index(from_through + stretch.right)}", near_end, detector.length)
                if place not in loops:
                    loops[place] = f"{prefix}{movement.node}_{movement.name}_{len(loops)}"
                    spot = {"lane": place[0], "pos": round(-near_end - detector.length, 2), "length": detector.length}
                    add(root, "inductionLoop", id=loops[place], **spot, friendlyPos="true", period=_PERIOD, file="NUL")
                for phase in calls:
                    _assign(by_phase[phase], loops[place], detector)
                if detector.calls and detector.setback < _LINE_LOOP < detector.length:
                    for phase in (phase for phase in calls if heads.controller.phase(phase).recall == "none"):
                        if place[0] not in line_loops:
                            line_loops[place[0]] = _add_line_loop(root, place[0], prefix)
                        _assign(by_phase[phase], line_loops[place[0]], Detector(0.0, _LINE_LOOP, extends=False))
    return by_phase


def _add_line_loop(root: Element, lane: str, prefix: str) -> str:
    """SUMO's loop misses a car that changes lanes on to it with its rear past the loop's start. Such a car would stand
    at the line for ever, so a loop that is too short for that calls as well."""
    name = f"{prefix}{lane}_line"
    spot = {"lane": lane, "pos": -_LINE_LOOP, "length": _LINE_LOOP}
    loop = add(root, "inductionLoop", id=name, **spot, friendlyPos="true", period=_PERIOD, file="NUL")
    add(loop, "param", key=STAND_IN_KEY, value="true")
    return name


def _assign(own: Loops, loop: str, detector: Detector) -> None:
    if detector.calls and loop not in own.calling:
        own.calling.append(loop)
    if detector.extends and loop not in own.extending:
        own.extending.append(loop)
