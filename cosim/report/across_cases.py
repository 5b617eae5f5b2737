"""One table across a study's cases."""

from ..analysis.comparison import Comparison
from ..analysis.gains import in_per_cent
from . import overview
from .cells import Row, interval_cell
from .content import Cell, Table
from .wording import MISSING, number, percent

_LIKE = 10.0  # a figure whose decimals suit per cent


def cases_table(comparison: Comparison) -> Table | None:
    """None where there is only one case."""
    cases = list(overview.cases(comparison))
    if len(cases) < 2:
        return None
    controllers, lines = list(comparison.table["controller"].unique()), []
    for title, _, rows in cases:
        delays = overview.by_controller(in_per_cent(rows[rows["measure"] == "delay_s"]))
        for share in dict.fromkeys(share for share, _ in delays):
            cells = (_cell(delays.get((share, name), {}).get("delay_s")) for name in controllers)
            lines.append([title, percent(share), *cells])
    note = (
        "The best baseline has its delay in seconds, and each other controller its change in per cent with the 95% "
        "interval. gains.csv has the other headline measures."
    )
    return Table("Delay in every case", ["Case", "CAVs", *controllers], lines, 2, note=note)


def _cell(row: Row | None) -> str:
    if row is None:
        return MISSING
    if row["verdict"] in ("baseline", "no baseline"):
        return Cell(f"{number(row['mean'])} s", {"s": row["mean"], "verdict": row["verdict"]})
    change = interval_cell(row["difference_percent"], row["percent_low"], row["percent_high"], _LIKE)
    text = change if row["verdict"] in ("better", "worse", "within noise") else f"{change}, {row['verdict']}"
    parts = {"s": row["mean"], "change (%)": row["difference_percent"], "low": row["percent_low"]}
    return Cell(text, parts | {"high": row["percent_high"], "verdict": row["verdict"]})
