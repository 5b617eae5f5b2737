"""From a comparison's report to its runs."""

from urllib.parse import quote

from ..analysis.comparison import Comparison, complete_runs
from .cells import records
from .content import Hyperlink, Table
from .overview import case_title
from .wording import number, percent

BRIEF_PAGE = "summary.html"
_MOST_RUNS = 200  # that are listed, and get a page
_NOTE = "For a run's diagrams and its replay, use cosim report on its folder. runs.csv has every run and measure."


def linked_runs(comparison: Comparison) -> list[str]:
    """The names of the finished ones, with the first seeds before the others."""
    done = complete_runs(comparison)
    return list(done.sort_values("seed", kind="stable")["run"][:_MOST_RUNS].sort_index())


def runs_table(comparison: Comparison) -> Table:
    lines = []
    for row in records(comparison.runs[comparison.runs["run"].isin(linked_runs(comparison))]):
        page = "report.html" if (comparison.run(row["run"]).path / "report.html").exists() else BRIEF_PAGE
        case = case_title({column: row[column] for column in comparison.case_columns})
        link = Hyperlink(f"seed {row['seed']}", f"runs/{quote(row['run'])}/{page}")
        counts = (number(row.get(key), like=1000) for key in ("vehicles", "collisions", "teleports"))
        lines.append([case, percent(row["cav"]), row["controller"], link, number(row.get("delay_s"), like=10), *counts])
    columns = ["Case", "CAVs", "Controller", "Run", "Delay (s)", "Vehicles", "Collisions", "Teleports"]
    return Table("Each run", columns, lines, 4, note=_NOTE)
