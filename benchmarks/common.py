"""Grids of runs for the benchmarks of controllers in SUMO."""

import tempfile
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pandas as pd

import cosim

CASE = ["scenario", "controller", "cav"]


def one_run(case, options):
    scenario, controller, cav, seed = case
    with tempfile.TemporaryDirectory() as folder:
        options = {"conflicts": False, "report": False, "out": Path(folder) / "run", **options}
        run = cosim.run(scenario, controller, cav=cav, seed=seed, **options)
        summary, info = run.summary, run.info
    row = dict(zip([*CASE, "seed"], case, strict=True)) | summary["all"] | summary["safety"]
    row |= {"plans": summary["plans"], "plan_corrected": summary["guard"].get("plan_corrected", 0)}
    return row | {"summary": summary, "real_time_factor": (info["end"] - info["begin"]) / info["wall_time_s"]}


def grid(scenarios, controllers, shares, seeds, jobs=2, **options):
    return run_cases(list(product(scenarios, controllers, shares, range(1, seeds + 1))), jobs, options)


def run_cases(cases, jobs, options):
    """A row a run. The workers live on, so that the kernels are loaded once."""
    with ProcessPoolExecutor(jobs, get_context("spawn")) as pool:
        return pd.DataFrame(pool.map(one_run, cases, [options] * len(cases)))


def against(runs, controller, baselines, measure="delay_s"):
    """For one scenario and share: the controller's mean, the best baseline and its mean, and the paired change in per
    cent with the half-width of its 95% interval."""
    from scipy import stats

    table = runs.pivot(index="seed", columns="controller", values=measure)
    best = table[baselines].mean().idxmin()
    change = 100 * (table[controller] - table[best]) / table[best].mean()
    half = stats.t.ppf(0.975, len(change) - 1) * change.sem() if len(change) > 1 else np.nan
    return (
        f"{table[controller].mean():.1f} against {table[best].mean():.1f} of {best}: {change.mean():+.1f}% ± {half:.1f}"
    )
