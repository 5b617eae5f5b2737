"""`cosim.retime` on Synchro models: what is written, and that SUMO runs it as the sheets say."""

import base64
import re
import xml.etree.ElementTree as ET

import pandas as pd
import pytest
from support import CASES, cli, utdf
from support.browser import CHROMIUM, browser
from support.built import COORDINATED, PRETIMED
from support.timing_checks import arithmetic_faults, is_near, logged_states, utdf_cells, utdf_faults, yields

import cosim

QUICK = {"seeds": 3, "duration": 600, "jobs": 1, "settings": {"trial_seeds": 1, "trial_length": 400}}
TIMING_RECORDS = {"Cycle Length", "Offset", "Control Type", "BRP", "MaxGreen", "Recall", "Start", "Yield", "End"}
THROUGH_EDGES = {("1", "2"): "3_to_1", ("1", "6"): "2_to_1", ("2", "2"): "1_to_2", ("2", "6"): "4_to_2"}


def badly_timed(control=COORDINATED):
    """Its side streets have most of a long cycle. Their walk fits their split, and the main street's does not."""
    tables = utdf.model(control)
    starts = {1: 0, 2: 15.5, 6: 0, 5: 34.5, 4: 50, 8: 50}
    greens = {1: 10, 2: 29, 6: 29, 5: 10, 4: 84.5, 8: 84.5}
    for node in utdf.BEFORE:
        utdf.put(tables, "Timeplans", node, "DATA", {"Cycle Length": 140, "Offset": 0, "Referenced To": 3})
        for phase, green in greens.items():
            start = starts[phase]
            clock = {"Start": start, "Yield": start + green, "End": (start + green + 5.5) % 140, "LocalStart": start}
            walks = {"Walk": 7, "DontWalk": 14 if phase in (4, 8) else 30} if phase % 2 == 0 else {}
            utdf.put(
                tables, "Phases", node, f"D{phase}", {"MaxGreen": green, "Yellow": 4.3, "AllRed": 1.2, **clock, **walks}
            )
    utdf.put(tables, "Links", 1, "NB", {"Name": "<b>Avenue</b> 1"})
    return tables


@pytest.fixture(scope="module")
def job(tmp_path_factory):
    folder = tmp_path_factory.mktemp("retime")
    model = utdf.saved(badly_timed(), folder, "main street.csv")
    return model, cosim.retime(model, out=folder / "out", cycle="60-100", **QUICK)


def test_the_plan_is_installed_for_a_gain_that_the_written_file_has(job, tmp_path):
    model, retimed = job
    delay = retimed.gains.set_index("measure").loc["delay_s"]
    assert delay["install"] and delay["difference_high"] < 0
    written = retimed.path / model.name
    options = {"duration": 600, "conflicts": False, "report": False}
    runs = [cosim.run(written, seed=seed, out=tmp_path / str(seed), **options) for seed in (1, 2, 3)]
    assert sum(one.summary["all"]["delay_s"] for one in runs) / 3 == pytest.approx(delay["proposed"], abs=0.01)
    assert "install the proposed plan" in retimed.findings[0]


def test_the_rings_add_up_and_the_model_agrees_with_the_table(job):
    model, retimed = job
    timing = pd.read_csv(retimed.path / "timing.csv")
    assert len(timing) == 12 and timing["cycle_s"].between(60, 100).all()
    assert arithmetic_faults(timing) == []
    assert utdf_faults((retimed.path / model.name).read_text(), timing) == []
    assert arithmetic_faults(timing.assign(split_s=timing["split_s"] + (timing["phase"] == 2)))
    assert utdf_faults(model.read_text(), timing)


def test_nothing_but_the_timing_is_changed(job):
    model, retimed = job
    before, after = (file.read_text() for file in (model, retimed.path / model.name))
    changed = {key[:2] for key, _ in utdf_cells(before).items() ^ utdf_cells(after).items()}
    assert {section for section, _ in changed} == {"Timeplans", "Phases"}
    assert {record for _, record in changed} <= TIMING_RECORDS | {"LocalStart"}
    assert before.partition("[Timeplans]")[0] == after.partition("[Timeplans]")[0]


def test_a_split_covers_its_walk_unless_it_does_not_today(job):
    timing = job[1].timing.astype({"phase": int})
    side, main = timing[timing["phase"].isin([4, 8])], timing[timing["phase"].isin([2, 6])]
    assert (side["min_split_s"] == 26.5).all() and (side["split_s"] >= 26.5).all()
    assert (main["min_split_s"] == 11.5).all() and main["pedestrians_overrun"].any()
    assert "*" in (job[1].path / "sheets" / "1.html").read_text().partition("Proposed split")[2].partition("</tr>")[0]
    assert set(timing["yellow_s"]) == {4.3} and set(timing["red_clearance_s"]) == {1.2}


def test_sumos_signals_yield_when_the_sheet_says(job, tmp_path):
    model, retimed = job
    config = cosim.build_network(retimed.path / model.name, tmp_path)
    states, net = logged_states(config, tmp_path, 900), ET.parse(config.with_suffix(".net.xml"))
    for row in retimed.timing.query("coordinated").itertuples():
        link = net.find(f"connection[@from='{THROUGH_EDGES[row.signal, row.phase]}'][@dir='s'][@tl]")
        times = yields(states[row.signal], int(link.get("linkIndex")))
        on_time = [is_near(time, row.yield_s, row.cycle_s, 1) for time in times]
        assert len(times) > 5
        assert not any(0 < (row.yield_s - 1 - time) % row.cycle_s < row.green_s for time in times)
        if row.position == 2:
            assert all(on_time)
        else:  # it rests until the left turn after it has a call
            assert sum(on_time) >= 3
            assert "beyond its yield point" in (retimed.path / "sheets" / f"{row.signal}.html").read_text()


@pytest.mark.skipif(CHROMIUM is None, reason="needs Chromium")
def test_a_sheet_prints_on_one_page_and_keeps_a_name_as_text(job, tmp_path):
    with browser(tmp_path) as tab:
        tab.open(job[1].path / "sheets" / "1.html")
        assert "<b>Avenue</b> 1" in tab.value("document.querySelector('h1').textContent")
        assert tab.value("document.querySelectorAll('svg').length") == 2
        pdf = base64.b64decode(tab.call("Page.printToPDF", preferCSSPageSize=True)["data"])
    assert len(re.findall(rb"/Type /Page\b", pdf)) == 1


def test_the_report_has_both_directions_bands_and_who_loses(job):
    page = (job[1].path / "report.html").read_text()
    bands = page.partition("<h3>Bands</h3>")[2].partition("</table>")[0]
    assert re.findall(r"<td>(Existing|Proposed)</td>\s*<td>(\w\w)</td>", bands) == [
        (plan, bound) for plan in ("Existing", "Proposed") for bound in ("EB", "WB")
    ]
    assert "Who loses most" in page and "<b>Avenue" not in page


def test_a_locked_signal_keeps_its_lines_and_a_pretimed_walk_gets_no_less_than_today(tmp_path):
    model = utdf.saved(badly_timed(PRETIMED), tmp_path)
    retimed = cosim.retime(model, out=tmp_path / "out", lock="2", cycle=90, **QUICK | {"seeds": 1})
    before, after = (utdf_cells(file.read_text()) for file in (model, retimed.files["model"]))
    assert {key[2] for key, _ in before.items() ^ after.items()} == {"1"}
    first = retimed.timing.query("signal == '1'")
    assert set(first["cycle_s"]) == {90}
    assert first[first["phase"].isin(["2", "6"])]["min_split_s"].tolist() == [34.5, 34.5]
    assert arithmetic_faults(retimed.timing) == []
    assert set(retimed.timing.query("signal == '2'")["cycle_s"]) == {140}
    assert "beyond its yield point" not in (retimed.path / "sheets" / "2.html").read_text()


def test_where_nothing_can_be_gained_it_says_to_keep_the_plan_and_hands_it_back(tmp_path):
    model = utdf.saved(utdf.model(COORDINATED), tmp_path)
    retimed = cosim.retime(model, out=tmp_path / "out", lock=["1", "2"], **QUICK)
    assert "keep the existing plan" in retimed.findings[0]
    assert retimed.files["model"].read_bytes() == model.read_bytes()
    assert not retimed.gains["install"].any()


def test_free_phasing_lists_each_change_and_writes_it_into_the_lanes(tmp_path):
    tables = utdf.model(PRETIMED)
    for node in utdf.BEFORE:
        for turn in ("EBL", "WBL"):
            utdf.put(tables, "Lanes", node, turn, {"Volume": 20})
    model = utdf.saved(tables, tmp_path)
    retimed = cosim.retime(model, out=tmp_path / "out", free_phasing=True, **QUICK | {"seeds": 1})
    listed = [one for one in retimed.findings if "EBL from protected to permissive" in one]
    assert len(listed) == 2 and all("vehicle-hours" in one for one in listed)
    cells = utdf_cells(retimed.files["model"].read_text())
    assert cells["Lanes", "PermPhase1", "1", "EBL"] == "2" and ("Lanes", "Phase1", "1", "EBL") not in cells
    assert set(retimed.timing["phase"]) == {"2", "4", "6", "8"}
    assert arithmetic_faults(retimed.timing) == utdf_faults(retimed.files["model"].read_text(), retimed.timing) == []


def test_free_phasing_gives_a_left_turn_that_finds_no_gaps_a_phase_that_the_file_lacks(tmp_path):
    tables = utdf.model(PRETIMED)
    for turn, volume in (("NBL", 330), ("SBT", 700), ("EBT", 200), ("WBT", 200)):
        utdf.put(tables, "Lanes", 1, turn, {"Volume": volume})
    utdf.put(tables, "Links", 1, "NB", {"Distance": 700})
    model = utdf.saved(tables, tmp_path)
    retimed = cosim.retime(f"{model}:1", out=tmp_path / "out", free_phasing=True, **QUICK | {"seeds": 1})
    (file,) = retimed.files.values()
    cells = utdf_cells(file.read_text())
    assert cells["Lanes", "Phase1", "1", "NBL"] == "3"
    assert {cells["Phases", "BRP", "1", phase] for phase in ("D3", "D4")} == {"211", "212"}
    assert utdf_faults(file.read_text(), retimed.timing) == []


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"cycle": "fast"}, "a range such as 80-120"),
        ({"cycle": (120, 80)}, "below the shortest"),
        ({"cycle": 40}, "signal '1' take 72 s"),
        ({"lock": "7"}, "unknown signal '7'"),
        ({"favour": "up"}, "unknown direction"),
        ({"favour": "NE"}, "no signal has through traffic in the direction NE"),
        ({"periods": "AM=07:00-08:00,PM=16:00-17:00"}, "name count sheets"),
        ({"periods": "AM=early"}, "as in AM=07:00-08:00"),
        ({"periods": "AM=07:00-09:00,Noon=08:30-10:00"}, "overlap at 08:30"),
        ({"settings": {"horizon": 3}}, "unknown setting 'horizon'"),
        ({"seeds": 0}, "seeds"),
    ],
)
def test_bad_input_is_named(tmp_path, options, message):
    with pytest.raises(cosim.InputError, match=message):
        cosim.retime(CASES / "uncalled-walks.csv", out=tmp_path / "out", **QUICK | {"duration": 200} | options)
    assert not (tmp_path / "out" / "timing.csv").exists()


def test_the_command_takes_a_scenario_for_each_period(tmp_path):
    models = [str(utdf.saved(utdf.model(PRETIMED), tmp_path, name)) for name in ("am.csv", "pm.csv")]
    options = ["--periods", "AM=7:00-9:00,PM=4-6 PM", "--lock", "1,2", "--duration", "120", "--out", "plans"]
    done = cli("retime", *models, *options, cwd=tmp_path)
    assert done.returncode == 0 and "PM: keep the existing plan" in done.stdout
    timing = pd.read_csv(tmp_path / "plans" / "timing.csv")
    assert set(zip(timing["period"], timing["hours"], strict=True)) == {("AM", "07:00-09:00"), ("PM", "16:00-18:00")}
    assert (tmp_path / "plans" / "am.csv").is_file() and (tmp_path / "plans" / "pm.csv").is_file()


def test_the_users_own_file_is_never_replaced(job):
    model, retimed = job
    with pytest.raises(cosim.InputError, match="would be lost"):
        cosim.retime(model, out=model.parent, overwrite=True)
    with pytest.raises(cosim.InputError, match="pass --overwrite"):
        cosim.retime(model, out=retimed.path)
