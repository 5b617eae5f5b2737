"""Measuring a controller log, and storing its tables and its report."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path

from ..field.logs.detector_reader import read_detectors
from ..field.logs.detectors import Detector, of_signal
from ..field.logs.measures import LogMeasures, joined, measure
from ..field.logs.reader import read_log
from ..files.moving import replacing
from ..files.notes import collected, listed, tell
from ..files.tables import Paths, paths_of, write_large_frame
from ..model.errors import InputError

_STORED = ("signals", "phases", "cycles", "volumes", "headways", "detectors")


def log(
    events: Paths,
    detectors: Paths = None,
    *,
    out: str | Path | None = None,
    report: bool = True,
    overwrite: bool = False,
) -> LogMeasures:
    """Measure the event logs of signal controllers: CSV, compressed CSV or Parquet.

    The result has the DataFrames `phases`, `cycles`, `volumes`, `headways`, `detectors` and `signals`, and `notes` on
    what was assumed or left out. With `out` the tables are written into that folder as CSV files, beside a
    `report.html`. Files there are replaced only with `overwrite`.
    """
    logs, tables = paths_of(events), paths_of(detectors)
    if out is not None:
        _check_free(Path(out), [*logs, *tables], overwrite)
    with collected() as notes:
        measures = joined(list(_by_signal(logs, read_detectors(tables))), notes)
    if out is None:
        return measures
    with ExitStack() as written:  # the old ones stay until all the new ones are whole
        for name in _STORED:
            partial = written.enter_context(replacing(Path(out) / f"{name}.csv", overwrite=True))
            write_large_frame(partial, getattr(measures, name))
    if report:
        from .log_page import log_page
        from .pages import write_page

        write_page(log_page(measures, listed((path.name for path in logs), most=2)), Path(out) / "report.html")
    return measures


def _check_free(folder: Path, inputs: Sequence[Path], overwrite: bool) -> None:
    for path in (*(folder / f"{name}.csv" for name in _STORED), folder / "report.html"):
        if any(path.resolve() == own.resolve() for own in inputs):
            raise InputError(f"the results would replace '{path}'; choose another --out")
        if path.exists() and not overwrite:
            raise InputError(f"'{path}' exists; choose another --out, or pass --overwrite")


def _by_signal(logs: Sequence[Path], detectors: Sequence[Detector]) -> Iterator[LogMeasures]:
    unlisted = []
    for events in read_log(logs):
        own = of_signal(detectors, events)
        if detectors and not any(one.signal in (events.signal, "") for one in detectors):
            unlisted.append(events.signal)
        yield measure(events, own)
    if unlisted:
        tell([f"the detector table has no rows for these signals: {listed(unlisted)}"])
