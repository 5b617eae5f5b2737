"""One period's plan: as the signals are wired, or with other left-turn treatments."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import fmean

from ..bridge.config import read_config
from ..files.disk import scratch_folder
from ..files.notes import untold
from ..retiming.choosing import Choice, Chooser
from ..retiming.limits import Limits
from ..retiming.proposals import Plan
from ..retiming.rings.cabinets import BuiltCabinet
from ..retiming.rings.treatments import PhasingChange, better_treatments
from ..scenario.setup import Setup, split_settings
from ..scenario.source import load_scenario
from .periods import Period
from .writing import write_content, write_plan


@dataclass(frozen=True)
class Planned:
    choice: Choice  # as wired
    plan: Plan
    changes: tuple[PhasingChange, ...] = ()
    with_changes: float | None = None  # s of delay a vehicle in the trials, if other treatments were tried


def setup_of(scenario: Path, settings: Mapping[str, object]) -> Setup:
    source = load_scenario(scenario)
    return Setup.of(read_config(source.config), split_settings({**source.settings, **settings})[0])


def plan_period(period: Period, setup: Setup, limits: Limits, settings: Mapping[str, object]) -> Planned:
    """Only a model or a description can have its phasing changed, since the junctions are built for it."""
    choice = Chooser(setup, limits).choose()
    if not limits.free_phasing or "sumocfg" in period.content:
        return Planned(choice, choice.plan)
    rephased, changes = _rephased(choice)
    if not changes:
        return Planned(choice, choice.plan)
    with scratch_folder() as folder, untold():
        written = write_plan(period, choice.existing, rephased, folder)
        other = setup_of(write_content(written.content, folder / "rephased" / "scenario.toml"), settings)
        rival = Chooser(other, limits, choice.period).choose()
    delay = fmean(rival.tried[0].delays)
    if delay >= fmean(choice.tried[0].delays):
        return Planned(choice, choice.plan, with_changes=delay)
    cabinets = {number: rival.existing[number] for number in rephased.cabinets} | dict(rival.plan.cabinets)
    return Planned(choice, replace(rival.plan, cabinets=cabinets), tuple(changes), delay)


def _rephased(choice: Choice) -> tuple[Plan, list[PhasingChange]]:
    """The existing timing, with the treatments that the model finds better at the cycles of its best plan."""
    survey, cabinets, changes = choice.survey, {}, []
    best = next((one.plan for one in choice.tried if one.plan.cycles), choice.plan)
    for number in best.cabinets:
        if isinstance(cabinet := choice.existing[number], BuiltCabinet):
            model = survey.setup.network, survey.lanes, choice.traffic
            cabinet, own = better_treatments(number, cabinet, best.cycles[number], *model)
            if own:
                cabinets[number] = cabinet
                changes += own
    return Plan(cabinets, {}, {}), changes
