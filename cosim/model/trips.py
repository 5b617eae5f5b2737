"""Trips as the bridge reports them, before they are measured."""

from dataclasses import dataclass

DRAWN_KEY = "cosim.drawn"  # a parameter of a flow whose arrivals cosim draws. SUMO ignores it.


@dataclass(frozen=True)
class Uninserted:
    """A vehicle that was due to depart and never got onto the road."""

    type: str  # empty if SUMO dropped it before it could be asked
    intended_depart: float  # s
    link: int = -1  # of the first signalled movement on its route
    discarded: bool = False  # otherwise it still waits
    is_due: bool = True  # False for one that departs when a rider or a load comes, and none has


@dataclass(frozen=True)
class Itinerary:
    """Where a vehicle was to go when it was loaded. What SUMO chooses by the traffic is left empty."""

    origin: str = ""  # an edge
    destination: str = ""
    route: str = ""  # its id
    line: str = ""  # as the scenario states it
    persons: int = 0  # that the scenario states to be aboard from the start


@dataclass(frozen=True)
class SumoTrip:
    """A trip as SUMO reports it, in seconds, metres, grams and watt-hours.

    A vehicle that SUMO drops never gets where it was going. It counts as waiting until the end of the run, so that
    no controller gains by it: a discarded one in `depart_delay`, and a removed one in `stranded`.
    """

    id: str
    type: str
    vehicle_class: str
    status: str
    intended_depart: float
    depart_delay: float
    depart: float | None = None
    arrival: float | None = None
    duration: float = 0.0
    stranded: float = 0.0
    distance: float = 0.0
    waiting_time: float = 0.0
    halts: int = 0
    stop_time: float = 0.0
    time_loss: float = 0.0
    fuel: float = 0.0
    electricity: float = 0.0
    co2: float = 0.0
    nox: float = 0.0
    pm: float = 0.0
    first_link: int = -1  # known for a vehicle that was never inserted


@dataclass
class StopCall:
    """A bus at one of its stops. Times are seconds."""

    vehicle: str
    stop: str
    arrival: float
    scheduled_arrival: float | None
    scheduled_departure: float | None
    riders: float  # as it arrives
    departure: float | None = None  # None while it is there

    @property
    def lateness(self) -> float | None:
        """By its arrival, or by its departure if the timetable has only that."""
        if self.scheduled_arrival is not None:
            return self.arrival - self.scheduled_arrival
        if self.scheduled_departure is None or self.departure is None:
            return None
        return self.departure - self.scheduled_departure


@dataclass
class Ride:
    """A person of the scenario's on one bus."""

    person: str
    vehicle: str
    boarded: float  # s
    delay: float = 0.0  # s that the bus has lost with them aboard


@dataclass(frozen=True)
class Walker:
    """A person who has begun at least one walk.

    Their delay is the time that they stood. SUMO's `timeLoss` will not do: it is 0 for a walk that is unfinished,
    however long the wait, and on an empty pavement it grows with the distance, since SUMO's walkers dawdle.
    """

    id: str
    depart: float  # s, when the first walk began
    finished: bool  # no walk is under way
    waits: tuple[float, ...]  # s at a standstill in each walk
