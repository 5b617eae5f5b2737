"""The controller `eco`."""

import math
from dataclasses import dataclass

import numpy as np
from pydantic import Field

from cosim import Commands, Controller, Floats, Ints, Network, Observation, Records, Settings, runs_on_battery

from ..guidance.slots import SLOWING_SHARE, Slots, lead_of
from .fuel import fuel_model
from .lanes import BRAKING, KEPT, OWN_DRIVING, WORTH_PLANNING, plan_lanes
from .library import Library, Recipe
from .online import ALIGNED, INTERPOLATED, MISALIGNED, TRANSLATED
from .store import load_library

_JOINS = {TRANSLATED: "translated", ALIGNED: "aligned", MISALIGNED: "misaligned", INTERPOLATED: "interpolated"}
_AGEING = np.array([0, 0, 1, -1, -1])  # what a second does to each part of a memory; see online.ELAPSED
_LIMIT_STEP = 2.0  # m/s between the speed limits that get a library
_REACH_STEP = 250.0  # m between the lengths that do
_SLOWEST_LIMIT = 6.0  # m/s, under which there is nothing to save
_OVERHANG = 0.05  # of a step in length by which an approach may be longer than its library, rather than get the next
# A battery takes back nearly all that braking costs. Without a price on that, its best plan drops to a steady speed at
# once, at the very start of the road, and holds up everyone who comes in behind it.
_BATTERY_BRAKING = 12.0
_ROLLING = 0.5  # m/s, below which a vehicle has nothing left to coast on


class EcoSettings(Settings):
    fuel: str = Field(default="sumo", pattern=r"^[\w./+()<>=, -]+$")
    """The model to save by: sumo (each vehicle's own emission class), vt-micro, vt-micro-lei or an emission class."""
    time_value: float = Field(default=2.0, ge=0, le=100)
    """The seconds of fuel for cruising that a second of travel time is worth. At 0 only fuel counts."""
    horizon: int = Field(default=120, ge=20, le=300)
    """The longest travel time in the library, in seconds."""


@dataclass(frozen=True)
class _Plans:
    """What `lanes.plan_lanes` left for the vehicles that were due at `time`."""

    time: float
    ids: list[str]
    speeds: Floats
    memories: Floats
    outcomes: Ints


class Eco(Controller):
    """Least-fuel approaches from a precomputed library (Lei, Cheng and Yang)."""

    settings: EcoSettings

    def start(self, network: Network) -> None:
        super().start(network)
        if self.settings.fuel != "sumo":
            fuel_model(self.settings.fuel, 1.0)  # refuses an unknown class before the run
        self._slots = Slots(network, coasting=True)
        longest = max((approach.length for approach in network.approaches), default=0.0)
        self._reach = _REACH_STEP * max(math.ceil(longest / _REACH_STEP - _OVERHANG), 1)
        self._limits = np.round(network.lane_speed / _LIMIT_STEP) * _LIMIT_STEP
        self._libraries: dict[tuple[str, float], Library] = {}
        self._plans = _Plans(
            -math.inf,
            [],
            np.empty((0, self.settings.horizon + 1)),
            np.empty((0, len(_AGEING))),
            np.empty(0, dtype=np.int64),
        )

    def step(self, observation: Observation) -> Commands:
        step, report = self.network.step, Commands()
        if observation.time + step > self._plans.time + 1 + 1e-6:
            report = self._replan(observation)
        plans, present = self._plans, observation.vehicles.row
        rolls_on = plans.speeds[:, 1] > _ROLLING  # a commanded halt falls short of the queue, so that it stops twice
        steered = np.flatnonzero((plans.outcomes != OWN_DRIVING) & rolls_on)
        share = observation.time + step - plans.time
        speeds = ((1 - share) * plans.speeds[steered, 0] + share * plans.speeds[steered, 1]).tolist()
        ids = (plans.ids[number] for number in steered.tolist())
        commanded = {vehicle: speed for vehicle, speed in zip(ids, speeds, strict=True) if vehicle in present}
        return Commands(speeds=commanded, fallbacks=report.fallbacks, metrics=report.metrics)

    def _replan(self, observation: Observation) -> Commands:
        queue, slots = self._slots.of(observation)
        ids, seconds = observation.vehicles.id, self.settings.horizon + 1
        paths = np.empty((len(queue), 2, seconds))
        paths[:, 0, 0] = np.nan
        plans = np.zeros((len(queue), seconds))
        memories, outcomes = np.full((len(queue), len(_AGEING)), -1.0), np.full(len(queue), OWN_DRIVING)
        kept = self._carry_over(observation, queue, plans, memories)
        outcomes[kept] = KEPT
        loss = slots["crossing"] - slots["free"]
        held = np.where(outcomes == KEPT, (loss > 0) | (slots["opening"] > 0), loss > WORTH_PLANNING)
        may_slow = (slots["floor"] < SLOWING_SHARE * queue["cruise"]) & (self._limits[queue["lane"]] >= _SLOWEST_LIMIT)
        rolling = (queue["speed"] > _ROLLING) & (slots["crossing"] < seconds)
        due = np.flatnonzero(queue["cav"] & slots["certain"] & held & may_slow & rolling)
        had_plan = outcomes[due] == KEPT
        lead = lead_of(self.network)
        for key, records in self._by_library(observation, queue, due).items():
            plan_lanes(self._library(*key), queue, slots, np.array(records), lead, paths, plans, memories, outcomes)
        joins, planned = outcomes[due], [ids[row] for row in queue["row"][due].tolist()]
        self._plans = _Plans(observation.time, planned, plans[due], memories[due], joins)
        distances = queue["distance"][due]
        metrics = {f"{name}_at_m": distances[joins == join].tolist() for join, name in _JOINS.items()}
        metrics["replanned_at_m"] = distances[had_plan & (joins != KEPT)].tolist()
        fallbacks = {"braked": int((joins == BRAKING).sum()), "drove_itself": int((joins == OWN_DRIVING).sum())}
        return Commands(fallbacks=fallbacks, metrics=metrics)

    def _carry_over(self, observation: Observation, queue: Records, carried: Floats, memories: Floats) -> Ints:
        """Copy the rest of the last plans to their vehicles' records, and return the records that have one."""
        plans, vehicles = self._plans, observation.vehicles
        record_of = np.full(len(vehicles) + 1, -1)
        record_of[queue["row"]] = np.arange(len(queue))
        record_of[-1] = -1
        records: Ints = record_of[np.array([vehicles.row.get(vehicle, -1) for vehicle in plans.ids], dtype=np.int64)]
        elapsed, known = min(observation.time - plans.time, 1.0), records >= 0
        memories[records[known]] = plans.memories[known] + elapsed * _AGEING
        following = known & (plans.outcomes != BRAKING) & (plans.outcomes != OWN_DRIVING)
        speeds = plans.speeds[following]
        carried[records[following]] = speeds + elapsed * np.diff(speeds, append=speeds[:, -1:])
        continued: Ints = records[following]
        return continued

    def _by_library(self, observation: Observation, queue: Records, due: Ints) -> dict[tuple[str, float], list[int]]:
        groups: dict[tuple[str, float], list[int]] = {}
        classes, fuel = observation.vehicles.emission_class, self.settings.fuel
        limits = self._limits[queue["lane"][due]].tolist()
        for record, row, limit in zip(due.tolist(), queue["row"][due].tolist(), limits, strict=True):
            groups.setdefault((classes[row] if fuel == "sumo" else fuel, limit), []).append(record)
        return groups

    def _library(self, fuel: str, limit: float) -> Library:
        if (fuel, limit) not in self._libraries:
            braking_value = _BATTERY_BRAKING if runs_on_battery(fuel) else 0.0
            recipe = Recipe(fuel, limit, self._reach, self.settings.horizon, self.settings.time_value, braking_value)
            self._libraries[fuel, limit] = load_library(recipe)
        return self._libraries[fuel, limit]
