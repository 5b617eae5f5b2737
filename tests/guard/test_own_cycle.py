"""A signal whose plan has run out, beside one that SUMO has run all along."""

import numpy as np
import pytest
from support import utdf
from support.audit import run
from support.signal_logs import broken_rules, greens_of, states_of

import cosim

STREET = """
duration = 700
drain = 0
cycle = 90
main = {{ left_turn = "{left_turn}", left_bay = 50, pedestrians = {pedestrians} }}
cross = {{ pedestrians = {pedestrians} }}

[[intersection]]
name = "A"
offset = 37
counts = {{ EBL = 60, EBT = 300, WBL = 60, WBT = 300, NBT = 150, SBT = 100 }}
"""


class Interrupting(cosim.Controller):
    """Holds the first stage for a while, and then falls silent."""

    def __init__(self, until):
        super().__init__()
        self._until = until

    def step(self, observation):
        signal = self.network.signals[0]
        if observation.time != 10:
            return cosim.Commands()
        plan = cosim.plan_stages(self.network, observation, signal, [(0, self._until)], waits_for_turners=False)
        return cosim.Commands(plans={signal.id: plan})


@pytest.mark.parametrize(("left_turn", "pedestrians"), [("protected", 0), ("permissive", 40)])
def test_it_is_back_in_step_with_its_fixed_plan_within_three_cycles(tmp_path, left_turn, pedestrians):
    street = tmp_path / "street.toml"
    street.write_text(STREET.format(left_turn=left_turn, pedestrians=pedestrians))

    def through_greens(stored, after):
        network = stored.network
        states = states_of(stored, network.signals[0])
        assert broken_rules(network, network.signals[0], states) == []
        for link in (link for link in network.links if link.direction == "s" and link.approach >= 0):
            yield from (green for green in greens_of(stored, link) if after < green[1] < 690)

    own = run(street, "none", tmp_path / "own")
    for until in (60, 85, 110, 135):
        stored = run(street, Interrupting(until), tmp_path / str(until))
        assert stored.summary["guard"]["plan_ran_out"] > 3
        found, planned = (np.array(list(through_greens(one, until + 2.5 * 90))) for one in (stored, own))
        assert np.abs(found - planned).max() <= 1


def test_a_ring_and_barrier_signal_returns_to_the_yield_point_of_its_timing_sheet(tmp_path):
    model = utdf.saved(utdf.model(control=3), tmp_path)
    stored = run(model, Interrupting(60), tmp_path / "run", duration=500)
    network, signal = stored.network, stored.network.signals[0]
    eastbound = next(
        link for link in network.links if link.direction == "s" and network.lanes[link.from_lane].edge == "3_to_1"
    )
    _, start, green = utdf.PHASES[2]
    ends = [end for _, end in greens_of(stored, eastbound) if 60 + 2.5 * utdf.CYCLE < end < 490]
    assert len(signal.stages) > sum(stage.end is not None for stage in signal.stages)
    assert {end % utdf.CYCLE for end in ends} == {(utdf.OFFSETS[1] + start + green) % utdf.CYCLE}
    assert broken_rules(network, signal, states_of(stored, signal)) == []
