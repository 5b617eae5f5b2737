"""Each second: look, plan the signals that are due, and guide the CAVs to their planned crossings."""

import math

from cosim import Commands, Controller, Network, Observation, OwnPhases, Priority, SignalPlan

from .dispatch import Dispatch
from .estimate.survey import Survey
from .guide.speeds import Guidance
from .layout import Layout
from .planner import Planner
from .reviews import Reviews
from .settings import CorridorSettings

_INTERVAL = 1.0  # s between decisions


class Corridor(Controller):
    """Plans all signals and CAVs together, for least delay, stops, fuel and conflicts."""

    settings: CorridorSettings

    @property
    def builtins(self) -> tuple[OwnPhases, ...]:
        return (OwnPhases(),) if self.settings.keep_phasing else ()

    def start(self, network: Network) -> None:
        super().start(network)
        layout = Layout(network)
        self._due = -math.inf if layout.sites else math.inf
        self._layout = layout
        self._guidance = Guidance(layout)
        self._speeds: dict[str, float] = {}
        if layout.sites:
            self._survey = Survey(layout, int(self.settings.horizon))
            self._planner = Planner(layout, self.settings)
            self._reviews = Reviews(layout, self.settings.review)
            interval = math.ceil(_INTERVAL / network.step - 1e-6) * network.step
            tolerance = None if self.settings.keep_phasing else self.settings.turner_tolerance  # a cabinet's are fixed
            self._dispatch = Dispatch(layout, interval, tolerance)

    def step(self, observation: Observation) -> Commands:
        plans: dict[str, SignalPlan] = {}
        if observation.time >= self._due - 1e-6:
            self._due = observation.time + _INTERVAL
            plans = self._decide(observation)
        if self.settings.guide_cavs:
            self._speeds = self._guidance.speeds(observation)
        return Commands(speeds=self._speeds, plans=plans, priority=self._buses_in_view(observation))

    def _buses_in_view(self, observation: Observation) -> dict[str, Priority]:
        transit, network = observation.transit, self.network
        links = transit.links_ahead[:, 0]
        in_view = (self._layout.link_movement[links] >= 0) & (transit.distances_ahead[:, 0] <= network.detection_range)
        return {transit.id[place]: Priority(int(network.link_group[links[place]])) for place in in_view.nonzero()[0]}

    def _decide(self, observation: Observation) -> dict[str, SignalPlan]:
        newcomers = self._survey.watch(observation, self._speeds)
        due = self._reviews.due(observation, newcomers) | self._dispatch.due(observation.time)
        if not due.any():
            return {}
        decision = self._planner.decide(observation, self._survey.scene(observation), due)
        self._reviews.planned(decision.choices, observation.time)
        self._guidance.adopt(observation, self._dispatch.targets(observation, decision), due)
        return self._dispatch.plans(observation, decision)
