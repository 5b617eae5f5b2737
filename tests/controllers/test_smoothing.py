"""The published methods save stops and fuel on a street: under actuated signals, and under their own plans."""

import numpy as np
import pytest
from cosim_controllers.lagrangian import Model, make_vehicles
from cosim_controllers.lagrangian.trajectories import POSITION, Driving, plan_trajectories
from scipy.optimize import linprog
from support.audit import run

NEMA = "redwood-7000-south"


@pytest.fixture(scope="module")
def unguided(tmp_path_factory):
    return run(NEMA, "none", tmp_path_factory.mktemp("unguided") / "run", cav=1, duration=600)


@pytest.mark.parametrize(
    ("method", "measure", "most"), [("sh", "stops", 0.75), ("arterial-dp", "stops", 0.75), ("eco", "fuel_sumo_g", 0.95)]
)
def test_cavs_plan_on_a_coordinated_actuated_signal_and_still_call_their_greens(
    unguided, tmp_path, method, measure, most
):
    guided = run(NEMA, method, tmp_path / "run", cav=1, duration=600)
    before, after = unguided.summary["all"], guided.summary["all"]
    assert after[measure] < most * before[measure]
    through = [one.trips[one.trips["route"].str.contains("[EW]BT")]["stops"].mean() for one in (unguided, guided)]
    assert through[1] < through[0] + 0.05  # those who must stop anyway do so once
    assert after["travel_time_s"] < 1.05 * before["travel_time_s"]
    assert after["longest_wait_s"] < before["longest_wait_s"] + 30  # a missed call costs a cycle of 150 s
    rights = [one.movements.query("turn == 'right'")["delay_s"].mean() for one in (unguided, guided)]
    assert rights[1] < rights[0] + 6  # they may turn on red, and have no green to wait for
    assert guided.summary["safety"]["red_crossings"] == guided.summary["safety"]["collisions"] == 0


@pytest.mark.parametrize("method", ["dp-sh", "lagrangian"])
def test_joint_control_halves_the_stops_of_actuated_control_with_no_more_conflicts(tmp_path, method):
    options = {"cav": 1, "duration": 600, "conflicts": True}
    joint, actuated = (run("four-leg", name, tmp_path / name, **options).summary for name in (method, "actuated"))
    assert joint["all"]["stops"] < 0.5 * actuated["all"]["stops"]
    assert joint["all"]["delay_s"] < actuated["all"]["delay_s"]
    assert joint["conflicts"]["total"] <= actuated["conflicts"]["total"]


def best_by_linear_program(car, red, steps, model):
    """The objective's optimum over all speeds at whole seconds, for a lone CAV at a red of that length."""
    moved = np.tril(np.ones((steps, steps))) - np.eye(steps) / 2  # position, less half the first speed
    start = car["speed"] / 2 - car["distance"]
    change, first = np.eye(steps) - np.eye(steps, k=-1), car["speed"] * np.eye(steps)[0]
    worth = (model.progress * moved.mean(axis=0) + moved[-1]) / car["cruise"]
    none, own = np.zeros((steps, steps)), -np.eye(steps)
    rows = np.block([[change, own], [-change, own], [change, none], [-change, none], [moved[red - 1 : red], none[:1]]])
    limits = np.concatenate([first, -first, first + car["acceleration"], car["deceleration"] - first, [-start]])
    costs = np.concatenate([-worth, np.full(steps, model.smoothness)])
    found = linprog(costs, rows, limits, bounds=[(0, car["cruise"])] * steps + [(0, None)] * steps)
    return -found.fun + (model.progress * car["speed"] / 2 + start) / car["cruise"] + model.terminal


@pytest.mark.parametrize("seed", range(8))
def test_a_cavs_trajectory_is_near_the_optimum_of_the_linear_program(seed):
    random, model, steps = np.random.default_rng(seed), Model(), 60
    cars = make_vehicles([random.uniform(100, 250)], [random.uniform(8, 14)])
    red = int(cars["distance"][0] / 14) + int(random.integers(5, 25))
    waits = np.maximum(red - np.arange(steps + 1.0), 0)[None]
    found = plan_trajectories(cars, np.ones(1), waits, np.zeros(1, dtype=np.int64), model, Driving())
    best = best_by_linear_program(cars[0], red, steps, model)
    assert found.paths[0, red, POSITION] <= 1e-6
    assert best - 0.6 < found.value <= best + 1e-6  # in seconds


def test_under_dp_sh_the_first_cav_of_a_green_crosses_at_speed(tmp_path):
    stored = run("four-leg:3", "dp-sh", tmp_path / "run", cav=1, duration=600)
    trace = stored.trajectories(["time", "link", "distance", "speed"])
    speeds = []
    for number, link in enumerate(stored.network.links):
        green = stored.signals["state"].str[link.index] == "G"
        for start in stored.signals["time"][green & ~green.shift(fill_value=True)] if link.direction == "s" else ():
            speeds.append(trace.query(f"link == {number} and time == {start - 1} and distance < 15")["speed"].max())
    assert np.nanmean(speeds) > 8  # 10 m/s after the whole run-up; 4 m/s where CAVs brake for the red or lose it
