"""`cosim validate`."""

from pathlib import Path
from typing import Annotated

import typer

from ..model.errors import InputError
from .common import DetectorsOption, LogOption, PeriodOption, ScenarioArgument, print_table


def validate(
    scenario: ScenarioArgument,
    counts: Annotated[
        list[Path] | None, typer.Option(help="A sheet of observed counts; repeat it for several.")
    ] = None,
    count_minutes: Annotated[float, typer.Option(help="The minutes that rows without times cover.")] = 60,
    count_period: PeriodOption = None,
    against: Annotated[str | None, typer.Option(help="Another scenario file, whose stated values to use.")] = None,
    log: LogOption = None,
    detectors: DetectorsOption = None,
    start: Annotated[
        str | None, typer.Option(help="The log's time at which the run begins, such as '2024-05-13 07:30'.")
    ] = None,
    seeds: Annotated[int, typer.Option(help="Runs to average.")] = 3,
    out: Annotated[Path | None, typer.Option(help="A CSV file to write the checks to.")] = None,
    report: Annotated[Path | None, typer.Option(metavar="FILE.html", help="A page with the checks and plots.")] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace those files.")] = False,
) -> None:
    """Compare a simulation with its stated values, with counts or with a controller log. Exit 1 if it fails."""
    from ..files.tables import write_frame
    from ..report.validation_page import CHECK_COLUMNS, check_rows, verdict_lines
    from ..validation.checking import validate as compare

    for file in filter(None, (out, report)):
        if file.exists() and not overwrite:
            raise InputError(f"'{file}' exists; choose another name, or pass --overwrite")
        if not file.parent.is_dir():
            raise InputError(f"cannot write '{file}': its folder does not exist")
    result = compare(
        scenario,
        counts=counts,
        count_minutes=count_minutes,
        count_period=count_period,
        against=against,
        log=log,
        detectors=detectors,
        start=start,
        seeds=seeds,
        report=report,
    )
    print_table(CHECK_COLUMNS, check_rows(result.checks), text_columns=5)
    print()
    for line in verdict_lines(result.checks, result.verdicts):
        print(line)
    for note in result.notes:
        print(note)
    print("PASS" if result.passed else "FAIL")
    if out:
        write_frame(out, result.checks)
    if not result.passed:
        raise typer.Exit(1)


COMMANDS = {"validate": validate}
