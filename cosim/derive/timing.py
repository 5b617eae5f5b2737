"""What a signal's own program says about its links: who is green together, stages, minimum greens and clearances."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise, product, takewhile

from .norms import MIN_GREEN
from .programs import CHANGE_KEY, GREEN, STAGES_KEY, YELLOW, Phase, Program, overlay

_RANK = {"G": 2, "O": 2, "g": 1, "o": 1}
_SHORTEST_CHANGE = 3.0  # s; a green that starts sooner after another one's end is not the next stage

Walk = tuple[Phase, ...]  # a phase, one that can follow it, and the phases that normally come after that


@dataclass(frozen=True)
class Change:
    """What follows one end of a link's green, until it is green again. Times are seconds from that end."""

    was_protected: bool
    starts: dict[int, float]  # of the greens and arrows of other links
    protections: dict[int, float]  # the starts of those that need not yield
    next_stage: float  # the first start that conflicts with it, or that comes once the yellow is over
    is_cut_off: bool  # a turn gets its arrow during the yellow, so a stage of its own may pass before `next_stage`


@dataclass(frozen=True)
class Timing:
    """A program as plain phases, without those that it cannot reach. Links are named by their place in the state."""

    program: Program
    cycle: tuple[Phase, ...]  # in the order in which they normally run
    shown: tuple[Phase, ...]  # every combination that the program can show
    walks: tuple[Walk, ...]  # one for each way in which a phase can end

    def letters(self, link: int) -> str:
        return "".join(phase.state[link] for phase in self.shown)

    def colours(self, link: int) -> str:
        return "".join("G" if letter in GREEN else "y" if letter in YELLOW else "r" for letter in self.letters(link))

    def runs(self, link: int, letters: str) -> list[list[Phase]]:
        """Each unbroken run of phases in which the link shows one of the letters."""
        return [
            list(takewhile(lambda phase: phase.state[link] in letters, walk[1:]))
            for walk in self.walks
            if walk[0].state[link] not in letters and walk[1].state[link] in letters
        ]

    def lengths(self, link: int, letters: str) -> list[float]:
        """Seconds that each of those runs lasts."""
        return [sum(phase.duration for phase in run) for run in self.runs(link, letters)]

    def stated_minimum(self, link: int, letters: str) -> float | None:
        """The least, over those runs, of the first `minDur` in each: as a rule, that of the phase that starts it."""
        if self.program.kind == "NEMA":
            runs = [[phase] for phase in self.program.phases if phase.state[link] in letters]
        else:
            runs = self.runs(link, letters)
        stated = ([phase.min_duration for phase in run if phase.min_duration is not None] for run in runs)
        return min((minimums[0] for minimums in stated if minimums), default=None)

    def stated_change(self, link: int) -> float:
        """The least yellow plus red of the phases of a ring that serve the link, whatever starts in another ring."""
        if self.program.kind != "NEMA":
            return self.program.time_of(CHANGE_KEY, link) or 0.0
        return min((one.yellow + one.red for one in self.program.phases if one.state[link] in GREEN), default=0.0)

    def red_after_arrow(self, link: int) -> float | None:
        """The shortest red between the link's arrow and its permissive green."""
        reds = []
        for walk in self._ends(link):
            change = list(takewhile(lambda phase: phase.state[link] not in GREEN, walk[1:]))
            following = walk[len(change) + 1 :]
            if walk[0].state[link] == "G" and following and following[0].state[link] == "g":
                reds.append(sum(phase.duration for phase in change if phase.state[link] not in YELLOW))
        return min(reds, default=None)

    def changes(self, link: int, conflicting: Collection[int], arrowed: Collection[int] = ()) -> Iterator[Change]:
        """For each end of the link's green that one of `conflicting` follows, or one of `arrowed`: the links that
        share its green, but not with an arrow."""
        for walk in self._ends(link):
            change = self._change(link, walk, conflicting)
            if any(other in conflicting or other in arrowed for other in change.starts):
                yield change

    def arrow_ends(self, link: int) -> Iterator[Change]:
        """For each place at which the link's arrow turns into a permissive green, with no yellow."""
        for walk in self.walks:
            if walk[0].state[link] + walk[1].state[link] == "Gg":
                yield self._change(link, walk, ())

    def shows(self, link: int, letter: str, other: int, other_letter: str) -> bool:
        return any(phase.state[link] == letter and phase.state[other] == other_letter for phase in self.shown)

    def has_trap(self, turn: int, oncoming: int) -> bool:
        """Whether the turn's permissive green ends while the other link keeps its green. NEMA's order is too free to
        tell from its file."""
        return self.program.kind != "NEMA" and any(
            walk[0].state[turn] == "g" and walk[0].state[oncoming] == walk[1].state[oncoming] == "G"
            for walk in self._ends(turn)
        )

    def stages(self, switched: Sequence[int]) -> list[Phase]:
        """The green phases, without those in which another one does at least as much for every switched link."""
        steady = [phase for phase in self.shown if phase.is_steady]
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

    def _ends(self, link: int) -> Iterator[Walk]:
        return (walk for walk in self.walks if walk[0].state[link] in GREEN and walk[1].state[link] not in GREEN)

    def _change(self, link: int, walk: Walk, conflicting: Collection[int]) -> Change:
        starts: dict[int, float] = {}
        protections: dict[int, float] = {}
        times = accumulate((self._shortest(phase) for phase in walk[1:]), initial=0.0)
        for time, (before, phase) in zip(times, pairwise(walk), strict=False):
            rising = _rising(before, phase)
            starts = dict.fromkeys(rising, time) | starts
            protections = {other: time for other in rising if phase.state[other] == "G"} | protections
            if link in rising:
                break
        earliest = max(_SHORTEST_CHANGE, min(self.lengths(link, YELLOW), default=0.0)) - 1e-6
        late = [time for other, time in starts.items() if other in conflicting or time >= earliest]
        late += [time for time in protections.values() if time >= earliest]
        is_cut_off = any(time < earliest and walk[0].state[other] == "g" for other, time in starts.items())
        return Change(walk[0].state[link] == "G", starts, protections, min(late, default=0.0), is_cut_off)

    def _shortest(self, phase: Phase) -> float:
        if self.program.kind == "static" or phase.min_duration is None:
            return phase.duration
        return phase.min_duration


def _rising(before: Phase, phase: Phase) -> list[int]:
    letters = enumerate(zip(before.state, phase.state, strict=True))
    return [link for link, (old, new) in letters if _RANK.get(new, 0) > _RANK.get(old, 0)]


def timing_of(program: Program) -> Timing:
    if program.kind == "NEMA":
        return _nema_timing(program)
    if program.plan:
        plan = timing_of(program.plan)
        shown = {phase.state for phase in plan.shown}
        others = [
            Phase(state, MIN_GREEN) for state in program.parameters.get(STAGES_KEY, "").split() if state not in shown
        ]
        return replace(plan, program=program, shown=(*plan.shown, *others))
    phases, reachable = program.phases, program.reachable()
    walks = tuple(
        (phases[number], *(phases[later] for later in program.onward(successor, len(reachable) + 1)))
        for number in reachable
        for successor in program.successors(number)
    )
    cycle = dict.fromkeys(program.onward(0, len(reachable)))
    return Timing(program, tuple(phases[n] for n in cycle), tuple(phases[n] for n in reachable), walks)


def _nema_timing(program: Program) -> Timing:
    cycle = tuple(phase for side in program.rings() for phase in _ring_phases(*side))
    pairs = [
        Phase(overlay(first.state, second.state), first.min_duration or 0.0)
        for one, two in program.rings()
        for first, second in product(one or two, two or one)
    ]
    walks = tuple((cycle * 3)[first : first + len(cycle) + 2] for first in range(len(cycle)))
    return Timing(program, cycle, (*cycle, *pairs), walks)


def _longest(phase: Phase) -> float:
    return phase.max_duration or phase.duration


def _last_green_end(ring: list[Phase]) -> float:
    return sum(_longest(phase) + phase.yellow + phase.red for phase in ring[:-1]) + _longest(ring[-1])


def _ring_phases(*rings: list[Phase]) -> list[Phase]:
    """One side of a NEMA barrier at maximum greens, as plain phases. Its last greens end together, and the rings
    cross the barrier once both are clear."""
    barrier = max(_last_green_end(ring) for ring in rings if ring)
    pieces: list[tuple[float, float, str, Phase]] = []  # start, end, state, and the phase that it is a part of
    for ring in rings:
        start = 0.0
        for number, phase in enumerate(ring):
            change = phase.yellow + phase.red
            green_end = barrier if number == len(ring) - 1 else start + _longest(phase)
            yellow = "".join("y" if letter in "Gg" else letter for letter in phase.state)
            red = yellow.replace("y", "r")
            marks = (start, green_end, green_end + phase.yellow, start := green_end + change)
            pieces += zip(marks, marks[1:], (phase.state, yellow, red), [phase] * 3, strict=False)
    times = sorted({round(time, 3) for start, end, *_ in pieces for time in (start, end)})
    phases = []
    for start, end in pairwise(times):
        running = [(state, phase) for first, last, state, phase in pieces if first <= (start + end) / 2 < last]
        letters = list(overlay(running[0][0], running[-1][0]))
        for (state, phase), link in product(running, range(len(letters))):
            if letters[link] == "g" and phase.state[link] == "G":  # an arrow has its yellow and red before it yields
                letters[link] = state[link]
        phases.append(Phase("".join(letters), end - start))
    return phases
