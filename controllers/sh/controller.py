"""Shooting in closed loop: every step, from whatever state the traffic is in."""

import numpy as np
from pydantic import Field

from cosim import Bools, Commands, Controller, Floats, Network, Observation, Records, Settings

from ..guidance.advice import told
from ..guidance.courtesy import Courtesy
from ..guidance.following import closing_gently
from ..guidance.plans import PlannedGreens
from ..guidance.slots import Slots, floors_by_row
from ..guidance.suitability import run_ups_beside_bays, turns_on_red, unsuited_links
from ..guidance.timing import greens_to_plan_on, on_a_cycle
from ..traffic.approaching import PLANNED_RUN_UP, Approaching, approaching_of
from .cost import fuel_table, measure
from .crowding import close_up, passable_links
from .search import sub_gradient_search
from .shooting import shoot_stream
from .steering import steer

_UNLIMITED = 100.0  # for a parameter that the vehicle's own limit settles
# m/s², the range of the tuned rates: from coasting to the firmest that passengers accept
_LOWER = np.array([_UNLIMITED, 1.0, 0.3, 0.2, _UNLIMITED])
_UPPER = np.array([_UNLIMITED, 4.0, 3.0, 3.0, _UNLIMITED])
_RUN_OUT = 150.0  # m past the line that the cost covers, so that a slow exit pays for regaining speed
_MARGIN = 0.1  # s into the green at which a CAV aims
_CYCLE_MARGIN = 2.0  # s into an actuated green, whose red it must still brake for


class ShootingSettings(Settings):
    forward_deceleration: float = Field(default=2.0, gt=0)
    """The rate in m/s² at which a CAV closes up to its leader; where the tuning starts."""
    backward_acceleration: float = Field(default=1.5, gt=0)
    """The rate in m/s² at which a CAV regains speed before a green; where the tuning starts."""
    backward_deceleration: float = Field(default=0.5, gt=0)
    """The rate in m/s² at which a CAV slows for a red; where the tuning starts."""
    use_estimates: bool = False
    """Also slow for the guessed green of a free-running actuated signal, which then detects the CAV later."""
    tuning_interval: float = Field(default=10.0, ge=0)
    """Seconds between two sub-gradient steps at a signal; 0 keeps the rates as set."""
    time_weight: float = Field(default=20.0, ge=0)
    """The cost of an hour of travel."""
    fuel_weight: float = Field(default=1.0, ge=0)
    """The cost of a litre of fuel."""
    safety_weight: float = Field(default=0.1, ge=0)
    """The cost of a unit of integrated inverse time-to-collision."""


class Shooting(Controller):
    """Ma et al.'s shooting heuristic: CAVs slow early and cross at speed as the green starts."""

    settings: ShootingSettings

    def start(self, network: Network) -> None:
        super().start(network)
        own = self.settings
        rates = (own.forward_deceleration, own.backward_acceleration, own.backward_deceleration)
        self._parameters = np.tile([_UNLIMITED, *rates, _UNLIMITED], (len(network.signals), 1))
        self._weights = np.array([own.time_weight / 3600, own.fuel_weight, own.safety_weight])
        self._tuned = np.full(len(network.signals), -np.inf)
        self._switched = np.array([not group.fixed for group in network.groups], dtype=np.bool_)
        self._unsuited = unsuited_links(network)
        self._on_red = turns_on_red(network)
        self._most_run_up = run_ups_beside_bays(network)
        self._passable = passable_links(network)
        self._courtesy = Courtesy(network)
        self._slots = Slots(network)
        self._planned_greens = PlannedGreens(network)
        # Under the Euler update a vehicle runs half a step ahead of the continuous path that has its speeds.
        self._lead = 0.0 if network.ballistic else network.step / 2

    def step(self, observation: Observation) -> Commands:
        cyclic = on_a_cycle(observation)
        planned = observation.signals.controlled & self._switched & ~cyclic
        hoped = self._planned_greens.of(observation, planned)
        if not observation.vehicles.cav.any():
            return Commands(fallbacks={"no_trajectory": 0})
        greens = self._greens(observation, planned, cyclic, hoped)
        queues = approaching_of(self.network, observation)
        shot, failed = self._shoot(observation.time, queues, greens, planned, cyclic)
        vehicles, speeds = observation.vehicles, np.full(len(observation.vehicles), np.nan)
        speeds[queues.vehicles["row"]] = shot
        under_plan, under_cycle = (np.append(groups, False)[vehicles.group] for groups in (planned, cyclic))
        held = ~np.isnan(speeds)
        if (held & under_cycle).any():
            floors = floors_by_row(observation, *self._slots.of(observation))
            speeds = np.maximum(speeds, floors * under_cycle)
        if (held & under_plan).any():
            floors = floors_by_row(observation, *self._slots.under_plans(observation, *hoped))
            speeds = np.maximum(speeds, floors * under_plan)
            speeds = self._courtesy.giving_way(observation, speeds, under_plan)
        if len(rows := np.flatnonzero(held & ~under_plan & ~under_cycle)):
            speeds[rows[self._courtesy.in_the_way(observation, rows)]] = np.nan
        reachable = vehicles.speed + vehicles.max_acceleration * self.network.step
        speeds = np.minimum(speeds, np.minimum(vehicles.desired_speed, reachable))
        speeds = closing_gently(observation, speeds, under_plan, self.network.step)
        return Commands(speeds=told(observation, speeds, self.network.step), fallbacks={"no_trajectory": failed})

    def _shoot(
        self, now: float, queues: Approaching, greens: Floats, planned: Bools, cyclic: Bools
    ) -> tuple[Floats, int]:
        """A speed for each of the queues' vehicles, NaN for one that drives itself, and how many have no trajectory."""
        vehicles = queues.vehicles
        under_plan, under_cycle = planned[vehicles["group"]], cyclic[vehicles["group"]]
        vehicles["distance"] += vehicles["speed"] * self._lead
        vehicles["run_up"] = np.minimum(vehicles["run_up"], self._most_run_up[vehicles["link"]])
        vehicles["run_up"][under_plan] = np.minimum(vehicles["run_up"][under_plan], PLANNED_RUN_UP)
        # Under its own program a crowded or cramped approach may fill up, and no controller answers with more green.
        excused = (close_up(self.network, vehicles) | self._unsuited[vehicles["link"]]) & ~under_plan
        excused |= self._on_red[vehicles["link"]]
        steered = vehicles["cav"] & (self._usable(greens)[vehicles["group"]] | under_cycle) & ~excused
        signal = self.network.link_signal[vehicles["link"]]
        rolling = self._passable[vehicles["link"]] | under_plan | under_cycle
        speeds, holds, failed = steer(
            vehicles, signal, steered, rolling, greens, self._parameters, self._lead, self.network.step
        )
        for number in np.flatnonzero(holds).tolist():
            if 0 < self.settings.tuning_interval <= now - self._tuned[number]:
                self._tuned[number] = now
                self._tune(number, queues.at(number), greens)
        return speeds, failed

    def _usable(self, greens: Floats) -> Bools:
        """By group: whether it has a green to come that a CAV may aim at."""
        start, certain = greens[..., 0], greens[..., 2] > 0
        coming = (start > 0) & (start < np.inf)
        trusted = certain | self.settings.use_estimates
        return np.asarray((coming & trusted).any(axis=1))

    def _greens(self, observation: Observation, planned: Bools, cyclic: Bools, hoped: tuple[Floats, Floats]) -> Floats:
        signals = observation.signals
        start = signals.green_start - observation.time
        greens = np.empty((*start.shape, 3))
        greens[..., 0], greens[..., 1] = self._aimed_at(start, signals.green_end - observation.time)
        greens[..., 2] = signals.certain | (signals.certain_until == -np.inf)
        greens[planned] = np.dstack((*self._aimed_at(*hoped), np.ones_like(start)))[planned]
        if cyclic.any():
            starts, ends = (times[cyclic] for times in greens_to_plan_on(observation)[:2])
            greens[cyclic] = np.dstack((starts + _CYCLE_MARGIN * (starts > 0), ends, np.zeros_like(ends)))
        return greens

    def _aimed_at(self, start: Floats, end: Floats) -> tuple[Floats, Floats]:
        """The same greens for the continuous paths, which SUMO's vehicles run ahead of."""
        return np.where(start > 1e-6, start + self._lead + _MARGIN, start), end + self._lead

    def _tune(self, signal: int, vehicles: Records, greens: Floats) -> None:
        def cost(parameters: Floats) -> float:
            paths, notes = shoot_stream(vehicles, greens, parameters, -self._lead)
            return float(measure(vehicles, paths, notes, fuel_table(), _RUN_OUT).sum(axis=0) @ self._weights)

        self._parameters[signal] = sub_gradient_search(cost, self._parameters[signal], _LOWER, _UPPER, 1)[0]
