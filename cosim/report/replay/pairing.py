"""Which runs of a comparison play side by side."""

from ...analysis.comparison import Comparison, complete_runs
from ...files.run_folder import Run
from ...model.errors import InputError
from .. import traffic
from ..comparison_plots import Case, in_case


def baseline_and_best_other(comparison: Comparison, case: Case | None = None) -> dict[str, Run]:
    """By controller: the best baseline, and the other with the least delay, at the highest share and on one seed."""
    table = in_case(comparison, comparison.table, case)
    delays = table[(table["measure"] == "delay_s") & (table["fleet"] == "all")]
    if delays.empty:
        raise InputError(f"the runs in '{comparison.path}' had no vehicles")
    delays = delays[delays["cav"] == delays["cav"].max()].sort_values("mean", kind="stable")
    baselines = list(delays["baseline"].dropna().unique()[:1])
    others = [name for name in delays["controller"] if name not in baselines]
    others.sort(key=lambda name: name in comparison.info["baselines"])
    wanted = [*baselines, *others][:2]
    runs = in_case(comparison, complete_runs(comparison), case)
    for _, of_seed in runs[runs["cav"] == delays["cav"].max()].groupby("seed", sort=False):
        stored = dict(zip(of_seed["controller"], map(comparison.run, of_seed["run"]), strict=True))
        if all(name in stored and traffic.has_trace(stored[name]) for name in wanted):
            return {name: stored[name] for name in wanted}
    raise InputError(f"'{comparison.path}' has no traces of {' and '.join(wanted)} on one seed")
