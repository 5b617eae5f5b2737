"""`cosim compare`, `cosim batch` and `cosim report`."""

import logging
import shutil
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..model.errors import InputError, RunError
from .common import ScenarioArgument, SetOption, parse_settings, print_table, stop_like_ctrl_c

if TYPE_CHECKING:
    from ..analysis.comparison import Comparison
    from ..report.content import Table

JobsOption = Annotated[int | None, typer.Option(help="Runs at a time; one for each core by default.")]
SchedulerOption = Annotated[str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler, for many machines.")]
_FAILURES_SHOWN = 5  # in the terminal; runs.csv has them all
_SHORT_TABLE = 6  # columns, which any terminal takes
_TABLE_WIDTH = 180  # characters; a narrower terminal gets delay, fuel and safety in three tables


def compare(
    scenario: ScenarioArgument,
    controllers: Annotated[
        str | None, typer.Option(metavar="A,B,...", help="The controllers, baselines included; none for designs alone.")
    ] = None,
    sumo_options: Annotated[
        list[str] | None, typer.Argument(metavar="[-- SUMO OPTIONS]", help="Passed on to SUMO.")
    ] = None,
    designs: Annotated[
        str | None, typer.Option(metavar="A,B,...", help="Variants of the scenario, or other files, to pair with it.")
    ] = None,
    cav: Annotated[str | None, typer.Option(metavar="S1,S2,...", help="CAV shares, from 0 to 1.")] = None,
    seeds: Annotated[str, typer.Option(metavar="N|A-B", help="How many seeds from 1, or which, as in 11-20.")] = "5",
    scales: Annotated[
        str | None, typer.Option(metavar="F1,F2,...", help="Factors on the demand, to find each capacity.")
    ] = None,
    baseline: Annotated[str | None, typer.Option(help="Compare with this one, not with the best baseline.")] = None,
    duration: Annotated[float | None, typer.Option(help="Seconds from the begin time.")] = None,
    warmup: Annotated[float | None, typer.Option(help="Seconds whose departures are not measured.")] = None,
    step: Annotated[float | None, typer.Option(help="Step length in seconds.")] = None,
    settings: SetOption = None,
    conflicts: Annotated[bool, typer.Option(help="Extract SSAM conflicts.")] = True,
    keep_traces: Annotated[bool, typer.Option("--keep-traces", help="Of all seeds, not only the first.")] = False,
    time_limit: Annotated[float | None, typer.Option(help="Seconds that a run may take; 7200 by default.")] = None,
    jobs: JobsOption = None,
    scheduler: SchedulerOption = None,
    out: Annotated[Path | None, typer.Option(help="The output folder; one under runs/ by default.")] = None,
) -> None:
    """Compare controllers with the best baseline, or designs with their base, on paired seeds."""
    from ..batch.compare import compare

    if controllers is None and not designs:
        raise InputError("name what to compare: --controllers A,B or --designs A,B")
    shares = _numbers(cav, "--cav takes shares from 0 to 1, such as 0,0.5,1")
    factors = _numbers(scales, "--scales takes factors on the demand, such as 1,1.2,1.4")
    with running() as progress:
        comparison = compare(
            scenario,
            items_of("none" if controllers is None else controllers),
            designs=items_of(designs or ""),
            cav=shares,
            seeds=seeds,
            scales=factors,
            baseline=baseline,
            duration=duration,
            warmup=warmup,
            step=step,
            settings=parse_settings(settings),
            sumo_options=sumo_options or [],
            conflicts=conflicts,
            keep_traces=keep_traces or "first-seed",
            time_limit=time_limit,
            jobs=jobs,
            scheduler=scheduler,
            out=out,
            progress=progress,
        )
    _print_comparison(comparison)


def batch(
    study: Annotated[Path, typer.Argument(metavar="STUDY.toml", help="The study file.")],
    scheduler: SchedulerOption = None,
    jobs: JobsOption = None,
    out: Annotated[Path | None, typer.Option(help="The output folder; results/STUDY by default.")] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="List the runs, and run nothing.")] = False,
) -> None:
    """Run a study, or resume it."""
    from ..batch.study import run_study

    if dry_run:
        runs = run_study(study, out=out, dry_run=True)
        print_table(list(runs.columns), runs.astype(str).values.tolist(), len(runs.columns))
        print(f"\n{len(runs)} runs, {(runs['status'] == 'to do').sum()} to do")
        return
    with running() as progress:
        comparison = run_study(study, scheduler=scheduler, jobs=jobs, out=out, progress=progress)
    _print_comparison(comparison)


def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A run, comparison or study.")],
    measure: Annotated[
        list[str] | None,
        typer.Option(metavar="file.py:function", help="Add a measure of your own: a function from a run to a number."),
    ] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="A setting of the report: units, period, prices or cost."),
    ] = None,
) -> None:
    """Make report.html again from stored results."""
    from ..report.pages import write_report

    for name in measure or ():
        _add_measure(folder, name)
    print(f"report: {write_report(folder, settings=parse_settings(settings))}")


def _add_measure(folder: Path, name: str) -> None:
    from ..analysis.comparison import open_comparison
    from ..simulation.registry import load_file

    file, _, function = name.rpartition(":")
    if not file.endswith(".py"):
        raise InputError(f"--measure takes a file and a function in it, as in mine.py:queue_time, not '{name}'")
    comparison, found = open_comparison(folder), getattr(load_file(Path(file), "measure"), function, None)
    if not callable(found):
        raise InputError(f"'{file}' has no function named '{function}'")
    comparison.add_measure(function, found)


def items_of(text: str) -> list[str]:
    return [item.strip() for item in text.split(",") if item.strip()]


def _numbers(text: str | None, usage: str) -> list[float] | None:
    try:
        return None if text is None else [float(item) for item in items_of(text)]
    except ValueError:
        raise InputError(f"{usage}, not '{text}'") from None


@contextmanager
def running() -> Iterator[Callable[[float, float | None], None]]:
    """Yield a function that shows the runs done and the time left. A stop by Ctrl-C or SIGTERM says how to go on."""
    started, terminal = time.monotonic(), sys.stderr.isatty()

    def show(done: float, total: float | None) -> None:
        nonlocal started
        started = started if done else time.monotonic()
        line = f"{done:.0f} of {total:.0f} runs done"
        if total and 0 < done < total:
            minutes, seconds = divmod(round((time.monotonic() - started) * (total - done) / done), 60)
            line += f", about {minutes // 60}:{minutes % 60:02d}:{seconds:02d} left"
        print(
            f"\r{line:<60}" if terminal else line,
            end="" if terminal and done != total else "\n",
            file=sys.stderr,
            flush=True,
        )

    logging.getLogger("distributed.client").disabled = True  # it logs a lost scheduler with tracebacks
    stop_like_ctrl_c()
    try:
        yield show
    except KeyboardInterrupt as interrupt:
        raise RunError("; ".join(["interrupted", *getattr(interrupt, "__notes__", [])])) from None


def _print_to_fit(table: "Table") -> None:
    """A long table that a terminal is too narrow for comes in parts, each with the columns that name its rows."""
    print(f"\n{table.caption}")
    narrow = sys.stdout.isatty() and shutil.get_terminal_size().columns < _TABLE_WIDTH
    if not narrow or len(table.columns) <= _SHORT_TABLE:
        print_table(table.columns, table.rows, table.text_columns)
        return
    names = table.text_columns
    counts = table.columns.index("Conflicts") if "Conflicts" in table.columns else names + 6
    for part in (slice(names, names + 3), slice(names + 3, counts), slice(counts, None)):
        if columns := table.columns[part]:
            print_table([*table.columns[:names], *columns], ([*row[:names], *row[part]] for row in table.rows), names)


def _print_comparison(comparison: "Comparison") -> None:
    from ..report import designs, overview
    from ..report.across_cases import cases_table
    from ..report.benefits import benefit_tables
    from ..report.capacity import capacity_table
    from ..report.notices import notices

    compares_designs = designs.has_designs(comparison)
    compares_controllers = designs.compares_controllers(comparison)
    for title, key, rows in overview.cases(comparison) if compares_controllers else ():
        movements = overview.movements_of(comparison, key)
        leading = overview.people_tables(comparison, key, rows)
        for table in (*leading, overview.main_table(title, rows), *overview.loser_tables(rows, movements)):
            _print_to_fit(overview.as_shown(comparison, table))
        print("", *overview.findings(rows, movements, comparison.info["baselines"]), sep="\n")
    if compares_controllers and (across := cases_table(comparison)):
        across = overview.as_shown(comparison, across)
        print(f"\n{across.caption}")
        print_table(across.columns, across.rows, across.text_columns)
    if capacities := capacity_table(comparison):
        _print_to_fit(overview.as_shown(comparison, capacities))
    if compares_designs:
        _print_to_fit(designs.designs_table(comparison))
        print("", *designs.findings(comparison), sep="\n")
    if any(settings.get("project_cost") for settings in comparison.info["reporting"].values()):
        for table in benefit_tables(comparison):
            _print_to_fit(overview.as_shown(comparison, table))
    for notice in (*designs.warnings(comparison), *notices(comparison)):
        print(f"\nnote: {notice}")
    print(f"\n{overview.LEGEND}" if compares_controllers else "")
    main_table = "designs.csv" if compares_designs else "comparison.csv"
    print(f"table: {comparison.path / main_table}\nreport: {comparison.path / 'report.html'}")
    failed = comparison.runs[comparison.runs["status"] != "complete"]
    if len(failed):
        shown = failed[["run", "error"]].values[:_FAILURES_SHOWN]
        causes = [f"\n  {comparison.run(name).path}: {str(error).splitlines()[-1]}" for name, error in shown]
        raise RunError(
            f"{len(failed)} of {len(comparison.runs)} runs failed; their folders hold the logs.{''.join(causes)}"
        )


COMMANDS = {"compare": compare, "batch": batch, "report": report}
