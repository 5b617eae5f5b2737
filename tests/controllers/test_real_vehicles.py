"""The controllers with other fleets than the default."""

import pytest
from cosim_controllers.corridor.estimate.habits import HabitWatch
from support import CASES
from support.audit import run

import cosim

EIDM = CASES / "eidm-hard-braking" / "s.sumocfg"


def test_eidm_vehicles_make_no_emergency_stop_at_a_yellow_nor_when_their_commands_end(tmp_path):
    runs = [run(EIDM, "corridor", tmp_path / str(seed), cav=0.35, seed=seed) for seed in (2, 3, 5)]
    assert [one.summary["safety"]["emergency_braking"] for one in runs] == [0, 0, 0]


@pytest.mark.parametrize("controller", ["sh", "arterial-dp"])
def test_advice_from_a_method_for_cavs_spares_drivers_stops(tmp_path, controller):
    options = {"duration": 500, "settings": {"advised": 1}}
    alone, advised = (run("approach:500", name, tmp_path / name, **options).summary for name in ("none", controller))
    assert advised["all"]["stops"] < 0.85 * alone["all"]["stops"]
    assert "lane_for_advised_driver" not in advised["guard"]


def test_advice_allows_for_drivers_who_follow_it_only_in_part(tmp_path):
    settings = {"advised": 1, "compliance": 0.7}
    stored = run("approach:500", "arterial-dp", tmp_path, duration=900, settings=settings)
    assert stored.summary["all"]["stops"] < 0.2  # 0.66 without advice, and 0.46 if the wanted speed itself is shown


def test_corridors_advice_spares_drivers_stops(tmp_path):
    def stops(share):
        stored = run("four-leg", "corridor", tmp_path / str(share), duration=500, settings={"advised": share})
        return stored.summary["all"]["stops"]

    assert stops(1) < 0.8 * stops(0)


class Watching(cosim.Controller):
    def start(self, network):
        super().start(network)
        self.watch = HabitWatch(network.step)

    def step(self, observation):
        self.watch.count(observation, (), self.network.step)
        return cosim.Commands()


@pytest.mark.parametrize("sigma", [0.2, 0.8])
def test_measured_habits_are_those_of_krauss_dawdling(tmp_path, sigma):
    """Each step takes up to sigma times the limit from the speed, and half of that on average."""
    street = tmp_path / "street.toml"
    street.write_text(
        f"one_way = true\nmain = {{ lanes = 1, length = 600, speed = 70 }}\nvehicle = [{{ sigma = {sigma} }}]\n"
        "intersection = [{ name = 'A', legs = [], splits = { main = 18, cross = 25 }, counts = { EBT = 250 } }]\n"
    )
    run(street, watching := Watching(), tmp_path / "run", duration=1500, cav=0.3)
    habits = watching.watch.habits()
    assert habits.acceleration_share == pytest.approx([1 - sigma / 2, 1], abs=0.03)
    assert habits.speed_loss == pytest.approx([sigma / 2, 0], abs=0.03)
