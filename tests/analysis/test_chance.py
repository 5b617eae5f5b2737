"""Between controllers that do not differ, verdicts are as rare as a 95% interval promises."""

import numpy as np
import pandas as pd

from cosim.analysis.paired import COLUMNS, difference, paired_rows, verdict_of
from cosim.analysis.paired_movements import paired_movements

SEEDS = 10


def runs_of(controllers, random):
    index = pd.MultiIndex.from_product([controllers, range(SEEDS)], names=["controller", "seed"])
    return index.to_frame(index=False).assign(delay_s=random.normal(30, 3, len(index)), vehicles=99, distance_m=500)


def movements(random, count, vehicles=50, loss=0.0):
    """Under `ours`, the first movement loses that many seconds."""
    runs = runs_of(["none", "ours"], random)
    stored = runs[["controller", "seed"]].merge(pd.DataFrame({"approach": range(count)}), how="cross")
    delays = random.normal(30, 3, len(stored)) + loss * ((stored.controller == "ours") & (stored.approach == 0))
    stored = stored.assign(signal="c", turn="left", vehicles=vehicles, unserved=0, delay_s=delays)
    return [row for row in paired_movements(stored, runs, "none") if row["controller"] == "ours"]


def test_the_movement_that_loses_most_is_seldom_worse_by_chance():
    random = np.random.default_rng(0)
    verdicts = [row["verdict"] for _ in range(40) for row in movements(random, 16) if row["loses_most"]]
    assert verdicts.count("worse") <= 3  # 2.5% of 40 is 1, and four or more have a chance of 2%
    assert verdicts.count("possibly worse") >= 5


def test_a_real_loss_is_still_called_worse():
    rows = movements(np.random.default_rng(0), 16, loss=8)
    assert (rows[0]["verdict"], rows[0]["loses_most"]) == ("worse", True)


def test_a_movement_of_one_vehicle_gets_no_verdict_and_no_level_of_service():
    rows = movements(np.random.default_rng(0), 2, vehicles=1, loss=50)
    assert {(row["verdict"], row["level_of_service"]) for row in rows} == {("too few vehicles", None)}


def test_a_loss_against_the_luckiest_of_equal_baselines_needs_more_evidence():
    def verdict(others_worse_by):
        noise = np.resize([-1.0, 1.0], SEEDS)
        delays = {"a": 30 + 0 * noise, "ours": 30.85 + noise}  # Student's t is 2.55, and p is 0.03
        delays |= dict.fromkeys("bcd", 30.1 + others_worse_by - noise)
        runs = runs_of(list(delays), np.random.default_rng(0)).assign(delay_s=np.concatenate(list(delays.values())))
        rows = pd.DataFrame(paired_rows(runs, ["delay_s"], list("abcd"), runs[:0]), columns=COLUMNS)
        return rows.set_index("controller").verdict["ours"]

    assert (verdict(0), verdict(9)) == ("possibly worse", "worse")


def test_equal_counts_on_a_few_seeds_do_not_make_a_certain_difference():
    def verdict(seeds):
        change, _ = difference(pd.Series([1.0] * seeds), pd.Series([0.0] * seeds))
        return verdict_of(change, "collisions")

    assert (verdict(2), verdict(10)) == ("within noise", "worse")
