"""Who is in or near a junction, and who is in a wrong lane before it."""

from dataclasses import replace

import numpy as np
import pytest
from support.junctions import junction
from support.streets import link_of, vehicles_of

import cosim
from cosim.guard.wrong_lanes import wrong_lanes_of
from cosim.model.occupancy import occupancy_of


@pytest.fixture(scope="module")
def network(tmp_path_factory):
    return cosim.inspect(junction(tmp_path_factory.mktemp("net")))


def test_the_first_of_a_queue_is_at_the_line_and_a_moving_vehicle_soon_is(network):
    link = link_of(network, "in0_0")
    vehicles = vehicles_of(network, [("first", link, 4.0, 0.0), ("second", link, 11.5, 0.0), ("far", link, 30.0, 10.0)])
    occupancy = occupancy_of(network, vehicles)
    for near in (occupancy.near_signal, occupancy.near_junction):
        assert near(2.0).tolist() == [True, False, False]
        assert near(3.0).tolist() == [True, False, True]


def test_one_occupancy_serves_a_step_and_no_other(network):
    link = link_of(network, "in0_1", "l")
    before = vehicles_of(network, [("turner", link, 1.0, 2.0)])
    after = replace(before, lane=np.array(network.links[link].via[:1]), position=np.ones(1))
    assert occupancy_of(network, before) is occupancy_of(network, before)
    assert [occupancy_of(network, vehicles).inside.tolist() for vehicles in (before, after)] == [[-1], [link]]


def test_a_lane_is_wrong_for_a_turn_that_it_does_not_lead_to(network):
    wrong = wrong_lanes_of(network)
    for lane, direction, expected in (("in0_1", "l", ["in0_0"]), ("in0_0", "r", ["in0_1"]), ("in0_0", "s", [])):
        link = link_of(network, lane, direction)
        assert [network.lanes[lane].id for one, lane in wrong if one == link] == expected
