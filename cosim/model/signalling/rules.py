"""One signal's rules in whole steps, as a schedule looks them up. Groups are numbered from 0 within the signal."""

import copy
import math

from ..network import Network, Signal


class Rules:
    def __init__(self, network: Network, signal: Signal) -> None:
        self.signal, self.step = signal, network.step
        self.first = signal.groups[0]
        groups = [network.groups[group] for group in signal.groups]
        numbers = range(len(groups))
        self.switched = [own for own in numbers if not groups[own].fixed]
        self.walked = [group.kind == "crossing" for group in groups]
        self.min_green = [max(self.steps(group.min_green), 1) for group in groups]
        self.min_arrow = [self.steps(group.min_arrow) for group in groups]
        self.yellow = [self.steps(group.yellow) for group in groups]
        self.red_amber = [self.steps(group.red_amber) for group in groups]
        self.arrow_rivals, self.traps = signal.arrow_rivals, signal.traps

        # A group conflicts with itself: its yellow and its minimum red lie between two of its greens.
        self.conflicts = [[a == b or not signal.compatible[a][b] for b in numbers] for a in numbers]
        # From the end of a's green to the start of b's arrow.
        self.to_arrow = [[self.steps(seconds) for seconds in row] for row in signal.intergreen]
        for own, group in enumerate(groups):
            self.to_arrow[own][own] = self.yellow[own] + max(self.steps(group.min_red), self.red_amber[own], 1)
        # And to the start of b's green. A turn may start while those whom it yields to are crossing.
        self.intergreen = [list(row) for row in self.to_arrow]
        for a in numbers:
            for b in numbers:
                if self.walked[a] and signal.yields[b][a] and not self.conflicts[a][b]:
                    self.intergreen[a][b] = 0
        self.related = [[b for b in self.switched if self.conflicts[a][b] or self.to_arrow[a][b]] for a in numbers]
        self.conflicting = [[b for b in self.related[a] if b != a and self.conflicts[a][b]] for a in numbers]
        # The turns that must last as long as a's green; and the groups whose greens may have to grow with it.
        self.trapped = [[b for b in self.related[a] if self.traps[b][a]] for a in numbers]
        self.tied = [[b for b in self.related[a] if b == a or self.traps[a][b] or self.traps[b][a]] for a in numbers]
        self.longest_change = [max(row) for row in self.to_arrow]
        # The most steps from the start of a group's shortest green to the start of any other.
        self.turn = [max(self.min_green[own], self.min_arrow[own]) + self.longest_change[own] for own in numbers]
        self.rests = [self._rests(own) for own in numbers]

    def steps(self, seconds: float) -> float:
        """Rounded up."""
        return float(math.ceil(seconds / self.step - 1e-4)) if math.isfinite(seconds) else seconds

    def with_pedestrian_clearance(self, seconds: float) -> "Rules":
        """The same rules, but that no green has to wait longer than this after a walk."""
        rules, most = copy.copy(self), self.steps(seconds)

        def shortened(matrix: list[list[float]]) -> list[list[float]]:
            return [
                [min(gap, max(most, 1)) if self.walked[a] and a != b else gap for b, gap in enumerate(row)]
                for a, row in enumerate(matrix)
            ]

        rules.to_arrow, rules.intergreen = shortened(self.to_arrow), shortened(self.intergreen)
        return rules

    def _rests(self, group: int) -> bool:
        """Whether its green may end only so that a conflicting one is served. A walk just runs out."""
        others = [other for other in self.related[group] if other != group]
        excluded = any(self.conflicts[group][other] or self.arrow_rivals[other][group] for other in others)
        return not self.walked[group] and (excluded or self.min_arrow[group] > 0)


def rules_of(network: Network, signal: Signal) -> Rules:
    if (Rules, signal.id) not in network._kept:
        network._kept[Rules, signal.id] = Rules(network, signal)
    rules: Rules = network._kept[Rules, signal.id]
    return rules
