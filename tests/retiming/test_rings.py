"""The mathematics of a plan within rings, against enumeration and closed forms."""

import random
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from support import utdf
from support.built import COORDINATED, PRETIMED

from cosim.bridge.config import read_config
from cosim.model.settings import RunSettings
from cosim.retiming.bands import StopLine, band_of, sections_of
from cosim.retiming.choosing import Chooser
from cosim.retiming.existing import cabinets_of
from cosim.retiming.grouping import Grouping, LaneCosts
from cosim.retiming.limits import Limits
from cosim.retiming.profiles import even_profiles
from cosim.retiming.rings.actuation import cost_of_rings
from cosim.retiming.rings.options import RingOptions, with_splits
from cosim.retiming.rings.sequences import sequences_of
from cosim.retiming.rings.splits import barrier_lengths, filling, least_splits
from cosim.retiming.survey import Survey
from cosim.retiming.timing_sheets import TimingSheet
from cosim.retiming.traffic import Calibration
from cosim.scenario.setup import Setup
from cosim.scenario.source import load_scenario


def setup_for(tables, folder, part=":1"):
    config = load_scenario(f"{utdf.saved(tables, folder)}{part}").config
    return Setup.of(read_config(config), RunSettings(duration=900))


def orders(cabinet):
    return {tuple(phase.name for phase in sequence.phases[:4]) for sequence in sequences_of(cabinet)}


def test_a_left_turn_lags_only_where_the_oncoming_one_cannot_be_trapped(tmp_path):
    tables = utdf.model(COORDINATED)
    assert orders(cabinets_of(setup_for(tables, tmp_path))[0]) == {
        (*first, *second) for first, second in product([("1", "2"), ("2", "1")], [("5", "6"), ("6", "5")])
    }
    utdf.put(tables, "Lanes", 1, "EBL", {"PermPhase1": 2})  # it would get its yellow when 2 ends for a lagging 1
    assert orders(cabinets_of(setup_for(tables, tmp_path))[0]) == {("1", "2", "5", "6"), ("1", "2", "6", "5")}
    utdf.put(tables, "Lanes", 1, "EBL", {"PermPhase1": 6})  # a flashing yellow arrow goes with the oncoming green
    assert len(orders(cabinets_of(setup_for(tables, tmp_path))[0])) == 4


def test_splits_fill_any_cycle_and_meet_at_the_barriers(tmp_path):
    controller = cabinets_of(setup_for(utdf.model(COORDINATED), tmp_path))[0].controller
    draw = random.Random(1)
    for _ in range(200):
        least = {phase.name: draw.randint(8, 40) for phase in controller.phases}
        cycle = sum(barrier_lengths(controller, least)) + draw.randint(0, 60)
        splits = filling(controller, least, cycle)
        assert all(splits[name] >= least[name] for name in least)
        assert splits["1"] + splits["2"] == splits["5"] + splits["6"] == cycle - splits["4"] == cycle - splits["8"]
        assert with_splits(controller, splits).cycle == cycle


def test_a_stated_minimum_split_holds_if_it_holds_today(tmp_path):
    tables = utdf.model(COORDINATED)
    utdf.put(tables, "Phases", 1, "D4", {"MinSplit": 27.3})
    utdf.put(tables, "Phases", 1, "D8", {"MinSplit": 44, "Walk": 7, "DontWalk": 32, "Recall": 2})
    utdf.put(tables, "Phases", 1, "D2", {"MinSplit": 44, "Walk": 7, "DontWalk": 32})
    least = least_splits(cabinets_of(setup_for(tables, tmp_path))[0].controller)
    assert (least["4"], least["8"], least["2"]) == (27.3, 30, 11)  # a walk on recall keeps what it has


def options_for(setup):
    survey, cabinet = Survey(setup), cabinets_of(setup)[0]
    traffic = survey.lanes.traffic(Calibration())
    return RingOptions(cabinet, least_splits(cabinet.controller), setup.network, survey.lanes, traffic), traffic


@pytest.mark.parametrize("control", [PRETIMED, COORDINATED])
def test_the_climb_finds_splits_as_good_as_enumeration(tmp_path, control):
    setup = setup_for(utdf.model(control), tmp_path)
    options, traffic = options_for(setup)
    timing = next(one for _, one in options.timings(64) if not one.penalty)
    profiles, lanes = even_profiles(traffic, len(setup.network.groups), 64), np.arange(len(traffic.flow))

    def cost(splits):
        times = np.array([*(splits[name] for name in timing.splits), 0])
        return [cost_of_rings(traffic, profiles, lanes, timing.rings, times, 64) for _ in range(2)][-1]

    every = [
        {"1": one, "2": 64 - side - one, "5": five, "6": 64 - side - five, "4": side, "8": side}
        for side in range(11, 43)
        for one, five in product(range(11, 54 - side), repeat=2)
    ]
    assert len(every) > 10_000
    assert cost(timing.splits) <= 1.01 * min(map(cost, every))


def test_the_models_mean_greens_are_near_those_that_sumo_shows(tmp_path):
    setup = setup_for(utdf.model(COORDINATED), tmp_path)
    choice = Chooser(setup, Limits(100, 100, trial_seeds=1, trial_length=900)).choose()
    cabinet = choice.plan.cabinets[0]
    (trial,) = choice.survey.simulate([(choice.plan.logics(), 5)], (0, 900))
    times, states = zip(*trial.lights["1"], strict=True)
    lengths = np.diff([*times, 900])
    for phase in cabinet.controller.phases:
        wire = next(wire for wire in cabinet.wires if wire.greens == {phase.name: "G"})
        shown = sum(length for length, state in zip(lengths, states, strict=True) if state[wire.place] in "Gg") / 9
        assert cabinet.mean_greens[phase.name] == pytest.approx(shown, abs=10), phase.name  # a tenth of the cycle


def test_a_favoured_direction_gets_more_green(tmp_path):
    setup = setup_for(utdf.model(PRETIMED), tmp_path)
    limits = Limits(80, 80, trial_seeds=1, trial_length=300)
    plain, favoured = (Chooser(setup, replace(limits, favoured=bound)).choose() for bound in (None, "NB"))
    splits = [next(one for one in choice.tried if one.plan.cabinets).plan.cabinets[0] for choice in (plain, favoured)]
    assert splits[1].controller.phase("8").split > splits[0].controller.phase("8").split


def test_groups_are_the_best_that_enumeration_finds():
    """Six signals in a row, each with a lane from either neighbour. Three would like a short cycle."""
    lane_signal, feeding = np.repeat(np.arange(6), 2), np.array([-1, 1, 0, 2, 1, 3, 2, 4, 3, 5, 4, -1])
    parts = [
        *(list(range(n)) for n in range(1, 6)),
        *(list(range(n, 6)) for n in range(1, 6)),
        *([n] for n in range(6)),
    ]
    for seed in range(20):
        draw = np.random.default_rng(seed)
        alone = {cycle: draw.uniform(4, 5, 12) + 2 * ((lane_signal < 3) == (cycle > 60)) for cycle in (60, 120)}
        costs = {cycle: LaneCosts(own - draw.uniform(0, 1.5, 12), own) for cycle, own in alone.items()}
        grouping = Grouping(costs, lane_signal, feeding, list(range(6)))
        found = grouping.best(dict.fromkeys(range(6), 120), parts, dict.fromkeys(range(6), (60, 120)))
        best = min(grouping.cost(dict(enumerate(cycles))) for cycles in product((60, 120), repeat=6))
        assert grouping.cost(found) == pytest.approx(best)
        assert (found[0], found[5]) == (60, 120)


def sheet(signal, cycle, origin, green, control="coordinated"):
    return TimingSheet(signal, signal, control, cycle, origin, "", origin, (), {0: [(0.0, green)]})


@pytest.mark.parametrize(("offset", "start", "width"), [(20, 0, 30), (32, 12, 28), (5, 0, 15), (65, 0, 0), (95, 0, 5)])
def test_a_band_is_the_overlap_of_the_greens_after_the_travel_time(offset, start, width):
    lines = [StopLine("a", 0, 0, 0), StopLine("b", 0, 300, 20)]
    band = band_of(lines, {"a": sheet("a", 100, 0, 40), "b": sheet("b", 100, offset, 30)})
    assert (band.start, band.width) == pytest.approx((start, width), abs=0.11)


def test_bands_end_at_a_free_signal_or_another_cycle_but_pass_a_half_cycle():
    cycles = {"a": 100, "b": 50, "c": 100, "d": 90, "e": 90, "f": 90, "g": 90, "h": 90}
    sheets = {
        name: sheet(name, cycle, 0, 20, "free" if name == "f" else "coordinated") for name, cycle in cycles.items()
    }
    sections = sections_of([StopLine(name, 0, 0, 0) for name in cycles], sheets)
    assert ["".join(line.signal for line in section) for section in sections] == ["abc", "de", "gh"]
