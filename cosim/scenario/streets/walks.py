"""The phases whose stated walk never shows. No controller keeps time for their pedestrians, so the user is told."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple
from xml.etree.ElementTree import Element

from ...files.notes import listed
from ...files.xml_files import add
from .heads import Heads
from .model import RingPhase, Streets

_KEY = "cosim.untimedWalks"  # a parameter of a program, as in "4:9:33 8:2:33". SUMO ignores it.


class UntimedWalk(NamedTuple):
    phase: str
    link: int  # the place in the state of a light that shows the phase
    seconds: float  # of walk and clearance


def _without_walk(heads: Heads) -> list[RingPhase]:
    shown = {crosswalk.phase for crosswalk in heads.crosswalks if heads.is_used(crosswalk)}
    return [phase for phase in heads.controller.phases if phase.walk and phase.name not in shown]


def dropped_walks(streets: Streets) -> Iterator[tuple[str, str]]:
    """Each signal whose stated pedestrian times are not all kept, with the phases and the reason."""
    for controller in streets.controllers:
        heads = Heads(streets, controller)
        names = [phase.name for phase in _without_walk(heads)]
        uncalled = [name for name in names if heads.walked(name)]
        unplaced = [name for name in names if not heads.walked(name)]
        reasons = ((uncalled, "no pedestrian is counted or recalled"), (unplaced, "it has no leg to cross"))
        for phases, reason in reasons:
            if phases:
                yield controller.id, f"no controller keeps the walk and clearance of phase {listed(phases)}: {reason}"


def add_untimed_walks(logic: Element, heads: Heads) -> None:
    """Of the phases that serve vehicles, each by a through movement if it has one."""
    links = sorted(enumerate(heads.vehicles), key=lambda link: link[1].movement.turn != "T")
    entries = []
    for phase in _without_walk(heads):
        if own := [place for place, head in links if phase.name in head.greens]:
            entries.append(f"{phase.name}:{own[0]}:{phase.walk + phase.pedestrian_clearance:g}")
    if entries:
        add(logic, "param", key=_KEY, value=" ".join(entries))


def untimed_walks(parameters: Mapping[str, str]) -> Iterator[UntimedWalk]:
    """From the parameters of a program that was built with them."""
    for entry in parameters.get(_KEY, "").split():
        phase, link, seconds = entry.split(":")
        yield UntimedWalk(phase, int(link), float(seconds))
