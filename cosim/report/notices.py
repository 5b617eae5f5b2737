"""What a reader must know about a comparison before its figures, for the terminal and for the top of its report."""

from collections import defaultdict
from collections.abc import Iterator

from ..analysis.comparison import Comparison, complete_runs
from ..files.run_folder import SIGNAL_PLAN, Run

_KIND_WORDS = 3
_RULE_PREFIX = "rule_"


def notices(comparison: Comparison) -> Iterator[str]:
    yield from _warnings_of_runs(comparison)
    if len(comparison.unpaired):
        yield on_pairing(comparison)
    was_retimed = any((comparison.run(name).path / SIGNAL_PLAN).exists() for name in comparison.runs["run"])
    first_runs = [
        comparison.run(name) for name in complete_runs(comparison).drop_duplicates(comparison.case_columns)["run"]
    ]
    compares_designs_alone = comparison.info.get("designs") and comparison.runs["controller"].nunique() == 1
    if not was_retimed and not compares_designs_alone and any(map(_can_be_retimed, first_runs)):
        yield (
            "The baseline may be weak: neither retimed nor coordinated was run. They time the signals for "
            "this demand as good practice would; add one of them to the controllers."
        )
    if types := sorted({name for run in first_runs for name in run.info["settings"].get("cav_types") or ()}):
        yield f"The CAVs are the vehicles of the types {', '.join(types)}. Their share was counted, and cannot be set."
    on_fleet = (
        note for name in complete_runs(comparison)["run"] for note in comparison.run(name).info.get("fleet_notes", ())
    )
    yield from (f"{note[0].upper()}{note[1:]}." for note in dict.fromkeys(on_fleet))
    if figures := rules_set(comparison):
        yield (
            f"Settings replaced the scenario's signal rules: {figures}. They hold for every controller except the "
            "scenario's own program, which keeps its timing."
        )


def on_pairing(comparison: Comparison) -> str:
    unpaired = comparison.unpaired
    if unpaired.empty and not comparison.runs["cav"].any():
        return "On each seed, all controllers met the same trips."
    if unpaired.empty:
        return "At each share and seed, all controllers met the same trips and the same CAVs."
    worst = unpaired.nlargest(1, "differing").iloc[0]
    return (
        f"The pairs did not all have the same trips: on seed {worst['seed']}, {worst['differing']} of {worst['trips']} "
        "differ in route, type or departure, and that is the most. Part of each difference comes from that."
    )


def _can_be_retimed(run: Run) -> bool:
    return any(signal.controllable for signal in run.network.signals)


def _warnings_of_runs(comparison: Comparison) -> Iterator[str]:
    """For each controller, the first of each kind. A kind is told by its first words."""
    for controller, runs in complete_runs(comparison).groupby("controller", sort=False):
        kinds = defaultdict(list)
        for name in runs["run"]:
            for warning in comparison.run(name).info.get("warning", "").splitlines():
                kinds[tuple(warning.split()[:_KIND_WORDS])].append((name, warning))
        for warnings in kinds.values():
            name, first = warnings[0]
            yield f"{controller}, in {len(warnings)} of {len(runs)} runs: {first} (This is from the run {name}.)"


def rules_set(comparison: Comparison) -> str:
    """Each rule that a finished run has set, with its figures in rising order."""
    found = defaultdict(set)
    for name in complete_runs(comparison)["run"]:
        for key, value in comparison.run(name).info["settings"].items():
            if key.startswith(_RULE_PREFIX) and value is not None:
                found[key].add(value)
    return "; ".join(f"{key} {' or '.join(f'{one:g}' for one in sorted(values))} s" for key, values in found.items())
