"""A net's signals as agents. The environments and the policies share this, so that both see and act alike."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..model.commands import Commands
from ..model.errors import InputError
from ..model.network import Network
from ..model.observation import Observation
from ..model.settings import unknown
from ..simulation.simulation import Simulation
from .features import Features, as_features
from .interval import steps_in
from .junction import Junction

Observe = Callable[[Junction, Observation], ArrayLike]
Reward = Callable[[Junction, Observation], float]


class SignalAgents:
    def __init__(self, network: Network, observation: Observation, interval: float, observe: Observe) -> None:
        self.steps = steps_in(interval, network)
        self._observe = observe
        signals = [signal for signal in network.signals if signal.controllable]
        if not signals:
            reasons = "".join(f"; {signal.id}: {signal.excluded}" for signal in network.signals[:1])
            raise InputError(f"the scenario has no signal that an agent could run{reasons}")
        self.junctions = {signal.id: Junction(network, signal, observation, interval) for signal in signals}

    def features(self, observation: Observation) -> dict[str, Features]:
        return {name: as_features(self._observe(junction, observation)) for name, junction in self.junctions.items()}

    def joint_features(self, observation: Observation) -> Features:
        """One signal's as they are; those of several in a row."""
        each = list(self.features(observation).values())
        if len(each) == 1:
            return each[0]
        return np.concatenate([features.ravel() for features in each])

    def by_signal(self, joint_action: Any) -> dict[str, Any]:
        actions = np.ravel(joint_action).tolist()
        if len(actions) != len(self.junctions):
            raise InputError(f"the action has {len(actions)} stages, but there are {len(self.junctions)} signals")
        return dict(zip(self.junctions, actions, strict=True))

    def commands(self, observation: Observation, actions: Mapping[str, Any]) -> Commands:
        """A signal without an action keeps its stage."""
        if not isinstance(actions, Mapping):
            raise InputError(f"the actions are a dict from signal id to stage, not {type(actions).__name__}")
        if strange := actions.keys() - self.junctions.keys():
            raise InputError(unknown("agent", min(map(str, strange)), self.junctions))
        stages = {name: self.junctions[name].checked(action) for name, action in actions.items()}
        plans = {}
        for name, junction in self.junctions.items():
            if plan := junction.choose(observation, stages.get(name, junction.stage)):
                plans[name] = plan
        return Commands(plans=plans)

    def advance(self, simulation: Simulation, actions: Mapping[str, Any]) -> Observation:
        """Simulate up to the next decision."""
        simulation.step(self.commands(simulation.observation, actions))
        for _ in range(self.steps - 1):
            if not simulation.done:
                simulation.step()
        return simulation.observation
