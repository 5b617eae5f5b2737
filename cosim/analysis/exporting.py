"""A run in the formats of other programs."""

import datetime as dt
from pathlib import Path

from ..field.logs import writer
from ..field.logs.events import SECOND, clock_time
from ..files.moving import replacing
from ..files.run_folder import Run, open_run
from ..files.tables import Paths
from ..model.errors import InputError

_MIDNIGHT = dt.datetime(2024, 1, 1)  # of the day on which a run takes place, unless the user names its start


def export(
    trace: str | Path | Run,
    out: str | Path,
    *,
    vtypes: Paths = None,
    start: str | dt.datetime | None = None,
    overwrite: bool = False,
) -> Path:
    """Write a run in the format that the ending of `out` names.

    `.trj` is a trace for SSAM, with `NAME.ids.json` beside it, which maps SUMO's ids to its numbers. It can be made
    from SUMO's FCD output, whose vehicle types are in `vtypes`. `.csv`, `.csv.gz` and `.parquet` are a controller's
    event log, with its table `NAME.detectors.csv` or `.parquet`; `start` is the date and time at which the run begins.
    """
    from . import conflicts

    out = Path(out)
    if ending := _log_ending(out):
        _export_log(trace if isinstance(trace, Run) else open_run(trace), out, ending, start, overwrite)
        return out
    if out.suffix != ".trj":
        raise InputError(f"'{out}' must end in .trj for SSAM, or in {', '.join(writer.ENDINGS)} for a controller log")
    return conflicts.export(trace, out, vtypes=vtypes, overwrite=overwrite)


def companion_of(out: Path) -> Path:
    """The second file that an export writes."""
    if ending := _log_ending(out):
        return out.with_name(f"{out.name[: -len(ending)]}.detectors{ending.removesuffix('.gz')}")
    return out.with_suffix(".ids.json")


def _log_ending(out: Path) -> str:
    return next((ending for ending in writer.ENDINGS if out.name.lower().endswith(ending)), "")


def _export_log(run: Run, out: Path, ending: str, start: str | dt.datetime | None, overwrite: bool) -> None:
    from .logs.run_log import run_log

    midnight = clock_time(start) - round(run.info["begin"] * SECOND) if start else clock_time(_MIDNIGHT)
    if out.resolve().parent == run.path.resolve() and out.exists() and not companion_of(out).exists():
        raise InputError(f"'{out}' is a file of the run itself; choose another --out")
    if not (signals := list(run_log(run, midnight))):
        raise InputError(f"the run in '{run.path}' has no signal that switched, so there is nothing to log")
    with replacing(out, overwrite) as events, replacing(companion_of(out), overwrite) as table:
        writer.write_as(ending, writer.event_table([signal.events for signal in signals]), events)
        detectors = [detector for signal in signals for detector in signal.detectors]
        writer.write_as(ending.removesuffix(".gz"), writer.detector_table(detectors), table)
