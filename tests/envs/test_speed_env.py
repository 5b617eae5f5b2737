"""The environment for CAV speeds."""

import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import cosim
from cosim.envs import SignalEnv, SpeedEnv, SpeedPolicy, parallel_env

QUICK = {"conflicts": False, "report": False}


class Unhurried(SpeedPolicy):
    def act(self, features):
        green_is_far_off = features[:, 6] > 0.1
        return np.where(green_is_far_off, 0.5, 1.0)


def test_gymnasiums_check_passes():
    with SpeedEnv("approach", cav=0.5, duration=20, interval=5) as env:
        check_env(env, skip_render_check=True)


@pytest.mark.parametrize("make", [SpeedEnv, SignalEnv, parallel_env])
def test_each_environment_takes_a_render_mode(make):
    for mode in (None, "human"):  # the window opens only with the first episode
        env = make("four-leg", cav=0.5, duration=5, render_mode=mode)
        assert (env.render_mode, env.metadata["render_modes"], env.render()) == (mode, ["human"], None)
    with pytest.raises(cosim.InputError, match="render_mode must be None, or 'human'"):
        make("four-leg", render_mode="rgb_array")


def test_a_cav_keeps_its_slot_and_the_policy_drives_the_same_trips(tmp_path):
    common = {"cav": 0.5, "duration": 80, **QUICK}
    slot_of, truncated = {}, False
    with SpeedEnv("four-leg", slots=4, interval=2, out=tmp_path / "env", **common) as env:
        features, _ = env.reset(seed=1)
        while not truncated:
            features, reward, _, truncated, info = env.step(Unhurried().act(features))
            assert features in env.observation_space and reward <= 0
            assert features[:, 0].tolist() == [vehicle is not None for vehicle in env.vehicles]
            assert all(slot_of.setdefault(one, slot) == slot for slot, one in enumerate(env.vehicles) if one)
    assert len(slot_of) > 4 and "speed_clipped" not in info["guard"]
    settings = {"slots": 4, "interval": 2}
    policy = Unhurried(Unhurried.Settings(**settings))
    run = cosim.run("four-leg", policy, seed=1, out=tmp_path / "run", **common)
    assert run.trips.equals(env.simulation.result.trips)
    assert run.trajectories().commanded_speed.min() < 8


def test_bad_input_gets_one_message():
    with pytest.raises(cosim.InputError, match="no CAVs"):
        SpeedEnv("four-leg")
    with SpeedEnv("four-leg", cav=1, slots=2, duration=5) as env:
        env.reset()
        for action in ([1], [1, np.nan], "fast"):
            with pytest.raises(cosim.InputError, match="each of 2 slots"):
                env.step(action)
