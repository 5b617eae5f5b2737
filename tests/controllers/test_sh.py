"""Shooting against its own definition, the paper's theorem and numerical integration."""

import numpy as np
import pytest
from cosim_controllers import sh
from cosim_controllers.sh.road import greens_of
from cosim_controllers.sh.tuning import bounds, objective
from scipy.optimize import differential_evolution

import cosim


def random_case(seed):
    random = np.random.default_rng(seed)
    road = sh.Road(random.uniform(60, 1200), random.uniform(10, 40), random.uniform(10, 50), random.uniform(12, 36))
    vehicles = sh.arrivals(road, 25, random.uniform(0.3, 1.5), seed)
    if seed % 2:  # mixed traffic, with vehicles that differ
        vehicles["cav"] = random.random(25) < 0.6
        vehicles["acceleration"], vehicles["deceleration"] = random.uniform(1, 2, 25), random.uniform(4, 10, 25)
        vehicles["cruise"] = np.maximum(road.top_speed * random.uniform(0.8, 1, 25), vehicles["speed"])
    return road, vehicles, sh.Parameters(*random.uniform([0.3, 0.5, 0.2, 0.3, 9], [2, 10, 2, 10, 36]))


def test_every_trajectory_is_smooth_within_limits_behind_its_shadow_and_out_on_green_or_is_reported():
    feasible = 0
    for road, vehicles, parameters in map(random_case, range(200)):
        shot = sh.shoot(road, vehicles, parameters)
        for index in np.flatnonzero(shot.feasible):
            one, (start, position, speed, rate) = vehicles[index], shot.pieces(index).T
            span, out = np.diff(start), shot.exit_times()[index]
            np.testing.assert_allclose(shot.pieces(index)[0, :3], (one["entry"], -road.length, one["speed"]), atol=1e-4)
            np.testing.assert_allclose(speed[:-1] + rate[:-1] * span, speed[1:], atol=1e-4)
            np.testing.assert_allclose(position[:-1] + (speed[:-1] + speed[1:]) / 2 * span, position[1:], atol=1e-4)
            assert -1e-6 <= speed.min() <= speed.max() <= one["cruise"] + 1e-4
            lasting = rate[:-1][span > 1e-3]  # a shorter piece is within the tolerance on position
            assert ((-one["deceleration"] - 1e-9 <= lasting) & (lasting <= one["acceleration"] + 1e-9)).all()
            assert (out + 1e-5) % road.cycle <= road.green + 1e-4
            if index:
                times = np.linspace(one["entry"], out, 400)
                shadow = shot.sample(index - 1, times - road.reaction_time)[0] - road.jam_spacing
                assert (shot.sample(index, times)[0] <= shadow + 1e-4).all()
        feasible += shot.feasible.sum()
    assert 0.6 < feasible / (200 * 25) < 1


@pytest.mark.parametrize("seed", range(6))
def test_theorem_2_extreme_parameters_reach_the_bounds(seed):
    road = sh.Road(length=800 + 200 * seed)
    vehicles = sh.arrivals(road, 60, 0.2 + 0.25 * seed, seed)
    shot = sh.shoot(road, vehicles)
    assert shot.as_asked.all()
    np.testing.assert_allclose(shot.exit_times(), sh.earliest_exits(road, vehicles), atol=1e-6, rtol=0)
    assert shot.performance().travel_time == pytest.approx(sh.travel_time_bound(road, vehicles))
    assert 60 / shot.exit_times()[-1] == pytest.approx(sh.throughput_bound(road, vehicles))


@pytest.mark.parametrize("parameters", [(2, 10, 2, 10, 30), (1, 5, 1, 5, 30), (1, 2, 0.7, 1.1, 28)])
def test_the_closed_form_and_the_table_agree_with_quadrature(parameters):
    road = sh.Road()
    shot = sh.shoot(road, sh.arrivals(road, 20, 0.9), sh.Parameters(*parameters))
    exits, measured = shot.exit_times(), shot.by_vehicle()
    assert measured[:, 2].sum() > 1
    for index, entry in enumerate(shot.vehicles["entry"][1:], 1):
        times = np.linspace(entry, exits[index], 50_000)
        assert measured[index, 1] == pytest.approx(
            np.trapezoid(cosim.vt_micro(*shot.sample(index, times)[1:]), times), rel=0.01
        )
        times = np.linspace(entry, exits[index - 1], 50_000)
        (front, pace, _), (position, speed, _) = shot.sample(index - 1, times), shot.sample(index, times)
        closing = np.maximum(speed - pace, 0) / (front - position - road.vehicle_length)
        assert measured[index, 2] == pytest.approx(np.trapezoid(closing, times), abs=1e-5)


def test_a_cav_behind_a_stopped_human_crosses_at_speed_when_guo_says():
    road = sh.Road(length=900, top_speed=20)
    shot = sh.shoot(road, sh.entering(road, np.array([-15.0, -10.0]), np.array([20.0, 20.0]), np.array([False, True])))
    assert shot.exit_times() == pytest.approx([50, 50 + 20 / (2 * 2) + 7 / 20 + 1])
    assert [shot.sample(index, shot.exit_times()[index:][:1])[1][0] for index in (0, 1)] == pytest.approx(
        [0, 20], abs=1e-3
    )


def test_a_short_approach_lowers_the_exit_speed_instead_of_giving_up():
    road = sh.Road(length=40, top_speed=20)
    shot = sh.shoot(road, sh.entering(road, np.array([30.0]), np.array([10.0])))
    assert (shot.feasible[0], shot.as_asked[0], shot.exit_times()[0]) == (True, False, pytest.approx(50))
    assert shot.sample(0, np.array([50.0]))[1][0] == pytest.approx(np.sqrt(2 * 2 * (40 - 10**2 / 20)), abs=0.02)


def test_ng_sh_matches_differential_evolution_and_beats_human_driving():
    road = sh.Road(1500, 30, 30)
    vehicles = sh.arrivals(road, 20, 0.9, seed=11)
    found = sh.optimise(road, vehicles)
    cost = objective(vehicles, greens_of(road, vehicles), sh.Weights())
    evolved = differential_evolution(
        lambda x: min(cost(x), 9), np.transpose(bounds(road)), maxiter=40, rng=1, polish=False, tol=0
    )
    assert found.cost <= 1.01 * evolved.fun
    assert found.cost < found.start_cost
    assert found.cost < 0.85 * sh.human_benchmark(road, vehicles).cost(sh.Weights())


def test_the_pareto_front_is_undominated_and_the_robust_weight_is_no_extreme():
    road = sh.Road()
    vehicles = sh.arrivals(road, 15)
    front = np.array([performance for _, performance in sh.pareto_front(road, vehicles, 20, 10)])
    assert len(front) > 5
    assert not any((front < point).all(axis=1).any() for point in front)
    weight, regret = sh.robust_safety_weight([(road, vehicles)], [0.0, 0.1, 0.3])
    assert weight == [0.0, 0.1, 0.3][regret.argmin()] > 0


def test_generated_arrivals_can_always_be_shot_even_above_capacity():
    road = sh.Road(1500, 30, 30)
    assert all(sh.shoot(road, sh.arrivals(road, 50, 1.5, seed)).as_asked.all() for seed in range(20))
