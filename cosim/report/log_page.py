"""The report of a controller log."""

from collections.abc import Iterator

import pandas as pd

from ..field.logs.health import FINE, UNKNOWN
from ..field.logs.measures import LogMeasures
from . import log_plots
from .content import Page, Picture, Section, Table
from .log_summary import PHASE_COLUMNS, findings, phase_rows
from .wording import MISSING, counted

_MOST_CHARTED = 20  # signals: a long corridor. Each adds seconds, and half a megabyte.


def log_page(measures: LogMeasures, source: str) -> Page:
    signals = measures.signals
    period = f"{signals['first'].min():%d %B %Y, %H:%M} to {signals['last'].max():%d %B %Y, %H:%M}"
    sections = [
        Section("Phases", [Table("", PHASE_COLUMNS, list(phase_rows(measures)), text_columns=2)]),
        Section("Detectors", list(_detector_tables(measures))),
    ]
    for signal, day in zip(signals["signal"][:_MOST_CHARTED], signals["busiest_day"], strict=False):
        sections.append(Section(f"Signal {signal}", list(_charts(measures, signal, day))))
    warnings = [f"{note[0].upper()}{note[1:]}." for note in measures.notes]
    if len(signals) > _MOST_CHARTED:
        warnings.append(f"Charts are drawn for the first {_MOST_CHARTED} signals. The tables hold all {len(signals)}.")
    return Page(
        title=f"Controller log {source}",
        subtitle=f"{counted(len(signals), 'signal')}, {counted(signals['events'].sum(), 'event')}, {period}",
        findings=list(findings(measures)),
        sections=sections,
        warnings=warnings,
    )


def _detector_tables(measures: LogMeasures) -> Iterator[Table | str]:
    detectors = measures.detectors
    columns = ("Signal", "Channel", "Function", "Status", "Actuations", "Longest on (s)", "Longest off (s)")
    names = ["signal", "channel", "function", "status", "actuations", "longest_on_s", "longest_off_s"]
    suspect = detectors[~detectors["status"].isin([FINE, UNKNOWN])]
    for caption, chosen in (("To be checked", suspect), ("All channels", detectors)):
        rows = [[*map(str, row[:4]), *map(_whole, row[4:])] for row in chosen[names].to_numpy()]
        if rows:
            yield Table(caption, columns, rows, text_columns=4, folded=chosen is detectors)
    if detectors.empty:
        yield "The log has no detector events."
    lanes = measures.headways.groupby(["signal", "phase", "channel"], sort=False)
    rows = [
        [*map(str, lane), str(len(own)), *(f"{own[column].mean():.2f}" for column in own.columns[-3:])]
        for lane, own in lanes
    ]
    if rows:
        columns = ("Signal", "Phase", "Channel", "Queues", "First vehicle (s)", "Headway (s)", "Start-up loss (s)")
        note = "Means over the greens that served a queue of eight. They include the detector's position and delay."
        yield Table("Queue discharge", columns, rows, text_columns=3, note=note)


def _whole(value: float) -> str:
    return MISSING if pd.isna(value) else f"{value:,.0f}"


def _charts(measures: LogMeasures, signal: str, day: pd.Timestamp) -> Iterator[Picture | str]:
    cycles = measures.cycles[measures.cycles["signal"] == signal]
    if cycles.empty:
        yield "The log has no whole green of this signal."
        return
    that_day = cycles[(cycles["end"] >= day) & (cycles["start"] < day + pd.Timedelta(days=1))]
    arrivals = measures.arrivals[measures.arrivals["signal"] == signal]
    arrivals = arrivals[arrivals["phase"].isin(that_day["phase"])]
    if len(arrivals):
        caption = f"Purdue coordination diagram, {day:%d %B %Y}. Arrivals between green and yellow meet a green."
        yield Picture.of(log_plots.coordination_diagram(that_day, arrivals), caption)
    else:
        yield "A coordination diagram needs advance detectors."
    yield Picture.of(log_plots.split_monitor(cycles), "Split monitor: the length of each split, and how it ended.")
    yield Picture.of(log_plots.terminations(cycles), "Phase terminations.")
