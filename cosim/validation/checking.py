"""A simulation set against what its author stated: geometry, timing, volumes and travel times."""

import datetime as dt
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from ..analysis.logs.agreement import checks_of
from ..bridge.config import read_config
from ..files.tables import Paths, paths_of
from ..model.errors import InputError
from ..scenario.criteria import GEH_GOOD, USUAL_SHARE, geh
from ..scenario.description import ScenarioFile, TravelTime, stated_in
from ..scenario.library import locate
from ..scenario.net_file import read_roads
from ..scenario.source import load_scenario
from ..scenario.targets import Check
from .expectations import Expectations, Volume, expectations_of
from .observing import ends_of, observed_run
from .street_log import StreetLog

GEH_WORST = 10.0  # from which a count and the model plainly disagree
_TRAVEL_TIME_TOLERANCE = 0.15  # of the observed time, the customary limit in calibrating a simulation
_CHANCE = 3.0  # the GEH of the vehicles that were counted, below which random arrivals explain a miss
_ENOUGH_HOURS = 0.25  # of counting: in less, one movement in a hundred has a GEH of 5 by chance
_MAX_SEEDS = 100  # more is a slip, since they run one after another


@dataclass(frozen=True)
class Validation:
    """`checks` has a row a stated value: kind, place, item, basis, stated, simulated, geh and passed. The last
    is empty where two values only stand side by side."""

    checks: pd.DataFrame
    notes: tuple[str, ...] = ()

    @property
    def verdicts(self) -> dict[str, bool]:
        """Pass or fail by kind. Volumes and a log's greens pass if 85% do and no GEH is 10; others if all do."""
        verdicts = {}
        for kind, rows in self.checks[self.checks["passed"].notna()].groupby("kind", sort=False):
            needed = USUAL_SHARE if kind in ("volume", "green") else 1.0
            is_far_off = (rows["geh"] >= GEH_WORST).any()
            verdicts[str(kind)] = bool(rows["passed"].astype(bool).mean() >= needed and not is_far_off)
        return verdicts

    @property
    def passed(self) -> bool:
        return all(self.verdicts.values())


def validate(
    scenario: str | Path,
    *,
    counts: Paths = None,
    count_minutes: float = 60,
    count_period: str | None = None,
    against: str | Path | None = None,
    log: Paths = None,
    detectors: Paths = None,
    start: str | dt.datetime | None = None,
    seeds: int = 3,
    report: str | Path | None = None,
) -> Validation:
    """Simulate a scenario without control, and compare the mean of `seeds` runs with its stated values.

    Those are the scenario file's own, or those of the scenario file `against`. `counts` are sheets of observed counts,
    which take the place of the stated ones. Their rows without times cover `count_minutes`; `count_period` chooses
    among their intervals, as in `build_network`. A controller `log`, with its table of `detectors`, takes the place of
    the stated timing and volumes; `start` is its time at which the run begins. `report` is an HTML file to write.
    """
    if not 1 <= seeds <= _MAX_SEEDS or not count_minutes >= 1:
        raise InputError(f"seeds must be from 1 to {_MAX_SEEDS}, and the counts' minutes at least 1")
    name, path, variant = locate(against or scenario)
    stated = stated_in(path, variant) or ScenarioFile()
    roads = read_roads(read_config(load_scenario(scenario).config).net)
    expected = expectations_of(stated, path.parent, roads, paths_of(counts), count_minutes, count_period)
    street = None
    if log or stated.log.events:
        street = StreetLog(stated.log, path.parent, roads, log, detectors, start)
        expected = Expectations(expected.volumes if counts else [], expected.geometry)
    elif detectors or start:
        raise InputError("a detector table and a start belong to an event log; pass --log EVENTS")
    if not (expected.geometry or expected.volumes or stated.travel_time or street):
        raise InputError(f"'{against or scenario}' states nothing to compare with; pass --counts FILE or --log EVENTS")
    ends = [ends_of(stretch, roads) for stretch in stated.travel_time]
    checks, hours = list(expected.geometry), 0.0
    hourly: dict[tuple[str, str], float] = defaultdict(float)
    durations: list[list[float]] = [[] for _ in ends]
    for seed in range(1, seeds + 1):
        with observed_run(scenario, seed) as seen:
            period = seen.start - seen.run.info["begin"], seen.end - seen.run.info["begin"]
            if seed == 1:
                checks += expected.timing(seen.run, seen.start, seen.end)
            if street:
                street.add(seen)
        hours += seen.hours
        for pair, vehicles in seen.passages().items():
            hourly[pair] += vehicles / seen.hours / seeds
        for found, (first, last) in zip(durations, ends, strict=True):
            found += seen.durations(first, last)
    volumes = [_volume_check(one, period, sum(hourly[pair] for pair in one.edges)) for one in expected.volumes]
    checks += [*volumes, *map(_travel_time_check, stated.travel_time, durations)]
    pairs = street.pairs() if street else []
    notes = (*_too_short(volumes, hours), *(street.notes() if street else ()))
    result = Validation(pd.DataFrame([*checks, *checks_of(pairs)]), notes)
    if report is not None:
        from ..report.pages import write_page
        from ..report.validation_page import validation_page

        write_page(validation_page(name, result.checks, result.verdicts, notes, pairs), Path(report))
    return result


def _too_short(volumes: Sequence[Check], hours: float) -> Iterator[str]:
    """GEH is made for counts of an hour. Chance alone raises it by the square root of how much less was counted."""
    by_chance = [check for check in volumes if check.passed is False and check.geh * math.sqrt(hours) < _CHANCE]
    if volumes and (hours < _ENOUGH_HOURS or by_chance):
        misses = f": chance alone explains {len(by_chance)} of the misses" if by_chance else ""
        yield (
            f"The counting window is too short to judge volumes by, {60 * hours:.0f} min over all seeds{misses}. "
            "Simulate an hour of demand, or more seeds."
        )


def _volume_check(target: Volume, period: tuple[float, float], simulated: float) -> Check:
    count, stated = target.count, target.count.between(*period)
    value, item = geh(simulated, stated), count.movement or (count.to and f"to {count.to}")
    kind, passed = ("over capacity", None) if target.over_capacity else ("volume", value < GEH_GOOD)
    return Check(kind, count.place, item, target.basis, stated, simulated, value, passed)


def _travel_time_check(stretch: TravelTime, durations: list[float]) -> Check:
    mean = sum(durations) / len(durations) if durations else math.nan
    source = "observed" if stretch.observed else "assumed"
    passed = abs(mean - stretch.seconds) <= _TRAVEL_TIME_TOLERANCE * stretch.seconds
    return Check("travel time", stretch.start, f"to {stretch.end}", source, stretch.seconds, mean, math.nan, passed)
