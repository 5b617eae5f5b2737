"""A ring-and-barrier controller, written as the assignments that SUMO's actuated logic works through each second.

SUMO's own NEMA logic has two rings and two barriers, and neither walks nor overlaps, so it serves few real signals.

The variables of a phase end in its name, and those of a ring in its number:

    gap      seconds since a vehicle last extended it            open     it may still run before the next barrier
    call     it has demand                                       pick     it is chosen in this second
    green    it is green, and no end has been decided            next     it starts when its ring has cleared
    ready    the ring's phase may end, or the ring has none      pending  the ring is between two phases

Under coordination `clock` counts from the planned start of the main phases' barrier. It is set back a cycle when the
controller makes for that barrier, so it is negative in an early return to green.

SUMO gives each operator a precedence of its own, + before -. So a sum here has at most one minus, as its last term.
"""

import math
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from .detectors import Loops
from .displays import Displays
from .heads import Heads
from .model import Controller, RingPhase

NEVER = 9_999_999  # s, longer than any run
_HALF_STEP = 0.5  # s: the logic runs each second, and a force-off falls on the nearest
_PRESENT = 1  # s of gap below which a detector has a vehicle


class Assignment(NamedTuple):
    check: str
    variable: str
    value: str


def _any(terms: Iterable[str]) -> str:
    return " or ".join(terms) or "0"


def _all(terms: Iterable[str]) -> str:
    return " and ".join(terms) or "1"


def is_actuated(controller: Controller, phase: RingPhase) -> bool:
    """Whether its detectors matter."""
    is_held = controller.mode == "coordinated" and phase.name in controller.main_phases
    return controller.mode != "fixed" and phase.recall != "maximum" and not is_held


def needs_detectors(heads: Heads) -> set[str]:
    return {phase.name for phase in heads.controller.phases if is_actuated(heads.controller, phase)}


class RingLogic:
    """`assignments` leave the display's number in `display`, and whether it is new in `changed`."""

    def __init__(self, heads: Heads, displays: Displays, loops: Mapping[str, Loops]) -> None:
        self._heads, self._displays, self._loops = heads, displays, loops
        self._controller = heads.controller
        self._phases, self._rings = self._controller.phases, displays.rings
        self._barriers = self._controller.barriers
        self._coordinated = self._controller.mode == "coordinated"
        self._actuated = needs_detectors(heads)
        self._steps: list[Assignment] = []
        self._sense()
        for phase in self._phases:
            self._time_green(phase)
        self._pick_within_barrier()
        self._cross_barrier()
        self._end_greens()
        self._clear()
        for phase in self._phases:
            self._start_green(phase)
        self._lead_walks()
        self._show()
        self.assignments = self._start_up() + self._steps

    def _when(self, check: str, **values: object) -> None:
        self._set(check, values)

    def _set(self, check: str, values: Mapping[str, object]) -> None:
        for variable, value in values.items():
            self._steps.append(Assignment(check, variable, f"{value:.10g}" if isinstance(value, float) else str(value)))

    def _yield_time(self, phase: RingPhase) -> float:
        """On the clock."""
        return round(phase.start + phase.green - _HALF_STEP, 2)

    def _last_call(self) -> float:
        """The time on the clock after which a main phase would miss its yield point."""
        mains = map(self._controller.phase, self._controller.main_phases)
        return round(min(self._yield_time(phase) - phase.min_green for phase in mains), 2)

    def _start_up(self) -> list[Assignment]:
        """All is 0, but that the main phases are about to start."""
        controller = self._controller
        values: dict[str, object] = dict.fromkeys((step.variable for step in self._steps), 0)
        values |= {"display": -1, "now": "c:", "side": self._side(controller.phase(controller.main_phases[0]))}
        for main in map(controller.phase, controller.main_phases):
            values |= {f"next_{main.name}": 1, f"pending_{main.ring}": 1}
            values |= {f"open_{later.name}": 1 for later in self._ring_of(main) if later.start > main.start}
        values |= {f"yellow_at_{ring}": NEVER for ring in self._rings}
        steps = [Assignment("fresh", variable, str(value)) for variable, value in values.items()]
        if self._coordinated:
            cycle, last_call = controller.cycle, self._last_call()
            shift = round(-(controller.offset + last_call) % cycle, 2)
            back = f"(now + {shift:g}) % {cycle:g}"
            steps.append(Assignment("fresh", "origin", f"now + {round(cycle - last_call, 2):g} - ({back})"))
        return [Assignment("1", "fresh", "!started"), *steps, Assignment("fresh", "started", "1")]

    def _side(self, phase: RingPhase) -> int:
        return sorted({other.barrier for other in self._phases}).index(phase.barrier)

    def _ring_of(self, phase: RingPhase) -> list[RingPhase]:
        """The phases of its ring between the same barriers."""
        return next(ring for ring in self._barriers[self._side(phase)] if phase in ring)

    def _sense(self) -> None:
        self._when("1", now="c:", before="display")
        if self._coordinated:
            self._when("1", clock="now - origin")
        for phase in self._phases:
            name = phase.name
            if name in self._actuated:
                self._measure_gap(name)
            self._set("1", {f"call_{name}": self._call(phase)})
            if places := self._heads.walked(name):
                self._set("1", {f"walkers_{name}": _any(f"p:{place}" for place in places)})
                self._set(f"walkers_{name}", {f"call_{name}": 1})
        if not self._coordinated:
            self._when("1", waiting=0)
            for phase in self._phases:
                self._when(f"call_{phase.name} > green_{phase.name}", waiting=1)
        for ring in self._rings:
            self._set("1", {f"rested_{ring}": f"ready_{ring}", f"ready_{ring}": f"!pending_{ring}"})

    def _measure_gap(self, name: str) -> None:
        loops = self._loops[name].extending
        self._set("1", {f"gap_{name}": f"z:{loops[0]}" if loops else NEVER})
        for loop in loops[1:]:
            self._set(f"z:{loop} < gap_{name}", {f"gap_{name}": f"z:{loop}"})

    def _call(self, phase: RingPhase) -> str:
        """When its vehicles have a call."""
        if phase.recall != "none" or phase.name not in self._actuated:
            return "1"
        loops = self._loops[phase.name]
        gaps = [f"z:{loop}" for loop in loops.calling]
        if loops.extending and set(loops.extending) <= set(loops.calling):
            gaps = [f"gap_{phase.name}", *(f"z:{loop}" for loop in loops.calling if loop not in loops.extending)]
        return _any(f"{gap} < {_PRESENT}" for gap in gaps)

    def _time_green(self, phase: RingPhase) -> None:
        """A green may end after its minimum and its pedestrians' time, at a gap, its maximum or its force-off."""
        name, reasons = phase.name, []
        green = f"green_{name}"
        is_main = self._coordinated and name in self._controller.main_phases
        if name in self._actuated:
            self._set(green, {"allowed": phase.passage})
            if phase.gap_reduction:
                before, taking, least = phase.gap_reduction
                self._when(green, reduced=f"(now - (timed_{name} + {before:g})) / {taking:g}")
                self._when(f"{green} and reduced > 1", reduced=1)
                self._when(f"{green} and reduced > 0", allowed=f"allowed - reduced * {phase.passage - least:g}")
            reasons.append(f"gap_{name} >= allowed")
            if not self._coordinated:  # the maximum counts from when somebody else waits
                self._set(f"{green} > waiting", {f"timed_{name}": "now"})
        if not is_main and not (self._coordinated and phase.inhibit_max):
            reasons.append(f"now - timed_{name} >= {round(phase.green - _HALF_STEP, 2):g}")
        if self._coordinated:
            reasons.append(f"clock >= {self._force_off(phase):g}")
        self._when(green, done=_any(reasons))
        self._set(green, {f"ready_{phase.ring}": f"done and now >= held_{name}"})

    def _force_off(self, phase: RingPhase) -> float:
        """At a barrier the decision is due when the ring with the longest change must begin it."""
        if phase is not self._ring_of(phase)[-1]:
            return self._yield_time(phase)
        longest = max(ring[-1].change for ring in self._barriers[self._side(phase)])
        return round(self._yield_time(phase) - (longest - phase.change), 2)

    def _pick_within_barrier(self) -> None:
        for phase in self._phases:
            name = phase.name
            if self._coordinated and name not in self._controller.main_phases:  # a call that comes too late must wait
                too_late = f"clock > {round(self._yield_time(phase) - phase.min_green, 2):g}"
                self._set(f"rested_{phase.ring} and open_{name}", {f"open_{name}": f"not ({too_late})"})
            self._pick(phase, f"open_{name}", f"call_{name} and ready_{phase.ring}")

    def _pick(self, phase: RingPhase, check: str, wanted: str) -> None:
        self._set(check, {"wanted": wanted})
        self._set(check, {f"pick_{phase.name}": f"pick_{phase.name} or wanted"})
        self._set(f"pick_{phase.name}", {f"ready_{phase.ring}": 0, f"leave_{phase.ring}": 1})

    def _cross_barrier(self) -> None:
        """When every ring is ready, all go to the next barrier that has a call, which may be the same one again."""
        count = len(self._barriers)
        conditions = [f"ready_{ring}" for ring in self._rings]
        if not self._coordinated:
            conditions.append("waiting")
        self._when("1", go=_all(conditions))
        self._when("go", nearest=count, target="side")
        for side, barrier in enumerate(self._barriers):
            called = _any(f"call_{phase.name}" for ring in barrier for phase in ring)
            self._when("go", ahead=f"({side + count - 1} - side) % {count}", take=f"ahead < nearest and ({called})")
            self._when("take", nearest="ahead", target=side, take=0)
        for phase in self._phases:
            self._set("go", {f"open_{phase.name}": f"target = {self._side(phase)}"})
        partners = [phase for phase in reversed(self._phases) if phase.dual_entry]
        for reason, phases in (("call_{}", self._phases), ("green_{}", self._phases), ("1", partners)):
            for phase in phases:
                self._pick(phase, "go", f"open_{phase.name} and ready_{phase.ring} and {reason.format(phase.name)}")
        changing = _any(f"pick_{phase.name} > green_{phase.name}" for phase in self._phases)
        trapping = _any(f"side = {side}" for side in range(count) if self._has_yielding_left(side))
        self._when("go", crossing=f"target != side or (({trapping}) and ({changing}))", side="target")
        self._set("go", {f"leave_{ring}": 1 for ring in self._rings})

    def _has_yielding_left(self, side: int) -> bool:
        """Then one ring may not go back to an earlier phase alone: the turn would meet a yellow trap."""
        names = {phase.name for ring in self._barriers[side] for phase in ring}
        lefts = (head for head in self._heads.vehicles if head.movement.turn in "LU")
        return len(self._barriers[side]) > 1 and any(head.greens.get(name) == "g" for head in lefts for name in names)

    def _end_greens(self) -> None:
        for phase in self._phases:
            name, ring = phase.name, phase.ring
            self._set(f"leave_{ring}", {"ending": f"green_{name} and (crossing or !pick_{name})", f"green_{name}": 0})
            self._set("ending", {f"yellow_at_{ring}": "now"})
            if self._coordinated and (early := self._yield_time(phase) - self._force_off(phase)) > 0:
                self._when("ending", left=f"{self._yield_time(phase):g} - clock")
                for second in range(math.ceil(early)):
                    self._when("ending", wait=f"left > {second} and left <= {early + _HALF_STEP / 10:.2f}")
                    self._set("wait", {f"yellow_at_{ring}": f"now + {second + 1}", "wait": 0})
            yellow = math.ceil(phase.yellow)
            least_red = 1 if phase.red_clearance > 0 else 0
            change = max(math.ceil(round(phase.change, 2)), yellow + least_red)
            overlaps = [f"{weight} * pick_{other}" for other, weight in self._displays.weights[name].items()]
            values = {
                f"red_at_{ring}": f"yellow_at_{ring} + {yellow}",
                f"clear_at_{ring}": f"yellow_at_{ring} + {change}",
                f"yellow_code_{ring}": " + ".join([str(self._displays.yellow[name]), *overlaps]),
            }
            self._set("ending", values | {"ending": 0})
        for phase in self._phases:
            own = self._ring_of(phase)
            closed = {f"open_{other.name}": 0 for other in own[: own.index(phase) + 1]}
            self._set(f"pick_{phase.name}", {f"next_{phase.name}": 1, **closed, f"pick_{phase.name}": 0})
        for ring in self._rings:
            self._set(f"leave_{ring}", {f"pending_{ring}": 1, f"ready_{ring}": 0, f"leave_{ring}": 0})
        if self._coordinated:
            cycle = self._controller.cycle
            main_side = self._side(self._controller.phase(self._controller.main_phases[0]))
            self._when("go", around=f"side = {main_side}")
            self._when("around", origin=f"origin + {cycle:g}", late=f"now - origin > {self._last_call():g}", around=0)
            self._when("late", origin=f"origin + {cycle:g}", late=0)  # the main phases dwell until they are in step
            self._when("go", clock="now - origin")

    def _clear(self) -> None:
        for ring in self._rings:
            pending = f"pending_{ring}"
            self._set(f"now >= yellow_at_{ring}", {f"code_{ring}": f"yellow_code_{ring} + (now >= red_at_{ring})"})
            self._set(pending, {f"clear_{ring}": f"now >= clear_at_{ring}"})
        self._when("crossing", across=_all(f"clear_{ring}" for ring in self._rings))
        self._set("crossing", {**{f"clear_{ring}": "across" for ring in self._rings}, "crossing": "!across"})
        for ring in self._rings:
            self._set(f"clear_{ring}", {f"pending_{ring}": 0, f"code_{ring}": 0, f"yellow_at_{ring}": NEVER})

    def _start_green(self, phase: RingPhase) -> None:
        name, code = phase.name, self._displays.green[phase.name]
        self._when(f"next_{name}", starting=f"clear_{phase.ring}")
        started = {f"green_{name}": 1, f"next_{name}": 0, f"timed_{name}": "now", f"code_{phase.ring}": code}
        self._set("starting", started | {f"held_{name}": f"now + {phase.min_green:g}"})
        if self._heads.walked(name):
            self._time_walk(phase)
            self._set(f"green_{name}", {f"code_{phase.ring}": f"{code} + (now < walk_end_{name})"})
        elif phase.leading_walk:
            self._set(f"green_{name}", {f"code_{phase.ring}": code})
        if phase.leading_walk:
            self._set("1", {f"began_{name}": "starting"})
        self._when("starting", starting=0)

    def _lead_walks(self) -> None:
        """A phase's vehicles wait if it starts in the same second as a walk that leads."""
        leading = [phase for phase in self._phases if phase.leading_walk]
        for phase in leading:
            name, code = phase.name, f"code_{phase.ring}"
            walked = (one.name for one in leading if one.runs_with(phase) and self._heads.walked(one.name))
            walks = _any(f"(began_{other} and now < walk_end_{other})" for other in walked)
            self._set(f"began_{name} and ({walks})", {f"lead_end_{name}": f"now + {phase.leading_walk:g}"})
            least = f"lead_end_{name} + {phase.min_green:g}"
            self._when("1", leads=f"green_{name} and now < lead_end_{name}")
            self._set(f"leads and {least} > held_{name}", {f"held_{name}": least})
            self._set("leads", {code: f"{code} + {self._displays.leading[name] - self._displays.green[name]}"})

    def _time_walk(self, phase: RingPhase) -> None:
        """A walk starts with the green, or later if there is time for it, and holds the green through its clearance."""
        name, clearance = phase.name, phase.pedestrian_clearance
        latest = round(self._yield_time(phase) - clearance, 2)
        fits = f"clock < {round(latest - phase.walk, 2):g}" if self._coordinated else "!waiting"
        self._when("starting", walk=1 if phase.walks_unasked else f"walkers_{name}")
        self._when(f"green_{name} and walkers_{name}", walk=f"walk or (now >= cleared_{name} and {fits})")
        self._set("walk", {f"walk_end_{name}": f"now + {phase.walk:g}"})
        if phase.recall == "rest in walk":
            resting = f"clock < {latest - 1:g}" if self._coordinated else "!waiting"
            self._when(f"green_{name}", rest=f"now >= walk_end_{name} and now < walk_end_{name} + 1 and {resting}")
            self._set("rest", {f"walk_end_{name}": "now + 1", "walk": 1, "rest": 0})
        self._set("walk", {f"cleared_{name}": f"walk_end_{name} + {clearance:g}"})
        self._when("walk", walk=f"cleared_{name} > held_{name}")
        self._set("walk", {f"held_{name}": f"cleared_{name}", "walk": 0})

    def _show(self) -> None:
        self._when("1", display=f"code_{self._rings[0]}")
        for ring in self._rings[1:]:
            self._when("1", part=f"code_{ring} * {self._displays.factor(ring)}", display="display + part")
        for ring in self._rings:
            self._set(f"clear_{ring}", {f"clear_{ring}": 0})
        self._when("1", changed="display != before")
