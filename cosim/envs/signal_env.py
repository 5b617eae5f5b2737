"""Signals for Gymnasium: one agent."""

from pathlib import Path
from typing import Any

import gymnasium
from gymnasium.spaces import Discrete, MultiDiscrete

from ..model.observation import Observation
from ..simulation.simulation import Simulation
from .episodes import RENDER_MODES, Episodes
from .features import Features, fitting, space_of
from .interval import SIGNAL_INTERVAL
from .junction import Junction
from .signal_agents import Observe, Reward, SignalAgents
from .signal_defaults import signal_features, signal_reward


class SignalEnv(gymnasium.Env[Features, Any]):
    """An agent chooses the stage to show, every `interval` seconds.

    With several signals it chooses for all of them: the action has a stage for each, the observations stand in a row,
    and the rewards are summed. `observe` and `reward` take a `Junction` and an `Observation`. Further arguments are
    those of `cosim.Simulation`; under `out`, each episode gets a run folder.
    """

    metadata: dict[str, Any] = {"render_modes": RENDER_MODES}  # noqa: RUF012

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
        self.render_mode = render_mode
        self._episodes = Episodes(scenario, arguments, render_mode)
        self._interval, self._observe, self._reward = interval, observe, reward
        self._agents = SignalAgents(self._episodes.network, self._episodes.sample, interval, observe)
        stages = [len(junction.signal.stages) for junction in self.junctions.values()]
        self.action_space = Discrete(stages[0]) if len(stages) == 1 else MultiDiscrete(stages)
        sample = self._agents.joint_features(self._episodes.sample)
        self.observation_space = space_of(sample, normalised=observe is signal_features)

    @property
    def junctions(self) -> dict[str, Junction]:
        """By signal id, in the order of the action."""
        return self._agents.junctions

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
        observation = simulation.observation
        self._agents = SignalAgents(simulation.network, observation, self._interval, self._observe)
        return self._features(observation), self._info(observation)

    def step(self, action: Any) -> tuple[Features, float, bool, bool, dict[str, Any]]:
        observation = self._agents.advance(self._episodes.running(), self._agents.by_signal(action))
        reward = sum(float(self._reward(junction, observation)) for junction in self.junctions.values())
        features, info = self._features(observation), self._info(observation)
        terminated, truncated = self._episodes.conclude_step()
        return features, reward, terminated, truncated, info

    def render(self) -> None:
        """With `render_mode="human"`, sumo-gui shows each step by itself."""

    def close(self) -> None:
        self._episodes.close()

    def _features(self, observation: Observation) -> Features:
        return fitting(self._agents.joint_features(observation), self.observation_space)

    def _info(self, observation: Observation) -> dict[str, Any]:
        masks = tuple(junction.action_mask(observation) for junction in self.junctions.values())
        return {**self._episodes.info(), "action_mask": masks[0] if len(masks) == 1 else masks}
