"""What a scenario states, as the values that validation expects of its simulation."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from ..field.counts.volumes import Count, read_counts
from ..files.run_folder import Run
from ..scenario import targets
from ..scenario.corridor import Corridor, named_as_in, resolve
from ..scenario.description import Description, ScenarioFile, SynchroScenario, with_counts
from ..scenario.edits.on_corridor import edited_corridor
from ..scenario.net_file import Roads
from ..scenario.synchro import checks
from ..scenario.synchro.conversion import Conversion, convert
from ..scenario.targets import Check


@dataclass(frozen=True)
class Volume:
    count: Count
    basis: str
    edges: set[tuple[str, str]]  # the pairs that it covers
    over_capacity: bool = False


@dataclass(frozen=True)
class Expectations:
    volumes: list[Volume]
    geometry: Sequence[Check] = ()
    timing: Callable[[Run, float, float], Iterable[Check]] = lambda run, since, until: ()


def expectations_of(
    stated: ScenarioFile, folder: Path, roads: Roads, sheets: Sequence[Path], minutes: float, period: str | None
) -> Expectations:
    """Observed `sheets` over `minutes` take the place of the stated counts."""
    if isinstance(stated, SynchroScenario):
        stated = stated.model_copy(update={"count_minutes": minutes}) if sheets else stated
        return _of_model(convert(with_counts(stated, sheets, period), folder), roads, only_observed=bool(sheets))
    counts = read_counts(sheets, minutes, period or stated.count_period)
    if isinstance(stated, Description):
        corridor = edited_corridor(resolve(with_counts(stated, (), None if sheets else period), folder))
        return _of_corridor(corridor, roads, named_as_in(stated, counts))
    counts = counts or read_counts(stated.count_files(folder), stated.count_minutes, period or stated.count_period)
    return Expectations([Volume(count, "observed", roads.counted(count)) for count in counts])


def _of_corridor(corridor: Corridor, roads: Roads, observed: Sequence[Count]) -> Expectations:
    counts = [(count, "observed") for count in observed] or [
        (
            site.varying.get(movement) or Count(site.stated.name, movement, "", volume),
            targets.basis(corridor, site, "counts"),
        )
        for site in corridor.sites
        for movement, volume in site.counts.items()
    ]
    return Expectations(
        [Volume(count, basis, roads.counted(count)) for count, basis in counts],
        list(targets.geometry_checks(corridor, roads)),
        lambda run, since, until: targets.timing_checks(corridor, roads, run.signals, run.info["step"]),
    )


def _of_model(conversion: Conversion, roads: Roads, only_observed: bool) -> Expectations:
    volumes = []
    for movement in conversion.streets.movements:
        key = (movement.node, movement.name)
        count, observed = conversion.counts.get(key), key in conversion.observed
        if count and (observed or (count.volume and not only_observed)):
            edges, basis = {checks.edges_of(conversion, movement)}, "observed" if observed else "stated"
            volumes.append(Volume(count, basis, edges, conversion.loads.get(key, 0.0) > 1))
    return Expectations(
        volumes,
        list(checks.lane_checks(conversion, roads)),
        lambda run, since, until: checks.timing_checks(conversion, roads, run.signals, since, until),
    )
