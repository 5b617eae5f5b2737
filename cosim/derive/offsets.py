"""Where a fixed plan's stages lie on the clock."""

from collections.abc import Sequence
from itertools import accumulate

from ..files.xml_files import seconds
from .programs import GREEN, Phase
from .timing import Timing


def stage_ends(
    timing: Timing, stages: Sequence[Phase], driven: Sequence[int]
) -> tuple[float | None, Sequence[float | None]]:
    """The cycle, and when each stage ends in it; all None if there is no such plan. Rings can show further stages,
    which have no end. `driven` are the links for vehicles: a stage lasts while its walks clear."""
    plan, phases = timing.program.plan or timing.program, timing.cycle
    places = [[place for place, phase in enumerate(phases) if phase.state == stage.state] for stage in stages]
    shown_once = all(own[-1] - own[0] == len(own) - 1 for own in places if own)
    planned = [stage for stage, own in zip(stages, places, strict=True) if own]
    if plan.kind != "static" or plan.offset == "begin" or not shown_once or _served(planned) != _served(stages):
        return None, [None] * len(stages)
    phase_ends = list(accumulate(phase.duration for phase in phases))
    cycle, firsts = phase_ends[-1], {own[0] for own in places if own}
    ends: list[float | None] = []
    for stage, own in zip(stages, places, strict=True):
        if not own:
            ends.append(None)
            continue
        green = [link for link in driven if stage.state[link] in GREEN]
        last = own[-1]
        while (after := (last + 1) % len(phases)) not in firsts and _shows_all(phases[after], green):
            last = after
        ends.append((seconds(plan.offset) + phase_ends[last]) % cycle)
    return cycle, ends


def _served(stages: Sequence[Phase]) -> set[int]:
    return {link for stage in stages for link, letter in enumerate(stage.state) if letter in GREEN}


def _shows_all(phase: Phase, links: Sequence[int]) -> bool:
    return bool(links) and all(phase.state[link] in GREEN for link in links)
