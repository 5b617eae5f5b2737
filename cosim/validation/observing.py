"""A run without control, observed as a survey would observe the street: counts and travel times."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from ..files.disk import scratch_folder
from ..files.run_folder import Run
from ..files.xml_files import elements, seconds
from ..model.errors import InputError
from ..scenario.description import TravelTime
from ..scenario.net_file import Roads
from ..simulation.runner import run

_FILLING = 300.0  # s at the start, while the net fills, that are not counted

_Trip = list[tuple[str, float]]  # the edges of a route and when each was left; inf if it was not


@dataclass(frozen=True)
class Observed:
    run: Run
    trips: Sequence[_Trip]
    start: float  # s of the simulation, when the net has filled
    end: float  # s, the last departure

    @property
    def hours(self) -> float:
        return (self.end - self.start) / 3600

    def passages(self) -> Counter[tuple[str, str]]:
        """Vehicles that left an edge, by that edge and the next, and by that edge and ""."""
        passed: Counter[tuple[str, str]] = Counter()
        for trip in self.trips:
            for (edge, time), (following, _) in zip(trip, [*trip[1:], ("", 0.0)], strict=True):
                if self.start <= time < self.end:
                    passed.update({(edge, following), (edge, "")})
        return passed

    def durations(self, first: set[str], last: set[str]) -> Iterator[float]:
        """Seconds from the end of one of the first edges to the end of one of the last."""
        for trip in self.trips:
            entered = min((time for edge, time in trip if edge in first), default=math.inf)
            left = min((time for edge, time in trip if edge in last and time > entered), default=math.inf)
            if self.start <= entered and left < math.inf:
                yield left - entered


@contextmanager
def observed_run(scenario: str | Path, seed: int) -> Iterator[Observed]:
    """The run's folder lasts as long as the context."""
    with scratch_folder() as folder:
        routes = folder / "routes.xml"
        options = ["--vehroute-output", str(routes)]
        for name in ("exit-times", "last-route", "write-unfinished"):
            options += [f"--vehroute-output.{name}", "true"]
        done = run(scenario, seed=seed, conflicts=False, report=False, out=folder / "run", sumo_options=options)
        yield Observed(done, list(_trips(routes)), *_counting_period(done))


def ends_of(stretch: TravelTime, roads: Roads) -> tuple[set[str], set[str]]:
    return _edges_into(roads, stretch.start), _edges_into(roads, stretch.end)


def _edges_into(roads: Roads, place: str) -> set[str]:
    return {place} if place in roads.edges else {c.origin for c in roads.connections_at(place)}


def _trips(routes: Path) -> Iterator[_Trip]:
    for route in elements(routes, {"route"}):
        edges, left = route.attrib["edges"].split(), map(seconds, route.get("exitTimes", "").split())
        times = [time if time >= 0 else math.inf for time in left]
        yield list(zip(edges, times + [math.inf] * len(edges), strict=False))


def _counting_period(done: Run) -> tuple[float, float]:
    departures = done.trips["intended_depart_s"]
    first, last = float(departures.min()), min(float(departures.max()), done.info["end"])
    if not last > first:
        raise InputError("the scenario has too little traffic to count")
    return first + min(_FILLING, (last - first) / 4), last
