"""Lei et al.'s experiment with `eco`, beside `glosa` and `sh`, and its speed.

    python benchmarks/eco.py [--seeds 5] [--only single-lane|shares|speed] [--out DIR]

Runs that DIR already holds are kept.
"""

import argparse
import time
from pathlib import Path

import numpy as np
from cosim_controllers.eco.library import Recipe
from cosim_controllers.eco.offline import build_library
from cosim_controllers.eco.online import Case, select
from scipy import stats

import cosim

CONTROLLERS = ["none", "glosa", "sh", "eco"]
COLUMNS = {
    "fuel_sumo_g": "fuel, SUMO (g)",
    "fuel_vt_micro_lei_ml": "VT-Micro, Lei (mL)",
    "travel_time_s": "travel time (s)",
    "lane_changes": "lane changes a vehicle",
    "conflicts_total": "conflicts",
    "conflicts_lane_change": "of them in lane changes",
    "collisions": "collisions",
}


def experiment(scenario, shares, seeds, out):
    """Print the means over the seeds, and the paired change in conflicts against `none` with its 95% interval."""
    runs = cosim.compare(scenario, CONTROLLERS, cav=shares, seeds=seeds, out=out).runs
    print(f"\n{scenario}\n\n| CAVs | controller | {' | '.join(COLUMNS.values())} | change in conflicts |")
    print("|---" * (len(COLUMNS) + 3) + "|")
    for (share, controller), rows in runs.groupby(["cav", "controller"], sort=False):
        cells = [f"{rows[name].mean():.{2 if name == 'lane_changes' else 1}f}" for name in COLUMNS]
        base = runs[(runs["cav"] == share) & (runs["controller"] == "none")].set_index("seed")
        change = rows.set_index("seed")["conflicts_total"] - base["conflicts_total"]
        margin = stats.t.ppf(0.975, len(change) - 1) * change.sem()
        print(f"| {share:.0%} | {controller} | {' | '.join(cells)} | {change.mean():+.1f} ± {margin:.1f} |", flush=True)


def papers_measure(shares, out):
    """As the paper counts: fuel alone, by its own VT-Micro table, up to the stop line, against no CAVs."""

    def fuel(share):
        settings = {"fuel": "vt-micro-lei", "time_value": 0}
        options = {"seed": 1, "conflicts": False, "report": False, "out": out, "overwrite": True}
        run = cosim.run("eco-approach", "eco", cav=share, settings=settings, **options)
        rows = run.trajectories(["vehicle_id", "speed", "acceleration", "link"]).query("link >= 0")
        return cosim.vt_micro(rows["speed"], rows["acceleration"], "lei").sum() / rows["vehicle_id"].nunique()

    humans = fuel(0)
    print(
        "\nSaving as the paper measures it:", ", ".join(f"{1 - fuel(s) / humans:.1%} at {s:.0%}" for s in shares if s)
    )


def speed():
    started = time.process_time()
    library = build_library(Recipe("HBEFA4/PC_petrol_Euro-4", 16.0, 500.0, 120, 2.0))
    print(f"\nLibrary for 500 m at 16 m/s: {time.process_time() - started:.1f} s")
    states = np.random.default_rng(1).uniform([100, 5, 3], [500, 16, 45], (5000, 3)).tolist()
    cases = [Case(d, v, d / 16 + wait, d / 16 + wait + 4, 16.0, 16.0, 0.0, 2.5, 1.0, 1.0) for d, v, wait in states]
    leader, path = np.full(121, -1e9), np.zeros((2, 121))
    select(library, cases[0], leader, 0.0, path, np.full(5, -1.0))  # compiles
    started = time.process_time()
    for case in cases:
        select(library, case, leader, 0.0, path, np.full(5, -1.0))
    print(f"A plan: {1000 * (time.process_time() - started) / len(cases):.3f} ms")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--only", nargs="+", default=["single-lane", "shares", "speed"])
    parser.add_argument("--shares", nargs="+", type=float, default=[0, 0.1, 0.2, 0.3, 0.5, 0.6, 0.8, 1.0])
    parser.add_argument("--out", type=Path, default=Path("runs/benchmark-eco"))
    asked = parser.parse_args()
    if "single-lane" in asked.only:
        experiment("approach:500", [1.0], asked.seeds, asked.out / "single-lane")
    if "shares" in asked.only:
        experiment("eco-approach", asked.shares, asked.seeds, asked.out / "shares")
        papers_measure(asked.shares, asked.out / "papers-measure")
    if "speed" in asked.only:
        speed()


if __name__ == "__main__":
    main()
