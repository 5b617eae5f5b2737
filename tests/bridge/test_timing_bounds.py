"""The earliest and latest times of actuated greens, against the lights that SUMO then showed."""

import numpy as np
import pytest
from support.audit import run
from support.junctions import nema_junction

import cosim
from cosim import Light

NEMA = "redwood-7000-south"


class Listener(cosim.Controller):
    """Keeps each step's lights and the forecast of each group's first green."""

    def start(self, network):
        super().start(network)
        self.times, self.green, self.told = [], [], []

    def step(self, observation):
        signals = observation.signals
        self.times.append(observation.time)
        self.green.append(signals.light == Light.GREEN)
        starts = (signals.earliest_start, signals.green_start, signals.latest_start)
        ends = (signals.earliest_end, signals.green_end, signals.latest_end)
        self.told.append([column[:, 0] for column in (*starts, *ends)])
        return cosim.Commands()


@pytest.fixture(scope="module")
def heard(tmp_path_factory):
    listener = Listener()
    stored = run(NEMA, listener, tmp_path_factory.mktemp("bounds") / "run", duration=900, seed=2)
    vehicles = [
        number for number, group in enumerate(stored.network.groups) if group.kind == "vehicle" and not group.fixed
    ]
    return np.array(listener.times), np.array(listener.green)[:, vehicles], np.array(listener.told)[:, :, vehicles]


def test_the_likely_time_lies_between_the_bounds(heard):
    _, green, told = heard
    earliest, likely, latest = (told[:, column][~green] for column in range(3))
    assert np.isfinite(latest).all()
    assert (earliest <= likely).all() and (likely <= latest).all()


def test_each_green_starts_and_ends_within_what_was_said_ten_seconds_before(heard):
    times, green, told = heard
    checked = 0
    for before, group in np.argwhere(green[10:] != green[9:-1]):
        step = before + 10
        starts = green[step, group]
        if (green[before:step, group] == starts).any():
            continue
        earliest, _, latest = told[before, :3, group] if starts else told[before, 3:, group]
        assert earliest - 1 <= times[step] <= latest + 1, (times[step], group)
        checked += 1
    assert checked > 60


@pytest.mark.parametrize(("kind", "first_ring"), [("TS2", "1,2,3,4"), ("TS2", "2,1,3,4"), ("Type 170", "1,2,3,4")])
def test_a_nema_programs_main_phases_yield_when_it_is_said(tmp_path, kind, first_ring):
    config, places = nema_junction(tmp_path / "net", kind, first_ring)
    stored = run(config, listener := Listener(), tmp_path / "run")
    (group,) = {link.group for link in stored.network.links if link.index == places["6"]}
    green, told = np.array(listener.green)[:, group], np.array(listener.told)[:, :, group]
    ends = [step + 1 for step in np.flatnonzero(green[:-1] & ~green[1:]) if step > 200]
    assert len(ends) >= 3
    assert [told[step - 10, 4] for step in ends] == pytest.approx([listener.times[step] for step in ends], abs=1)


def test_a_fixed_programs_bounds_are_its_times(tmp_path):
    listener = Listener()
    run("approach:500", listener, tmp_path / "run", duration=130)
    told, red = np.array(listener.told)[:, :, 0], ~np.array(listener.green)[:, 0]
    assert np.array_equal(told[red, 0], told[red, 2])
    assert set(told[red, 0]) == {60, 120}
    assert np.array_equal(told[red, 5], told[red, 1] + 25)


@pytest.mark.parametrize("length", [0, float("nan"), float("inf")])
def test_a_cycle_without_a_length_is_refused(length):
    with pytest.raises(ValueError, match="a length of at least 1 s"):
        cosim.BackgroundCycle(length, (cosim.CycleGreen(0, 0, 30),))
