"""What leaves a report: its saved tables, its workbook, its print, its paragraph and its money."""

import base64
import csv
import html
import io
import re
import shutil
import subprocess
import xml.etree.ElementTree as ET

import numpy as np
import openpyxl
import pytest
from scipy import stats
from support import cli
from support.browser import CHROMIUM, browser

import cosim
from cosim.analysis.paired_movements import loses_most
from cosim.report.comparison_page import comparison_page
from cosim.report.content import Table
from cosim.report.latex import as_latex
from cosim.report.workbook import as_workbook

AWKWARD = Table(
    "Names",
    ["Signal", "Approach", "WWWW MMMM %"],
    [["=1+1 & $x_1$ ^~\\ #{}", "cluster_" + "1234567890_" * 12, "[1, 2]"], ["Straße № 五", "* Łódź\x07", "–"]] * 40,
    2,
)


def saved(folder, ending):
    """By file name."""
    links = re.findall(rf'download="([^"]+\.{ending})" href="[^,]+,([^"]+)"', (folder / "report.html").read_text())
    assert len(dict(links)) == len(links) > 10
    return {name: base64.b64decode(text).decode("utf-8-sig") for name, text in links}


def rows_of(folder, name):
    return list(csv.DictReader(io.StringIO(saved(folder, "csv")[name])))


def test_a_saved_table_has_a_name_and_numbers_as_numbers(comparison):
    row = rows_of(comparison.path, "each-controller-against-the-best-baseline.csv")[1]
    gains = comparison.gains.iloc[1]
    figures = [float(row[f"Delay, {part}"]) for part in ("mean", "change (%)", "low (%)", "high (%)")]
    assert figures == pytest.approx(
        [gains[f"delay_s{part}"] for part in ("", "_percent", "_percent_low", "_percent_high")], rel=1e-4
    )
    for name, text in saved(comparison.path, "csv").items():
        assert not re.search(r"\d \[[-+]?\d|\d ± \d|\d% (better|worse)", text), name


def test_the_workbook_has_the_engineers_table_and_keeps_text_as_text(comparison):
    book = openpyxl.load_workbook(comparison.path / "tables.xlsx")
    header, *rows = list(next(sheet for sheet in book if "level of service" in sheet.title).values)[2:]
    row = next(dict(zip(header, one, strict=True)) for one in rows if one[:3] == ("4700 South", "Redwood Road", "NBL"))
    own = comparison.operations.query("signal == '4700-South' and movement == 'NBL'").iloc[0]
    assert row["Control delay (s)"] == pytest.approx(own["control_delay_s"], abs=0.051)
    assert row["95% queue (ft)"] == pytest.approx(own["queue_p95_m"] / 0.3048, abs=0.51)
    cell = openpyxl.load_workbook(io.BytesIO(as_workbook({"names": AWKWARD}))).active["A4"]
    assert (cell.value, cell.data_type) == (AWKWARD.rows[0][0], "s")


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_every_latex_table_compiles_and_fits_a_plain_article(comparison, tmp_path):
    tables = [*saved(comparison.path, "tex").values(), as_latex(AWKWARD)]
    (tmp_path / "a.tex").write_text("\n".join([r"\documentclass{article}\begin{document}", *tables, r"\end{document}"]))
    done = subprocess.run(["pdflatex", "-halt-on-error", "a.tex"], cwd=tmp_path, capture_output=True, check=False)
    log = (tmp_path / "a.log").read_text(errors="replace")
    assert done.returncode == 0 and "Overfull" not in log and "Missing character" not in log, log[-2000:]


def test_latex_in_parts_loses_no_figure():
    rows = [[f"row {row}", *(f"{row}.{column:02d}5" for column in range(30))] for row in range(120)]
    text = as_latex(Table("", ["Name", *(f"Column {column}" for column in range(30))], rows))
    assert sorted(re.findall(r"\d+\.\d+", text)) == sorted(cell for row in rows for cell in row[1:])
    assert text.count(r"\begin{tabular}") >= 9


@pytest.fixture(scope="module")
def tab(comparison, tmp_path_factory):
    if CHROMIUM is None:
        pytest.skip("Chromium is not installed")
    with browser(tmp_path_factory.mktemp("profile")) as tab:
        tab.open(comparison.path / "report.html")
        yield tab
        assert not tab.logged


def test_a_long_table_is_filtered_and_keeps_its_header_in_sight(tab):
    shown = tab.value("""(() => {
        const filter = document.querySelector(".filter"), box = filter.nextElementSibling;
        const input = filter.querySelector("input");
        box.scrollTop = 900;
        const drift = box.querySelector("th").getBoundingClientRect().top - box.getBoundingClientRect().top;
        const scrolled = box.scrollTop;
        const filtered = text => {
            input.value = text;
            input.dispatchEvent(new Event("input"));
            const rows = [...box.querySelectorAll("tbody tr")].filter(row => row.checkVisibility());
            return rows.map(row => row.cells[2].textContent);
        };
        return [drift, scrolled, filtered("4700 nbl"), filtered("").length];
    })()""")
    assert abs(shown[0]) < 2 and shown[1] == 900 and shown[2] == ["NBL", "NBL"] and shown[3] > 100


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="pdftotext is not installed")
def test_a_print_has_every_column_of_every_table(tab, comparison, tmp_path):
    (tmp_path / "a.pdf").write_bytes(base64.b64decode(tab.call("Page.printToPDF", preferCSSPageSize=True)["data"]))
    subprocess.run(["pdftotext", "-raw", "a.pdf"], cwd=tmp_path, check=True)
    printed = "".join((tmp_path / "a.txt").read_text().split())
    for _, table in comparison_page(comparison).tables:
        for row in (table.rows[0], table.rows[-1]):
            assert "".join("".join(row[-2:]).split()) in printed, table.caption


def test_the_paragraph_says_what_the_controllers_are_and_can_be_copied(tab):
    tab.click(".copy")
    text = tab.value("new Promise(done => setTimeout(() => done(getSelection().toString()), 100))")
    assert "the scenario's own signal programs (none); and a controller supplied by the authors" in text
    assert "The controller none ran inside SUMO" in text and "no view" not in text and "Gettman et al. 2008. " in text
    assert tab.value('document.querySelector(".copy").textContent') == "Copied"


def test_a_comparison_links_to_a_page_of_each_run(comparison):
    links = re.findall(r'href="(runs/[^"]+)"', (comparison.path / "report.html").read_text())
    assert len(links) == len(comparison.runs)
    assert all("Level of service" in (comparison.path / html.unescape(link)).read_text() for link in links)


def test_when_the_baseline_wins_the_findings_are_about_it(comparison):
    delays = comparison.runs.groupby("controller")["delay_s"].mean()
    first, second = comparison_page(comparison).findings[:2]
    assert delays.idxmin() == "none" and first.startswith(
        f"At 50% CAVs, none has the least delay, {delays['none']:.1f} s."
    )
    assert second.startswith("Under none ")


def test_a_clear_loss_comes_before_a_larger_one_in_the_noise():
    def row(difference, vehicles, verdict):
        return {"difference": difference, "vehicles": vehicles, "verdict": verdict, "pairs": 3}

    quiet, busy, clear = row(40, 2.5, "within noise"), row(3, 300, "within noise"), row(8, 60, "worse")
    assert loses_most([quiet, busy, clear]) is clear and loses_most([quiet, busy, row(-9, 9, "better")]) is busy
    assert loses_most([busy, row(0.3, 200, "worse")]) is busy


def test_a_years_savings_follow_from_sumos_trips_and_the_given_rates(tmp_path):
    result = cosim.compare(
        "four-leg",
        ["none", "actuated"],
        baseline="none",
        seeds=3,
        duration=300,
        conflicts=False,
        keep_traces=False,
        out=tmp_path,
    )
    free = [f"--set=price_{name}=0" for name in ("time", "co2", "nox", "pm")]
    rates = ["--set=price_fuel=2", "--set=hours_a_year=1000", "--set=project_cost=5000", "--set=discount_percent=5"]
    assert cli("report", tmp_path, *free, *rates, "--set=report_units=us").returncode == 0

    def litres(controller):
        for name in result.runs.query("controller == @controller")["run"]:
            used = ET.parse(result.run(name).path / "sumo" / "tripinfo.xml").iter("emissions")
            yield sum(float(one.get("fuel_abs")) for one in used) / 742e3 * (3600 / 300) * 1000

    before, after = (np.array(list(litres(name))) for name in ("none", "actuated"))
    (row,) = rows_of(tmp_path, "saved-in-a-year.csv")
    expected = [(before - after).mean(), *stats.ttest_rel(before, after).confidence_interval()]
    assert [float(row[f"Fuel (gal){part}"]) * 3.78541 for part in ("", ", low", ", high")] == pytest.approx(
        expected, rel=1e-3
    )
    worth = sum(2 * expected[0] / 1.05**year for year in range(1, 11))
    assert float(row["Benefit / cost"]) == pytest.approx(worth / 5000, rel=1e-3)
    sources = {one["Setting"]: one["Source"] for one in rows_of(tmp_path, "the-rates.csv")}
    assert sources["price_fuel"] == "given by the user" and "EIA" in sources["price_electricity"]
    refused = cli("report", tmp_path, "--set", "price_tim=3")
    assert refused.returncode == 2 and "Did you mean 'price_time'" in refused.stderr
