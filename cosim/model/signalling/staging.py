"""From stages, or from any greens, to a timed plan that keeps the signal rules."""

import math
from collections.abc import Collection, Iterable

from ..commands import Green, SignalPlan
from ..network import Network, Signal
from ..observation import Observation
from .binding import observed_binding
from .fitting import fit, settle
from .rules import rules_of
from .schedule import Schedule, Span

StageGroups = int | Collection[int]  # a number in `Signal.stages`, or compatible groups by their numbers in the network


def plan_stages(
    network: Network,
    observation: Observation,
    signal: Signal,
    sequence: Iterable[tuple[StageGroups, float]],
    commit_until: float = -math.inf,
    waits_for_turners: bool = True,
) -> SignalPlan:
    """The plan that shows each stage of `sequence`, given as (stage, end time), in turn. A stage is a number in
    `signal.stages`, or any groups that may be green together.

    A group that two stages share stays green between them, where `Signal.staying` allows. Each green starts as soon as
    the rules allow, and a stage lasts past its end time where a minimum green or a pedestrian clearance needs that.
    """
    rules = rules_of(network, signal)
    stages = Stager(observed_binding(rules, observation, waits_for_turners))
    for stage, end in sequence:
        stages.show(stage, rules.steps(end))
    return SignalPlan(stages.finish().greens(), commit_until, waits_for_turners)


def fit_plan(
    network: Network,
    observation: Observation,
    signal: Signal,
    greens: Iterable[Green],
    commit_until: float = -math.inf,
    waits_for_turners: bool = True,
) -> SignalPlan:
    """The legal plan nearest to these greens, which the guard takes as it is. Earlier starts have the first choice."""
    schedule = observed_binding(rules_of(network, signal), observation, waits_for_turners)
    fit(schedule, greens)
    settle(schedule, tight=True)
    return SignalPlan(schedule.greens(), commit_until, waits_for_turners)


class Stager:
    """Adds stages to a schedule, one after the other. Times are in steps, and groups count from 0 within the signal."""

    def __init__(self, schedule: Schedule) -> None:
        self.schedule, self._rules = schedule, schedule.rules
        self.clock = schedule.now  # the end of the last stage
        self.green = {span.group: span for span in schedule if schedule.reason(span) == math.inf}
        self._walks: list[tuple[Span, float]] = []  # with the end of their stage

    def show(self, stage: StageGroups, end: float) -> None:
        wanted = self.groups_of(stage)
        leaving = self.leaving(wanted)
        self.green = {group: span for group, span in self.green.items() if span not in leaving}
        restarting = [span for span in leaving if span.group in wanted]
        self._end_together(restarting, leaving)
        self._start([group for group in wanted if group not in self.green], {span.group for span in restarting})
        self._give_arrows(stage_is_over=end <= self.schedule.now)
        self.hold(end)

    def hold(self, end: float) -> None:
        """Go on with the stage until `end`. A walk does so only as far as its clearance delays nobody: see `finish`."""
        self.clock = max(self.clock, end)
        for group, span in self.green.items():
            if self._rules.walked[group]:
                self._walks.append((span, self.clock))
            else:
                self.schedule.stretch(span, self.clock)

    def finish(self) -> Schedule:
        settle(self.schedule, tight=True)
        if not self._walks:
            return self.schedule
        for walk, end in reversed(self._walks):  # the later first, since an earlier one may grow into it
            if walk in self.schedule.spans[walk.group]:
                self.schedule.stretch(walk, end)
        settle(self.schedule, tight=True)
        return self.schedule

    def groups_of(self, stage: StageGroups) -> list[int]:
        rules = self._rules
        groups = stage if isinstance(stage, Collection) else rules.signal.stages[stage].groups
        return [own for own in rules.switched if own + rules.first in groups]

    def leaving(self, stage: list[int]) -> list[Span]:
        """The greens that end if this stage comes next."""
        first = self._rules.first
        staying = self._rules.signal.staying([first + own for own in self.green], [first + own for own in stage])
        staying |= {first + own for own in stage if self._yet_to_get_arrow(own)}
        return [span for own, span in self.green.items() if first + own not in staying]

    def _yet_to_get_arrow(self, own: int) -> bool:
        """Whether a turn shows green with no oncoming traffic and still no arrow, so that there is none to end."""
        span, first = self.green.get(own), self._rules.first
        if span is None or span.start >= self.schedule.now or span.arrow < math.inf:
            return False
        return first + own in self._rules.signal.arrows([first + group for group in self.green])

    def _end_together(self, restarting: list[Span], leaving: list[Span]) -> None:
        """Traffic that stops only so that a turn is not trapped does so when that turn ends, and no sooner."""
        for span in restarting:
            for turn in leaving:
                if self._rules.traps[turn.group][span.group]:
                    self.schedule.stretch(span, turn.end)

    def _start(self, groups: list[int], stopped: set[int]) -> None:
        """Turns come last, so that one which yields does not start ahead of those whom it yields to. One that has just
        `stopped` comes after the others, since it may not return before the green that it stopped for."""
        rules, yields = self._rules, self._rules.signal.yields

        def order(group: int) -> tuple[bool, bool, bool]:
            late = group in stopped or any(yields[group][other] for other in stopped)
            return not rules.walked[group], late and not rules.walked[group], any(yields[group])

        for group in sorted(groups, key=order):
            closed = [span for span in self.schedule.related(group) if span is not self.green.get(span.group)]
            times = [span.end + gap for span in closed if (gap := self.schedule.intergreen(span, group))]
            times += [span.start for span in closed]
            times += [span.start for other, span in self.green.items() if yields[group][other]]
            times += self._returns_after_turns(group)
            start = max(self.schedule.now + rules.red_amber[group], self.clock, *times)
            end = -math.inf
            for other, span in self.green.items():  # two that have an intergreen must overlap
                if rules.intergreen[other][group]:
                    self.schedule.stretch(span, start + 1)
                if rules.intergreen[group][other]:
                    end = max(end, span.start + 1)
            if added := self.schedule.add(group, start, end):
                self.green[group] = added

    def _returns_after_turns(self, group: int) -> list[float]:
        """Traffic that stops with a turn is held for as long as that is, and needs its own red afterwards."""
        schedule, spans = self.schedule, self.schedule.spans
        own = spans[group][-1] if spans[group] and self._rules.trapped[group] else None
        if own is None or own.end < schedule.now or schedule.latest_end(own) < math.inf:
            return []
        turns = [spans[turn][-1] for turn in self._rules.trapped[group] if spans[turn] and turn not in self.green]
        ends = [schedule.latest_end(turn) for turn in turns if turn.end == own.end]
        return [end + self._rules.intergreen[group][group] for end in ends if end < math.inf]

    def _give_arrows(self, stage_is_over: bool) -> None:
        """A stage that is over brings no arrow to a turn that is green already."""
        first = self._rules.first
        for turn in self._rules.signal.arrows([first + own for own in self.green]):
            span = self.green[turn - first]
            if span.arrow == math.inf and not (stage_is_over and span.start < self.schedule.now):
                arrow = self.schedule.earliest_arrow(span)
                self.schedule.stretch(span, arrow + self._rules.min_arrow[span.group])
                if self.schedule.earliest_arrow(span) + self._rules.min_arrow[span.group] <= span.end:
                    span.arrow = arrow
                    self._overlap_with_arrow(span)

    def _overlap_with_arrow(self, turn: Span) -> None:
        """A green of the same stage that would have to clear for the arrow goes on into it instead."""
        for other, span in self.green.items():
            if span is not turn and self._rules.to_arrow[other][turn.group] and not self._rules.walked[other]:
                self.schedule.stretch(span, turn.arrow + 1)
