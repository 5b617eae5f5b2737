"""One signal under the guard: its schedule, the part of it that is committed, and what it shows."""

import math
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from ..model.arrays import Floats
from ..model.commands import Green
from ..model.forecast import Forecast, Planned
from ..model.network import Network, Signal
from ..model.observation import WINDOWS_AHEAD, Light, Observation
from ..model.signalling.binding import allow_for_turners, binding_part, observed_binding
from ..model.signalling.fitting import fit, settle
from ..model.signalling.lights import Lights
from ..model.signalling.rules import Rules, rules_of
from ..model.signalling.schedule import Schedule, Span


class Sequencer:
    """Takes and gives times in seconds. Its schedule counts them in steps."""

    def __init__(self, network: Network, signal: Signal, observation: Observation) -> None:
        self.signal, self.rules = signal, rules_of(network, signal)
        self.schedule = observed_binding(self.rules, observation)
        self.waits_for_turners = True
        self.turner_tolerance = math.inf  # s by which a clearance may be short, where it does not wait for them
        # s, by the network's groups, as last observed; worked out only when a change of lights depends on it
        self.turner_clearance: Callable[[], Floats] = lambda: observation.signals.turner_clearance
        self._committed = max((span.start + 1 for span in self.schedule), default=-math.inf)  # steps
        self._nothing_owed = np.broadcast_to(0.0, len(network.groups))
        self._owed = self._nothing_owed  # s of clearance, for the greens that would have had too little
        self._owed_at = -math.inf  # the step in which those end
        self._held_until: dict[int, float] = {}  # s, by the groups that must wait for a leaving turner
        self._lights = Lights(network, self.schedule)
        self._always = [
            (own, float(observation.signals.since[group]))
            for own, group in enumerate(signal.groups)
            if network.groups[group].fixed and observation.signals.light[group] == Light.GREEN
        ]
        self._state, self._valid_until = "", -math.inf
        self._forecast: Planned | None = None
        self._last_end = self._end_of_greens()

    @property
    def committed(self) -> float:
        return self._committed * self.rules.step

    @property
    def shown(self) -> str:
        """The state of the last step."""
        return self._state

    @property
    def may_wait_for_turners(self) -> bool:
        return self.waits_for_turners or self.turner_tolerance < math.inf

    def wait_for_turners(self, greens: Sequence[Green], now: float, threats: Callable[[int], list[int]]) -> bool:
        """Schedule `greens` anew if one would end in this step with too little clearance for its turners.

        True if it did. `threats` gives the groups whose turners would drive into the way of that group's. Whatever the
        tolerance, their greens wait.
        """
        time = self.rules.steps(now)
        tolerance = 0.0 if self.waits_for_turners else self.turner_tolerance
        if time < self._valid_until or not self.may_wait_for_turners:
            return False
        owed, put_off = {}, []
        for span in self.schedule:
            if span.end != time:
                continue
            group = self.rules.first + span.group
            needed = self.turner_clearance()[group]
            if not needed or (shortfall := self._shortfall(span, needed)) <= 0:
                continue
            if shortfall > tolerance:
                owed[group] = needed
                continue
            cleared = time + self.rules.steps(needed)
            for entering in threats(group):
                if self._hold_back(entering, time, cleared):
                    put_off.append(cleared)
        self._owed_at = time if owed else -math.inf
        if owed:
            self._owed = self._nothing_owed.copy()
            self._owed[list(owed)] = list(owed.values())
        if owed or put_off:
            self.replace(greens, now)
        if put_off:
            self.commit((max(put_off) + 1) * self.rules.step)  # so that the controller plans around the later start
        return bool(owed or put_off)

    def binding(self, now: float) -> Schedule:
        """The part of the schedule that cannot be withdrawn."""
        time = self.rules.steps(now)
        binding = binding_part(self.schedule, time, self._committed)
        owed = self._owed if self._owed_at == time else self._nothing_owed
        allow_for_turners(binding, self.turner_clearance() if self.waits_for_turners else owed)
        return binding

    def binding_after(self, now: float, commitment: float = -math.inf) -> Schedule:
        """The same, once the step from `now` has been shown and the greens up to `commitment` are promised."""
        time = self.rules.steps(now)
        return binding_part(self.schedule, time, max(self._commitment_at(time), self.rules.steps(commitment), time + 1))

    def replace(self, greens: Sequence[Green], now: float, first: Iterable[Green] = ()) -> bool:
        """Schedule `greens` around what is binding, and around those that come `first`. True if the schedule is then
        just as it was asked for."""
        greens = [self._after_hold(green, now) for green in greens]
        self.schedule = self.binding(now)
        fit(self.schedule, first)
        fit(self.schedule, greens)
        settle(self.schedule, tight=False)
        self._valid_until, self._forecast = -math.inf, None
        self._last_end = self._end_of_greens()
        return self._steps_of(greens) == self._steps_of(self.schedule.greens())

    def commit(self, until: float) -> None:
        if self.rules.steps(until) > self._committed:
            self._committed, self._forecast = self.rules.steps(until), None

    def has_green_after(self, now: float) -> bool:
        time = self.rules.steps(now)
        return self._last_end > time

    def is_clear(self, now: float) -> bool:
        """Every switched group is red, and any of them could start."""
        time, changes = self.rules.steps(now), self.rules.longest_change
        return all(span.end + changes[span.group] <= time for spans in self.schedule.spans for span in spans)

    def is_at_rest(self, now: float) -> bool:
        """Every green has had its minimum, every clearance is over, and no green is promised."""
        time = self.rules.steps(now)
        binding = binding_part(self.schedule, time, self._committed)
        spans = [span for spans in binding.spans for span in spans]
        return all(span.end == time or span.end + binding.longest_change(span) <= time for span in spans)

    def cut_walks(self, now: float) -> None:
        """End the walks that are showing, and drop those to come."""
        time = self.rules.steps(now)
        for span in [span for span in self.schedule if self.rules.walked[span.group] and span.end > time]:
            if span.start < time:
                span.end = span.promised = time
            else:
                self.schedule.remove(span)

    def use(self, rules: Rules) -> None:
        self.rules = self.schedule.rules = rules

    def state(self, now: float) -> str:
        """The state string for the step that starts at `now`."""
        time = self.rules.steps(now)
        if time >= self._valid_until:
            self._committed, self._forecast = self._commitment_at(time), None
            self._state, self._valid_until = self._lights.state(self.schedule, time)
            self.schedule.now = time + 1
        return self._state

    def forecast(self) -> Planned:
        if self._forecast is None:
            self._forecast = self._new_forecast()
        return self._forecast

    def _shortfall(self, span: Span, clearance: float) -> float:
        """Seconds by which the next rival starts too soon for that clearance, if it can still be put off."""
        next_start = self.schedule.reason(span)
        if span.arrow < math.inf or next_start < self._committed:
            return 0.0
        return (span.end + self.rules.steps(clearance) - next_start) * self.rules.step

    def _hold_back(self, group: int, time: float, until: float) -> bool:
        """Let no new green of that group start before the step `until`. True if one is due to."""
        self._held_until[group] = max(self._held_until.get(group, -math.inf), until * self.rules.step)
        return any(time < span.start < until for span in self.schedule.spans[group - self.rules.first])

    def _after_hold(self, green: Green, now: float) -> Green:
        until = self._held_until.get(green.group, -math.inf)
        if until <= max(green.start, now):
            return green
        return Green(green.group, until, max(green.end, until + self.rules.step))

    def _end_of_greens(self) -> float:
        return max((spans[-1].end for spans in self.schedule.spans if spans), default=-math.inf)

    def _commitment_at(self, time: float) -> float:
        """A green is committed from its red-amber, and from the yellow of a rival that ends for it."""
        committed = self._committed
        for span in self.schedule:
            if span.start - self.rules.red_amber[span.group] <= time < span.start:
                committed = max(committed, span.start + 1)
            ends_for_one = span.end == time and self.rules.rests[span.group]
            if ends_for_one and (reason := self.schedule.reason(span)) < math.inf:
                committed = max(committed, reason + 1)
        return committed

    def _new_forecast(self) -> Planned:
        count, schedule = len(self.signal.groups), self.schedule
        columns, arrows = np.full((3, count, WINDOWS_AHEAD), np.inf), [math.inf] * count
        sure = {}
        for span in binding_part(schedule, schedule.now, self._committed):
            sure[span.group, span.start] = span.end
            arrows[span.group] = min(arrows[span.group], span.arrow)
        for own, spans in enumerate(schedule.spans):
            coming = [span for span in spans if span.end >= schedule.now]
            for slot, span in enumerate(coming[:WINDOWS_AHEAD]):
                columns[0, own, slot] = span.start
                columns[1, own, slot] = span.end
                columns[2, own, slot] = sure.get((own, span.start), -np.inf)
        columns *= self.rules.step
        for own, since in self._always:
            columns[0, own, 0] = since
        return Planned(Forecast(*columns), np.array(arrows) * self.rules.step)

    def _steps_of(self, greens: Iterable[Green]) -> list[tuple[int, float, float]]:
        """The greens from now on, in order, with those of a group that meet joined."""
        rules, found = self.rules, list[tuple[int, float, float]]()
        for green in sorted(greens, key=lambda green: (green.group, green.start)):
            start, end = max(rules.steps(green.start), self.schedule.now), rules.steps(green.end)
            if end <= start or green.group - rules.first not in rules.switched:
                continue
            if found and found[-1][0] == green.group and start <= found[-1][2]:
                _, start, earlier_end = found.pop()
                end = max(end, earlier_end)
            found.append((green.group, start, end))
        return found
