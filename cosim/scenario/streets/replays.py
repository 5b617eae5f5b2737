"""The greens of a controller log as one long fixed program of SUMO's."""

from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise
from xml.etree.ElementTree import Element

from ...derive.programs import ON_RED_KEY
from ...files.xml_files import add
from .heads import Heads, Showing
from .model import LoggedGreen, RingPhase
from .programs import add_minimums, add_names, add_phase_numbers


def add_replay(root: Element, heads: Heads) -> None:
    """After the last green's clearance it starts again."""
    logic = add(root, "tlLogic", id=heads.controller.id, type="static", programID="replay", offset=0)
    for state, parts in groupby(_timeline(heads), key=lambda part: part[1]):
        add(logic, "phase", duration=round(sum(seconds for seconds, _ in parts), 2), state=state)
    add(logic, "param", key=ON_RED_KEY, value=heads.on_red())
    add_minimums(logic, heads)
    add_names(logic, heads)
    add_phase_numbers(logic, heads)


def _timeline(heads: Heads) -> Iterator[tuple[float, str]]:
    """The seconds and the state between each change and the next."""
    phases = {phase.name: phase for phase in heads.controller.phases}
    marks = {green: _marks(green, phases[green.phase]) for green in heads.controller.logged}
    waiting, running = list(reversed(heads.controller.logged)), list[LoggedGreen]()
    for begin, end in pairwise(sorted({0.0}.union(*marks.values()))):
        while waiting and waiting[-1].start <= begin:
            running.append(waiting.pop())
        running = [green for green in running if begin < marks[green][-1]]
        yield end - begin, heads.state({green.phase: _showing(marks[green], begin) for green in running})


def _marks(green: LoggedGreen, phase: RingPhase) -> Sequence[float]:
    """When its green begins, and when its walk, its green, its yellow and its red clearance end."""
    walk_end = green.start
    if phase.walk and (green.walks or green.yellow - green.start >= phase.walk + phase.pedestrian_clearance):
        walk_end = min(max(green.yellow - phase.pedestrian_clearance, green.start + phase.walk), green.yellow)
    return green.start, round(walk_end, 2), green.yellow, green.red, round(green.red + phase.red_clearance, 2)


def _showing(marks: Sequence[float], time: float) -> Showing:
    _, walk_end, yellow, red, _ = marks
    if time < yellow:
        return Showing("green", time < walk_end)
    return Showing("yellow" if time < red else "red clearance")
