"""Tables IV and V of Tajalli and Hajbabaie (2022), the gap between the bounds, and the exact program.

python benchmarks/tajalli2022.py [SEEDS]
"""

import sys
import tempfile
import time

import numpy as np
from common import grid
from cosim_controllers.lagrangian import Lagrangian, solve, solve_exactly
from cosim_controllers.lagrangian.cases import small_case

import cosim

SHARES = [0.0, 0.2, 0.4, 0.6, 0.8, 1.0]
PAPER = {  # travel time in seconds: fixed, actuated, and the method at each share
    "four-leg:1": (87.7, 84.3, 71.2, 66.1, 65.7, 64.3, 63.7, 62.2),
    "four-leg:2": (104.3, 97.1, 74.1, 72.4, 67.9, 64.5, 63.7, 62.9),
    "four-leg:3": (141.3, 130.6, 105.6, 95.1, 85.2, 76.2, 73.0, 70.9),
    "four-leg:4": (185.1, 171.1, 117.6, 109.1, 92.4, 80.8, 73.6, 66.4),
    "four-leg:5": (166.2, 155.0, 112.6, 101.9, 90.8, 81.3, 73.3, 70.1),
}
PAPER_SECONDS = (5.9, 5.4, 4.1, 3.4, 2.8, 1.8)  # a decision at the heaviest demand, by share


class Timed(Lagrangian):
    """Keeps the time and both gaps of each step in which the signal is planned."""

    def start(self, network):
        super().start(network)
        self.decisions = []

    def step(self, observation):
        started = time.perf_counter()
        commands = super().step(observation)
        if commands.plans:
            self.decisions.append(
                (time.perf_counter() - started, *commands.metrics["gap"], *commands.metrics["duality_gap"])
            )
        return commands


def decisions():
    print("Table IV at the heaviest demand; the paper's figures are in brackets")
    for cav, paper in zip([0.5, *SHARES], [None, *PAPER_SECONDS], strict=True):
        with tempfile.TemporaryDirectory() as folder:
            run = cosim.run("four-leg:4", timed := Timed(), cav=cav, seed=1, conflicts=False, report=False, out=folder)
            factor = (run.info["end"] - run.info["begin"]) / run.info["wall_time_s"]
            corrected = run.summary["guard"].get("plan_corrected", 0)
        seconds, gap, duality_gap = np.transpose(timed.decisions)
        if paper:  # the first run only loads the kernels
            print(
                f"{cav:4.0%}: median {1e3 * np.median(seconds):.1f} ms ({paper} s), {factor:.0f} times real time,",
                end=" ",
            )
            print(
                f"gap within 0.1% in {np.mean(gap <= 1e-3):.1%} ({np.mean(duality_gap <= 1e-3):.1%} by the dual),",
                end=" ",
            )
            print(f"{corrected} of {len(gap)} plans corrected", flush=True)


def exactness(cases=10):
    for cav in (0.5, 1.0):  # the tests prove the plan exact among human drivers
        pairs = [
            (solve(problem), solve_exactly(problem)) for problem in (small_case(seed, cav) for seed in range(cases))
        ]
        short = [100 * (1 - found.lower_bound / exact.value) for found, exact in pairs if exact.optimal]
        print(
            f"{cav:4.0%} CAVs: short of the optimum by {np.mean(short):.2f}% on average, {max(short):.2f}% at most,",
            f"on the {len(short)} of {cases} cases whose optimum was proved",
            flush=True,
        )


def travel_times(seeds):
    base = grid(PAPER, ["none", "actuated"], [0.0], seeds).groupby(["scenario", "controller"]).travel_time_s.mean()
    ours = grid(PAPER, ["lagrangian"], SHARES, seeds).groupby(["scenario", "cav"]).travel_time_s.mean()
    print("\nTable V: travel time in seconds under the fixed plan, actuated, and the method at 0 to 100% CAVs")
    for name, paper in PAPER.items():
        row = (base[name, "none"], base[name, "actuated"], *ours[name])
        print(name, " | ".join(f"{own:.0f} ({theirs:.0f})" for own, theirs in zip(row, paper, strict=True)))
    short = grid(["four-leg:4"], ["actuated", "lagrangian"], [1.0], seeds, step=0.5, settings={"cav_headway": 0.5})
    print(
        "four-leg:4, all CAVs at a headway of 0.5 s:",
        short.groupby("controller").travel_time_s.mean().round(1).to_dict(),
    )


if __name__ == "__main__":
    decisions()
    exactness()
    travel_times(int(sys.argv[1]) if sys.argv[1:] else 3)
