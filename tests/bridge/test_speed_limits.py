"""Delay and desired speed under limits that the net's lanes do not show."""

import numpy as np
import pytest
from support.audit import run
from support.junctions import junction

import cosim

GREEN = '<tlLogic id="c" type="static" programID="g"><phase duration="999" state="GGgrrrGGgrrr"/></tlLogic>'
CAR = (
    '<vType id="c" speedDev="0" sigma="0" {}/>'
    '<vehicle id="v" type="c" depart="0" departSpeed="max"><route edges="in1 out3"/></vehicle>'
)
LAST_STEP = 1.0  # s: a trip ends with a whole step, which counts in delay and not in SUMO's timeLoss


class Full(cosim.Controller):
    """Asks for the road's full speed, and notes what it is told."""

    def start(self, network):
        super().start(network)
        self.seen = {}

    def step(self, observation):
        vehicles = observation.vehicles
        for lane, desired, top in zip(vehicles.lane, vehicles.desired_speed, vehicles.max_speed, strict=True):
            self.seen.setdefault(self.network.lanes[lane].edge, {})[round(desired, 2)] = top
        return cosim.Commands(speeds=dict.fromkeys(vehicles.id, 13.9))


def speeding_up(speed, desired):
    """The seconds that a car loses in reaching its desired speed at 2.6 m/s²."""
    return (desired - speed) ** 2 / (2 * 2.6 * desired)


def road(folder, steps=(), vehicle_type="", program=GREEN):
    """One car with a green ahead, and a sign on its first lane."""
    config = junction(folder, lanes=1, length=300, flow=0, end=150, routes=CAR.format(vehicle_type))
    shown = "".join(f'<step time="{time}" speed="{speed}"/>' for time, speed in steps)
    sign = f'<variableSpeedSign id="works" lanes="in1_0">{shown}</variableSpeedSign>' * bool(steps)
    (folder / "n.add.xml").write_text(f"<additional>{sign}{program}</additional>")
    config.write_text(config.read_text().replace("<end", '<additional-files value="n.add.xml"/><end'))
    return config


@pytest.mark.parametrize("backend", ["libsumo", "traci"])
def test_a_sign_is_no_delay_and_a_commanded_cav_is_free_after_it(tmp_path, backend):
    config, full = road(tmp_path / "net", [(0, 8)]), Full()
    alone = run(config, "none", tmp_path / "alone", cav=1, backend=backend).trips.iloc[0]
    commanded = run(config, full, tmp_path / "full", cav=1, backend=backend)
    assert alone.time_loss_s == pytest.approx(0.7, abs=0.05)
    assert alone.time_loss_s <= alone.delay_s < alone.time_loss_s + LAST_STEP
    assert commanded.trips[["travel_time_s", "delay_s"]].values.tolist() == [[59, alone.delay_s]]
    assert commanded.trajectories().speed.iloc[-1] == pytest.approx(13.9)
    assert (list(full.seen["in1"]), list(full.seen["out3"])) == ([8], [13.9])


def test_with_short_steps_delay_under_a_sign_is_the_time_lost_in_speeding_up(tmp_path):
    trip = run(road(tmp_path / "net", [(0, 8)]), "none", tmp_path / "run", step=0.1).trips.iloc[0]
    assert trip.delay_s == pytest.approx(speeding_up(8, 13.9), abs=0.12)


def test_a_sign_that_changes_is_followed_on_the_same_lane(tmp_path):
    full = Full()
    trip = run(road(tmp_path / "net", [(5, 6), (15, 11)]), full, tmp_path / "run", cav=1, step=0.1).trips.iloc[0]
    assert list(full.seen["in1"]) == [13.9, 6, 11]
    assert trip.delay_s == pytest.approx(speeding_up(6, 11) + speeding_up(11, 13.9), abs=0.12)


def test_a_sign_that_closes_the_road_is_delay(tmp_path):
    trip = run(road(tmp_path / "net", [(5, 0), (35, 13.9)]), "none", tmp_path / "run").trips.iloc[0]
    assert 28 < trip.delay_s < 33


def test_a_limit_for_one_class_holds_on_its_own_road_alone(tmp_path):
    config, full = road(tmp_path / "net", vehicle_type='vClass="truck"'), Full()
    net = config.with_name("n.net.xml")
    slow = '<type id="slow"><restriction vClass="truck" speed="7"/></type>'
    text = net.read_text().replace('<edge id="in1"', '<edge id="in1" type="slow"')
    net.write_text(text.replace("<edge ", f"{slow}<edge ", 1))
    stored = run(config, full, tmp_path / "run", cav=1)
    assert (list(full.seen["in1"]), list(full.seen["out3"])) == ([7], [13.9])
    assert stored.trajectories().speed.iloc[-1] == pytest.approx(13.9)
    assert stored.trips.delay_s[0] == pytest.approx(stored.trips.time_loss_s[0], abs=LAST_STEP)


def test_a_types_desired_speed_outlasts_a_sign(tmp_path):
    full = Full()
    run(road(tmp_path / "net", [(0, 8)], 'desiredMaxSpeed="10"'), full, tmp_path / "run", cav=1)
    assert full.seen["out3"] == {10: 10}


def test_glosa_does_not_hide_the_time_that_its_advice_costs(tmp_path):
    red_first = GREEN.replace("<phase", f'<phase duration="45" state="{"r" * 12}"/><phase')
    config = road(tmp_path / "net", [(0, 12)], program=red_first)
    plain, advised = (run(config, name, tmp_path / name, cav=1).trips.iloc[0] for name in ("none", "glosa"))
    assert advised.time_loss_s < plain.time_loss_s - 10
    np.testing.assert_allclose(advised.travel_time_s - advised.delay_s, plain.travel_time_s - plain.delay_s, atol=0.3)
