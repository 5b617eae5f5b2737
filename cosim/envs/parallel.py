"""Signals for PettingZoo: an agent a signal."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from gymnasium.spaces import Box, Discrete
from gymnasium.utils.seeding import np_random
from pettingzoo import ParallelEnv

from ..model.observation import Observation
from ..simulation.simulation import Simulation
from .episodes import RENDER_MODES, Episodes
from .features import Features, fitting, space_of
from .interval import SIGNAL_INTERVAL
from .junction import Junction
from .signal_agents import Observe, Reward, SignalAgents
from .signal_defaults import signal_features, signal_reward

Infos = dict[str, dict[str, Any]]


class ParallelSignalEnv(ParallelEnv[str, Features, Any]):  # type: ignore[misc]
    """Each signal is an agent, named by its id. The arguments are those of `SignalEnv`."""

    def __init__(
        self,
        scenario: str | Path,
        *,
        interval: float = SIGNAL_INTERVAL,
        observe: Observe = signal_features,
        reward: Reward = signal_reward,
        render_mode: str | None = None,
        **arguments: Any,
    ) -> None:
        self.metadata = {"name": "cosim_signals", "render_modes": RENDER_MODES}
        self.render_mode = render_mode
        self._episodes = Episodes(scenario, arguments, render_mode)
        self._interval, self._observe, self._reward = interval, observe, reward
        self._random, _ = np_random()
        self._observation = self._episodes.sample
        self._signals = SignalAgents(self._episodes.network, self._observation, interval, observe)
        self.possible_agents = list(self.junctions)
        self.agents: list[str] = []
        normalised = observe is signal_features
        samples = self._signals.features(self._observation)
        self._observation_spaces = {name: space_of(sample, normalised) for name, sample in samples.items()}
        self._action_spaces = {name: Discrete(len(one.signal.stages)) for name, one in self.junctions.items()}
        self.state_space = space_of(self.state(), normalised)

    @property
    def junctions(self) -> dict[str, Junction]:
        """By agent."""
        return self._signals.junctions

    @property
    def simulation(self) -> Simulation:
        """Of the episode under way, or the last one."""
        return self._episodes.simulation

    def observation_space(self, agent: str) -> "Box[Any]":
        return self._observation_spaces[agent]

    def action_space(self, agent: str) -> "Discrete[Any]":
        return self._action_spaces[agent]

    def state(self) -> Features:
        """All agents' observations in a row, for a central critic."""
        return self._signals.joint_features(self._observation)

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[dict[str, Features], Infos]:
        seed = self._episodes.seed_for(seed)
        if seed is not None:
            self._random, _ = np_random(seed)
        simulation = self._episodes.start(seed, self._random)
        self._observation = observation = simulation.observation
        self._signals = SignalAgents(simulation.network, observation, self._interval, self._observe)
        self.agents = list(self.possible_agents)
        return self._features(observation), self._infos(observation)

    def step(
        self, actions: Mapping[str, Any]
    ) -> tuple[dict[str, Features], dict[str, float], dict[str, bool], dict[str, bool], Infos]:
        self._observation = observation = self._signals.advance(self._episodes.running(), actions)
        rewards = {name: float(self._reward(junction, observation)) for name, junction in self.junctions.items()}
        features, infos = self._features(observation), self._infos(observation)
        terminated, truncated = self._episodes.conclude_step()
        if terminated or truncated:
            self.agents = []
        return features, rewards, dict.fromkeys(rewards, terminated), dict.fromkeys(rewards, truncated), infos

    def render(self) -> None:
        """With `render_mode="human"`, sumo-gui shows each step by itself."""

    def close(self) -> None:
        self._episodes.close()

    def _features(self, observation: Observation) -> dict[str, Features]:
        each = self._signals.features(observation)
        return {name: fitting(features, self._observation_spaces[name]) for name, features in each.items()}

    def _infos(self, observation: Observation) -> Infos:
        shared = self._episodes.info()
        return {name: {**shared, "action_mask": one.action_mask(observation)} for name, one in self.junctions.items()}


parallel_env = ParallelSignalEnv  # the name by which PettingZoo's users look for it
