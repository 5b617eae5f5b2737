"""The tables that are made from the runs of a comparison or study. See docs/comparing.md."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from ..files.claiming import claimed
from ..files.disk import writing_to
from ..files.run_folder import Run
from ..files.study_folder import FORMAT, INDEX, stored_info
from ..files.tables import write_frame
from ..model.errors import InputError
from ..model.settings import ReportSettings, validated
from .accumulation import DEMAND, NEVER_RECOVERED
from .annual import PERIOD
from .capacity import CAPACITY_COLUMNS, capacity_rows
from .designs import DESIGN_COLUMNS, DESIGN_MOVEMENT_COLUMNS, Family, design_movement_rows, design_rows, families
from .fleet_summary import cav_share, per_km
from .gains import gains_of
from .losses import LOSSES
from .operations_means import OPERATIONS_COLUMNS, has_operations, mean_operations
from .own_measures import Measure, own_measures, store_measure
from .paired import COLUMNS, FLEETS, RANKING, best_baseline, column_of, paired_rows
from .paired_movements import MOVEMENT_COLUMNS, paired_movements
from .pairing import Mismatch, mismatch
from .people_columns import people_columns
from .served import LOCKED_UP

_DECIMALS = 9  # so that a table which is read back gives the same statistics


@dataclass(frozen=True)
class Comparison:
    """A stored comparison or study. Its tables are worked out from its runs when they are first asked for."""

    path: Path
    report_settings: Mapping[str, object] = field(default_factory=dict, compare=False)  # override the stored ones

    @cached_property
    def info(self) -> dict[str, Any]:
        """`study.json`: the format, the study as it was resolved, and the list of its runs."""
        try:
            content: dict[str, Any] = json.loads((self.path / INDEX).read_text(encoding="utf-8-sig"))
        except ValueError as error:
            raise InputError(f"'{self.path / INDEX}' is damaged: {error}") from None
        return content

    @property
    def case_columns(self) -> list[str]:
        """Runs that agree in these columns and in `cav` are compared with each other."""
        return ["scenario", *self.info["conditions"]]

    def run(self, name: str) -> Run:
        """The run of a name in the `run` column of `runs`."""
        return Run(self.path / "runs" / name)

    @cached_property
    def runs(self) -> pd.DataFrame:
        """A row a run: its place in the grid, `status` (complete, failed or pending), `error` and its measures."""
        return self._with_shares_as_run(pd.DataFrame([self._row(entry) for entry in self.info["runs"]]))

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each case, share, controller, fleet and measure: the mean and the paired difference."""
        return pd.DataFrame(self._paired(), columns=[*self.case_columns, "cav", *COLUMNS])

    @cached_property
    def movements(self) -> pd.DataFrame:
        """A row for each case, share, controller and movement: its delay against the baseline with the least delay."""
        return pd.DataFrame(self._paired_movements(), columns=[*self.case_columns, "cav", *MOVEMENT_COLUMNS])

    @cached_property
    def gains(self) -> pd.DataFrame:
        """A row for each case, share and controller: the headline measures and their paired changes in per cent."""
        return gains_of(self.table, self.case_columns)

    @cached_property
    def designs(self) -> pd.DataFrame:
        """A row for each design, share, controller, fleet and measure: the mean and the paired difference from its
        base, which the column `baseline` names."""
        rows = [row for family in self._families for row in design_rows(family, self._measures)]
        return pd.DataFrame(rows, columns=[*self.info["conditions"], "cav", "controller", *DESIGN_COLUMNS])

    @cached_property
    def design_movements(self) -> pd.DataFrame:
        """A row for each design, share, controller and movement: its control delay against the base's."""
        rows = [
            row
            for family in self._families
            for row in design_movement_rows(family, self.run, reporting_of(self, family.base).report_period)
        ]
        return pd.DataFrame(rows, columns=[*self.info["conditions"], "cav", "controller", *DESIGN_MOVEMENT_COLUMNS])

    @cached_property
    def operations(self) -> pd.DataFrame:
        """The engineer's table: for each case, share and controller, a row a movement, approach and intersection."""
        keys, parts = [*self.case_columns, "cav", "controller"], []
        for _, own in self._finished.groupby(keys, sort=False):
            if runs := list(filter(has_operations, map(self.run, own["run"]))):
                table = mean_operations(runs, reporting_of(self, own["scenario"].iloc[0]).report_period)
                parts.append(own[keys][:1].merge(table, how="cross"))
        return pd.concat(parts or [pd.DataFrame()], ignore_index=True).reindex(columns=[*keys, *OPERATIONS_COLUMNS])

    @cached_property
    def _finished(self) -> pd.DataFrame:
        """The runs that are, with their measures as numbers."""
        return complete_runs(self).astype(dict.fromkeys(self._figures, float))

    @property
    def _figures(self) -> list[str]:
        """The columns of `runs` that hold results."""
        columns = list(self.runs.columns)
        return columns[columns.index("error") + 1 :]

    @property
    def _measures(self) -> list[str]:
        measures = [
            name for name in self._figures if not name.startswith(("cav_", "hv_")) and name not in (DEMAND, PERIOD)
        ]
        return measures if RANKING in measures else []

    @cached_property
    def _families(self) -> list[Family]:
        if not self._measures:
            return []
        return list(families(self._finished, self.info.get("designs", {}), self.info["conditions"]))

    def add_measure(self, name: str, measure: Measure) -> "Comparison":
        """Work out a number for each finished run, and return the comparison with it among its measures, as
        `own_NAME`. The runs keep the values, and the tables in the folder are written again."""
        done = complete_runs(self)["run"]
        with claimed(self.path), writing_to(self.path):
            store_measure({label: self.run(label) for label in done}, name, measure)
            extended = Comparison(self.path)
            write_tables(extended)
        return extended

    @cached_property
    def capacities(self) -> pd.DataFrame:
        """A row for each case, share and controller of a sweep of `scale`: where its queues stop clearing."""
        keys = [*(name for name in self.case_columns if name != "scale"), "cav", "controller"]
        rows = capacity_rows(complete_runs(self), keys)
        return pd.DataFrame(rows, columns=[*keys, *CAPACITY_COLUMNS])

    @cached_property
    def unpaired(self) -> pd.DataFrame:
        """A row for each case, share and seed whose runs did not have the same trips: how many differ, of how many."""
        keys = [*self.case_columns, "cav", "seed"]
        by_seed = complete_runs(self).groupby(keys, sort=False)["run"]
        rows = [(*key, *mismatch(map(self.run, names))) for key, names in by_seed if len(names) > 1]
        table = pd.DataFrame(rows, columns=[*keys, *Mismatch._fields])
        return table[table["differing"] > 0]

    def _with_shares_as_run(self, runs: pd.DataFrame) -> pd.DataFrame:
        """Where vehicle types name the CAVs, the share that was asked for has no say."""
        done = runs[runs["status"] == "complete"]
        for _, case in done.groupby(self.case_columns, sort=False):
            settings = self.run(case["run"].iloc[0]).info["settings"]
            if settings.get("cav_types"):
                share = cav_share(settings, [self.run(name).summary for name in case["run"]])
                is_in_case = (runs[self.case_columns] == case[self.case_columns].iloc[0]).all(axis=1)
                runs["cav"] = runs["cav"].astype(float).mask(is_in_case, share)
        return runs

    def _row(self, entry: dict[str, Any]) -> dict[str, Any]:
        run = self.run(entry["run"])
        info = stored_info(run, entry["fingerprint"])
        row: dict[str, Any] = {
            **entry["labels"],
            "run": entry["run"],
            "status": info.get("status", "pending"),
            "error": info.get("error"),
        }
        if row["status"] != "complete":
            return row
        summary = run.summary
        for fleet in FLEETS:
            if summary[fleet]["vehicles"] or fleet == "all":
                figures = summary[fleet] | per_km(summary[fleet])  # which the first release did not store
                row |= {column_of(fleet, measure): value for measure, value in figures.items()}
        conflicts = {f"conflicts_{kind}": count for kind, count in (summary["conflicts"] or {}).items()}
        fallbacks = sum(summary["fallbacks"].values())
        if "lock_up" in summary:  # earlier releases did not look for one
            row[LOCKED_UP] = int(summary["lock_up"] is not None)
        if recovery := summary.get("recovery"):
            row |= {NEVER_RECOVERED: int(recovery[NEVER_RECOVERED]), DEMAND: recovery[DEMAND]}
        if whole := summary.get("periods", {}).get("whole"):
            row[PERIOD] = whole[1] - whole[0]
        row |= {**summary["safety"], **conflicts, "fallbacks": fallbacks}
        return row | _of_groups(summary) | people_columns(summary) | _of_kinds(summary) | own_measures(run)

    def _paired(self) -> Iterator[tuple[object, ...]]:
        if not (measures := self._measures):
            return
        for case, rows in self._finished.groupby(self.case_columns, sort=False):
            for share, fleet in rows.groupby("cav", sort=False):
                humans = rows[rows["cav"] == 0] if share else rows.iloc[:0]
                yield from (
                    (*case, share, *row) for row in paired_rows(fleet, measures, self.info["baselines"], humans)
                )

    def _paired_movements(self) -> Iterator[dict[str, object]]:
        keys = [*self.case_columns, "cav"]
        for case, runs in complete_runs(self).groupby(keys, sort=False):
            stored = [
                self.run(name).movements.assign(controller=controller, seed=seed)
                for name, controller, seed in runs[["run", "controller", "seed"]].values
                if (self.run(name).path / "movements.csv").exists()
            ]
            if stored and (baseline := best_baseline(runs, self.info["baselines"], RANKING)):
                labels = dict(zip(keys, case, strict=True))
                yield from (labels | row for row in paired_movements(pd.concat(stored), runs, baseline))


def reporting_of(comparison: Comparison, scenario: str) -> ReportSettings:
    stored = comparison.info.get("reporting", {}).get(scenario, {})
    return validated(ReportSettings, {**stored, **comparison.report_settings})


def complete_runs(comparison: Comparison) -> pd.DataFrame:
    return comparison.runs[comparison.runs["status"] == "complete"]


def first_runs(comparison: Comparison) -> dict[str, Run]:
    """The first complete run of each scenario."""
    first = complete_runs(comparison).drop_duplicates("scenario")
    return {scenario: comparison.run(name) for scenario, name in first[["scenario", "run"]].values}


def families_of(comparison: Comparison) -> list[Family]:
    return comparison._families


def _of_groups(summary: dict[str, Any]) -> dict[str, float]:
    """The measures of pedestrians and of each vehicle class, as far as a run has them."""
    found: dict[str, float] = {}
    if (pedestrians := summary.get("pedestrians")) and pedestrians["count"]:
        found |= {"pedestrians": pedestrians["count"]} | {f"pedestrian_{key}": pedestrians[key] for key in LOSSES}
    for name, figures in summary.get("classes", {}).items():
        found |= {f"class_{name}_{key}": figures[key] for key in LOSSES}
    return found


def _of_kinds(summary: dict[str, Any]) -> dict[str, float]:
    """The measures of safety by kind, where a run has CAVs."""
    if not summary["cav"]["vehicles"]:
        return {}
    found = {}
    for kind, figures in summary.get("safety_by_kind", {}).items():
        for measure, value in figures.items():
            found[column_of(kind, measure) if kind in FLEETS else f"{measure}_{kind}"] = value
    return found


def open_comparison(folder: str | Path) -> Comparison:
    """Open the folder that `compare` or `run_study` wrote, finished or not."""
    comparison = Comparison(Path(folder))
    if not (comparison.path / INDEX).is_file():
        raise InputError(f"'{folder}' holds no comparison or study: it has no {INDEX}")
    if (found := comparison.info.get("format")) != FORMAT:
        raise InputError(f"'{folder}' has study format {found}, and this cosim reads format {FORMAT}: upgrade cosim")
    return comparison


def write_tables(comparison: Comparison) -> None:
    write_frame(comparison.path / "runs.csv", comparison.runs, _DECIMALS)
    write_frame(comparison.path / "comparison.csv", comparison.table, _DECIMALS)
    write_frame(comparison.path / "movements.csv", comparison.movements, _DECIMALS)
    write_frame(comparison.path / "gains.csv", comparison.gains, _DECIMALS)
    write_frame(comparison.path / "operations.csv", comparison.operations, _DECIMALS)
    if len(comparison.designs):
        write_frame(comparison.path / "designs.csv", comparison.designs, _DECIMALS)
        write_frame(comparison.path / "design_movements.csv", comparison.design_movements, _DECIMALS)
    if len(comparison.capacities):
        write_frame(comparison.path / "capacities.csv", comparison.capacities, _DECIMALS)
