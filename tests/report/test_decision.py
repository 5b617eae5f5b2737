"""What a comparison's page says first, its map, its table by movement, its saved tables and its methods paragraph."""

import base64
import csv
import html
import io
import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import cosim
from cosim import plots
from cosim.analysis.movements import level_of_service
from cosim.report.content import Table
from cosim.report.decision import decision_table
from cosim.report.latex import as_latex
from cosim.report.saving import as_csv


@pytest.fixture(scope="module")
def page(comparison):
    return (comparison.path / "report.html").read_text(encoding="utf-8")


@pytest.fixture(scope="module")
def saved(page):
    """Each table of the page, from its link."""
    texts = re.findall(r'href="data:text/csv;base64,([^"]+)"', page)
    assert len(texts) == page.count('role="region"') == page.count('.tex" href=')
    return [pd.read_csv(io.BytesIO(base64.b64decode(text))) for text in texts]


@pytest.mark.parametrize(
    ("column", "measure"),
    [
        *(("Delay", "delay_s"), ("Stops", "stops"), ("Fuel", "fuel_sumo_g"), ("Conflicts", "conflicts_total")),
        ("Human drivers' delay", "hv_delay_s"),
    ],
)
def test_the_first_table_has_each_paired_change_with_its_interval(comparison, column, measure):
    page_table = decision_table(comparison)
    baseline, slow = (runs[measure].to_numpy(float) for _, runs in comparison.runs.groupby("controller", sort=False))
    expected = [np.mean(slow - baseline), *stats.ttest_rel(slow, baseline).confidence_interval()]
    first, second = (row[page_table.columns.index(column)] for row in page_table.rows)
    shown = re.match(r"(\S+)%\n\[(\S+), (\S+)\]\n", second).groups()
    assert [float(text.replace(",", "")) for text in shown] == pytest.approx(
        100 * np.array(expected) / baseline.mean(), abs=0.051
    )
    assert first.endswith("baseline") and float(first.split()[0]) == pytest.approx(baseline.mean(), abs=0.051)


def test_the_first_table_names_the_loser_the_rules_and_the_view(comparison, page, saved):
    (worst,) = comparison.movements.query("loses_most").itertuples()
    name = f"{worst.approach[-2:]}{worst.turn[0].upper()} at {worst.signal.replace('-', ' ')}"
    assert saved[0]["Movement that loses most"][1] == name
    assert saved[0]["Movement that loses most, s"][1] == pytest.approx(worst.difference, rel=1e-4)
    top = html.unescape(page[: page.index('<ul class="findings">')])
    assert "kept the scenario's own minimum greens" in top
    assert "none ran inside SUMO" in top
    assert "Slow had the perfect view" in top


def test_a_movements_queue_is_the_95th_percentile_of_the_trace(comparison, saved):
    run = comparison.run(comparison.runs["run"][0])
    links = [(run.network.approaches[link.approach].id, link.direction) for link in run.network.links]
    queued = run.trajectories().query("time >= 20 and speed < 5 / 3.6 and distance <= 500")
    for movement in run.movements.itertuples():
        direction = {"through": "s", "left": "l", "right": "r"}[movement.turn]
        own = [number for number, link in enumerate(links) if link == (movement.approach, direction)]
        lengths = queued[queued["link"].isin(own)].groupby("time").size().reindex(np.arange(20.0, 200), fill_value=0)
        assert movement.queue_p95 == np.percentile(lengths, 95, method="inverted_cdf")
    assert run.movements["queue_p95"].max() > 5
    assert comparison.movements.groupby("level_of_service")["delay_s"].mean().is_monotonic_increasing
    (table,) = (one for one in saved if "LOS" in one)
    assert table[table["v/c"] < 1].groupby("LOS")["Control delay (s)"].mean().is_monotonic_increasing


def test_the_levels_of_service_have_the_manuals_limits():
    assert "".join(level_of_service(delay, 2) for delay in (0, 10, 10.1, 20, 35, 35.1, 55.1, 80, 80.1)) == "AABBCDEEF"


def test_the_map_gives_each_approach_its_change_in_delay(comparison):
    stored = pd.concat(
        comparison.run(run.run).movements.assign(slow=run.controller != "none") for run in comparison.runs.itertuples()
    )
    totals = stored.assign(total=stored["delay_s"] * stored["vehicles"]).groupby(["slow", "signal", "approach"])
    delays = totals["total"].sum() / totals["vehicles"].sum()
    expected = (delays[True] - delays[False]).dropna()
    texts = [text.get_text() for text in plots.gain_map(comparison).axes[0].texts if text.get_text()]
    assert texts[-4:] == ["4200 South", "4445 South", "4610 South", "4700 South"]
    labels = list(map(float, texts[:-4]))
    assert len(expected) > 10 and labels == pytest.approx(list(expected), abs=0.501)
    with pytest.raises(cosim.InputError, match="unknown controller"):
        plots.gain_map(comparison, "nobody")


def test_the_methods_paragraph_has_the_versions_the_design_and_the_references(page):
    text = html.unescape(page[page.index(">For a paper</h2>") :])
    assert re.search(r"redwood in Eclipse SUMO 1\.28\.\d \(Alvarez Lopez et al. 2018\), controlled by cosim \d", text)
    assert "made up 50% of the traffic, and each case was run with 2 random seeds. A run lasted 200 s" in text
    assert "<p>Gettman et al. 2008. Surrogate" in text and "Tajalli" not in text


def test_saved_tables_keep_names_as_text_and_numbers_as_numbers():
    table = Table("", ["Name", "50%"], [["=1+1", "+1,234.5"], [r"\input{a}_&", "–"], ["007", "-2 [-3, -1]\nbetter"]])
    rows = list(csv.reader(io.StringIO(as_csv(table))))
    assert rows[1:] == [["'=1+1", "1234.5"], [r"\input{a}_&", ""], ["007", "'-2 [-3, -1] better"]]
    assert as_latex(table).splitlines()[3:-3] == [
        *(r"Name & 50\% \\", r"\hline", r"=1+1 & +1,234.5 \\", r"\textbackslash{}input\{a\}\_\& & -- \\"),
        *(r"007 & -2 {[}-3, -1{]} \\", r" & better \\"),
    ]
