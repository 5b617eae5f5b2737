"""`cosim calibrate`."""

import math
from pathlib import Path
from typing import Annotated

import typer

from .common import DetectorsOption, LogOption, ScenarioArgument, print_table

_COLUMNS = ("measure (s)", "part", "samples", "observed", "standard error", "before", "after", "error")


def calibrate(
    scenario: ScenarioArgument,
    log: LogOption = None,
    detectors: DetectorsOption = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE.toml", help="The scenario file to write.")] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace that file.")] = False,
) -> None:
    """Fit a scenario's drivers to half of the queues in a controller log, and test them on the other half."""
    from ..validation.calibration import calibrate as fit

    result = fit(scenario, log, detectors, out=out, overwrite=overwrite)
    rows = [
        [measure, part, str(samples), *map(_seconds, (observed, spread, before, after)), f"{after - observed:+.2f}"]
        for measure, part, samples, observed, spread, before, after in result.errors.itertuples(index=False, name=None)
    ]
    print_table(_COLUMNS, rows, text_columns=2)
    print("\n" + ", ".join(f"{name} = {value:g}" for name, value in result.vehicle.items()))
    if out:
        print(f"Wrote {out}")


def _seconds(value: float) -> str:
    return "" if math.isnan(value) else f"{value:.2f}"


COMMANDS = {"calibrate": calibrate}
