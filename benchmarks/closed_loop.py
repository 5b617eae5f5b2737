"""`sh` on one approach, and `dp-sh` and `lagrangian` at a four-leg junction, against the best baseline in SUMO.

python benchmarks/closed_loop.py [SEEDS]
"""

import sys

from common import against, grid

BASELINES = ["none", "actuated", "delay-based", "retimed", "coordinated"]


def main(seeds=5):
    runs = grid(["approach:500"], ["none", "glosa", "sh"], [1.0], seeds)
    for measure in ("fuel_sumo_g", "fuel_vt_micro_ml", "travel_time_s"):
        print(f"approach:500, sh, {measure}:", against(runs, "sh", ["glosa"], measure))
    print(runs.groupby("controller")[["stop_delay_s", "slow_time_s"]].mean().round(2), flush=True)
    runs = grid(["four-leg", "four-leg:3"], [*BASELINES, "cop", "dp-sh", "lagrangian"], [0.0, 0.5, 1.0], seeds)
    for (scenario, cav), rows in runs.groupby(["scenario", "cav"]):
        for controller in ("cop", "dp-sh", "lagrangian"):
            print(f"{scenario}, {cav:.0%} CAVs, {controller}, delay:", against(rows, controller, BASELINES))
    print(runs.pivot_table("delay_s", ["scenario", "cav"], "controller").round(1))
    print(runs.groupby("controller")[["collisions", "teleports", "red_crossings", "emergency_braking"]].sum())


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
