"""What we read from a program, beside what SUMO shows under it."""

import math
from collections import defaultdict
from itertools import pairwise

import pytest
from support.programs import foes_by_sumolib, generated, shown_by_sumo

import cosim
from cosim.bridge.wiring import FoeTables, WiringReader
from cosim.guard.monitor import states_shown

SEED, SIGNALS, END = 1, 24, 3000
LONGEST_CLEARANCE = 12  # s; in a longer gap, another stage runs


@pytest.fixture(scope="module")
def config(tmp_path_factory):
    return generated(tmp_path_factory.mktemp("programs"), SEED, SIGNALS, END)[0]


@pytest.fixture(scope="module")
def shown(config):
    return shown_by_sumo(config)


@pytest.fixture(scope="module")
def foes(config):
    return foes_by_sumolib(config.with_name("n.net.xml"))


def group_by_place(network, signal):
    links = (network.links[link] for group in signal.groups for link in network.groups[group].links)
    return {link.index: link.group - signal.groups[0] for link in links}


def green_together(states, foes):
    """(link, its letter, foe, its letter)"""
    return {(a, state[a], b, state[b]) for state in states for a, b in foes if state[a] in "Gg" and state[b] in "Gg"}


def test_foes_are_compatible_exactly_where_sumo_shows_them_green_together(config, shown, foes):
    network = cosim.inspect(config)
    assert len(network.signals) == SIGNALS
    for signal in network.signals:
        group = group_by_place(network, signal)
        seen = green_together({state for _, state in shown[signal.id]}, foes[signal.id])
        derived = {(a, b) for a, b in foes[signal.id] if signal.compatible[group[a]][group[b]]}
        assert derived == {(a, b) for a, _, b, _ in seen}, signal.id
        for a, b in derived:
            if signal.protected[a] == "G" and not signal.arrow_rivals[group[a]][group[b]]:
                assert {(a, "G", b, "G"), (a, "G", b, "g")} & seen, (signal.id, a, b)


def test_the_monitor_knows_the_same_foes_as_sumolib_and_the_same_greens_as_sumo(config, shown, foes):
    tables = FoeTables(config.with_name("n.net.xml"))
    with cosim.Simulation(config) as simulation:
        reader = WiringReader(simulation._sumo, config.with_name("n.net.xml"), defaultdict(lambda: {"own"}))
        wirings = {signal: reader.wiring(signal) for signal in foes}
    for signal, wiring in wirings.items():
        assert tables.foes[signal] == {(a, b) for a, b in foes[signal] if a < b}
        seen = green_together({state for _, state in shown[signal]}, foes[signal])
        assert green_together(states_shown(wiring.own[0]), foes[signal]) == seen, signal


def shortest_times(log):
    """For each link, its shortest green and yellow, and the least time from the end of its green to the next stage."""
    least, began, ended, cleared = defaultdict(lambda: math.inf), {}, {}, set()
    for (_, old), (time, new) in pairwise(log):
        letters = list(enumerate(zip(old, new, strict=True)))
        for link, (was, now) in letters:
            if was in "Gg" and now not in "Gg":
                ended[link] = time
                cleared.discard(link)
                least["green", link] = min(least["green", link], time - began.get(link, -math.inf))
            if was == "y" and now == "r" and link in ended:
                least["yellow", link] = min(least["yellow", link], time - ended[link])
        started = [link for link, (was, now) in letters if now != was and now in "Gg" and was != "G"]
        began |= {link: time for link in started if old[link] != "g"}
        for link in {link for link, end in ended.items() if started and time > end} - cleared:
            least["intergreen", link] = min(least["intergreen", link], time - ended[link])
            cleared.add(link)
    return least


def test_no_time_of_the_rules_is_shorter_than_the_least_that_sumo_shows(config, shown, foes):
    network, compared = cosim.inspect(config), 0
    for signal in network.signals:
        least = shortest_times(shown[signal.id])
        rules = [network.groups[group] for group in signal.groups]
        switched = {link: own for link, own in group_by_place(network, signal).items() if not rules[own].fixed}
        for link, own in switched.items():
            assert rules[own].min_green >= min(least["green", link], 5), (signal.id, link)
            assert rules[own].yellow >= least.get(("yellow", link), 0), (signal.id, link)
        for a, b in foes[signal.id]:
            if a in switched and b in switched and not signal.compatible[switched[a]][switched[b]]:
                intergreen = signal.intergreen[switched[a]][switched[b]]
                assert intergreen >= min(least["intergreen", a], LONGEST_CLEARANCE), (signal.id, a, b)
                compared += 1
    assert compared > 30 * SIGNALS
