"""Real comparisons with a controller that starves one street: their tables, terminal output and reports."""

import html
import json
import shutil

import pandas as pd
import pytest
from scipy import stats
from support import cli
from support.junctions import CROSSINGS, WALKERS, junction
from support.starving import STARVED, crossing

import cosim

ON_THE_ROAD = ["fuel_sumo_g", "fuel_vt_micro_ml", "co2_g", "stops", "stop_delay_s", "stops_per_km"]
UNLIKE = "different traffic"


def compared(config, controllers, out):
    """The comparison, and what the terminal and the report say."""
    done = cli("compare", config, "--controllers", controllers, "--seeds=3", "--jobs=1", "--no-conflicts", "--out", out)
    assert done.returncode == 0, done.stderr
    return cosim.open_comparison(out), (done.stdout, html.unescape((out / "report.html").read_text(encoding="utf-8")))


def page_of(folder):
    return html.unescape(cosim.write_report(folder).read_text())


def verdicts(comparison):
    table = pd.read_csv(comparison.path / "comparison.csv").query("fleet == 'all' and controller != 'none'")
    return table.set_index("measure")["verdict"]


def edit(path, change):
    content = json.loads(path.read_text())
    change(content)
    path.write_text(json.dumps(content))


@pytest.fixture(scope="module")
def starved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("starved")
    config, starve = crossing(folder / "net")
    return compared(config, f"none,{starve}", folder / "out")


@pytest.fixture
def copy(starved, tmp_path):
    return shutil.copytree(starved[0].path, tmp_path / "copy")


def test_serving_less_saves_no_fuel(starved):
    comparison, texts = starved
    fuel = comparison.table.query("fleet == 'all' and controller != 'none'").set_index("measure")["difference"]
    assert fuel["fuel_sumo_g"] < 0 < fuel["fuel_sumo_g_per_km"]
    assert set(verdicts(comparison)[ON_THE_ROAD]) == {UNLIKE}
    assert verdicts(comparison)["delay_s"] == "worse"
    assert "% better" not in texts[0]
    for text in texts:
        assert "less fuel" not in text
        assert "its fuel gets no verdict. For each kilometre it takes" in text


def test_the_movement_that_loses_most_is_named_with_its_interval(starved):
    comparison, texts = starved
    (worst,) = pd.read_csv(comparison.path / "movements.csv").query("loses_most").itertuples()
    assert worst.approach in STARVED and (worst.turn, worst.verdict) == ("through", "worse")
    delays = [
        comparison.run(name).movements.set_index(["approach", "turn"]).delay_s[worst.approach, "through"]
        for name in comparison.runs["run"]
    ]
    low, high = stats.ttest_rel(delays[1::2], delays[::2]).confidence_interval()
    assert (worst.difference_low, worst.difference_high) == pytest.approx((low, high))
    assert worst.difference == pytest.approx(comparison.movements["difference"].max())
    for text in texts:
        assert worst.approach == "in0" and "loses most is SBT at c" in text
        assert f"[{low:+.1f}, {high:+.1f}] s over 3 seeds" in text


def test_unequal_discarding_leaves_no_verdict_on_delay(tmp_path):
    config, starve = crossing(tmp_path / "net", max_depart_delay=5)
    comparison, texts = compared(config, f"none,{starve}", tmp_path / "out")
    assert (comparison.runs.groupby("seed")["vehicles"].nunique() == 1).all()
    assert set(verdicts(comparison)[["delay_s", "travel_time_s", *ON_THE_ROAD]]) == {UNLIKE}
    assert verdicts(comparison)["discarded"] == "worse"
    for text in texts:
        assert "Discarded" in text and "That gets no verdict" in text


def test_an_ordinary_comparison_keeps_its_verdicts_and_has_pedestrians_and_classes(tmp_path):
    config = junction(tmp_path / "net", end=600, flow=250, netconvert=CROSSINGS, routes=WALKERS)
    comparison, texts = compared(config, "none,actuated", tmp_path / "out")
    table = comparison.table.query("fleet == 'all'").set_index(["measure", "controller"])
    assert table.loc["unfinished", "mean"].nunique() == 2
    assert set(table.loc[ON_THE_ROAD, "verdict"]) & {"better", "worse"}
    assert UNLIKE not in set(table["verdict"])
    summaries = [comparison.run(name).summary for name in comparison.runs["run"][::2]]
    for measure, values in (
        ("pedestrian_delay_s", [one["pedestrians"]["delay_s"] for one in summaries]),
        ("class_truck_delay_s", [one["classes"]["truck"]["delay_s"] for one in summaries]),
    ):
        assert table.loc[measure, "none"]["mean"] == pytest.approx(sum(values) / 3)
    for text in texts:
        assert "Pedestrians' delay (s)" in text and "Delay, truck (s)" in text


def test_a_weak_baseline_is_pointed_out_unless_a_strong_one_ran(starved, copy):
    for text in starved[1]:
        assert "baseline may be weak: neither retimed nor coordinated" in text
    edit(copy / "study.json", lambda info: info["study"]["controllers"].append("coordinated+glosa"))
    (next(copy.glob("runs/*")) / "signal_plan.csv").touch()  # what such a run leaves
    assert "may be weak" not in page_of(copy)


def test_replaced_signal_rules_are_stated_with_their_figures(starved, copy):
    assert "signal rules" not in "".join(starved[1])
    rules = {"rule_min_green": 4.0, "rule_yellow": None, "rule_red_clearance": 0.0}
    edit(sorted(copy.glob("runs/*/run.json"))[-1], lambda info: info["settings"].update(rules))
    page = page_of(copy)
    assert "signal rules: rule_min_green 4 s; rule_red_clearance 0 s." in page and "rule_yellow" not in page


def test_runs_stored_without_the_newer_measures_still_compare(copy):
    def as_first_released(summary):
        del summary["classes"], summary["pedestrians"]
        for fleet in ("all", "cav", "hv"):
            newer = ("discarded", "delay_p95_s", "longest_wait_s", "_per_km")
            summary[fleet] = {key: value for key, value in summary[fleet].items() if not key.endswith(newer)}

    for folder in sorted(copy.glob("runs/*")):  # on the way the study is a mix of both kinds
        edit(folder / "summary.json", as_first_released)
        (folder / "movements.csv").unlink()
        table = cosim.open_comparison(copy).table.query("fleet == 'all' and controller != 'none'")
        assert table.set_index("measure")["verdict"]["fuel_sumo_g_per_km"] == UNLIKE
        assert cosim.open_comparison(copy).movements["pairs"].le(3).all()
    assert "loses most" not in page_of(copy)
    assert "Longest wait" not in page_of(folder)
