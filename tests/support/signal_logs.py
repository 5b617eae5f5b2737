"""The signal rules, checked on what a signal showed. The figures are the network's; no scheduling code is shared."""

from itertools import groupby, permutations

import numpy as np

from cosim import Light, Observation, Signals
from cosim.guard.sequencer import Sequencer
from cosim.model.forecast import drop_past


def periods(shown, step):
    """(start, end) in seconds of each stretch of steps for which `shown` holds."""
    edges = np.flatnonzero(np.diff(np.asarray(shown, int), prepend=0, append=0)) * step
    return list(zip(edges[::2], edges[1::2], strict=True))


def states_of(stored, signal):
    """A run's `signals.csv` as a state for each step."""
    log = stored.signals[stored.signals.signal == signal.id]
    steps = np.round(np.diff([*log.time, stored.info["end"]]) / stored.info["step"]).astype(int)
    return np.repeat(log.state.to_numpy(), steps).tolist()


def broken_rules(network, signal, states):
    """(rule, group, time) for each breach. Periods that the log's start or end cuts are passed over."""
    step, total, found = network.step, len(states) * network.step, []
    switched = [own for own, number in enumerate(signal.groups) if not network.groups[number].fixed]
    greens, arrows = {}, {}
    for own in switched:
        group = network.groups[signal.groups[own]]
        places = [network.links[link].index for link in group.links]
        turning = [place for place in places if signal.protected[place] != signal.permissive[place]]
        letters = [state[places[0]] for state in states]
        greens[own] = periods([letter in "Gg" for letter in letters], step)
        arrows[own] = periods([bool(turning) and state[turning[0]] == "G" for state in states], step)
        least = (
            ("min green", greens[own], group.min_green),
            ("min arrow", arrows[own], group.min_arrow),
            ("yellow", periods([letter == "y" for letter in letters], step), group.yellow),
            ("min red", periods([letter in "rsu" for letter in letters], step), group.min_red),
            ("red-amber", periods([letter == "u" for letter in letters], step), group.red_amber),
        )
        for rule, spans, seconds in least:
            found += [(rule, own, a) for a, b in spans if a > 0 and b < total and b - a < seconds - 1e-6]
        order = "".join(
            letter for letter, _ in groupby(letter.replace("g", "G").replace("s", "r") for letter in letters)
        )
        wrong = ["yG", "ur", *["Gr"] * bool(group.yellow), *["rG"] * bool(group.red_amber)]
        found += [("order", own, pair) for pair in wrong if pair in order]
        ends = {end for _, end in greens[own]}
        found += [("arrow without yellow", own, end) for start, end in arrows[own] if start and end not in ends]
    for a, b in permutations(switched, 2):
        found += [(rule, (a, b), time) for rule, time in _pair_breaches(network, signal, a, b, greens, arrows)]
    for own in switched:
        rivals = [b for b in switched if not signal.compatible[own][b] or signal.arrow_rivals[own][b]]
        served = [start for b in rivals for start, _ in greens[b]]
        served += [start for b in switched if signal.arrow_rivals[b][own] for start, _ in arrows[b]]
        tied = {end for b in switched if signal.traps[b][own] for _, end in greens[b]}
        for (_, end), (start, _) in zip(greens[own], greens[own][1:], strict=False):
            driven = network.groups[signal.groups[own]].kind != "crossing"
            if driven and served and end not in tied and not any(end <= time <= start for time in served):
                found.append(("green taken back", own, end))
    return found


def _pair_breaches(network, signal, a, b, greens, arrows):
    gap = signal.intergreen[a][b] - 1e-6
    may_join = network.groups[signal.groups[a]].kind == "crossing" and signal.yields[b][a] and signal.compatible[a][b]
    for start, end in greens[a]:
        barred_from = end if signal.compatible[a][b] else start
        if not may_join:
            yield from (("intergreen", time) for time, _ in greens[b] if barred_from <= time < end + gap)
        barred_from = start if signal.arrow_rivals[b][a] else end
        yield from (("clearance before arrow", time) for time, _ in arrows[b] if barred_from <= time < end + gap)
        if signal.traps[a][b]:
            yield from (("yellow trap", end) for first, last in greens[b] if first <= end < last)
    for start, end in arrows[a] if signal.arrow_rivals[a][b] else ():
        yield from (("clearance after arrow", time) for time, _ in greens[b] if start <= time < end + gap)


class Dry:
    """A signal under the guard's sequencer, with no simulation."""

    def __init__(self, network, signal):
        self.network, self.signal, self.now, count = network, signal, 0.0, len(network.groups)
        self.light, self.since, self.ended = np.zeros(count, int), np.zeros(count), np.full(count, -np.inf)
        self.states, self.promised, self.broken_promises = [], 0, []
        self._promises = set()
        self.sequencer = None
        self.sequencer = Sequencer(network, signal, self.observation())

    def observation(self):
        count, rows = len(self.light), list(self.signal.groups)
        columns, arrows = np.full((3, count, 8), np.inf), np.full(count, np.inf)
        if self.sequencer:
            planned = self.sequencer.forecast()
            columns[:, rows] = planned.greens.start, planned.greens.end, planned.greens.certain_until
            arrows[rows] = planned.arrow_start
            drop_past(columns, self.now)
        lights = self.light.copy(), self.since.copy(), self.ended.copy(), np.zeros(count, int)
        return Observation(self.now, None, Signals(*lights, *columns, arrows, np.full(count, bool(self.sequencer))))

    def times(self, seconds):
        """Each step's time. The step is shown once the caller has had its turn."""
        network = self.network
        for tick in range(round(seconds / network.step)):
            self.now = tick * network.step
            yield self.now
            signals = self.observation().signals
            for group, slot in zip(*np.nonzero(signals.certain & np.isfinite(signals.certain_until)), strict=True):
                self._promises.add((group, signals.green_start[group, slot], signals.certain_until[group, slot]))
            self.states.append(self.sequencer.state(self.now))
            self._read(self.states[-1])
            self._promises = {promise for promise in self._promises if promise[2] > self.now}
            due = {group for group, start, _ in self._promises if start <= self.now}
            self.promised += len(due)
            self.broken_promises += [(group, self.now) for group in due if self.light[group] != Light.GREEN]

    def _read(self, state):
        for group in self.signal.groups:
            letter = state[self.network.links[self.network.groups[group].links[0]].index]
            light = Light.GREEN if letter in "Gg" else Light.YELLOW if letter == "y" else Light.RED
            if light != self.light[group]:
                self.ended[group] = self.now if self.light[group] == Light.GREEN else self.ended[group]
                self.light[group], self.since[group] = light, self.now


def greens_of(stored, link):
    """(start, end) of each green of a link."""
    network = stored.network
    states = states_of(stored, network.signals[link.signal])
    return periods([state[link.index] in "Gg" for state in states], network.step)
