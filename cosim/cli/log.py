"""`cosim log`."""

from pathlib import Path
from typing import Annotated

import typer

from .common import DetectorsOption, print_table


def log(
    events: Annotated[list[Path], typer.Argument(help="Event logs: CSV, compressed CSV or Parquet.")],
    detectors: DetectorsOption = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="The folder for the tables and the report.")] = None,
    report: Annotated[bool, typer.Option(help="Write report.html.")] = True,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace files of the same names.")] = False,
) -> None:
    """Measure a signal controller's event log: greens, terminations, arrivals on green and split failures."""
    from ..report.log_folder import log as measure
    from ..report.log_summary import PHASE_COLUMNS, findings, phase_rows

    measures = measure(events, detectors, out=out, report=report, overwrite=overwrite)
    print_table(PHASE_COLUMNS, phase_rows(measures), text_columns=2)
    for finding in findings(measures):
        print(finding)
    if out:
        print(f"Wrote {out}")


COMMANDS = {"log": log}
