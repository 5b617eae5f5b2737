"""`retime`: from a city's files to the plans that a technician can install."""

import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from ..batch.definition import Study
from ..batch.engine import Progress
from ..files.claiming import claimed
from ..files.disk import writing_to
from ..files.moving import replacing
from ..files.notes import collected, untold
from ..files.tables import write_frame
from ..model.errors import InputError
from ..model.settings import RunSettings, unknown, validated
from ..report.pages import write_page
from ..report.retiming_page import retiming_page
from ..report.retiming_results import EXISTING, PROPOSED, PeriodResult
from ..report.sheet_pages import write_sheets
from ..retiming import choosing
from ..retiming.bands import main_routes
from ..retiming.existing import cabinets_of, kept_signals
from ..retiming.limits import Limits, TrialSettings, cycle_range
from ..retiming.timing_sheets import timing_sheets
from ..scenario.setup import Setup
from .periods import Period, file_name, periods_of
from .planning import plan_period, setup_of
from .proof import prove
from .tables import gains_table, timing_table
from .writing import handed_name, write_content, write_plan

if TYPE_CHECKING:
    import pandas as pd

_SIMULATIONS, _SHEETS = "simulations", "sheets"  # folders
_MOST_SIGNALS = 100  # the work grows with their square


@dataclass(frozen=True)
class Retimed:
    path: Path
    timing: "pd.DataFrame"  # as in timing.csv
    gains: "pd.DataFrame"  # as in gains.csv
    files: dict[str, Path]  # by period: the model, description or .sumocfg with its plan
    findings: list[str]


def retime(
    scenarios: str | Path | Sequence[str | Path],
    *,
    out: str | Path,
    periods: str | Mapping[str, str] | None = None,
    cycle: int | str | tuple[int, int] | None = None,
    lock: str | Sequence[str] = (),
    favour: str | None = None,
    free_phasing: bool = False,
    seeds: int | str | Sequence[int] = 5,
    duration: float | None = None,
    settings: Mapping[str, object] | None = None,
    jobs: int | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> Retimed:
    """Time the signals for each period of the day, write the plans into `out`, and simulate what was written.

    Each scenario is a period. `periods` names them and gives their hours, as in "AM=07:00-08:00,PM=16:30-17:30"; with
    one scenario that has counts, it chooses among those. `cycle` is one cycle or a range of them, `lock` are signals
    that keep their timing, and `favour` is a direction such as NB. Bad input raises InputError.
    """
    folder = Path(out)
    listed = periods_of([scenarios] if isinstance(scenarios, str | Path) else scenarios, periods)
    trials, run_settings = _split({**(settings or {}), **({} if duration is None else {"duration": duration})})
    shortest, longest = cycle_range(cycle) if cycle is not None else (trials.min_cycle, trials.max_cycle)
    locked = (lock,) if isinstance(lock, str) else tuple(map(str, lock))
    direction = favour.strip().upper() if favour else None
    limits = Limits(shortest, longest, locked, direction, free_phasing, trials.trial_length, trials.trial_seeds)
    study = {"seeds": seeds, "settings": run_settings}
    validated(Study, {"scenarios": ["any"], "controllers": ["none"], **study})
    if jobs is not None and jobs < 1:
        raise InputError("--jobs must be at least 1")
    places = _places(listed, folder)
    _check_free(listed, places, folder, overwrite)
    with claimed(folder), writing_to(folder):
        job = _Job(folder, limits, run_settings, study, jobs, progress)
        with collected() as notes:
            setups = [job.existing(period) for period in listed]
        results = [job.result(*one) for one in zip(listed, setups, places, strict=True)]
        names = {signal: file_name(signal) for result in results for signal in result.written}
        write_sheets(results, folder / _SHEETS, names)
        page = retiming_page(results, limits, notes)
        write_page(page, folder / "report.html")
        timing, gains = timing_table(results), gains_table(results)
        for name, table in (("gains.csv", gains), ("timing.csv", timing)):
            with replacing(folder / name, overwrite=True) as partial:
                write_frame(partial, table)
    return Retimed(folder, timing, gains, {one.name: one.file for one in results}, list(page.findings))


def _split(settings: Mapping[str, object]) -> tuple[TrialSettings, dict[str, object]]:
    """Those of the trials, and those of any run."""
    known = [*TrialSettings.model_fields, *RunSettings.model_fields]
    if wrong := [key for key in settings if key not in known]:
        raise InputError(unknown("setting", wrong[0], known))
    of_runs = {key: value for key, value in settings.items() if key in RunSettings.model_fields}
    return validated(TrialSettings, {key: value for key, value in settings.items() if key not in of_runs}), of_runs


def _places(periods: Sequence[Period], folder: Path) -> list[Path]:
    """The folder of each period's file: its own, if another period's file has the same name."""
    names = [handed_name(period).casefold() for period in periods]
    reserved = {"timing.csv", "gains.csv"}
    return [
        folder / period.folder_name if names.count(name) > 1 or name in reserved else folder
        for period, name in zip(periods, names, strict=True)
    ]


def _check_free(periods: Sequence[Period], places: Sequence[Path], folder: Path, overwrite: bool) -> None:
    handed = [place / handed_name(period) for period, place in zip(periods, places, strict=True)]
    handed += [path.with_suffix(".csv") for path in handed if path.suffix.lower() == ".xls"]
    inputs = {path.resolve() for period in periods for path in (period.source, period.handed_file)}
    for path in (*handed, *(folder / name for name in ("timing.csv", "gains.csv", "report.html", _SHEETS))):
        if path.resolve() in inputs:
            raise InputError(f"'{path}' is the file that is to be retimed, and would be lost; choose another --out")
        if path.exists() and not overwrite:
            raise InputError(f"'{path}' exists; choose another --out, or pass --overwrite")


@dataclass(frozen=True)
class _Job:
    folder: Path
    limits: Limits
    settings: Mapping[str, object]
    study: Mapping[str, object]  # its seeds and settings
    jobs: int | None
    progress: Progress | None

    def _scenario(self, period: Period, plan: str) -> Path:
        return self.folder.absolute() / _SIMULATIONS / period.folder_name / f"{plan}.toml"

    def existing(self, period: Period) -> Setup:
        """Checked, so that a fault in the last period shows before the first is worked out."""
        if period.content.get("log", {}).get("replay"):
            raise InputError(f"'{period.source}' replays a controller's log, so it has no plan to retime")
        setup = setup_of(write_content(period.content, self._scenario(period, EXISTING)), self.settings)
        kept_signals(setup, cabinets_of(setup), self.limits.locked)
        if not (count := sum(signal.controllable for signal in setup.network.signals)):
            raise InputError(f"'{period.source}' has no signal that can be retimed")
        if count > _MOST_SIGNALS:
            advice = "take a street, as in 'city.csv:Main Street', or name some with --set signals=A,B"
            raise InputError(f"'{period.source}' has {count} signals, and the limit is {_MOST_SIGNALS}; {advice}")
        return setup

    def result(self, period: Period, setup: Setup, place: Path) -> PeriodResult:
        print(f"{period.name}: timing the signals, which takes up to a few minutes", file=sys.stderr, flush=True)
        planned = plan_period(period, setup, self.limits, self.settings)
        choice, plan, proof, after = planned.choice, planned.plan, None, setup
        if plan is not choosing.EXISTING:
            print(f"{period.name}: simulating the written plan against the existing one", file=sys.stderr, flush=True)
            scenarios = {name: self._scenario(period, name) for name in (EXISTING, PROPOSED)}
            written = write_plan(period, choice.existing, plan, scenarios[PROPOSED].with_suffix(""))
            with untold():
                after = setup_of(write_content(written.content, scenarios[PROPOSED]), self.settings)
                configs = {EXISTING: setup.config, PROPOSED: after.config}
                runs = scenarios[PROPOSED].with_name("study")
                proof = prove(scenarios, configs, self.study, runs, self.jobs, self.progress)
        is_asked_for = self.limits.favoured or not choice.may_stay
        is_rejected = proof is not None and not proof.has_less_delay and not is_asked_for
        if is_rejected:
            planned, after = replace(planned, plan=choosing.EXISTING, changes=()), setup
        before = timing_sheets(setup)
        return PeriodResult(
            name=period.name,
            hours=period.hours,
            file=write_plan(period, choice.existing, planned.plan, place).path,
            network=setup.network,
            existing=before,
            written=timing_sheets(after, before),
            is_changed=planned.plan is not choosing.EXISTING,
            is_part=bool(period.content.get("streets") or period.content.get("nodes")),
            kept={setup.network.signals[number].id: reason for number, reason in choice.kept.items()},
            routes=main_routes(setup.network, choice.survey.demand),
            trials=choice.tried,
            changes=planned.changes,
            with_changes=planned.with_changes,
            proof=proof,
        )
