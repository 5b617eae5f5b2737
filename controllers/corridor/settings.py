"""What a user can set. Every weight is in seconds of one car's delay."""

from pydantic import Field

from cosim import Settings


class CorridorSettings(Settings):
    guide_cavs: bool = True
    """Whether CAVs are given speeds. Without that, the signals run alone."""
    keep_phasing: bool = False
    """Whether signals only hold, force off and omit their own phases, in their own order."""
    stop_weight: float = Field(default=6.0, ge=0, le=300)
    """Seconds of delay that a stop is worth."""
    fuel_weight: float = Field(default=0.3, ge=0, le=30)
    """Seconds of delay that a gram of fuel is worth."""
    electricity_weight: float = Field(default=0.035, ge=0, le=10)
    """Seconds of delay that a watt-hour is worth to a battery car. The default costs as much as `fuel_weight`'s."""
    conflict_weight: float = Field(default=4.0, ge=0, le=300)
    """Seconds of delay that it is worth to spare a driver at 72 km/h from braking for a red or a queue."""
    pedestrian_weight: float = Field(default=2.0, gt=0, le=100)
    """Cars that a waiting pedestrian counts as."""
    bus_weight: float | None = Field(default=None, gt=0, le=200)
    """Cars that every bus or tram counts as; by default each counts by its riders and its lateness."""
    rider_weight: float = Field(default=2.5, gt=0, le=100)
    """Persons in cars that a rider of a bus on time counts as."""
    patience: float = Field(default=60.0, ge=0, le=600)
    """Seconds of delay at one signal after which each further second counts more and more."""
    turner_tolerance: float = Field(default=5.0, ge=0, le=99)
    """Seconds by which a fixed clearance may be too short for a turner who waits inside the junction. The guard makes
    it longer beyond that. Within it, only the green of another turner who would pull into the way waits."""
    horizon: float = Field(default=130.0, ge=40, le=300)
    """Seconds of arrivals that a plan serves."""
    effort: int = Field(default=200, ge=10, le=100_000)
    """Changes to its plan that a signal tries each time that it plans."""
    review: float = Field(default=3.0, ge=0, le=30)
    """Seconds for which a signal keeps its plan while no change of lights is near and no new call comes. With 0
    it plans each second."""
    coordination: float = Field(default=1.0, ge=0, le=2)
    """How much a signal heeds what its departures will meet at the next signals. At 0 it decides alone."""
