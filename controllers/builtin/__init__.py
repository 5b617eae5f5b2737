"""Baselines that SUMO carries out itself."""

from typing import ClassVar, Literal, Self

from pydantic import Field, model_validator

from cosim import Controller, GlosaDevice, OwnPhases, Retiming, Settings, SignalLogic


class NoControl(Controller):
    """The scenario's own signal programs, and every vehicle drives itself."""

    is_baseline = True


class GreenLimits(Settings):
    min_green: float = Field(default=5.0, gt=0)
    """Seconds that a green phase lasts at least."""
    max_green: float = Field(default=50.0, gt=0)
    """Seconds that a green phase lasts at most."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.max_green < self.min_green:
            raise ValueError(f"max_green ({self.max_green:g} s) is below min_green ({self.min_green:g} s)")
        return self


class Actuated(Controller):
    """SUMO's gap-based actuated logic on the scenario's phases."""

    settings: GreenLimits
    is_baseline = True
    logic: ClassVar[Literal["actuated", "delay_based"]] = "actuated"

    @property
    def builtins(self) -> tuple[SignalLogic]:
        return (SignalLogic(self.logic, self.settings.min_green, self.settings.max_green),)


class DelayBased(Actuated):
    """SUMO's delay-based logic on the scenario's phases."""

    is_baseline = True
    logic = "delay_based"


class RetimingSettings(Settings):
    min_cycle: int | None = Field(default=None, ge=10, le=600)
    """The shortest cycle to consider, in seconds; by default 30, or what the signal rules need."""
    max_cycle: int | None = Field(default=None, ge=10, le=600)
    """The longest cycle to consider, in seconds; by default 180, or `max_wait` if that is less."""
    trial_seeds: int = Field(default=3, ge=1, le=20)
    """Seeds on which the best plans are simulated before one is chosen."""
    trial_length: float = Field(default=1500.0, ge=60)
    """Seconds of the busiest traffic that each of those simulations lasts, at most."""
    keep_phasing: bool = False
    """Whether the plan is that of `cosim retime`, which the signals' own controllers can run."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.min_cycle and self.max_cycle and self.max_cycle < self.min_cycle:
            raise ValueError(f"max_cycle ({self.max_cycle} s) is below min_cycle ({self.min_cycle} s)")
        return self


class Retimed(Controller):
    """A fixed plan whose cycle, splits, offsets and left-turn order are optimised for the demand."""

    settings: RetimingSettings
    is_baseline = True

    @property
    def retiming(self) -> Retiming:
        own = self.settings
        return Retiming(own.trial_seeds, own.trial_length, own.min_cycle, own.max_cycle, keep_phasing=own.keep_phasing)

    @property
    def builtins(self) -> tuple[Retiming | OwnPhases, ...]:
        return (self.retiming,)


class GlosaSettings(Settings):
    range: float = Field(default=500.0, gt=0)
    """Metres from the stop line at which the advice starts. SUMO's own default of 100 m changes next to nothing."""
    min_speed: float = Field(default=2.0, gt=0)
    """The lowest advised speed in m/s."""
    max_speed_factor: float = Field(default=1.0, gt=0)
    """The highest advised speed over the limit."""


class Glosa(Controller):
    """SUMO's green-light speed advisory on the CAVs, tuned."""

    settings: GlosaSettings
    is_baseline = True

    @property
    def builtins(self) -> tuple[GlosaDevice]:
        return (GlosaDevice(self.settings.range, self.settings.min_speed, self.settings.max_speed_factor),)
