"""The estimator on tiny scenes with an obvious answer: one lane of one signal, and reports that are made by hand."""

import numpy as np
import pytest
from support.junctions import junction
from support.streets import Told, link_of, with_detectors

import cosim
from cosim.model.observation import Light

LANE = "in0_0"
LIMIT = 13.9  # m/s
ADVANCE, STOP_BAR = (120.0, 118.0), (2.0, 0.0)


@pytest.fixture(scope="module")
def network(tmp_path_factory):
    return cosim.inspect(junction(tmp_path_factory.mktemp("net"), lanes=1, length=300))


def passing(detector=0, speed=10.0):
    """The actuations of a car that has just cleared a loop of 2 m."""
    return [(detector, 7 / speed, True), (detector, 0.0, False)]


def test_an_actuation_makes_a_vehicle_whose_speed_the_loop_has_timed(network):
    vehicles = Told(with_detectors(network, LANE, ADVANCE)).step(actuations=passing(speed=10.0))
    assert vehicles.speed.tolist() == pytest.approx([10.0])
    assert vehicles.distance.tolist() == pytest.approx([118 - 5])
    assert network.lanes[vehicles.lane[0]].id == LANE
    assert not vehicles.seen[0]


def test_estimated_vehicles_queue_at_a_red_and_leave_at_the_green(network):
    told = Told(with_detectors(network, LANE, ADVANCE))
    for _ in range(3):
        told.step(actuations=passing())
        told.wait(2)
    queue = told.wait(15)
    assert queue.distance.tolist() == pytest.approx([1, 8.5, 16], abs=0.1)
    assert queue.speed.max() < 0.1
    told.light = Light.GREEN
    assert told.step().speed.tolist() == pytest.approx([0.78 * 2.6, 0, 0], abs=0.1)
    assert not set(told.wait(8).id) & set(queue.id)


def test_an_estimated_vehicle_does_not_slow_for_a_green(network):
    told = Told(with_detectors(network, LANE, ADVANCE))
    told.light = Light.GREEN
    told.step(actuations=passing())
    assert told.wait(8).speed.tolist() == pytest.approx([0.93 * LIMIT])
    assert len(told.wait(2)) == 0


def test_the_next_loop_moves_the_vehicle_that_is_due_and_makes_no_other(network):
    told = Told(with_detectors(network, LANE, ADVANCE, (60.0, 58.0)))
    first = told.step(actuations=passing())
    assert told.wait(2).distance[0] > 80
    moved = told.step(actuations=passing(1))
    assert moved.id == first.id
    assert moved.distance.tolist() == pytest.approx([58 - 5])


def test_nobody_passes_a_loop_that_stays_off(network):
    told = Told(with_detectors(network, LANE, ADVANCE, (60.0, 58.0)))
    told.step(actuations=passing())
    assert told.wait(7).distance.tolist() == [60]
    assert len(told.wait(5)) == 0


def test_a_loop_that_stays_on_at_a_red_has_a_queue_up_to_it(network):
    told = Told(with_detectors(network, LANE, (33.5, 31.5)))
    told.step(actuations=[(0, 0.0, True)])
    assert sorted(told.wait(15).distance) == pytest.approx([1, 8.5, 16, 23.5, 31], abs=0.1)


def test_a_car_that_rolls_slowly_over_a_loop_is_one_vehicle(network):
    told = Told(with_detectors(network, LANE, ADVANCE))
    told.light = Light.GREEN
    first = told.step(actuations=[(0, 0.0, True)])
    on_the_loop = told.wait(4)
    assert on_the_loop.id == first.id
    assert on_the_loop.distance.tolist() == pytest.approx([118], abs=1)


def test_those_who_roll_behind_a_slow_vehicle_are_shown_before_they_reach_a_loop(network):
    told, link = Told(with_detectors(network, LANE, ADVANCE), share=0.1), link_of(network, LANE)
    for second in range(40):
        vehicles = told.step(messages=[("probe", link, 250.0 - 2.5 * second, 2.5)])
    probe = vehicles.row["probe"]
    behind = (vehicles.lane == vehicles.lane[probe]) & (vehicles.distance > vehicles.distance[probe])
    assert behind.sum() >= 2
    assert vehicles.speed[behind].tolist() == pytest.approx([2.5] * behind.sum(), abs=1)


def test_the_actuation_of_a_vehicle_that_reports_makes_no_second_one(network):
    told, link = Told(with_detectors(network, LANE, ADVANCE)), link_of(network, LANE)
    told.step(messages=[("probe", link, 123.0, 10.0)])
    vehicles = told.step(messages=[("probe", link, 113.0, 10.0)], actuations=passing())
    assert vehicles.id == ("probe",)
    assert vehicles.seen.all()


def test_a_vehicle_whose_reports_are_lost_drives_on_for_three_seconds(network):
    told = Told(network)
    told.step(messages=[("probe", link_of(network, LANE), 200.0, 10.0)])
    assert told.wait(3).distance.tolist() == [170]
    assert len(told.step()) == 0


@pytest.mark.parametrize(("light", "distances"), [(Light.RED, [1, 8.5, 16, 23.5]), (Light.GREEN, [23.5])])
def test_a_vehicle_that_reports_standing_has_a_queue_ahead_unless_it_has_green(network, light, distances):
    told = Told(network)
    told.light = light
    vehicles = told.wait(2, messages=[("probe", link_of(network, LANE), 23.5, 0.0)])
    assert sorted(vehicles.distance) == pytest.approx(distances)
    assert vehicles.seen.sum() == 1


@pytest.mark.parametrize("gap", np.arange(2.5, 20, 0.5))
def test_a_queue_between_those_who_report_standing_keeps_its_vehicles(network, gap):
    """One that is put where it has no room is pushed into the follower, dropped, and put there again."""
    told, link = Told(network), link_of(network, LANE)
    standing = [(f"probe {place}", link, 1.0 + place * (5.0 + gap), 0.0) for place in range(5)]
    settled = told.wait(5, messages=standing)
    assert set(told.wait(5, messages=standing).id) == set(settled.id)
    assert abs((len(settled) - 5) / 4 - (gap - 2.5) / 7.5) < 1


def test_a_vehicle_that_reports_driving_on_has_no_queue_where_it_drove(network):
    told, link = Told(network), link_of(network, LANE)
    told.step(messages=[("probe", link, 23.5, 0.0)])
    vehicles = told.step(messages=[("probe", link, 9.0, 3.0)])
    assert sorted(vehicles.distance) == pytest.approx([1, 9])


def test_a_camera_follows_each_vehicle_and_drops_one_that_vanishes(network):
    told = Told(with_detectors(network, LANE, (80.0, 0.0), kind="camera"))
    first = told.step(sightings=[(0, 40.0, 8.0), (0, 70.0, 12.0)])
    second = told.step(sightings=[(0, 33.0, 7.0), (0, 59.0, 11.0)])
    assert second.id == first.id
    assert second.distance.tolist() == pytest.approx([33, 59])
    assert second.seen.all()
    assert told.step(sightings=[(0, 49.0, 10.0)]).id == first.id[1:]


@pytest.mark.parametrize("headway", [4, 15])
def test_vehicles_are_guessed_at_the_flow_that_the_stop_bar_counted(network, headway):
    told = Told(with_detectors(network, LANE, STOP_BAR), share=0.0)
    told.light = Light.GREEN
    for _ in range(300 // headway):
        told.step(actuations=passing())
        told.wait(headway - 1)
    approach = network.link_approach[link_of(network, LANE)]
    assert told.estimator.learning.demand.entering["flow"][approach] == pytest.approx(1 / headway, rel=0.1)


def test_estimated_vehicles_turn_as_those_that_report_do(network):
    told, left = Told(with_detectors(network, LANE, ADVANCE)), link_of(network, LANE, "l")
    told.light = Light.GREEN
    for number in range(60):
        told.wait(2, messages=[(f"probe {number}", left, 250.0, 10.0)])
    links = [told.step(actuations=passing()).link[-1] for _ in range(15)][5:]
    assert np.mean(np.equal(links, left)) >= 0.8


@pytest.mark.parametrize(("light", "is_believed"), [(Light.RED, True), (Light.GREEN, False)])
def test_a_loop_that_stays_on_through_a_green_is_no_longer_believed(network, light, is_believed):
    told = Told(with_detectors(network, LANE, STOP_BAR))
    told.light = light
    told.step(actuations=[(0, 0.0, True)])
    assert len(told.wait(28)) == is_believed
    told.wait(30)
    assert told.estimator.learning.health.faulty.tolist() == [not is_believed]
