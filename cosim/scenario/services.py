"""Bus lines and emergency trips as users write them. See docs/buses.md."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from ..model.settings import Settings
from .spelling import AnyCase, Name, Time, several

MAX_SERVICES = 200
_MOST_TRIPS = 10_000  # of one
_Direction = Annotated[Literal["nb", "sb", "eb", "wb", "ne", "nw", "se", "sw"] | None, AnyCase]
_Dwell = Annotated[float, Field(ge=0, le=3600)]
Side = Annotated[Literal["near", "far"], AnyCase]


class Service(Settings):
    """A route, and the times at which it enters the net."""

    name: Name
    street: Name | None = None
    nodes: Annotated[tuple[Name, ...], BeforeValidator(several)] = ()
    direction: _Direction = None
    exit_direction: _Direction = None
    headway: float | None = Field(default=None, ge=30)
    first: Time | None = None
    timetable: Annotated[tuple[Time, ...], BeforeValidator(several)] = Field(default=(), max_length=_MOST_TRIPS)

    @model_validator(mode="after")
    def _has_route_and_times(self) -> Self:
        if self.street and self.nodes:
            raise ValueError("give its route by street or by nodes, not both")
        if not self.direction and len(self.nodes) < 2:
            raise ValueError('it needs a direction, such as "NB", or at least two nodes')
        if bool(self.headway) == bool(self.timetable):
            raise ValueError("it needs either a headway or a timetable, in seconds")
        return self

    def times(self, duration: float) -> list[float]:
        """With a headway, the first is half of that into the run unless it is stated."""
        if not self.headway:
            return sorted(time for time in self.timetable if time < duration)
        first = self.headway / 2 if self.first is None else self.first
        count = int((duration - first) // self.headway) + 1
        return [time for number in range(count) if (time := first + number * self.headway) < duration]


class Stop(Settings):
    at: Name
    side: Side | None = None
    distance: float | None = Field(default=None, ge=-50_000, le=50_000)
    dwell: _Dwell | None = None
    dwell_spread: _Dwell | None = None
    bay: bool = False
    timepoint: bool = False

    @model_validator(mode="after")
    def _has_one_place(self) -> Self:
        if (self.side is None) == (self.distance is None):
            raise ValueError('it needs either side = "near" or "far", or a distance')
        return self


class BusLine(Service):
    stops: tuple[Stop, ...] = Field(default=(), max_length=500)
    stop_side: Side | None = None
    dwell: _Dwell = 20
    dwell_spread: _Dwell = 0
    riders: int | None = Field(default=None, ge=1, le=1000)
    lateness: float = Field(default=0, ge=-3600, le=3600)
    lateness_spread: _Dwell = 0
    running_time: float | None = Field(default=None, gt=0, le=86_400)


class EmergencyTrip(Service):
    speed_factor: float = Field(default=1, ge=0.5, le=2)
    blue_light: bool = False
