"""A repeating sequence of stages as a program that keeps the signal rules."""

from collections.abc import Sequence
from dataclasses import dataclass

from ..commands import Green
from ..network import Network, Signal, Stage
from .lights import Lights
from .rules import Rules, rules_of
from .schedule import Schedule
from .staging import StageGroups, Stager

_ROUNDS = 4  # cycles that are laid out, from an all-red start
_TAKEN = 2  # the one of them that is used: it has settled, and has a next one to clear for


@dataclass(frozen=True)
class Cycle:
    """Times are seconds from the end of the last stage, at which the change to the first one begins."""

    length: float
    stage_times: tuple[float, ...]  # each from the end of the stage before to its own
    greens: tuple[Green, ...]  # one that runs past `length` goes on into the next cycle
    phases: tuple[tuple[float, str], ...]  # duration and SUMO's state
    steady: tuple[tuple[int, ...], ...]  # by stage: the phases that show all of its vehicle groups, and no yellow


def own_order(signal: Signal) -> list[Stage]:
    """The stages of the signal's own cycle: those of its fixed plan, if it has one."""
    planned = [stage for stage in signal.stages if stage.end is not None]
    return planned or list(signal.stages)


def stage_cycle(network: Network, signal: Signal, sequence: Sequence[tuple[StageGroups, float]]) -> Cycle:
    """The cycle that shows each (stage, seconds) in turn. The seconds run from the end of the stage before, and are
    lengthened where the rules need that."""
    rules = rules_of(network, signal)
    stages, times = [stage for stage, _ in sequence], [rules.steps(seconds) for _, seconds in sequence]
    while True:
        stager, needed = _lay_out(rules, stages, times)
        if needed == times:
            break
        times = needed
    length, schedule = sum(times), stager.finish()
    begin = stager.clock - (_ROUNDS - _TAKEN) * length
    phases = _phases(Lights(network, schedule), schedule, begin, begin + length)
    steady, stage_begin = [], begin
    for stage, time in zip(stages, times, strict=True):
        driven = [own for own in stager.groups_of(stage) if not rules.walked[own]] or stager.groups_of(stage)
        steady.append(_steady(schedule, phases, driven, stage_begin, stage_begin + time))
        stage_begin += time
    return Cycle(
        length=length * rules.step,
        stage_times=tuple(time * rules.step for time in times),
        greens=_greens(schedule, begin, length),
        phases=tuple((round((end - start) * rules.step, 6), state) for start, end, state in phases),
        steady=tuple(steady),
    )


def _lay_out(rules: Rules, stages: Sequence[StageGroups], times: Sequence[float]) -> tuple[Stager, list[float]]:
    """Several cycles of the stages, and the longest that each took after the first cycle."""
    stager, needed = Stager(Schedule(rules, 0.0)), list(times)
    for turn in range(_ROUNDS * len(stages)):
        number, began = turn % len(stages), stager.clock
        stager.show(stages[number], began + max(times[number], 1))
        stager.hold(_least_end(stager, stages[(number + 1) % len(stages)]))
        if turn >= len(stages):
            needed[number] = max(needed[number], stager.clock - began)
    return stager, needed


def _least_end(stager: Stager, following: StageGroups) -> float:
    """When the stage has been shown whole for a step, and its greens could all end for the following one."""
    schedule, rules = stager.schedule, stager.schedule.rules
    green, coming = list(stager.green.values()), stager.groups_of(following)
    ends = [span.start + 1 for span in green] + [span.arrow + 1 for span in green if span.arrow < span.end]
    ends += [span.end + rules.yellow[span.group] + 1 for span in schedule if span not in green]
    leaving = stager.leaving(coming)
    driven = [span.group for span in leaving if not rules.walked[span.group]]
    for span in leaving:
        ends.append(span.end)
        for other in (own for own in coming if rules.walked[span.group] and rules.conflicts[span.group][own]):
            change = max((rules.intergreen[own][other] for own in driven), default=0.0)
            if change:  # vehicles go on while the crossing clears
                ends.append(span.end + rules.intergreen[span.group][other] - change)
    return max(ends, default=stager.clock)


def _phases(lights: Lights, schedule: Schedule, begin: float, end: float) -> list[tuple[float, float, str]]:
    phases: list[tuple[float, float, str]] = []
    time = begin
    while time < end:
        state, change = lights.state(schedule, time)
        start = phases.pop()[0] if phases and phases[-1][2] == state else time
        time = min(change, end)
        phases.append((start, time, state))
    return phases


def _steady(
    schedule: Schedule, phases: Sequence[tuple[float, float, str]], groups: Sequence[int], begin: float, end: float
) -> tuple[int, ...]:
    def is_green(group: int, time: float) -> bool:
        return any(span.start <= time < span.end for span in schedule.spans[group])

    return tuple(
        number
        for number, (start, _, state) in enumerate(phases)
        if begin <= start < end and not set(state) & set("yu") and all(is_green(group, start) for group in groups)
    )


def _greens(schedule: Schedule, begin: float, length: float) -> tuple[Green, ...]:
    first, step, greens = schedule.rules.first, schedule.rules.step, []
    for span in schedule:
        if begin <= span.start < begin + length:
            greens.append(Green(first + span.group, (span.start - begin) * step, (span.end - begin) * step))
        elif span.start < begin and span.end >= begin + length:  # it never ends
            greens.append(Green(first + span.group, 0.0, length * step))
    return tuple(sorted(greens, key=lambda green: green.start))
