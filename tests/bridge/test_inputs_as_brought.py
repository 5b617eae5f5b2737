"""Scenarios as users really bring them."""

import gzip

import pytest
from support.audit import plain_trips, run, trips_of
from support.junctions import configure, junction

from cosim.bridge.tools import run_tool

DETECTORS = """<additional><inductionLoop id="d" lane="in0_0" pos="10" period="30" file="../out/loop.xml"/>
<edgeData id="e" file="edges.xml"/><include href="more/other.add.xml"/></additional>"""


def test_nothing_is_written_beside_a_scenario_with_spaces_and_accents_in_its_path(tmp_path):
    options = {"additional-files": "d.add.xml", "summary": "sum.xml", "tripinfo": "mine.xml", "log": "my.log"}
    config = junction(tmp_path / "Straße 100% é" / "net", end=60, options=options)
    config.with_name("d.add.xml").write_text(DETECTORS)
    config.with_name("more").mkdir()
    (config.with_name("more") / "other.add.xml").write_text(
        '<additional><laneData id="l" file="edges.xml"/></additional>'
    )
    before = sorted(config.parents[1].rglob("*"))
    stored = run(config, "actuated", tmp_path / "résultats 1")
    written = [path.name for path in (stored.path / "sumo").iterdir()]
    assert sorted(config.parents[1].rglob("*")) == before
    assert {"loop.xml", "edges.xml", "sum.xml", "mine.xml", "my.log", "tripinfo.xml", "statistics.xml"} <= set(written)
    assert sum(name.endswith("edges.xml") for name in written) == 2


def test_gzipped_inputs_a_windows_config_and_a_foreign_sumo_home(tmp_path, monkeypatch):
    config = junction(tmp_path / "net", end=60)
    expected = plain_trips(config)
    for name in ("n.net.xml", "n.rou.xml"):
        config.with_name(f"{name}.gz").write_bytes(gzip.compress(config.with_name(name).read_bytes()))
    configure(config.parent, {"net-file": "n.net.xml.gz", "route-files": "n.rou.xml.gz", "end": "0:01:00"})
    config.write_text(config.read_text().replace("><", ">\r\n<"), encoding="utf-8-sig")
    monkeypatch.setenv("SUMO_HOME", str(tmp_path))
    assert trips_of(run(config, "none", tmp_path / "run")) == expected


def test_without_an_end_time_the_run_lasts_until_everyone_has_left(tmp_path):
    config = junction(tmp_path / "net", end=None)
    stored = run(config, "none", tmp_path / "run")
    assert trips_of(stored) == plain_trips(config)
    assert set(stored.trips.status) == {"arrived"}


def test_a_saved_state_is_continued_from_its_time(tmp_path):
    config = junction(tmp_path / "net", end=200)
    run_tool(
        "sumo", ["-c", str(config), "--save-state.times", "80", "--save-state.files", str(config.with_name("s.xml"))]
    )
    configure(config.parent, {"load-state": "s.xml", "end": 200})
    stored = run(config, "none", tmp_path / "none")
    assert trips_of(stored) == plain_trips(config)
    arrived = stored.trips.query("status == 'arrived' and depart_s < 75")
    assert len(arrived) > 3
    assert (arrived.delay_s - arrived.time_loss_s - arrived.depart_delay_s).abs().max() < 4
    controlled = run(config, "max-pressure", tmp_path / "controlled", duration=50)
    assert (controlled.info["begin"], controlled.info["end"]) == (80, 130)


@pytest.mark.parametrize("controller", ["actuated", "glosa", "max-pressure", "dp-sh", "lagrangian"])
def test_a_net_with_no_signals_runs_and_says_so(tmp_path, controller):
    config = junction(tmp_path / "net", end=40, netconvert=["--tls.unset", "c"])
    stored = run(config, controller, tmp_path / "run", cav=0.5)
    assert stored.info["notes"] == ["the net has no signals, so there is nothing to control"]
    assert stored.summary["all"]["vehicles"] > 0
