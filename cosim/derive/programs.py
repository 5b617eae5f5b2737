"""Signal programs as the scenario's files give them."""

import math
import re
import xml.etree.ElementTree as ET
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from ..files.xml_files import elements, seconds
from ..model.errors import InputError
from .day_plans import DayPlan

# Parameters of a program, with a time for each link. SUMO ignores them.
MIN_GREEN_KEY, MIN_ARROW_KEY = "cosim.minGreen", "cosim.minArrow"
CHANGE_KEY = "cosim.change"  # the least yellow plus red clearance of the phases that serve the link
ON_RED_KEY = "cosim.onRed"  # a state, with s for the turns that may go on red although the program sometimes holds them
# Of a program that is a ring-and-barrier controller: the id of the fixed program that has its phases at their longest,
# and the states that its rings can show together.
PLAN_KEY, STAGES_KEY = "cosim.plan", "cosim.stages"
PHASES_KEY = "cosim.phases"  # the numbers of its phases, each with its state, as in "2:GGrr 4:rrGG"
RINGS_KEY = "cosim.rings"  # its phases' states by barrier and ring, as in "Grrr,rGrr/rrGr rrrG"
# Of a coordinated one, for each phase: its state, latest start, longest green, whether it is "held" to its end or
# "free", and the metres before the line from which a vehicle calls it. As in "GGrr:12:40.5:held:inf".
BACKGROUND_KEY = "cosim.background"
# For reports: each link's intersection as in "Oak|Oak", its movement as in "NBL NBT", and "us" or "metric".
NAME_KEY, MOVEMENTS_KEY, UNITS_KEY = "cosim.name", "cosim.movements", "cosim.units"
GREEN = "GgOo"  # a signal that is off holds nobody back
YELLOW = "yY"
_PLACES_A_SIDE = 2  # of a NEMA ring, between its barriers
_PRECEDENCE = "rsuyYoOgG"


@dataclass(frozen=True)
class Phase:
    state: str
    duration: float  # s
    min_duration: float | None = None  # s, where the program states it
    max_duration: float | None = None
    next: tuple[int, ...] = ()
    name: str = ""
    yellow: float = 0.0  # s; NEMA phases carry their own change interval
    red: float = 0.0

    @property
    def is_steady(self) -> bool:
        """No link is in its yellow or red-amber."""
        return not set(self.state) & set(f"{YELLOW}u")

    @property
    def varies(self) -> bool:
        return self.min_duration is not None and self.min_duration != self.max_duration


@dataclass(frozen=True)
class Program:
    id: str
    kind: str
    offset: str
    phases: tuple[Phase, ...]
    parameters: Mapping[str, str] = field(default_factory=dict)
    switches: tuple[tuple[float, "Program"], ...] = ()  # s: what a time-of-day plan puts in its place during the run
    plan: "Program | None" = None  # see PLAN_KEY

    @property
    def has_rings(self) -> bool:
        """Its phases are not the steps of a cycle, so they tell nothing of what comes next."""
        return self.kind == "NEMA" or self.plan is not None

    @property
    def ids(self) -> set[str]:
        """Its own, and those that a time-of-day plan puts in its place."""
        return {self.id, *(later.id for _, later in self.switches)}

    def time_of(self, key: str, link: int) -> float | None:
        """What the street builder noted under that key for the link; None if the program has no such note."""
        if (text := self.parameters.get(key)) is None:
            return None
        try:
            time = float(text.split()[link])
        except (IndexError, ValueError):
            time = math.nan
        if not 0 <= time < math.inf or (time == 0 and key != CHANGE_KEY):
            raise InputError(f"the signal parameter {key} = '{text}' needs a time in seconds for each link")
        return time

    def at(self, time: float) -> "Program":
        """The program in force."""
        return next((program for since, program in reversed(self.switches) if since <= time), self)

    def successors(self, phase: int) -> list[int]:
        """The phases that can come next, the normal one first. Only an actuated program chooses among several."""
        named = () if self.kind == "delay_based" else self.phases[phase].next  # which that logic ignores
        targets = [target for target in named if target >= 0] or [(phase + 1) % len(self.phases)]
        return targets if self.kind == "actuated" else targets[:1]

    def onward(self, phase: int, count: int) -> list[int]:
        """That many phases in the order in which they normally run, from this one on."""
        order = [phase]
        while len(order) < count:
            order.append(self.successors(order[-1])[0])
        return order

    def reachable(self) -> list[int]:
        """Phase numbers in the order in which they normally run, then those that only a branch reaches."""
        order = list(dict.fromkeys(self.onward(0, len(self.phases))))
        for phase in order:
            order.extend([target for target in dict.fromkeys(self.successors(phase)) if target not in order])
        return order

    def rings(self) -> list[tuple[list[Phase], list[Phase]]]:
        """The parts of a NEMA program's cycle, each with the phases of the two rings that may run together in it.

        SUMO puts a barrier after every second place of a ring, whatever the program names as its barrier phases. A
        phase that stands in both rings runs alone.
        """
        named = {_number(phase.name): phase for phase in reversed(self.phases)}
        rings = [phase_numbers(self.parameters.get(ring, "")) for ring in ("ring1", "ring2")]
        in_both = set(rings[0]) & set(rings[1])
        parts: dict[tuple[int, int], tuple[list[Phase], list[Phase]]] = {}  # by side, and the phase that runs alone
        for place in range(max(map(len, rings))):
            for ring, numbers in enumerate(rings):
                number = numbers[place] if place < len(numbers) else 0
                if number and number in named:
                    key = place // _PLACES_A_SIDE, number if number in in_both else 0
                    parts.setdefault(key, ([], []))[ring].append(named[number])
        return list(parts.values())

    @property
    def main_phases(self) -> list[int]:
        """Those of a NEMA program."""
        return phase_numbers(self.parameters.get("coordinatePhases") or self.parameters.get("barrier2Phases", ""))

    @property
    def min_recalls(self) -> list[int]:
        """The phases of a NEMA program that are on minimum recall. SUMO has all so, unless some are named."""
        return phase_numbers(self.parameters.get("minRecall", "1,2,3,4,5,6,7,8"))

    @property
    def max_recalls(self) -> list[int]:
        return phase_numbers(self.parameters.get("maxRecall", ""))

    @property
    def is_type_170(self) -> bool:
        """Otherwise a NEMA program is a TS2's."""
        return "170" in self.parameters.get("controllerType", "")

    def barriers(self) -> list[list[list[Phase]]]:
        """A NEMA program's phases by barrier and ring, from the barrier of the main ones on. One that stands in both
        rings is in the first alone."""
        parts = [[one] if one == two else [one, two] for one, two in self.rings()]
        has_main = [any(_number(one.name) in self.main_phases for ring in part for one in ring) for part in parts]
        first = has_main.index(True) if any(has_main) else 0
        return parts[first:] + parts[:first]

    def ring_states(self) -> list[list[list[str]]]:
        """The state of each phase by barrier and ring; none if the program has no rings."""
        if self.kind == "NEMA":
            return [[[phase.state for phase in ring] for ring in barrier if ring] for barrier in self.barriers()]
        noted = (self.plan or self).parameters.get(RINGS_KEY, "")
        return [[ring.split(",") for ring in barrier.split("/")] for barrier in noted.split()]


def phase_numbers(ring: str) -> list[int]:
    """SUMO takes each digit for a phase, whatever stands between them. 0 is an empty place."""
    return [int(digit) for digit in re.findall("[0-9]", ring)]


def _number(name: str) -> int:
    """The number with which a NEMA phase's name begins; 0 for none."""
    found = re.match(r"\s*([0-9]+)", name)
    return int(found[1]) if found else 0


def overlay(first: str, second: str) -> str:
    """The state when two NEMA phases run at once."""
    return "".join(max(pair, key=_PRECEDENCE.find) for pair in zip(first, second, strict=False))


def read_programs(
    files: Sequence[Path], all_off: bool = False, begin: float = 0.0, end: float | None = None
) -> dict[str, Program]:
    """The program that each signal starts with: the last one loaded, or the one that its time-of-day plan chooses."""
    loaded: dict[tuple[str, str], Program] = {}
    first: dict[str, str] = {}
    day_plans: dict[str, DayPlan] = {}
    switches: dict[str, list[tuple[float, str]]] = {}
    for element in logic_elements(files):
        if element.tag == "WAUT":
            day_plans[element.get("id", "")] = DayPlan.of(element)
        elif element.tag == "wautJunction":
            signal, plan = element.get("junctionID", ""), day_plans.get(element.get("wautID", ""))
            if plan is not None and signal in first:
                first[signal] = plan.program_at(begin)
                switches[signal] = sorted([*switches.get(signal, []), *plan.switches_between(begin, end)])
        elif _load(element, loaded):
            first[element.get("id", "")] = element.get("programID", "")

    def named(signal: str, program_id: str) -> Program:
        if (signal, program_id) not in loaded and program_id != "off":
            raise InputError(f"a time-of-day plan switches signal '{signal}' to '{program_id}', which is not loaded")
        return loaded.get((signal, program_id), Program("off", "off", "0", ()))

    programs = {}
    for signal, program_id in first.items():
        later = tuple((time, named(signal, name)) for time, name in switches.get(signal, []))
        programs[signal] = replace(named(signal, program_id), switches=later)
    return {signal: replace(one, kind="off") for signal, one in programs.items()} if all_off else programs


def _load(element: ET.Element, loaded: dict[tuple[str, str], Program]) -> bool:
    """Take in a `tlLogic`. False if it only amends a program."""
    signal, program_id = element.get("id", ""), element.get("programID", "")
    phases = tuple(_phase(phase) for phase in element.iter("phase"))
    parameters = {param.get("key", ""): param.get("value", "") for param in element.iter("param")}
    if phases or program_id == "off":
        kind = element.get("type", "static") if phases else "off"
        plan = loaded.get((signal, parameters[PLAN_KEY])) if PLAN_KEY in parameters else None
        offset = element.get("offset", "0")
        loaded[signal, program_id] = Program(program_id, kind, offset, phases, parameters, plan=plan)
        return True
    if known := loaded.get((signal, program_id)):
        offset = element.get("offset", known.offset)
        loaded[signal, program_id] = replace(known, offset=offset, parameters={**known.parameters, **parameters})
    return False


def logic_elements(files: Sequence[Path]) -> Iterator[ET.Element]:
    for file in files:
        for element in elements(file, {"tlLogic", "WAUT", "wautJunction", "include"}):
            if element.tag == "include":
                yield from logic_elements([file.parent / element.get("href", "")])
            else:
                yield element


def _phase(element: ET.Element) -> Phase:
    def time(name: str) -> float | None:
        return seconds(element.attrib[name]) if name in element.attrib else None

    return Phase(
        state=element.get("state", ""),
        duration=time("duration") or 0.0,
        min_duration=time("minDur"),
        max_duration=time("maxDur"),
        next=tuple(int(number) for number in element.get("next", "").split()),
        name=element.get("name", ""),
        yellow=time("yellow") or 0.0,
        red=time("red") or 0.0,
    )
