"""Detectors are placed on any net without a mapping."""

import pytest
from support import SCENARIOS, shared_scenario

import cosim


@pytest.mark.external
@pytest.mark.parametrize("name", SCENARIOS)
def test_every_stop_line_lane_of_a_real_net_gets_a_loop(name):
    """One of these nets has a ring of walking areas upstream of a signal."""
    network = cosim.inspect(shared_scenario(name), settings={"detectors": "advance"})
    stop_lanes = {link.from_lane for link in network.links if link.approach >= 0}
    assert stop_lanes <= {detector.lane for detector in network.detectors}
