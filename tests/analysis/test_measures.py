"""Measures of runs whose right value is plain from the scenario."""

import pytest
from support.audit import run
from support.junctions import configure, junction

from cosim.report.traffic import queues

STRAIGHT = '<route edges="in0 out2"/>'


def with_program(config, *phases, **options):
    rows = "".join(f'<phase state="{state}" duration="{time}"/>' for state, time in phases)
    config.with_name("p.add.xml").write_text(f'<tlLogic id="c" programID="p" type="static">{rows}</tlLogic>')
    return configure(config.parent, {"additional-files": "p.add.xml", **options})


def test_a_car_whose_driver_is_not_due_is_no_part_of_the_demand(tmp_path):
    routes = "".join(
        f'<vehicle id="car{due}" depart="triggered">{STRAIGHT}</vehicle>'
        f'<person id="p{due}" depart="{due}"><ride from="in0" to="out2" lines="car{due}"/></person>'
        for due in (0, 30, 120)
    )
    stored = run(junction(tmp_path / "net", flow=0, end=120, routes=routes), "none", tmp_path / "run")
    assert sorted(stored.trips.vehicle_id) == ["car0", "car30"]


def test_a_queue_is_counted_beyond_the_detection_range_and_marked_where_it_leaves_the_net(tmp_path):
    routes = f'<flow id="f" end="300" period="2" departSpeed="max">{STRAIGHT}</flow>'
    config = with_program(junction(tmp_path / "net", flow=0, lanes=1, routes=routes), ("r" * 12, 999), end=200)
    stored = run(config, "none", tmp_path / "run", settings={"detection_range": 50})
    trace = stored.trajectories(["time", "speed"])
    standing = (trace.speed < 5 / 3.6).groupby(trace.time).sum()
    (movement,) = stored.movements.query("vehicles > 0").itertuples()
    assert movement.queue_p95 == standing.quantile(0.95, "higher") > 50 / 7.5
    assert movement.queue_is_cut
    assert queues(stored)[1].max() == standing.max()


@pytest.mark.parametrize("options", [{}, {"step-length": 0.5, "step-method.ballistic": "true"}])
def test_a_scheduled_stop_adds_no_delay_but_a_red_after_it_does(tmp_path, options):
    bus = '<vehicle id="{}" type="bus" depart="{}" departSpeed="max">' + STRAIGHT + "{}</vehicle>"
    stops = '<stop lane="in0_0" endPos="150" duration="20"/><stop lane="out2_0" endPos="30" duration="10"/>'
    routes = '<vType id="bus" vClass="bus" sigma="0" speedDev="0"/>' + bus.format("local", 0, stops)
    config = junction(tmp_path / "net", flow=0, lanes=1, routes=routes + bus.format("held", 100, stops))
    config = with_program(config, ("G" * 12, 100), ("r" * 12, 70), end=300, **options)
    stored = run(config, "none", tmp_path / "run", sumo_options=["--no-warnings"])
    delays = stored.trips.set_index("vehicle_id").delay_s
    assert 0 <= delays["local"] < 1.2
    assert delays["held"] == pytest.approx(stored.trips.time_loss_s.max(), abs=4)
    assert delays["held"] > 25


def test_a_vehicle_under_blue_light_gets_no_command(tmp_path):
    device = '<param key="has.bluelight.device" value="true"/>'
    routes = f'<vType id="blue">{device}</vType><flow id="blue" type="blue" end="100" period="23">{STRAIGHT}</flow>'
    stored = run(junction(tmp_path / "net", end=120, routes=routes), "corridor", tmp_path / "run", cav=1)
    trace = stored.trajectories(["vehicle_id", "commanded_speed"]).dropna()
    assert len(trace) and not trace.vehicle_id.astype(str).str.startswith("blue").any()
    kinds = stored.trips.query("status != 'undeparted'").groupby("type").kind.agg(set)
    assert (kinds["blue"], kinds["car"]) == ({"hv"}, {"cav"})


@pytest.mark.parametrize("teleport_time", [-1, 60, 300])
def test_a_run_that_locks_up_says_so(tmp_path, teleport_time):
    config = junction(tmp_path / "net", lanes=1, end=500)
    config = with_program(config, ("GGgrrrGGgrrr", 999), end=500, **{"time-to-teleport": teleport_time})
    stored = run(config, "none", tmp_path / "run", sumo_options=["--no-warnings"])
    assert stored.info["warning"].startswith("Traffic locked up")
    assert stored.summary["lock_up"]["edge"] in ({None} if teleport_time == 60 else {"in0", "in2"})


def test_a_long_queue_that_moves_is_no_lock_up(tmp_path):
    stored = run(junction(tmp_path / "net", lanes=1, flow=1200, end=600), "none", tmp_path / "run")
    assert stored.summary["all"]["undeparted"] > 100
    assert stored.summary["lock_up"] is None
    assert "warning" not in stored.info
