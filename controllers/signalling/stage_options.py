"""The stages that a planner chooses among, and what the signal rules add to each change between them."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from cosim import Bools, Floats, Ints, Observation, Records, SignalRules


@dataclass(frozen=True)
class Options:
    """Groups count from 0 within the signal. The last two are as in `StageProblem`."""

    stage: Ints  # each option's number in the signal's stages
    serves: Bools  # [option, group]
    restarts: Bools
    arrow_times: Floats


class StageOptions:
    def __init__(self, rules: SignalRules) -> None:
        signal, count = rules.signal, len(rules.signal.stages)
        self._rules = rules
        self._known: dict[bytes, Options] = {}  # by the groups that are wanted
        self._serves = np.array([[group in stage.groups for group in signal.groups] for stage in signal.stages])
        self._restarts = np.zeros((count, count, len(signal.groups)), dtype=np.bool_)
        self._arrow_times = np.zeros((count, count))
        for (before, old), (after, new) in product(enumerate(signal.stages), repeat=2):
            staying = signal.staying(old.groups, new.groups)
            self._restarts[before, after] = self._serves[before] & [group not in staying for group in signal.groups]
            for turn in (group - rules.first for group in signal.arrows(new.groups) - signal.arrows(old.groups)):
                opposing = self._serves[before] & rules.arrow_rivals[turn]
                needed = rules.to_arrow[opposing, turn].max(initial=0.0) + rules.min_arrow[turn]
                self._arrow_times[before, after] = max(self._arrow_times[before, after], needed)

    def now(self, observation: Observation, binding: Records) -> Options:
        """Each stage for its vehicles alone, and also with a walk for those of its crossings where someone waits."""
        walking = np.isfinite(binding["start"]) & (binding["end"] > 0)
        wanted = self._rules.called(observation) | walking
        key = wanted.tobytes()
        if key not in self._known:
            self._known[key] = self._options(wanted)
        return self._known[key]

    def _options(self, wanted: Bools) -> Options:
        stages, rows = [], []
        for stage, serves in enumerate(self._serves):
            driven = serves & ~self._rules.walked
            with_walk = serves & wanted
            for row in (driven, with_walk) if (driven != with_walk).any() else (driven,):
                if row.any():
                    stages.append(stage)
                    rows.append(row)
        if not rows:  # a signal for crossings alone, with nobody there
            stages, rows = [0], [self._serves[0]]
        among = np.ix_(stages, stages)
        return Options(np.array(stages), np.array(rows), self._restarts[among], self._arrow_times[among])
