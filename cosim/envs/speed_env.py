"""CAV speeds for Gymnasium."""

from pathlib import Path
from statistics import fmean
from typing import Any

import gymnasium
import numpy as np
from gymnasium.spaces import Box

from ..model.errors import InputError
from ..model.observation import Observation
from ..simulation.simulation import Simulation
from .episodes import RENDER_MODES, Episodes
from .features import Features, fitting, space_of
from .interval import SPEED_INTERVAL, steps_in
from .speed_defaults import speed_features, speed_reward
from .speed_slots import SLOTS, Observe, Reward, Slots


class SpeedEnv(gymnasium.Env[Features, Any]):
    """An agent advises the CAVs that approach a signal, every `interval` seconds.

    The observation has a row for each of `slots` CAVs, and the action the share of its desired speed that each should
    drive at. `observe` takes the network, an `Observation` and the CAVs' rows in it. `reward` takes the first two, and
    is averaged over the interval's steps. Further arguments are those of `cosim.Simulation`.
    """

    metadata: dict[str, Any] = {"render_modes": RENDER_MODES}  # noqa: RUF012

    def __init__(
        self,
        scenario: str | Path,
        *,
        slots: int = SLOTS,
        interval: float = SPEED_INTERVAL,
        observe: Observe = speed_features,
        reward: Reward = speed_reward,
        render_mode: str | None = None,
        **arguments: Any,
    ) -> None:
        self.render_mode = render_mode
        self._episodes = Episodes(scenario, arguments, render_mode)
        network, settings = self._episodes.network, self._episodes.settings
        if not settings.cav:
            raise InputError("the scenario has no CAVs to advise; give their share, as in cav=0.5")
        self._steps = steps_in(interval, network)
        self._observe, self._reward = observe, reward
        self._slots = Slots(network, slots, observe)
        self.action_space = Box(0.0, 1.0, (slots,), np.float32)
        sample = self._slots.features(self._episodes.sample)
        self.observation_space = space_of(sample, normalised=observe is speed_features)

    @property
    def vehicles(self) -> list[str | None]:
        """The id of the CAV in each slot."""
        return list(self._slots.vehicles)

    @property
    def simulation(self) -> Simulation:
        """Of the episode under way, or the last one."""
        return self._episodes.simulation

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Features, dict[str, Any]]:
        seed = self._episodes.seed_for(seed)
        super().reset(seed=seed)
        simulation = self._episodes.start(seed, self.np_random)
        self._slots = Slots(simulation.network, len(self._slots.vehicles), self._observe)
        return self._features(simulation.observation), self._episodes.info()

    def step(self, action: Any) -> tuple[Features, float, bool, bool, dict[str, Any]]:
        simulation = self._episodes.running()
        self._slots.advise(action)
        rewards: list[float] = []
        while len(rewards) < self._steps and not simulation.done:
            simulation.step(self._slots.commands(simulation.observation))
            rewards.append(float(self._reward(simulation.network, simulation.observation)))
        features, info = self._features(simulation.observation), self._episodes.info()
        terminated, truncated = self._episodes.conclude_step()
        return features, fmean(rewards), terminated, truncated, info

    def render(self) -> None:
        """With `render_mode="human"`, sumo-gui shows each step by itself."""

    def close(self) -> None:
        self._episodes.close()

    def _features(self, observation: Observation) -> Features:
        self._slots.refill(observation)
        return fitting(self._slots.features(observation), self.observation_space)
