"""Tables 3 and 4 of Ma et al. (2017), and the speed of shooting. No SUMO.

python benchmarks/ma2017.py [SEEDS]
"""

import sys
import time

import numpy as np
from cosim_controllers import sh
from cosim_controllers.sh.tuning import bounds
from scipy.optimize import differential_evolution

# Cycle, length and saturation; then the paper's search time, start cost, optimum and human cost.
PAPER = [
    (60, 1500, 0.9, 12.56, 0.736, 0.667, 0.991),
    (60, 1500, 1.5, 10.74, 0.772, 0.662, 1.195),
    (60, 2500, 0.9, 5.48, 1.080, 0.862, 1.533),
    (60, 2500, 1.5, 8.79, 1.217, 0.954, 1.812),
    (80, 1500, 0.9, 9.40, 0.857, 0.748, 1.049),
    (80, 1500, 1.5, 7.57, 1.004, 0.843, 1.284),
    (80, 2500, 0.9, 7.15, 0.990, 0.844, 1.334),
    (80, 2500, 1.5, 3.82, 0.959, 0.917, 1.347),
]


def timed(call, *arguments):
    started = time.process_time()
    return call(*arguments), time.process_time() - started


def evolved(road, vehicles):
    """A long differential evolution, which a count of the vehicles that do not fit leads to the feasible region."""

    def cost(logarithms):
        shot = sh.shoot(road, vehicles, sh.Parameters(*np.exp(logarithms)))
        return shot.performance().cost(sh.Weights()) + 10 * (~shot.as_asked).sum()

    limits = np.log(np.transpose(bounds(road)))
    feasible = limits[:, 1] - 1e-9
    return differential_evolution(cost, limits, x0=feasible, popsize=12, maxiter=150, tol=0, rng=1, polish=False)


def case(cycle, length, saturation, seed):
    road = sh.Road(length, cycle / 2, cycle / 2)
    vehicles = sh.arrivals(road, 50, saturation, seed)
    (found, seconds), human = timed(sh.optimise, road, vehicles), sh.human_benchmark(road, vehicles)
    costs = (found.cost, human.cost(sh.Weights()))
    changes = np.array([found.cost, *found.performance]) / [costs[1], *human] - 1
    return seconds, *costs, 100 * (found.cost / evolved(road, vehicles).fun - 1), *100 * changes


def main(seeds=3):
    sh.optimise(sh.Road(), sh.arrivals(sh.Road()))
    for count in (100, 300, 1000):
        vehicles = sh.arrivals(sh.Road(), count)
        print(
            f"shooting {count} vehicles: {1e3 * min(timed(sh.shoot, sh.Road(), vehicles)[1] for _ in range(20)):.2f} ms"
        )
    print("\nthe paper's figures are in brackets")
    print("cycle length sat. |   search s   |   optimum $   |    human $    | over DE % | cost, time, fuel, TTC %")
    rows = []
    for *setting, seconds, _, optimum, human in PAPER:
        rows += [case(*setting, seed) for seed in range(1, seeds + 1)]
        ours = np.mean(rows[-seeds:], axis=0)
        print(
            "{:5} {:6} {:4} |".format(*setting),
            f"{ours[0]:.2f} ({seconds:5.2f}) | {ours[1]:.3f} ({optimum:.3f}) |",
            end=" ",
        )
        print(
            f"{ours[2]:.3f} ({human:.3f}) | {ours[3]:9.2f} |",
            " ".join(f"{change:6.1f}" for change in ours[4:]),
            flush=True,
        )
    mean = np.mean(rows, axis=0)
    print("cost {:.1f}% (-37.5), time {:.1f}% (-22.6), fuel {:.1f}% (-37), TTC {:.1f}% (-67.4)".format(*mean[4:]))
    print(f"search {mean[0]:.2f} s; over DE: mean {mean[3]:.2f}%, worst {np.max(rows, axis=0)[3]:.2f}%")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
