"""`timing.csv` and `gains.csv`."""

import math
from collections.abc import Iterator, Sequence

import pandas as pd

from ..report.cells import records
from ..report.retiming_results import PROPOSED, PeriodResult
from ..retiming.timing_sheets import PhaseRow, TimingSheet

_GAINS = ("seeds", "difference", "difference_low", "difference_high", "difference_percent", "verdict", "worst_seed")


def timing_table(results: Sequence[PeriodResult]) -> pd.DataFrame:
    return pd.DataFrame(
        {"period": result.name, **_row(sheet, phase, result.existing[sheet.signal]), "hours": result.hours}
        for result in results
        for sheet in result.written.values()
        for phase in sorted(sheet.phases, key=lambda phase: (phase.ring, phase.barrier, phase.position))
    )


def _row(sheet: TimingSheet, phase: PhaseRow, existing: TimingSheet) -> dict[str, object]:
    before = next((one.split for one in existing.phases if one.phase == phase.phase), math.nan)
    is_free = sheet.control == "free"
    return {
        "signal": sheet.signal,
        "phase": phase.phase,
        "ring": phase.ring,
        "barrier": phase.barrier,
        "position": phase.position,
        "cycle_s": sheet.cycle,
        "offset_s": sheet.offset,
        "split_s": phase.split,
        "min_split_s": phase.min_split,
        "green_s": phase.green,
        "yellow_s": phase.yellow,
        "red_clearance_s": phase.red_clearance,
        "min_green_s": phase.min_green,
        "walk_s": phase.walk or math.nan,
        "pedestrian_clearance_s": phase.pedestrian_clearance or math.nan,
        "pedestrians_overrun": phase.is_overrun,
        "start_s": math.nan if is_free else sheet.on_the_clock(phase.start),
        "yield_s": math.nan if is_free else sheet.on_the_clock(phase.start + phase.green),
        "control": sheet.control,
        "coordinated": phase.is_coordinated,
        "recall": phase.recall,
        "sequence": phase.sequence,
        "offset_reference": sheet.reference,
        "existing_cycle_s": existing.cycle,
        "existing_offset_s": existing.offset,
        "existing_split_s": before,
        "name": sheet.name,
        "movements": " ".join(phase.movements),
    }


def gains_table(results: Sequence[PeriodResult]) -> pd.DataFrame:
    columns = ["period", "install", "measure", "existing", "proposed", *_GAINS, "worst_difference"]
    return pd.DataFrame([row for result in results for row in _gains(result)], columns=columns)


def _gains(result: PeriodResult) -> Iterator[dict[str, object]]:
    about = {"period": result.name, "install": result.is_better}
    if result.proof is None:
        yield about | {"measure": "delay_s", "verdict": "no better plan"}
        return
    for row in records(result.proof.table):
        if row["controller"] == PROPOSED:
            yield {**about, **row, "existing": row["mean"] - row["difference"], "proposed": row["mean"]}
