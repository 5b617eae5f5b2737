"""The base of all settings, and those that define a run apart from the scenario's files and the controller's own."""

import difflib
from collections.abc import Iterable, Mapping
from typing import Annotated, Any, Literal, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator

from .errors import InputError


class Settings(BaseModel):
    """Base of all settings: frozen, validated, and closed to unknown keys."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True, defer_build=True
    )


_S = TypeVar("_S", bound=Settings)


def _split(value: object) -> object:
    return tuple(part.strip() for part in value.split(",") if part.strip()) if isinstance(value, str) else value


class RuleSettings(Settings):
    """Figures that replace the scenario's signal rules, at every signal and for every controller."""

    rule_min_green: float | None = Field(default=None, ge=1, le=120)
    """Seconds that every vehicle green and arrow lasts at least, in place of the scenario's minimum greens."""
    rule_yellow: float | None = Field(default=None, ge=1, le=10)
    """Seconds of yellow, in place of the scenario's."""
    rule_red_clearance: float | None = Field(default=None, ge=0, le=30)
    """Seconds from the end of a yellow to a conflicting green, in place of the scenario's and the norms'."""
    rule_min_red: float | None = Field(default=None, ge=1, le=30)
    """Seconds that every red lasts at least, in place of 5."""
    rule_walk: float | None = Field(default=None, ge=1, le=120)
    """Seconds that every walk lasts at least, in place of the scenario's."""
    rule_pedestrian_clearance: float | None = Field(default=None, ge=1, le=120)
    """Seconds from the end of a walk to a conflicting green, in place of the scenario's."""

    def replaced_rules(self) -> dict[str, float]:
        return {name: value for name in RuleSettings.model_fields if (value := getattr(self, name)) is not None}


_DETECTORS = {
    "none": "no detectors",
    "stop-bar": "stop-bar loops",
    "advance": "advance and stop-bar loops",
    "camera": "cameras",
    "scenario": "the scenario's own detectors",
}
_IMPERFECTIONS = {
    "detector_distance": "detection out to {value:g} m",
    "detector_miss": "{percent:g}% of vehicles missed",
    "detector_double": "{percent:g}% counted twice",
    "detector_stuck_on": "{percent:g}% of loops stuck on",
    "detector_stuck_off": "{percent:g}% of detectors dead",
    "latency": "{value:g} s of latency",
    "loss": "{percent:g}% of messages lost",
    "position_error": "{value:g} m of position error",
}


class SensingSettings(Settings):
    """What controllers are told. If none of these is set, they have the perfect view."""

    connected: float | None = Field(default=None, ge=0, le=1)
    """The share of vehicles that report their position, speed and next turn. CAVs always do. If it is not set, all
    vehicles do where there are no detectors, and only the CAVs where there are."""
    detectors: Literal["none", "stop-bar", "advance", "camera", "scenario"] | None = None
    """Loops at the stop bars; those and advance loops; cameras; or the detectors of the scenario's own files."""
    detector_distance: float | None = Field(default=None, ge=20, le=1000)
    """Metres from the stop line to the advance loops (120), or to the end of a camera's view (80)."""
    detector_miss: float = Field(default=0.0, ge=0, le=1)
    """The share of vehicles that a detector misses."""
    detector_double: float = Field(default=0.0, ge=0, le=1)
    """The share of vehicles that a loop counts twice."""
    detector_stuck_on: float = Field(default=0.0, ge=0, le=1)
    """The share of the loops that are on throughout the run."""
    detector_stuck_off: float = Field(default=0.0, ge=0, le=1)
    """The share of the detectors that never see anything."""
    latency: float = Field(default=0.0, ge=0, le=10)
    """Seconds that a vehicle's report, or a command to it, is under way."""
    loss: float = Field(default=0.0, ge=0, le=1)
    """The share of those reports and commands that are lost."""
    position_error: float = Field(default=0.0, ge=0, le=50)
    """Metres of noise along the road in a reported position, as a standard deviation."""

    @property
    def perfect_view(self) -> bool:
        radio = self.latency or self.loss or self.position_error
        return self.connected is None and self.detectors is None and not radio

    @property
    def connected_share(self) -> float:
        if self.connected is not None:
            return self.connected
        return 1.0 if self.detectors is None else 0.0

    def describe_view(self) -> str:
        """In words that complete "Controllers had ..."."""
        if self.perfect_view:
            return "the perfect view: every vehicle and its whole route, which no street offers"
        share = self.connected_share
        parts = [f"reports from {share * 100:g}% of vehicles and all CAVs" if share else "reports from CAVs only"]
        parts.append(_DETECTORS[self.detectors or "none"])
        for name, wording in _IMPERFECTIONS.items():
            if value := getattr(self, name):
                parts.append(wording.format(value=value, percent=value * 100))
        return f"a sensed view: {', '.join(parts)}"


_REALISTIC = {  # docs/fleet.md names the sources
    "human_model": "eidm",
    "cav_model": "acc",
    "cav_lag": 0.5,
    "cav_jerk": 2.0,
    "cav_tracking_error": 0.2,
    "advised": 0.0,
    "compliance": 0.7,
    "electric": 0.04,
}


def _lower(value: object) -> object:
    return value.strip().lower() if isinstance(value, str) else value


class FleetSettings(Settings):
    """What the vehicles and their drivers are like."""

    fleet: Annotated[Literal["default", "realistic"], BeforeValidator(_lower)] = "default"
    """`realistic` fills in those of the fleet's other settings that are not given."""
    human_model: Annotated[Literal["krauss", "idm", "eidm", "w99"] | None, BeforeValidator(_lower)] = None
    """The human drivers' car-following model; the scenario's own by default."""
    cav_model: Annotated[Literal["ideal", "acc", "cacc"], BeforeValidator(_lower)] = "ideal"
    """How a CAV follows: as a human driver without errors, by adaptive cruise control, or by cooperative."""
    cav_lag: float = Field(default=0.0, ge=0, le=5)
    """Seconds by which a CAV's acceleration follows a command, as the time constant of a first-order lag."""
    cav_jerk: float | None = Field(default=None, ge=0.5, le=100)
    """The most m/s³ by which a CAV changes its acceleration, unless safety needs more; no limit by default."""
    cav_tracking_error: float = Field(default=0.0, ge=0, le=2)
    """The m/s by which a CAV misses a commanded speed, as a standard deviation."""
    advised: float = Field(default=0.0, ge=0, le=1)
    """The share of the human drivers who get speed advice."""
    compliance: float = Field(default=0.7, ge=0, le=1)
    """How far an advised driver goes from the desired speed to the advice, from 0 to 1."""
    electric: float = Field(default=0.0, ge=0, le=1)
    """The share of the passenger cars that get a battery in the place of their engine."""

    @model_validator(mode="before")
    @classmethod
    def _with_preset(cls, values: Any) -> Any:
        if isinstance(values, Mapping) and _lower(values.get("fleet")) == "realistic":
            return {**_REALISTIC, **values}
        return values


class OccupancySettings(Settings):
    """How many persons a vehicle counts for, where the scenario does not say."""

    car_occupancy: float = Field(default=1.2, ge=1, le=10)
    """Persons in a car."""
    bus_occupancy: float = Field(default=30.0, ge=0, le=1000)
    """Riders on a bus or a tram, where the scenario has no riders."""


class PreemptionSettings(Settings):
    """What the signals do for emergency vehicles."""

    preemption: bool = False
    """Whether an emergency vehicle gets a green at each signal on its route, whatever runs that signal."""
    preemption_notice: float = Field(default=60.0, ge=0, le=180)
    """Seconds before it enters the net from which the signals know of an emergency vehicle."""
    preemption_max_presence: float = Field(default=120.0, ge=10, le=600)
    """Seconds after which a signal gives up an emergency vehicle that has not passed."""
    preemption_pedestrian_clearance: float | None = Field(default=None, ge=0, le=120)
    """Seconds to which preemption may shorten a pedestrian clearance; by default it is kept in full."""


class ReportSettings(Settings):
    """How the results are shown and valued. They do not change a run. docs/operations.md names the sources."""

    report_units: Annotated[Literal["us", "metric"] | None, BeforeValidator(_lower)] = None
    """Feet, miles and gallons, or metres and litres; the scenario's own by default."""
    report_period: Annotated[Literal["whole", "peak"], BeforeValidator(_lower)] = "whole"
    """The engineer's table covers the whole run, or its busiest 15 minutes."""
    hours_a_year: float = Field(default=250.0, gt=0, le=8784)
    """How many hours of a year have the simulated traffic."""
    price_currency: str = Field(default="USD", min_length=1, max_length=12)
    """What the prices and the cost are in."""
    price_time: float = Field(default=19.6, ge=0)
    """The value of a person-hour."""
    price_fuel: float = Field(default=1.04, ge=0)
    """Of a litre."""
    price_electricity: float = Field(default=0.15, ge=0)
    """Of a kilowatt-hour."""
    price_co2: float = Field(default=233.0, ge=0)
    """The damage by a tonne of CO₂."""
    price_nox: float = Field(default=20.1, ge=0)
    """The damage by a kilogram of NOx."""
    price_pm: float = Field(default=963.2, ge=0)
    """The damage by a kilogram of particles."""
    project_cost: float | None = Field(default=None, gt=0)
    """What a design or a controller costs, in present value, for its ratio of benefit to cost."""
    project_life: int = Field(default=10, ge=1, le=100)
    """The years for which its benefits count."""
    discount_percent: float = Field(default=3.1, ge=0, le=100)
    """The real discount rate, in per cent a year."""


class RunSettings(SensingSettings, RuleSettings, FleetSettings, OccupancySettings, PreemptionSettings, ReportSettings):
    cav: float = Field(default=0.0, ge=0, le=1)
    """The share of eligible vehicles that are CAVs, from 0 to 1."""
    cav_types: Annotated[tuple[str, ...] | None, BeforeValidator(_split)] = None
    """The vehicle types, or distributions of them, that are the CAVs, in place of a share of all vehicles."""
    seed: int | None = Field(default=None, ge=0, lt=2**31)
    """Seeds SUMO and the choice of CAVs; the scenario's own, or else SUMO's, by default."""
    duration: float | None = Field(default=None, gt=0)
    """Seconds to simulate from the begin time; the scenario's own by default."""
    step: float | None = Field(default=None, ge=0.01, le=1)
    """Step length in seconds; by default the scenario's own, or less if the fleet's models need that."""
    backend: Literal["libsumo", "traci"] = "libsumo"
    """SUMO inside this process, or over a socket."""
    warmup: float = Field(default=0.0, ge=0)
    """Seconds from the begin time whose departures are left out of the measures."""
    scale: float | None = Field(default=None, gt=0)
    """A factor on the demand."""
    signals: Annotated[tuple[str, ...] | None, BeforeValidator(_split)] = None
    """Ids of the signals to control; all by default. The others, and the CAVs that approach them, are left alone."""
    detection_range: float = Field(default=500.0, ge=10, le=5000)
    """Metres upstream of a stop line within which controllers act."""
    cav_headway: float | None = Field(default=None, gt=0, le=5)
    """The CAVs' desired time gap in seconds; that of their vehicle type or of `cav_model` by default."""
    cav_ttc: float = Field(default=1.5, gt=0, le=1.5)
    """Seconds of time to collision up to which an encounter counts where the follower is a CAV."""
    max_wait: float | None = Field(default=None, ge=30)
    """Seconds after which the guard serves whoever waits at a controlled signal; by default 180, or the scenario's
    time-to-teleport if that is less."""


def validated(model: type[_S], values: Mapping[str, object]) -> _S:
    """Build settings, or raise an InputError that names the first wrong one."""
    try:
        return model.model_validate(values)
    except ValidationError as error:
        problem = error.errors()[0]
        message = problem["msg"].removeprefix("Value error, ")
        if not problem["loc"]:
            raise InputError(message) from None
        key = str(problem["loc"][0])
        if problem["type"] == "extra_forbidden":
            raise InputError(unknown("setting", key, model.model_fields)) from None
        meaning = model.model_fields[key].description or ""
        raise InputError(f"{key} = {problem['input']}: {message[0].lower()}{message[1:]}. {meaning}".strip()) from None


def unknown(what: str, name: str, known: Iterable[str]) -> str:
    """The message for a name that does not exist, with the nearest one that does."""
    names = sorted(set(known))
    close = difflib.get_close_matches(name, names, n=1)
    hint = f" Did you mean '{close[0]}'?" if close else ""
    return f"unknown {what} '{name}'.{hint} Known: {', '.join(names) or 'none'}."
