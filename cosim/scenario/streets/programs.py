"""Controllers' plans as SUMO's fixed-time programs.

An actuated controller gets one too, in which every phase runs to its longest. netconvert takes from it who yields to
whom, and cosim the signal rules.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from xml.etree.ElementTree import Element

from ...derive.programs import (
    CHANGE_KEY,
    MIN_ARROW_KEY,
    MIN_GREEN_KEY,
    MOVEMENTS_KEY,
    NAME_KEY,
    ON_RED_KEY,
    PHASES_KEY,
    RINGS_KEY,
    UNITS_KEY,
)
from ...files.xml_files import add
from .heads import Head, Heads, Showing
from .model import Controller, RingPhase
from .net import Cut, links_of
from .noted import STREETS_KEY, as_note
from .walks import add_untimed_walks

PLAN_ID = "0"
_FOLLOWS = 0.25  # s within which a phase that starts at another's end follows it: timing sheets round to tenths
_LEAST_WALK = 4.0  # s, the least that the MUTCD allows


def programs(signals: Sequence[Heads], cut: Cut) -> Element:
    root = Element("tlLogics")
    for heads in signals:
        add_plan(root, heads, PLAN_ID)
    for heads in signals:
        links = (link for movement in heads.movements for link in links_of(movement, cut))
        for index, link in enumerate(links):
            add(root, "connection", **link, tl=heads.controller.id, linkIndex=index)
    return root


def add_plan(root: Element, heads: Heads, name: str) -> None:
    plan = plan_of(heads)
    logic = add(root, "tlLogic", id=plan.id, type="static", programID=name, offset=plan.offset)
    timeline = list(_timeline(heads, plan))
    phases = [add(logic, "phase", duration=duration, state=state) for duration, state in timeline]
    if not all(map(heads.is_used, heads.crosswalks)):  # SUMO wants a green for every link, though none reaches it
        phases[-1].set("next", "0")
        add(logic, "phase", duration=1, state="r" * len(heads.vehicles) + "G" * len(heads.crosswalks), next=0)
    add_minimums(logic, heads)
    add_names(logic, heads)
    add_phase_numbers(logic, heads)
    add_untimed_walks(logic, heads)
    _add_rings(logic, heads, plan)
    if any(("s", "r") in zip(heads.on_red(), state, strict=True) for _, state in timeline):
        add(logic, "param", key=ON_RED_KEY, value=heads.on_red())
    add(logic, "param", key=STREETS_KEY, value=as_note(heads.streets, heads.controller))


def plan_of(heads: Heads) -> Controller:
    """The controller itself if it is fixed. Otherwise its phases that can be called, each long enough for its walk."""
    controller = heads.controller
    if controller.mode == "fixed":
        return controller
    walked = {crosswalk.phase for crosswalk in heads.crosswalks if heads.is_used(crosswalk)}
    used = walked.union(*(movement.phases for movement in heads.movements))
    phases: list[RingPhase] = []
    start = 0.0
    for barrier in controller.barriers:
        rings = [[_lengthened(one, one.name in walked) for one in ring if one.name in used] for ring in barrier]
        end = start + max(sum(phase.green + phase.change for phase in ring) for ring in rings)
        for ring in filter(None, rings):
            time = start
            for phase in ring:
                green = end - time - phase.change if phase is ring[-1] else phase.green
                phases.append(replace(phase, start=time, green=green))
                time = phases[-1].end
        start = end
    return replace(controller, cycle=round(start, 2), phases=tuple(phases))


def _lengthened(phase: RingPhase, walked: bool) -> RingPhase:
    for_pedestrians = phase.walk + phase.pedestrian_clearance if walked else 0.0
    return replace(phase, green=max(phase.green, phase.leading_walk + phase.min_green, for_pedestrians))


def walk_time(phase: RingPhase) -> float:
    """In a fixed plan the walk lasts until the pedestrian clearance must begin."""
    return max(phase.green - phase.pedestrian_clearance, min(phase.walk, _LEAST_WALK, phase.green))


def _timeline(heads: Heads, plan: Controller) -> Iterator[tuple[float, str]]:
    """The duration and the state of each part of the cycle."""
    changes, ends = {0.0, plan.cycle}, set()
    for phase in plan.phases:
        times = [0.0, phase.leading_walk, phase.green, phase.green + phase.yellow]
        if heads.walked(phase.name):
            times.append(walk_time(phase))
        changes |= {_in_cycle(phase.start + time, plan) for time in times}
        ends.add(_in_cycle(phase.end, plan))
    parts: list[tuple[float, str]] = []
    for begin, end in pairwise(sorted(changes | ends)):
        state = heads.state(_running(plan, (begin + end) / 2), only_used=True)
        if begin in changes or state != parts[-1][1]:
            parts.append((begin, state))
    for (begin, state), (end, _) in pairwise([*parts, (plan.cycle, "")]):
        yield end - begin, state


def _in_cycle(time: float, plan: Controller) -> float:
    return round(round(time, 2) % plan.cycle, 2)


def _running(plan: Controller, time: float) -> dict[str, Showing]:
    running = {}
    for phase in plan.phases:
        elapsed = (time - phase.start) % plan.cycle
        gaps = {other.name: (other.start - phase.end + _FOLLOWS) % plan.cycle for other in plan.phases}
        following = [name for name, gap in gaps.items() if gap < 2 * _FOLLOWS and name != phase.name]
        end = phase.green + phase.change + (_FOLLOWS if following else 0.0)
        following = [name for name in following if not plan.phase(name).leading_walk]  # its vehicles stop in between
        if elapsed < phase.leading_walk:
            running[phase.name] = Showing("leading walk", walk=True)
        elif elapsed < phase.green:
            running[phase.name] = Showing("green", elapsed < walk_time(phase))
        elif elapsed < phase.green + phase.yellow:
            running[phase.name] = Showing("yellow", followed_by=following)
        elif elapsed < end and _is_last(plan, phase, time):
            running[phase.name] = Showing("red clearance", followed_by=following)
    return running


def _is_last(plan: Controller, phase: RingPhase, time: float) -> bool:
    """Whether no other phase has taken over from it."""
    conflicts = (other for other in plan.phases if not phase.runs_with(other))
    return all((time - other.start) % plan.cycle >= other.green for other in conflicts)


def add_minimums(logic: Element, heads: Heads) -> None:
    """The stated minimum of each link's green, of its arrow, and of its yellow plus red clearance."""
    controller = heads.controller
    minimums = [_minimums(controller, head) for head in heads.vehicles]
    for crosswalk in heads.crosswalks:
        phase = controller.phase(crosswalk.phase)
        walk = min(phase.walk, walk_time(phase)) if controller.mode == "fixed" else phase.walk
        minimums.append((walk, walk))
    for key, column in zip((MIN_GREEN_KEY, MIN_ARROW_KEY), zip(*minimums, strict=True), strict=True):
        add(logic, "param", key=key, value=" ".join(f"{seconds:g}" for seconds in column))
    changes = [min((controller.phase(name).change for name in head.greens), default=0.0) for head in heads.vehicles]
    changes += [0.0] * len(heads.crosswalks)  # the plan's own times show their clearance
    add(logic, "param", key=CHANGE_KEY, value=" ".join(f"{seconds:g}" for seconds in changes))


def add_names(logic: Element, heads: Heads) -> None:
    """What a report calls the intersection and the movement of each link, and the units that it starts with."""
    streets = heads.streets
    junctions = [streets.nodes[head.movement.node].name or "" for head in heads.vehicles]
    add(logic, "param", key=NAME_KEY, value="|".join(name.replace("|", "/") for name in junctions))
    add(logic, "param", key=MOVEMENTS_KEY, value=" ".join(head.movement.name for head in heads.vehicles))
    add(logic, "param", key=UNITS_KEY, value=streets.units)


def add_phase_numbers(logic: Element, heads: Heads) -> None:
    """Those of a Synchro model, for the run's event log."""
    if numbers := [phase.name for phase in heads.controller.phases if phase.name.isdecimal()]:
        states = (f"{name}:{heads.state({name: Showing('green', True)}, only_used=True)}" for name in numbers)
        add(logic, "param", key=PHASES_KEY, value=" ".join(states))


def _add_rings(logic: Element, heads: Heads, plan: Controller) -> None:
    def states(ring: Sequence[RingPhase]) -> str:
        return ",".join(heads.state({phase.name: Showing("green", True)}, only_used=True) for phase in ring)

    add(logic, "param", key=RINGS_KEY, value=" ".join("/".join(map(states, barrier)) for barrier in plan.barriers))


def _minimums(controller: Controller, head: Head) -> tuple[float, float]:
    least = {name: controller.phase(name).min_green for name in head.greens}
    green = min(least.values(), default=1.0)
    return green, min((least[name] for name, letter in head.greens.items() if letter == "G"), default=green)
