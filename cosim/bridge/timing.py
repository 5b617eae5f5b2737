"""What a signal's own program says about its links: who is green together, stages, minimum green and clearance."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise, product

from .programs import GREEN, YELLOW, Phase, Program, overlay

DEFAULT_MIN_GREEN = 5.0  # s, where the program gives none
_RANK = {"G": 2, "O": 2, "g": 1, "o": 1}


@dataclass(frozen=True)
class Timing:
    """A program as one cycle of plain phases. Links are named by their position in the state string."""

    program: Program
    cycle: tuple[Phase, ...]
    shown: tuple[Phase, ...]  # every combination that the program can show

    def letters(self, link: int) -> str:
        return "".join(phase.state[link] for phase in self.shown)

    def colours(self, link: int) -> str:
        return "".join("G" if letter in GREEN else "y" if letter in YELLOW else "r" for letter in self.letters(link))

    def min_green(self, link: int) -> float:
        """The shortest minimum of the phases that serve the link, where every one of them has a minimum."""
        phases = [phase for phase in self.program.phases if phase.state[link] in GREEN]
        given = [phase.min_duration for phase in phases if phase.min_duration is not None]
        return max(1.0, min(given)) if given else DEFAULT_MIN_GREEN

    def yellow(self, link: int) -> float:
        """The link's longest yellow; 0 if the program shows it none."""
        longest = run = 0.0
        for phase in self.cycle * 2:
            run = run + phase.duration if phase.state[link] in YELLOW else 0.0
            longest = max(longest, run)
        return longest

    def gaps(self, link: int, foes: Sequence[int]) -> dict[int, float]:
        """Seconds from the end of the link's green to the green of each foe that follows it directly."""
        gaps: dict[int, float] = {}
        count = len(self.cycle)
        for ending in range(count):
            if self.cycle[ending - 1].state[link] not in GREEN or self.cycle[ending].state[link] in GREEN:
                continue
            elapsed = 0.0
            for offset in range(count):
                before, phase = self.cycle[(ending + offset - 1) % count], self.cycle[(ending + offset) % count]
                started = [foe for foe in foes if phase.state[foe] in GREEN and before.state[foe] not in GREEN]
                gaps |= {foe: min(elapsed, gaps.get(foe, math.inf)) for foe in started}
                if started or phase.state[link] in GREEN:
                    break
                elapsed += phase.duration
        return gaps

    def stages(self, switched: Sequence[int]) -> list[Phase]:
        """The green phases, without those in which another one does at least as much for every switched link."""
        steady = [phase for phase in self.shown if not set(phase.state) & set(f"{YELLOW}u")]
        covered = {link for link in switched for phase in steady if phase.state[link] in GREEN}
        steady += [p for p in self.shown if any(p.state[link] in GREEN for link in switched if link not in covered)]
        merged: dict[tuple[int, ...], Phase] = {}
        for phase in steady:
            ranks = tuple(_RANK.get(phase.state[link], 0) for link in switched)
            earlier = merged.get(ranks)
            merged[ranks] = replace(earlier, duration=earlier.duration + phase.duration) if earlier else phase
        return [
            phase
            for ranks, phase in merged.items()
            if any(ranks) and not any(other != ranks and all(map(int.__ge__, other, ranks)) for other in merged)
        ]


def timing_of(program: Program) -> Timing:
    if program.kind != "NEMA":
        cycle = tuple(program.phases[number] for number in program.cycle())
        return Timing(program, cycle, cycle)
    cycle = tuple(phase for side in program.rings() for phase in _ring_phases(*side))
    pairs = [
        Phase(overlay(first.state, second.state), first.min_duration or 0.0)
        for one, two in program.rings()
        for first, second in product(one or two, two or one)
    ]
    return Timing(program, cycle, (*cycle, *pairs))


def _longest(phase: Phase) -> float:
    return phase.max_duration or phase.duration


def _ring_phases(*rings: list[Phase]) -> list[Phase]:
    """One side of a NEMA barrier at maximum greens, as plain phases."""
    total = max(sum(_longest(phase) + phase.yellow + phase.red for phase in ring) for ring in rings)
    pieces: list[tuple[float, float, str]] = []  # start, end, state
    for ring in rings:
        start = 0.0
        for number, phase in enumerate(ring):
            change = phase.yellow + phase.red
            green_end = total - change if number == len(ring) - 1 else start + _longest(phase)
            yellow = "".join("y" if letter in "Gg" else letter for letter in phase.state)
            red = yellow.replace("y", "r")
            marks = (start, green_end, green_end + phase.yellow, start := green_end + change)
            pieces += zip(marks, marks[1:], (phase.state, yellow, red), strict=False)
    times = sorted({round(time, 3) for start, end, _ in pieces for time in (start, end)})
    phases = []
    for start, end in pairwise(times):
        states = [state for first, last, state in pieces if first <= (start + end) / 2 < last]
        phases.append(Phase(overlay(states[0], states[-1]), end - start))
    return phases
