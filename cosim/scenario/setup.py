"""A scenario under a run's settings, checked and resolved before SUMO starts."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from ..bridge.config import Config, read_config
from ..bridge.plain_paths import plain_path
from ..bridge.tools import run_tool
from ..bridge.transit import has_riders
from ..derive.detectors import detectors_of
from ..derive.net import NetFile, read_network
from ..derive.programs import Program, read_programs
from ..derive.remembered import remembered
from ..derive.vehicle_types import resolve_types
from ..model.errors import InputError
from ..model.fleet import Fleet, Response
from ..model.network import Network
from ..model.settings import RuleSettings, RunSettings, validated
from .fleet_types import FleetTypes, fleet_types, suited_step
from .source import load_scenario

_LEAST_MAX_WAIT = 60.0  # s, about a cycle: a shorter time-to-teleport would have the guard run the signals


@dataclass(frozen=True)
class Setup:
    """A run that has been checked and resolved, but not started."""

    config: Config
    settings: RunSettings
    network: Network
    programs: Mapping[str, Program]  # those that run: a baseline may have put its own in their place
    own_programs: Mapping[str, Program]
    cav_types: frozenset[str] = frozenset()
    drawn_routes: Mapping[str, str] = field(default_factory=dict)  # by vehicle, where the run is to repeat them
    types: FleetTypes = field(default_factory=FleetTypes)

    @classmethod
    def of(cls, config: Config, settings: RunSettings) -> "Setup":
        config = config.updated(
            {"seed": settings.seed, "step-length": _step(config, settings), "scale": settings.scale}
        )
        if settings.duration and config.end is not None and config.begin + settings.duration > config.end:
            config = config.updated({"end": config.begin + settings.duration})  # a shorter one would squeeze flows
        network, programs = _derived(config, settings)
        before_teleport = max(config.teleport_time, _LEAST_MAX_WAIT)
        network = replace(network, max_wait=settings.max_wait or min(network.max_wait, before_teleport))
        network = replace(network, car_occupancy=settings.car_occupancy)
        network = replace(network, detectors=detectors_of(network, settings, config.files("additional-files")))
        resolved = {"seed": config.seed, "step": config.step, "max_wait": network.max_wait}
        cav_types = _cav_types(config, settings)
        types = fleet_types(config, settings, cav_types)
        config = replace(config, human_types=types.human, cav_types=types.cav)
        setup = cls(config, settings.model_copy(update=resolved), network, programs, programs, cav_types, types=types)
        if setup.fleet.has_cavs and settings.cav_headway is not None and settings.cav_headway < config.step:
            raise InputError(
                f"cav_headway = {settings.cav_headway:g} s is below the step of {config.step:g} s, and SUMO's vehicles "
                f"collide if they follow more closely than they can react; add --step {settings.cav_headway:g} or less"
            )
        if setup.end is not None and settings.warmup >= setup.end - config.begin > 0:
            raise InputError(
                f"the warm-up of {settings.warmup:g} s leaves nothing of a {setup.end - config.begin:g} s run"
            )
        return setup

    def with_seed(self, seed: int | None) -> "Setup":
        config = self.config.updated({"seed": seed})
        return replace(self, config=config, settings=self.settings.model_copy(update={"seed": config.seed}))

    @property
    def end(self) -> float | None:
        return _end(self.config, self.settings)

    @property
    def socket(self) -> bool:
        return self.settings.backend == "traci"

    @property
    def fleet(self) -> Fleet:
        settings = self.settings
        return Fleet(
            share=settings.cav,
            seed=self.config.seed,
            headway=settings.cav_headway,
            types=self.cav_types,
            remade=frozenset(self.config.cav_types),
            cav_response=Response(settings.cav_lag, settings.cav_jerk or math.inf, settings.cav_tracking_error),
            advised=settings.advised,
            compliance=settings.compliance,
            electric=settings.electric,
        )

    @cached_property
    def usual_riders(self) -> float:
        """On a bus for which the scenario states none."""
        return 0.0 if has_riders(self.config) else self.settings.bus_occupancy

    @property
    def measure_from(self) -> float:
        return self.config.begin + self.settings.warmup if self.settings.warmup else -math.inf


def split_settings(values: Mapping[str, object]) -> tuple[RunSettings, dict[str, object]]:
    """The run's own settings, and the rest, which are the controller's."""
    own = {key: value for key, value in values.items() if key in RunSettings.model_fields}
    return validated(RunSettings, own), {key: value for key, value in values.items() if key not in own}


def inspect(scenario: str | Path, *, settings: Mapping[str, object] | None = None) -> Network:
    """The signals, groups and approaches of a scenario, as a controller would be given them."""
    source = load_scenario(scenario)
    own = split_settings(source.settings)[0].model_dump(exclude_unset=True)
    return Setup.of(read_config(source.config), validated(RunSettings, own | dict(settings or {}))).network


def _step(config: Config, settings: RunSettings) -> float | None:
    """None where the scenario's own stays."""
    has_models = settings.human_model not in (None, "krauss") or settings.cav_model != "ideal"
    if settings.step or not has_models:
        return settings.step
    return min(config.step, suited_step(settings))


def _end(config: Config, settings: RunSettings) -> float | None:
    return config.begin + settings.duration if settings.duration else config.end


def _cav_types(config: Config, settings: RunSettings) -> frozenset[str]:
    if not settings.cav_types:
        return frozenset()
    return resolve_types(settings.cav_types, [*config.files("additional-files"), *config.files("route-files")])


def _derived(config: Config, settings: RunSettings) -> tuple[Network, Mapping[str, Program]]:
    try:
        files = [config.net, *config.files("additional-files")]
        programs = read_programs(files, config.flag("tls.all-off"), config.begin, _end(config, settings))
    except InputError:
        _read_net(config.net)  # a fault in the net is named first
        raise
    arguments: dict[str, Any] = {
        "step": config.step,
        "ballistic": config.ballistic,
        "detection_range": settings.detection_range,
        "rules": RuleSettings(**settings.model_dump(include=set(RuleSettings.model_fields))),
        "selected": settings.signals,
    }
    network = remembered(
        config.net, (programs, arguments), lambda: read_network(_read_net(config.net), programs, **arguments)
    )
    return network, programs


def _read_net(path: Path) -> NetFile:
    try:
        return NetFile(path)
    except InputError:
        run_tool("sumo", ["--net-file", str(plain_path(path)), "--end", "0"])  # raises with SUMO's own words
        raise
