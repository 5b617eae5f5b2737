"""Parts of the estimator, each called by itself on vehicles that are placed by hand."""

from collections import Counter

import numpy as np
import pytest
from support.junctions import junction
from support.streets import link_of, signals_of, with_detectors

import cosim
from cosim.model.drivers import USUAL_DRIVER
from cosim.model.observation import Actuations, Light
from cosim.sensing.actuations import take_actuations
from cosim.sensing.entries import hand_on
from cosim.sensing.learning import Learning
from cosim.sensing.motion import drive, lights_of
from cosim.sensing.overdue import hold_at_detectors
from cosim.sensing.roads import roads_of
from cosim.sensing.routes import ANY, choose_link, count_onward, route
from cosim.sensing.traffic import Basis, Detection, Progress, add, in_use, no_traffic, sort, with_room


class Parts:
    def __init__(self, network):
        self.network, self.roads = network, roads_of(network)
        learning = Learning(network, self.roads, share=0.0)
        self.demand, self.status = learning.demand, learning.health.status
        self.traffic = with_room(no_traffic(len(network.approaches), 1.0), 100.0, 20)

    def place(self, link, distance, speed=0.0, **fields):
        vehicle = self.traffic.vehicles[add(self.traffic, distance)]
        route(self.roads, self.demand, vehicle, link)
        for name, value in {"speed": speed, **fields}.items():
            vehicle[name] = value
        sort(self.traffic)

    def lights(self, light):
        return lights_of(self.network, signals_of(self.network, light), self.traffic)

    @property
    def vehicles(self):
        return self.traffic.vehicles[in_use(self.traffic)]


@pytest.fixture(scope="module")
def network(tmp_path_factory):
    return cosim.inspect(junction(tmp_path_factory.mktemp("net")))


def test_links_are_chosen_in_turn_by_their_flows(network):
    parts = Parts(network)
    straight, right = link_of(network, "in0_0"), link_of(network, "in0_0", "r")
    parts.demand.links["flow"][[straight, right]] = 0.3, 0.1
    approach, lane = network.link_approach[right], network.link_from_lane[right]
    chosen = [choose_link(parts.roads, parts.demand, approach, lane, -1) for _ in range(8)]
    assert Counter(chosen[:4]) == Counter(chosen[4:]) == {straight: 3, right: 1}
    assert network.link_from_lane[choose_link(parts.roads, parts.demand, approach, ANY, lane)] != lane


def test_a_new_destination_takes_the_place_of_the_least_used(network):
    destinations = Parts(network).demand.onward[0]
    for approach in (0, 0, 1, 2, 2, 3, -1):
        count_onward(destinations, approach, 200.0, 210.0)
    assert destinations[["approach", "count"]].tolist() == [(-1, 3 + 1), (0, 2), (3, 1), (2, 2)]


@pytest.mark.parametrize(("spare", "goes"), [(0.1, True), (-0.1, False)])
def test_a_left_turn_goes_in_the_usual_drivers_critical_gap(network, spare, goes):
    parts, left = Parts(network), link_of(network, "in0_1", "l")
    parts.place(left, 1.0)
    parts.place(link_of(network, "in2_0"), 10 * (USUAL_DRIVER.critical_gap + spare), speed=10.0)
    drive(parts.traffic, parts.roads, parts.status, parts.lights(Light.GREEN), 2.6)
    assert (parts.vehicles["speed"][parts.vehicles["links"][:, 0] == left] > 0).tolist() == [goes]


def test_those_who_cross_a_line_side_by_side_stay_so(network):
    parts, kerb = Parts(network), link_of(network, "in1_0")
    for lane in ("in0_0", "in0_1"):
        link = link_of(network, lane)
        parts.place(link, -2.0, speed=10.0, links=[link, kerb, -1, -1], beyond=[0, 150, 0, 0])
    filmed, handed = np.zeros(len(network.lanes)), np.zeros(len(network.approaches))
    hand_on(parts.traffic, parts.roads, parts.demand, filmed, handed)
    assert parts.vehicles["links"][:, 0].tolist() == [kerb, link_of(network, "in1_1")]
    assert parts.vehicles["distance"].tolist() == [148, 148]
    assert handed[network.link_approach[kerb]] == handed.sum() == 2


def test_a_vehicle_that_is_gone_is_not_counted_at_the_next_signal(network):
    parts, link = Parts(network), link_of(network, "in0_0")
    parts.place(link, -2.0, links=[link, link_of(network, "in1_0"), -1, -1], beyond=[0, 150, 0, 0])
    parts.vehicles["basis"] = Basis.GONE
    handed = np.zeros(len(network.approaches))
    hand_on(parts.traffic, parts.roads, parts.demand, np.zeros(len(network.lanes)), handed)
    assert not handed.any()


def test_a_vehicle_that_a_stop_bar_makes_and_clears_in_one_step_is_over_the_line(network):
    parts = Parts(with_detectors(network, "in0_0", (2.0, 0.0)))
    passing = Actuations(np.array([0, 0]), np.array([99.2, 99.9]), np.array([True, False]))
    take_actuations(parts.traffic, parts.roads, parts.demand, parts.status, passing, 0.0)
    (vehicle,) = parts.vehicles
    assert (vehicle["speed"], vehicle["distance"]) == pytest.approx((10, -6))
    assert vehicle["progress"] == Progress.CROSSING


@pytest.mark.parametrize(("detection", "lanes"), [(Detection.COUNTED, ["in0_1"]), (Detection.NONE, [])])
def test_one_that_fails_to_come_to_the_line_is_in_another_lane_if_it_was_counted(network, detection, lanes):
    parts = Parts(with_detectors(network, "in0_0", (2.0, 0.0)))
    parts.place(link_of(network, "in0_0"), 1.0, detection=detection, overdue=2.0)
    hold_at_detectors(parts.traffic, parts.roads, parts.demand, parts.status, parts.lights(Light.GREEN))
    sort(parts.traffic)
    assert [network.lanes[lane].id for lane in parts.vehicles["stop_lane"]] == lanes
