"""The interface that every controller implements."""

import inspect
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar, Literal, get_type_hints

from .commands import Commands
from .network import Network
from .observation import Observation
from .settings import Settings, validated


@dataclass(frozen=True)
class SignalLogic:
    """Run one of SUMO's own adaptive logics on the scenario's phases."""

    kind: Literal["actuated", "delay_based"]
    min_green: float  # s
    max_green: float  # s


@dataclass(frozen=True)
class GlosaDevice:
    """Fit the CAVs with SUMO's own speed advisory."""

    range: float  # m
    min_speed: float  # m/s
    max_speed_factor: float


@dataclass(frozen=True)
class Retiming:
    """Replace the signals' programs with a fixed plan that is optimised for the run's demand."""

    trial_seeds: int  # on which the best plans are simulated
    trial_length: float  # s, of each such simulation
    min_cycle: int | None = None  # s
    max_cycle: int | None = None  # s
    own_detectors: bool = False  # it comes with its own, so the run's sensing does not apply to its controller
    keep_phasing: bool = False  # it is a plan that the signals' own controllers can run


@dataclass(frozen=True)
class OwnPhases:
    """Hold the run to a further signal rule: only groups that a signal's own phases show together may be so."""

    kind: Literal["own phases"] = "own phases"


Builtin = SignalLogic | GlosaDevice | Retiming | OwnPhases


class Controller:
    """Turns observations into commands. Override `step`, and `start` if there is something to prepare.

    To take settings, nest a subclass of `cosim.Settings` named `Settings`, or annotate: `settings: MySettings`.
    A class that states `is_baseline = True` is one that comparisons measure gains against. Its subclasses are not.
    """

    settings: Settings
    network: Network
    is_baseline: ClassVar[bool] = False
    _settings_come_first: ClassVar[bool] = True  # an own `__init__` takes them first, whatever it calls them

    def __init__(self, settings: Settings | None = None, **values: object) -> None:
        """Settings are given as one object, by keyword, or both, as in `MyController(green=15)`."""
        if settings is None:
            self.settings = validated(self.settings_class(), values)
        else:
            self.settings = changed(settings, values) if values else settings

    @classmethod
    def settings_class(cls) -> type[Settings]:
        """That of the nearest class that annotates the `settings` attribute, or nests a class `Settings`."""
        for base in cls.__mro__:
            if "settings" in inspect.get_annotations(base):
                break
            nested = vars(base).get("Settings")
            if isinstance(nested, type) and issubclass(nested, Settings):
                return nested
        found: type[Settings] = get_type_hints(cls)["settings"]
        return found

    @property
    def builtins(self) -> tuple[Builtin, ...]:
        """What to set up in SUMO itself before the run."""
        return ()

    def start(self, network: Network) -> None:
        """Called once, before the first step. `self.network` is set by then."""
        self.network = network

    def step(self, observation: Observation) -> Commands:
        """Called before each simulation step."""
        return Commands()

    def close(self) -> None:
        """Called once, however the run ends."""


def is_baseline(cls: type[Controller]) -> bool:
    """Only by its own word: whoever builds on a baseline means to be compared with it."""
    return vars(cls).get("is_baseline") is True


def changed(settings: Settings, values: Mapping[str, object]) -> Settings:
    """A checked copy with these values."""
    kept = {field: getattr(settings, field) for field in settings.model_fields_set}
    return validated(type(settings), {**kept, **values})


def start_controller(controller: Controller, network: Network) -> None:
    """Its `network` is set whether or not its own `start` calls the base class's."""
    controller.network = network
    controller.start(network)
