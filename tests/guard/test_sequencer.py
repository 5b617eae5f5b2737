"""Seeded properties of the schedule, on many more plans than a simulation has time for."""

from itertools import permutations

import numpy as np
import pytest
from support.junctions import CROSSINGS, junction

import cosim
from cosim import Green, Observation, Signals
from cosim.guard.sequencer import Sequencer


@pytest.mark.parametrize("step", [1.0, 0.2])
def test_random_plans_keep_intergreens_minimum_greens_and_commitments(tmp_path, step):
    network = cosim.inspect(junction(tmp_path, netconvert=CROSSINGS), settings={"step": step})
    signal, random, count = network.signals[0], np.random.default_rng(7), len(network.groups)
    dark = Signals(
        np.zeros(count, int),
        np.zeros(count),
        np.full(count, -np.inf),
        np.zeros(count, int),
        *np.full((3, count, 8), np.inf),
    )
    sequencer, times = Sequencer(network, signal, Observation(0.0, None, dark)), np.arange(3000) * step
    index = [network.links[group.links[0]].index for group in network.groups]
    green, promised = np.zeros((len(times), count), bool), np.zeros((len(times), count), bool)
    for row, now in enumerate(times):
        if random.random() < 0.3 * step:
            starts = np.sort(now + random.uniform(-5, 30, 8))
            sequencer.replace(
                [Green(random.integers(count), start, start + random.uniform(0, 20)) for start in starts], now
            )
            sequencer.committed = max(sequencer.committed, sequencer.on_grid(now + random.uniform(-20, 20)))
            forecast = sequencer.forecast()
            later = times[row : row + 300, None, None]
            promised[row : row + 300] |= (
                (later >= forecast.start - 1e-6) & (later < forecast.certain_until - 1e-6)
            ).any(axis=2)
        green[row] = [sequencer.state(now)[place] in "Gg" for place in index]
    assert promised.sum() > 1000
    assert green[promised].all()
    edges = np.diff(green.astype(int), axis=0, prepend=0)
    starts, ends = ([times[column == sign] for column in edges.T] for sign in (1, -1))
    for own, group in enumerate(network.groups):
        assert (ends[own] - starts[own][: len(ends[own])] > group.min_green - 1e-6).all()
    for a, b in permutations(range(count), 2):
        if not signal.compatible[a][b]:
            gaps = starts[b][:, None] - ends[a]
            assert not (green[:, a] & green[:, b]).any()
            assert gaps[gaps >= 0].min() > signal.intergreen[a][b] - 1e-6
