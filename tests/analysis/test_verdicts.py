"""Which verdicts stand when two controllers did not serve quite the same traffic."""

import pandas as pd
import pytest

from cosim.analysis.paired import COLUMNS, paired_rows

BASE = {"vehicles": 1000, "undeparted": 0, "discarded": 0, "removed": 0, "distance_m": 500}
MEASURES = {"delay_s": 50, "fuel_sumo_g": 100, "fuel_sumo_g_per_km": 200, "stop_delay_s": 20, "collisions": 4}
LESS = {name: 0.8 * value for name, value in MEASURES.items()}
UNLIKE = "different traffic"


def table_of(baselines=("none",), **controllers):
    rows = [
        {"controller": name, "seed": seed} | BASE | MEASURES | changes
        for name, changes in {"none": {}, **controllers}.items()
        for seed in (1, 2)
    ]
    runs = pd.DataFrame(rows)
    table = pd.DataFrame(paired_rows(runs, list(MEASURES), baselines, runs[:0]), columns=COLUMNS)
    return table.set_index(["controller", "measure"])


@pytest.mark.parametrize(
    ("traffic", "delay", "fuel", "collisions"),
    [
        ({"distance_m": 480, "undeparted": 20, "removed": 5}, "better", "better", "better"),
        ({"distance_m": 470}, "better", UNLIKE, UNLIKE),
        ({"distance_m": 530}, "better", UNLIKE, "better"),
        ({"undeparted": 60}, "better", UNLIKE, UNLIKE),
        ({"discarded": 15}, UNLIKE, UNLIKE, UNLIKE),
        ({"removed": 15}, UNLIKE, UNLIKE, UNLIKE),
        ({"vehicles": 980}, UNLIKE, UNLIKE, UNLIKE),
    ],
)
def test_a_verdict_needs_the_same_traffic(traffic, delay, fuel, collisions):
    verdicts = table_of(ours=LESS | traffic).loc["ours"]["verdict"]
    assert verdicts[list(MEASURES)].tolist() == [delay, fuel, fuel, fuel, collisions]


def test_a_saving_that_the_shorter_distance_explains_is_none():
    table = table_of(ours={"distance_m": 485, "fuel_sumo_g": 98})
    assert table.loc["ours", "fuel_sumo_g"]["verdict"] == UNLIKE


def test_more_collisions_are_worse_whatever_the_traffic():
    assert table_of(ours={"distance_m": 900, "collisions": 50}).loc["ours", "collisions"]["verdict"] == "worse"


def test_a_baseline_that_starves_is_not_the_best_on_fuel():
    starving = {"delay_s": 300, "fuel_sumo_g": 60, "distance_m": 300}
    table = table_of(["none", "actuated"], actuated=starving, ours=LESS)
    assert table.loc["ours", "fuel_sumo_g"][["baseline", "verdict"]].tolist() == ["none", "better"]
