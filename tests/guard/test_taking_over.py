"""A signal is taken over in the middle of a change of its own program."""

import pytest
from support.junctions import junction, left_lanes

import cosim


@pytest.fixture(scope="module")
def lagging_arrows(tmp_path_factory):
    folder = tmp_path_factory.mktemp("net")
    return junction(folder, lanes=3, flow=0, end=120, netconvert=["-x", str(left_lanes(folder))])


@pytest.mark.parametrize("late", [1, 2])
def test_a_stage_that_is_asked_for_in_every_step_comes_though_the_turns_never_had_their_arrow(lagging_arrows, late):
    """The through traffic has its yellow, and the left turns are still green."""
    with cosim.Simulation(lagging_arrows) as simulation:
        network = simulation.network
        signal = network.signals[0]
        groups = list(signal.stages[0].groups)
        while (simulation.observation.signals.light[groups] == cosim.Light.GREEN).all():
            simulation.step()
        for _ in range(late - 1):
            simulation.step()
        assert (simulation.observation.signals.light[groups] == cosim.Light.GREEN).any()
        for _ in range(20):
            observation = simulation.observation
            plan = cosim.plan_stages(network, observation, signal, [(0, observation.time + 60)])
            simulation.step(cosim.Commands(plans={signal.id: plan}))
        assert (simulation.observation.signals.light[groups] == cosim.Light.GREEN).all()
