"""What a retiming found for one period of the day."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from ..model.network import Network
from ..retiming.bands import StopLine
from ..retiming.choosing import Tried
from ..retiming.rings.treatments import PhasingChange
from ..retiming.timing_sheets import TimingSheet
from .cells import Row, records

EXISTING, PROPOSED = "existing", "proposed"
MEASURES = (
    *("delay_s", "stops", "travel_time_s", "fuel_sumo_g", "delay_p95_s", "longest_wait_s", "pedestrian_delay_s"),
    *("collisions", "teleports"),
)


@dataclass(frozen=True)
class Proof:
    table: pd.DataFrame  # as a comparison's, with the two plans for controllers
    movements: pd.DataFrame  # as a comparison's, of the proposed plan
    takes_routes: bool  # the written model would have had other routes, and ran with the existing one's

    def row(self, plan: str, measure: str) -> Row | None:
        rows = records(self.table[(self.table["controller"] == plan) & (self.table["measure"] == measure)])
        return rows[0] if rows else None

    @property
    def delay(self) -> Row:
        row = self.row(PROPOSED, "delay_s")
        assert row is not None
        return row

    @property
    def has_less_delay(self) -> bool:
        return bool(self.delay["difference"] < 0)


@dataclass(frozen=True)
class PeriodResult:
    name: str
    hours: str  # empty if they are not known
    file: Path  # that was written
    network: Network
    existing: Mapping[str, TimingSheet]  # by signal
    written: Mapping[str, TimingSheet]
    is_changed: bool  # otherwise the file has the existing timing
    is_part: bool  # of a model whose other signals were left out
    kept: Mapping[str, str]  # the signals that were not retimed, with the reason
    routes: Sequence[Sequence[StopLine]]
    trials: Sequence[Tried]
    changes: Sequence[PhasingChange]
    with_changes: float | None  # s of delay in the trials of the plan with other left-turn treatments
    proof: Proof | None  # None if no plan beat the existing one in the trials

    @property
    def is_better(self) -> bool:
        """Whether the whole interval of the change in delay lies below zero."""
        return self.is_changed and self.proof is not None and bool(self.proof.delay["difference_high"] < 0)

    @property
    def advice(self) -> str:
        return "install the proposed plan" if self.is_better else "keep the existing plan"
