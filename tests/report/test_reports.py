"""One real comparison of a controller with itself, its tables, its plots and both pages."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
from support.browser import CHROMIUM, browser

import cosim
from cosim import plots
from cosim.report import traffic

MARKUP, FORMULA = "<b>x</b>$^$", "=1+1"
SLOW = """
import cosim

class Slow(cosim.Controller):
    def step(self, observation):
        vehicles = observation.vehicles
        return cosim.Commands(speeds={name: 12.0 for name, cav in zip(vehicles.id, vehicles.cav) if cav})
"""


@pytest.fixture(scope="module")
def comparison(tmp_path_factory):
    folder = tmp_path_factory.mktemp("comparison")
    (folder / "slow.py").write_text(SLOW)
    cosim.build_network("redwood", out=folder)
    config = next(folder.glob("*.sumocfg")).rename(folder / f"{FORMULA}.sumocfg")
    controllers = [f"{folder / 'slow.py'}:Slow"] * 2
    return cosim.compare(config, controllers, cav=0.5, seeds=2, duration=160, warmup=20, out=folder / "out")


@pytest.fixture(scope="module")
def run(comparison):
    return comparison.run(comparison.runs["run"][0])


def test_a_controller_differs_from_itself_by_exactly_zero(comparison):
    table = pd.read_csv(comparison.path / "comparison.csv")
    assert table["controller"].nunique() == 2
    assert {"delay_s", "fuel_sumo_g", "collisions", "unfinished", "conflicts_total"} <= set(table["measure"])
    assert (table[["difference", "difference_low", "difference_high"]] == 0).all(axis=None)
    assert set(table["verdict"]) == {"baseline", "within noise"}
    assert set(table["scenario"]) == {f"'{FORMULA}"}


def test_the_means_are_those_of_the_trips_after_the_warm_up(comparison):
    trips = [comparison.run(name).trips for name in comparison.runs["run"][::2]]
    expected = np.mean([one["delay_s"][one["intended_depart_s"] >= 20].mean() for one in trips])
    delay = comparison.table.query("measure == 'delay_s' and fleet == 'all'").iloc[0]
    assert delay["mean"] == pytest.approx(expected, abs=1e-3)
    assert delay["mean_low"] < delay["mean"]


def test_queues_are_those_of_the_trace(run):
    rows = run.trajectories().query("time >= 20 and speed < 5 / 3.6 and distance <= 500")
    expected = rows.groupby([run.network.link_approach[rows["link"]], "time"]).size().groupby(level=0).max()
    assert expected.max() > 2
    assert traffic.queues(run)[1].max(axis=0)[expected.index].tolist() == expected.tolist()


def test_the_diagram_shows_vehicles_crossing_while_their_bar_is_not_red(run):
    (axes,) = plots.time_space(run).axes
    (red,) = (bars.get_segments() for bars in axes.collections if bars.get_label() == "Red")
    lines = {line.get_label(): line.get_xydata() for line in axes.lines}
    time, place = np.concatenate([lines["CAVs"], lines["Human drivers"]]).T
    crossings = (time[:-1] + 0.5)[(place[:-1] <= 0) & (place[1:] > 0)]
    assert len(crossings) > 3
    assert not any(start < moment < end for moment in crossings for (start, _), (end, _) in red)


def test_a_plot_names_what_it_does_not_know(run, comparison):
    with pytest.raises(cosim.InputError, match="unknown approach"):
        plots.time_space(run, "nowhere")
    with pytest.raises(cosim.InputError, match="Did you mean 'delay_s'"):
        plots.against_share(comparison, ["delay"])


@pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not installed")
def test_both_pages_open_with_no_error_and_no_request_and_keep_ids_as_text(comparison, run, tmp_path):
    copy = shutil.copytree(run.path, tmp_path / "run")
    signal = run.network.signals[traffic.signal_number(run, None)].id
    network = json.loads((copy / "network.json").read_text())
    next(one for one in network["signals"] if one["id"] == signal)["id"] = MARKUP
    (copy / "network.json").write_text(json.dumps(network))
    for name, table in (("signals.csv", run.signals), ("approaches.csv", run.approaches)):
        table.replace({"signal": {signal: MARKUP}}).to_csv(copy / name, index=False)
    pages = [cosim.write_report(copy), comparison.path / "report.html"]
    look = """({text: document.body.textContent, bold: document.querySelectorAll("b").length,
        widths: [...document.images].map(image => image.naturalWidth)})"""
    with browser(tmp_path / "profile") as tab:
        for page, text, pictures in zip(pages, (MARKUP, FORMULA), (11, 3), strict=True):
            tab.open(page)
            tab.value('document.querySelector(".replay").player.then(() => true)')
            seen = tab.value(look)
            assert tab.asked == [page.as_uri()]
            assert not tab.logged
            assert text in seen["text"] and "not complete" not in seen["text"] and not seen["bold"]
            assert len(seen["widths"]) >= pictures and min(seen["widths"]) > 0


def test_a_run_that_died_gets_a_page_that_says_so(run, tmp_path):
    info = run.info | {"status": "failed", "error": "SUMO died"}
    (tmp_path / "run.json").write_text(json.dumps(info))
    assert "its status is failed. SUMO died" in cosim.write_report(tmp_path).read_text()
