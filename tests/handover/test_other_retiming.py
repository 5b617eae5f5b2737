"""`cosim.retime` on a corridor description with counts, on NEMA programs, and on a net without rings."""

import xml.etree.ElementTree as ET

import pytest
from support.junctions import junction, nema_junction
from support.timing_checks import arithmetic_faults, is_near, logged_states, yields

import cosim

QUICK = {"seeds": 1, "duration": 500, "jobs": 1, "settings": {"trial_seeds": 1, "trial_length": 300}}
STREET = """
counts = "counts.csv"
cycle = 150
main = { lanes = 2, left_turn = "protected", left_bay = 60, yellow = 3.7, red_clearance = 1.6 }
cross = { pedestrians = 20 }
intersection = [{ name = "Oak" }, { name = "Elm", spacing = 300 }]
"""


def test_each_period_of_the_counts_gets_its_own_plan_and_its_place_in_the_schedule(tmp_path):
    rows = ["intersection,time,EBL,EBT,WBL,WBT,NBT,SBT"]
    for hour, (east, side) in {7: (260, 20), 16: (60, 110)}.items():
        times = (f"{hour:02d}:{minute:02d}" for minute in (0, 15, 30, 45))
        rows += [f"{name},{time},10,{east},10,70,{side},{side}" for time in times for name in ("Oak", "Elm")]
    (tmp_path / "counts.csv").write_text("\n".join(rows))
    (tmp_path / "street.toml").write_text(STREET)
    periods = "AM=07:00-08:00,PM=16:00-17:00"
    retimed = cosim.retime(tmp_path / "street.toml", out=tmp_path / "out", periods=periods, cycle=80, **QUICK)
    assert arithmetic_faults(retimed.timing) == []
    splits = retimed.timing.groupby(["phase", "period"])["split_s"].mean()
    assert splits["EBT", "AM"] > splits["EBT", "PM"] + 8
    assert retimed.files == {name: tmp_path / "out" / name / "street.toml" for name in ("AM", "PM")}
    schedule = (tmp_path / "out" / "sheets" / "Oak.html").read_text().partition("schedule")[2]
    assert "07:00-08:00" in schedule and "16:00-17:00" in schedule

    config = cosim.build_network(retimed.files["PM"], tmp_path / "built")
    states, net = logged_states(config, tmp_path / "built", 400), ET.parse(config.with_suffix(".net.xml"))
    for row in retimed.timing.query("period == 'PM'").itertuples():
        edge, direction = f"{row.signal}_{row.phase[:2]}", "s" if row.phase[2] == "T" else "l"
        link = net.find(f"connection[@from='{edge}'][@dir='{direction}'][@tl]")
        times = yields(states[row.signal], int(link.get("linkIndex")))
        assert len(times) > 3 and all(is_near(time, row.yield_s, 80, 1) for time in times)


@pytest.mark.parametrize("kind", ["TS2", "Type 170"])
def test_a_nema_program_is_written_back_and_yields_when_its_sheet_says(tmp_path, kind):
    config, places = nema_junction(tmp_path / "net", kind)
    retimed = cosim.retime(config, out=tmp_path / "out", cycle=70, **QUICK)
    assert len(retimed.timing) == 8 and arithmetic_faults(retimed.timing) == []
    assert retimed.gains.set_index("measure")["difference_percent"]["delay_s"] < -25
    assert ET.parse(tmp_path / "out" / "n.retimed.add.xml").find("tlLogic").get("type") == "NEMA"
    states = logged_states(retimed.files["n"], tmp_path / "log", 900)["c"]
    for row in retimed.timing.query("coordinated").itertuples():
        times = [time for time in yields(states, places[row.phase]) if time > 150]
        assert len(times) > 8
        assert sum(is_near(time, row.yield_s, 70, 1) for time in times) >= 0.7 * len(times), (row.yield_s, times)


def test_a_net_without_rings_gets_programs_with_its_own_stages_and_can_be_retimed_again(tmp_path):
    config = junction(tmp_path / "net", lanes=1, flow=250, end=500, netconvert=["--tls.cycle.time", "160"])
    retimed = cosim.retime(config, out=tmp_path / "out", **QUICK)
    assert arithmetic_faults(retimed.timing) == [] and retimed.timing["cycle_s"].max() < 80
    own = {phase.get("state") for phase in ET.parse(config.with_name("n.net.xml")).iter("phase")}
    states = logged_states(retimed.files["n"], tmp_path / "log", 300)["c"]
    assert {state for _, state in states if "G" in state} <= own
    first = retimed.timing.iloc[0]
    times = [time for place in range(len(states[0][1])) for time in yields(states, place)]
    assert sum(is_near(time, first["yield_s"], first["cycle_s"]) for time in times) == pytest.approx(
        len(times) / 2, rel=0.2
    )
    again = cosim.retime(retimed.files["n"], out=tmp_path / "again", cycle=60, **QUICK)
    assert set(again.timing["cycle_s"]) == {60}
