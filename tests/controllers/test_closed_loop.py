"""The baselines, `sh`, `dp-sh` and `lagrangian` in SUMO, and what `corridor` must do as they do."""

import numpy as np
import pytest
from support import SCENARIOS, shared_scenario
from support.audit import logged_run, plain_trips, run, trips_of
from support.junctions import CROSSINGS, WALKERS, junction


def test_actuated_is_plain_sumo_with_greens_of_5_to_50_seconds(tmp_path):
    limits = ["--tls.default-type", "actuated", "--tls.min-dur", "5", "--tls.max-dur", "50"]
    stored = run(junction(tmp_path / "static"), "actuated", tmp_path / "run")
    assert trips_of(stored) == plain_trips(junction(tmp_path / "actuated", netconvert=limits))


@pytest.mark.parametrize("cav", [0.3, 0.6])  # twice, since libsumo remembers who had the device
def test_glosa_is_plain_sumo_with_the_tuned_device_on_the_cavs_alone(tmp_path, cav):
    config = junction(tmp_path / "net")
    routes = config.with_name("n.rou.xml")
    routes.write_text(routes.read_text().replace("<vType ", '<vType sigma="0" '))
    stored = run(config, "glosa", tmp_path / "run", cav=cav)
    cavs = ",".join(stored.trips.query("kind == 'cav'").vehicle_id)
    tuned = ["--device.glosa.range", 500, "--device.glosa.min-speed", 2, "--device.glosa.max-speedfactor", 1]
    assert trips_of(stored) == plain_trips(config, "--device.glosa.explicit", cavs, *tuned) != plain_trips(config)


@pytest.mark.parametrize("options", [{}, {"step-length": 0.2, "step-method.ballistic": "true"}])
def test_shot_cavs_cross_at_speed_as_the_green_starts_and_never_before(tmp_path, options):
    through = '<flow id="f02" from="in0" to="out2" begin="0" end="270" period="7" departSpeed="max"/>'
    config = junction(tmp_path / "net", lanes=1, length=400, flow=0, routes=through, options=options)
    stored, audit = logged_run(config, "sh", tmp_path / "run", cav=1)
    index = next(
        i for i, link in audit.links.items() if (link.getFrom().getID(), link.getTo().getID()) == ("in0", "out2")
    )
    just_green = [speed for _, time, _, speed in audit.crossings() if audit.states[round(time - 1, 2)][index] == "r"]
    assert audit.red_crossings() == []
    assert len(just_green) >= 2
    assert np.min(just_green) > 10
    assert (
        stored.summary["all"]["fuel_sumo_g"]
        < 0.95 * run(config, "none", tmp_path / "none", cav=1).summary["all"]["fuel_sumo_g"]
    )


@pytest.mark.parametrize("controller", ["max-pressure", "cop+sh", "dp-sh", "lagrangian"])
@pytest.mark.parametrize("shape", [{"netconvert": CROSSINGS, "routes": WALKERS}, {"legs": 3}, {"legs": 5, "flow": 250}])
def test_signal_controllers_beat_the_fixed_plan_legally(tmp_path, controller, shape):
    config = junction(tmp_path / "net", **shape)
    stored, audit = logged_run(config, controller, tmp_path / "run", cav=0.5)
    assert audit.incompatible_greens() + audit.short_periods() + audit.red_crossings() == []
    assert stored.summary["safety"]["collisions"] == 0
    assert stored.summary["guard"].get("plan_corrected", 0) <= 2
    assert (
        stored.summary["all"]["delay_s"]
        < 0.9 * run(config, "none", tmp_path / "none", cav=0.5).summary["all"]["delay_s"]
    )


def waits_across_a_full_exit(tmp_path, controller):
    """The stop delays of the side street, while the main street's exit is blocked."""
    stops = ['<stop lane="out2_0" endPos="46" duration="999"/>'] + [""] * 5
    blockers = "".join(
        f'<trip id="b{n}" from="out2" to="out2" depart="0" departPos="{45 - 7.5 * n}">{stop}</trip>'
        for n, stop in enumerate(stops)
    )
    flows = "".join(
        f'<flow id="f{a}{b}" from="in{a}" to="out{b}" end="120" period="{period}"/>'
        for a, b, period in ((0, 2, 5), (1, 3, 15))
    )
    config = junction(tmp_path / "net", lanes=1, length=55, flow=0, end=120, routes=blockers + flows)
    trips = run(config, controller, tmp_path / controller).trips
    return trips[trips.vehicle_id.str.startswith("f13")].stop_delay_s.iloc[2:]


def test_lagrangian_gives_no_green_into_a_full_exit(tmp_path):
    assert waits_across_a_full_exit(tmp_path, "lagrangian").median() == 0


def test_corridor_gives_little_green_into_a_full_exit(tmp_path):
    """It expects the exit to clear, and so tries a short green now and then."""
    ours, fixed = (waits_across_a_full_exit(tmp_path, name).mean() for name in ("corridor", "none"))
    assert ours < 0.5 * fixed


def test_cavs_at_signals_that_were_not_chosen_are_left_alone(tmp_path):
    stored = run(
        "redwood",
        "dp-sh",
        tmp_path / "run",
        cav=1,
        duration=200,
        settings={"signals": "4445-South", "warmup": 0},
    )
    network, trace = stored.network, stored.trajectories(["link", "commanded_speed"])
    chosen = next(number for number, signal in enumerate(network.signals) if signal.controllable)
    assert (network.link_signal[trace.link[trace.commanded_speed.notna()]] == chosen).mean() > 0.9


@pytest.mark.external
@pytest.mark.parametrize("name", SCENARIOS)
def test_real_nets_run_without_red_crossings_or_added_collisions(tmp_path, name):
    safety = {
        controller: run(shared_scenario(name), controller, tmp_path / controller, cav=0.5, duration=70).summary[
            "safety"
        ]
        for controller in ("none", "sh", "dp-sh", "lagrangian", "corridor")
    }
    assert [one["red_crossings_controlled"] for one in safety.values()] == [0] * 5
    assert max(one["collisions"] for one in safety.values()) == safety["none"]["collisions"]


@pytest.mark.parametrize(("scenario", "cav"), [("redwood", 1), ("four-leg", 0.5)])
def test_shooting_saves_stops_where_others_can_pass(tmp_path, scenario, cav):
    """A CAV that stood well before the line would make way for a turner or move up, and stop again."""
    shot, own = (run(scenario, name, tmp_path / name, cav=cav, seed=5, duration=300) for name in ("sh", "none"))
    assert shot.summary["all"]["stops"] < 0.85 * own.summary["all"]["stops"]


def test_max_pressure_does_not_waste_a_busy_junction_on_changes(tmp_path):
    names = ("max-pressure", "none")
    pressed, own = (run("four-leg", name, tmp_path / name, seed=5, duration=600).summary["all"] for name in names)
    assert pressed["delay_s"] < 1.15 * own["delay_s"]
