"""What a sweep of the demand says of each controller's capacity."""

import math

from ..analysis.comparison import Comparison
from .cells import records
from .content import Cell, Table
from .wording import percent

_NOTE = (
    "A demand is over capacity if, on half the seeds or more, traffic locked up or never recovered. The capacity lies "
    "between the two figures; more scales narrow it."
)


def capacity_table(comparison: Comparison) -> Table | None:
    capacities = comparison.capacities
    if capacities.empty:
        return None
    varied = [name for name in comparison.case_columns if name != "scale" and capacities[name].nunique() > 1]
    lines = [
        [
            *(str(row[name]) for name in varied),
            *(percent(row["cav"]), row["controller"]),
            *(_demand(row[f"{side}_scale"], row[f"{side}_veh_h"]) for side in ("clears", "fails")),
        ]
        for row in records(capacities)
    ]
    columns = [*map(str.capitalize, varied), "CAVs", "Controller", "Queues clear up to", "Queues grow from"]
    return Table("Capacity", columns, lines, len(varied) + 2, note=_NOTE)


def _demand(scale: float, vehicles: float) -> str:
    text = "none of the scales" if math.isnan(scale) else f"{scale:g} times, {vehicles:,.0f} veh/h"
    return Cell(text, {"scale": scale, "veh/h": vehicles})
