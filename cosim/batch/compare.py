"""`compare`: a study of one scenario, stated in one call."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Literal

from ..analysis.comparison import Comparison
from ..model.controller import Controller
from ..model.settings import validated
from ..simulation.preparing import name_of
from .definition import Study
from .engine import Progress, carry_out


def compare(
    scenario: str | Path,
    controllers: Sequence[str | Controller | type[Controller]] = ("none",),
    *,
    designs: str | Sequence[str] | None = None,
    cav: float | Sequence[float] | None = None,
    seeds: int | str | Sequence[int] = 5,
    scales: float | Sequence[float] | None = None,
    baseline: str | None = None,
    duration: float | None = None,
    warmup: float | None = None,
    step: float | None = None,
    settings: Mapping[str, object] | None = None,
    sumo_options: Sequence[str] = (),
    conflicts: bool = True,
    keep_traces: bool | Literal["first-seed"] = "first-seed",
    time_limit: float | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: str | Path | None = None,
    progress: Progress | None = None,
) -> Comparison:
    """Run each controller at each CAV share on the same seeds, and compare it with the best baseline.

    A controller is a name as `run` takes it, a class, or an instance, of which each run gets a copy. `scales` are
    factors on the demand, which give the result's `capacities`. `designs` are variants of the scenario, or other files.
    Each runs under every controller, and is paired with the scenario in the result's `designs`.

    Each run has a process of its own, and `jobs` of them run at once. Runs that `out` already holds are kept; without
    `out`, those of the same comparison under runs/. A run that fails is marked so in the result's `runs`, and the
    others go on.
    """
    listed = [controllers] if isinstance(controllers, str | Controller | type) else list(controllers)
    objects = {place: one for place, one in enumerate(listed) if not isinstance(one, str)}
    named = {"duration": duration, "warmup": warmup, "step": step}
    stated = {
        "scenarios": [str(scenario)],
        "designs": designs,
        "controllers": [name_of(one) for one in listed],
        "cav": cav,
        "seeds": seeds,
        "scales": scales,
        "baseline": baseline,
        "settings": {**(settings or {}), **{key: value for key, value in named.items() if value is not None}},
        "sumo_options": sumo_options,
        "conflicts": conflicts,
        "keep_traces": keep_traces,
        "time_limit": time_limit,
    }
    study = validated(Study, {key: value for key, value in stated.items() if value is not None})
    folder = None if out is None else Path(out)
    return carry_out(study, Path(), folder, scheduler=scheduler, jobs=jobs, progress=progress, objects=objects)
