"""The written plan against the existing one, on the same trips and on seeds that had no say in choosing it."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from ..analysis.paired import COLUMNS, paired_rows
from ..analysis.paired_movements import MOVEMENT_COLUMNS, paired_movements
from ..batch.definition import Study
from ..batch.engine import Progress, carry_out
from ..bridge.config import Config
from ..model.errors import RunError
from ..model.settings import validated
from ..report.retiming_results import EXISTING, MEASURES, PROPOSED, Proof


def prove(
    scenarios: Mapping[str, Path],
    configs: Mapping[str, Config],
    stated: Mapping[str, object],
    folder: Path,
    jobs: int | None,
    progress: Progress | None,
) -> Proof:
    """`scenarios` and `configs` are by plan, and `stated` are the study's seeds and settings."""
    routes = {name: [file.read_bytes() for file in config.files("route-files")] for name, config in configs.items()}
    takes_routes = routes[EXISTING] != routes[PROPOSED]
    options = ["--route-files", configs[EXISTING].options["route-files"]] if takes_routes else []
    study = {"scenarios": [str(scenarios[name]) for name in (EXISTING, PROPOSED)], "controllers": ["none"]}
    whole = {**study, "sumo_options": options, "conflicts": False, "keep_traces": False, **stated}
    comparison = carry_out(validated(Study, whole), Path(), folder, scheduler=None, jobs=jobs, progress=progress)
    runs = comparison.runs.assign(controller=comparison.runs["scenario"])
    if failed := runs["error"].dropna().tolist():
        raise RunError(f"a simulation of the plans failed: {failed[0]}; its log is under '{folder}'")
    stored = [
        comparison.run(name).movements.assign(controller=plan, seed=seed)
        for name, plan, seed in runs[["run", "controller", "seed"]].values
    ]
    measures = [measure for measure in MEASURES if measure in runs]
    runs = runs.astype(dict.fromkeys(measures, float))
    table = pd.DataFrame(paired_rows(runs, measures, [EXISTING], runs.iloc[:0]), columns=list(COLUMNS))
    movements = pd.DataFrame(paired_movements(pd.concat(stored), runs, EXISTING), columns=list(MOVEMENT_COLUMNS))
    return Proof(table[table["fleet"] == "all"], movements[movements["controller"] == PROPOSED], takes_routes)
