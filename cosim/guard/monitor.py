"""The conflict monitor. It judges states by the net's foes and by the signal's own program as SUMO holds it.

It shares no code with the signal rules, so that a fault in those cannot pass for legal here too.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from string import digits

from ..model.wiring import LinkPair, LoadedProgram, Wiring

_DARK, _YELLOW, _YIELDING, _PROTECTED = range(4)  # how far a letter lets traffic go
_RIGHTS = {"y": _YELLOW, "Y": _YELLOW, "g": _YIELDING, "o": _YIELDING, "G": _PROTECTED, "O": _PROTECTED}
_PHASES_A_SIDE = 2  # of a NEMA ring, on each side of the barrier; SUMO counts a 0 as one


class ConflictMonitor:
    """One signal's. Two foes may be lit at once only if the own program can give both at least those rights."""

    def __init__(self, wiring: Wiring) -> None:
        self.wiring = wiring
        shown = [_rights(state) for program in wiring.own for state in states_shown(program)]
        self._permitted = {(a, b): {(rights[a], rights[b]) for rights in shown} for a, b in wiring.foes}
        self.never_red = {link for link in range(len(wiring.showing)) if all(one[link] > _YELLOW for one in shown)}
        self._needs_yellow = wiring.driven - {link for program in wiring.own for link in _end_without_yellow(program)}
        self.state = wiring.showing  # the last one that passed
        self._greens = _rights(self.state)  # the same, with each yellow as the green that it ends

    def check(self, state: str) -> str:
        """What is wrong with showing this state next. If nothing is, it counts as shown."""
        if state == self.state:
            return ""
        before, rights = _rights(self.state), _rights(state)
        greens = [max(now, was) if now == _YELLOW else now for now, was in zip(rights, self._greens, strict=True)]
        for link in sorted(self._needs_yellow):
            if before[link] > _YELLOW and rights[link] == _DARK:
                return f"link {link} would have turned red without a yellow"
        for a, b in sorted(self._permitted):
            rises = rights[a] > before[a] or rights[b] > before[b]
            if rises and not self._may_show((a, b), (rights[a], rights[b]), (greens[a], greens[b])):
                return f"links {a} and {b} conflict, and the own program never shows {state[a]} there with {state[b]}"
        self.state, self._greens = state, greens
        return ""

    def _may_show(self, links: LinkPair, rights: tuple[int, int], greens: tuple[int, int]) -> bool:
        """Traffic still enters on yellow, so that counts as its green unless the program shows this very yellow."""
        if _DARK in rights or rights in self._permitted[links]:
            return True
        return any(greens[0] <= a and greens[1] <= b for a, b in self._permitted[links])


def fault_in_program(wiring: Wiring, program: LoadedProgram) -> tuple[str, str]:
    """The first state of a program that the monitor would refuse, and why. Both are empty if there is none."""
    red = "r" * len(wiring.showing)
    for states in _sequences(program):
        monitor = ConflictMonitor(replace(wiring, showing=red))
        for state in states:
            if fault := monitor.check(state):
                return state, fault
    return "", ""


def _sequences(program: LoadedProgram) -> list[list[str]]:
    """States that follow each other from all red. Each stands alone where the list of phases does not tell their order:
    in a NEMA program, and in one whose conditions lead through phases that take no time."""
    if program.kind == "NEMA" or not all(program.phases[number].lasts for number in _reached(program)):
        return [[state] for state in sorted(states_shown(program))]
    order = [0]
    for _ in range(2 * len(program.phases)):
        order.append(_successors(program, order[-1])[0])
    return [[program.phases[number].state for number in order]]


def states_shown(program: LoadedProgram) -> set[str]:
    """The states that a program can show. Of a NEMA program's, those in which its running phases are green."""
    if program.kind == "NEMA":
        return set(_ring_states(program))
    return {program.phases[number].state for number in _reached(program) if program.phases[number].lasts}


def _rights(state: str) -> list[int]:
    return [_RIGHTS.get(letter, _DARK) for letter in state]


def _successors(program: LoadedProgram, number: int) -> list[int]:
    named = [target for target in program.phases[number].next if target >= 0]
    if not named or program.kind == "delay_based":
        return [(number + 1) % len(program.phases)]
    return named if program.kind == "actuated" else named[:1]


def _reached(program: LoadedProgram) -> set[int]:
    reached, pending = set(), [0]
    while pending:
        number = pending.pop()
        if number not in reached:
            reached.add(number)
            pending += _successors(program, number)
    return reached


def _end_without_yellow(program: LoadedProgram) -> Iterator[int]:
    """The links that the program itself takes from green straight to red."""
    for number in () if program.kind == "NEMA" else _reached(program):
        before = _rights(program.phases[number].state)
        for successor in _successors(program, number):
            after = _rights(program.phases[successor].state)
            yield from (link for link, right in enumerate(after) if right == _DARK and before[link] > _YELLOW)


def _ring_states(program: LoadedProgram) -> Iterator[str]:
    """Each phase alone, and each of ring 1 with each of ring 2 on its side of the barrier, unless one is in both."""
    numbered = ((re.match(r"\s*[0-9]+", phase.name), phase.state) for phase in reversed(program.phases))
    states = {int(number[0]): state for number, state in numbered if number}
    first, second = ([int(one) for one in program.parameters[ring] if one in digits] for ring in ("ring1", "ring2"))
    yield from (states[name] for name in first + second if name)
    for (place, one), (other_place, other) in product(enumerate(first), enumerate(second)):
        same_side = place // _PHASES_A_SIDE == other_place // _PHASES_A_SIDE
        if same_side and one and other and one not in second and other not in first:
            letters = zip(states[one], states[other], strict=True)
            yield "".join(max(pair, key=lambda letter: _RIGHTS.get(letter, _DARK)) for pair in letters)
