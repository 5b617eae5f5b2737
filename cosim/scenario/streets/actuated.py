"""Actuated and coordinated controllers as programs of SUMO's, with their detectors."""

import math
from collections.abc import Sequence
from itertools import product
from xml.etree.ElementTree import Element

from ...derive.programs import BACKGROUND_KEY, ON_RED_KEY, PLAN_KEY, STAGES_KEY
from ...files.xml_files import add
from .detectors import add_detectors
from .displays import Displays
from .heads import Heads, Showing
from .model import RingPhase
from .net import Cut
from .programs import PLAN_ID, add_minimums, add_names, add_phase_numbers, plan_of
from .ring_logic import NEVER, RingLogic, is_actuated, needs_detectors
from .walks import add_untimed_walks

_SWITCHBOARD = 1  # the number of the phase through which SUMO gets from one display to another, in no time


def actuated_programs(signals: Sequence[Heads], cut: Cut) -> Element:
    root = Element("additional")
    for heads in signals:
        add_actuated(root, heads, cut, heads.controller.mode, PLAN_ID)
    return root


def add_actuated(root: Element, heads: Heads, cut: Cut, name: str, plan: str, loop_prefix: str = "") -> None:
    """`name` is the program's id, and `plan` that of its fixed plan."""
    loops = add_detectors(root, heads, cut, needs_detectors(heads), loop_prefix)
    displays = Displays(heads)
    logic = add(root, "tlLogic", id=heads.controller.id, type="actuated", programID=name, offset=0)
    _add_parameters(logic, heads, cut, plan)
    add(logic, "condition", id="started", value=0)
    for step in RingLogic(heads, displays, loops).assignments:
        add(logic, "assignment", id=step.variable, check=step.check, value=step.value)
    _add_phases(logic, displays.states())


def _add_parameters(logic: Element, heads: Heads, cut: Cut, plan: str) -> None:
    controller = heads.controller
    parameters = {
        "coordinated": "true",  # with a cycle that never ends, this makes `c:` the time of the simulation
        "cycleTime": NEVER,
        "coordinate-mode": str(controller.mode == "coordinated").lower(),  # these two as in a NEMA program
        "total-cycle-length": controller.cycle,
        ON_RED_KEY: heads.on_red(),
        PLAN_KEY: plan,
        STAGES_KEY: " ".join(_stages(heads)),
    }
    if controller.mode == "coordinated":
        parameters[BACKGROUND_KEY] = " ".join(_background(heads, phase) for phase in controller.phases)
    for movement in heads.movements:  # or SUMO would lay loops of its own
        stop = cut[movement.origin][-1]
        parameters |= {f"{stop.id}_{stop.index(lane)}": "NO_DETECTOR" for lane, _ in movement.lanes}
    for key, value in parameters.items():
        add(logic, "param", key=key, value=value)
    add_minimums(logic, heads)
    add_names(logic, heads)
    add_phase_numbers(logic, heads)
    add_untimed_walks(logic, heads)


def _background(heads: Heads, phase: RingPhase) -> str:
    controller = heads.controller
    state = heads.state({phase.name: Showing("green", True)}, only_used=True)
    detectors = (one for movement in heads.movements if phase.name in movement.calls for one in movement.detectors)
    reach = min((one.setback + one.length for one in detectors if one.calls), default=0.0)
    if phase.recall != "none" or not is_actuated(controller, phase):
        reach = math.inf
    held = "held" if phase.name in controller.main_phases else "free"
    return f"{state}:{round(controller.offset + phase.start, 2):g}:{phase.green:g}:{held}:{round(reach, 1):g}"


def _stages(heads: Heads) -> list[str]:
    """The states in which each ring has a green."""
    together = (phases for barrier in plan_of(heads).barriers for phases in product(*barrier))
    return [heads.state({one.name: Showing("green", True) for one in phases}, only_used=True) for phases in together]


def _add_phases(logic: Element, states: dict[int, str]) -> None:
    """Each display lasts a second and then follows itself, unless the logic has asked for another."""
    by_green = sorted(states.items(), key=lambda item: "y" in item[1] or not set("Gg") & set(item[1]))
    numbered = dict(enumerate(by_green, _SWITCHBOARD + 1))  # SUMO warns unless the first is a green one
    passing = {"duration": 1, "minDur": 0, "maxDur": 0}
    add(logic, "phase", **passing, state=states[0], next=_SWITCHBOARD, name="start")
    displays = " ".join(map(str, numbered))
    add(logic, "phase", **passing, state="y" * len(states[0]), next=displays, finalTarget="changed", name="never shown")
    for own, (number, state) in numbered.items():
        add(logic, "phase", duration=1, state=state, next=f"{_SWITCHBOARD} {own}", finalTarget=f"display = {number}")
