"""A controller log in brief, for the terminal and the page."""

from collections.abc import Iterator

import pandas as pd

from ..field.logs.health import DEAD, STUCK, UNKNOWN, UNLISTED
from ..field.logs.measures import LogMeasures
from ..files.notes import listed
from .wording import MISSING, counted, number

_FAULTS = {DEAD: "look dead", STUCK: "look stuck on", UNLISTED: "are in the log but not in the detector table"}
PHASE_COLUMNS = (
    *("Signal", "Phase", "Greens", "Mean green (s)", "Gap-outs", "Max-outs", "Force-offs"),
    *("Split failures", "Arrivals", "On green (%)"),
)


def findings(measures: LogMeasures) -> Iterator[str]:
    for status, words in _FAULTS.items():
        for signal, own in measures.detectors[measures.detectors["status"] == status].groupby("signal", sort=False):
            yield f"Signal {signal}: these channels {words}: {listed(own['channel'], most=64)}."
    if (measures.detectors["phase"].isna() | (measures.detectors["status"] == UNKNOWN)).all():
        yield "Arrivals, split failures and headways need a detector table, and detector events in the log."
    if repeated := measures.signals["repeated_rows"].sum():
        yield f"The log has {counted(repeated, 'repeated row')}; an event counts once."


def phase_rows(measures: LogMeasures) -> Iterator[list[str]]:
    """Each phase over the whole log."""
    for (signal, phase), own in measures.phases.groupby(["signal", "phase"], sort=False):
        greens = own["greens"].sum()
        green = (own["greens"] * own["mean_green_s"]).sum() / greens if greens else None
        totals = [
            _total(own[column]) for column in ("gap_outs", "max_outs", "force_offs", "split_failures", "arrivals")
        ]
        is_known = own["arrivals_on_green"].notna().any() and own["arrivals"].sum()
        on_green = f"{100 * own['arrivals_on_green'].sum() / own['arrivals'].sum():.0f}" if is_known else MISSING
        yield [str(signal), str(phase), _total(own["greens"]), number(green, like=10), *totals, on_green]


def _total(column: "pd.Series[int]") -> str:
    return f"{column.sum():,}" if column.notna().any() else MISSING
