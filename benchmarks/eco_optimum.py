"""How near the eco library, and the online choice from it, come to the optimum.

    python benchmarks/eco_optimum.py [FUEL MODEL]...

The references share only the fuel rates with the library. The first prices distance instead of tracking it, on speeds
a hundredth of a m/s apart, and the best price gives a lower bound on the cost of any trajectory on that grid. With a
fuel cut-off that bound is loose, since it may mix trajectories that burn for different whole numbers of seconds. So
the second tries each number of burning seconds before and after the coasting, and solves for their accelerations.
"""

import sys
from functools import cache

import numpy as np
from cosim_controllers.eco.fuel import fuel_model
from cosim_controllers.eco.library import Recipe
from cosim_controllers.eco.offline import build_library
from cosim_controllers.eco.online import Case, select
from numpy.lib.stride_tricks import sliding_window_view
from scipy.optimize import minimize, minimize_scalar


class Reference:
    """Costs are fuel plus the exit charge, without the value of the travel time itself."""

    def __init__(self, recipe, grid=0.01):
        limit, self.reach = recipe.speed_limit, round(2 / grid)
        self.grid, self.speeds = grid, np.arange(round(limit / grid) + 1) * grid
        model, changes = fuel_model(recipe.fuel, 1.3 * limit), np.arange(-self.reach, self.reach + 1) * grid
        self.model, after = model, np.clip(self.speeds[:, None] + changes, 0, limit)
        self.fuel = model.rate(after, changes)
        self.time_price = recipe.time_value * self.fuel[-1, self.reach]
        self.metre_price = (self.fuel[-1, self.reach] + self.time_price) / limit
        self.exit_charge = np.zeros(len(self.speeds))
        for level in range(len(self.speeds) - 2, -1, -1):
            up = np.arange(1, min(self.reach, len(self.speeds) - 1 - level) + 1)
            extra = self.fuel[level, self.reach + up] + self.time_price - self.metre_price * self.speeds[level + up]
            self.exit_charge[level] = (extra + self.exit_charge[level + up]).min()

    def bound(self, distance, speed, seconds):
        def negative_dual(price):
            rising = falling = rising_again = self.exit_charge
            for _ in range(seconds):
                slower = self._best(falling, price, -self.reach, 0)
                rising = np.minimum(self._best(rising, price, 0, self.reach), slower)
                rising_again = self._best(rising_again, price, 0, self.reach)
                falling = np.minimum(slower, rising_again)
            return -(rising[round(speed / self.grid)] + price * distance)

        prices = (-2 * self.metre_price, 4 * self.metre_price)
        return -minimize_scalar(negative_dual, bounds=prices, options={"xatol": 1e-3 * self.metre_price}).fun

    def optimum(self, distance, speed, seconds):
        if not np.isfinite(self.model.cut_off).any():
            return self.bound(distance, speed, seconds)
        spurts = range(1 + 4 * (distance > speed * seconds - 0.12 * seconds**2))
        return min(self._solve(distance, speed, seconds, first, last) for first in spurts for last in range(9))

    def _solve(self, distance, speed, seconds, first, last):
        """Speed up for `first` seconds, brake by a free amount, coast, and speed up for `last` seconds."""
        coasting = np.maximum(self.model.coasting(self.speeds), -2)

        @cache
        def drive(x):
            speeds, braking = list(speed + np.cumsum([0, *x[:first]])), x[-1]
            for _ in range(seconds - first - last):
                drop = -np.interp(speeds[-1] + np.interp(speeds[-1], self.speeds, coasting), self.speeds, coasting)
                extra = min(braking, 2 - drop)
                speeds.append(max(speeds[-1] - drop - extra - 1e-3, 0))
                braking -= extra
            return np.append(speeds, speeds[-1] + np.cumsum(x[first:-1]))

        def cost(x):
            speeds = np.minimum(drive(tuple(x)), self.speeds[-1])
            return self.model.rate(speeds[1:], np.diff(speeds)).sum() + np.interp(
                speeds[-1], self.speeds, self.exit_charge
            )

        constraints = [
            {"type": "eq", "fun": lambda x: drive(tuple(x))[1:].sum() - distance},
            {"type": "ineq", "fun": lambda x: self.speeds[-1] - drive(tuple(x))[[first, -1]]},
        ]
        bounds, options = [(0, 2)] * (first + last) + [(0, speed)], {"maxiter": 25, "ftol": 1e-3, "eps": 1e-3}
        found = minimize(
            cost, np.ones(len(bounds)), method="SLSQP", bounds=bounds, constraints=constraints, options=options
        )
        return (
            found.fun
            if abs(constraints[0]["fun"](found.x)) < 0.1 and constraints[1]["fun"](found.x).min() > -0.01
            else np.inf
        )

    def _best(self, onward, price, lowest, highest):
        padded = np.pad(onward - price * self.speeds, self.reach, constant_values=np.inf)
        columns = slice(self.reach + lowest, self.reach + highest + 1)
        return (self.fuel[:, columns] + sliding_window_view(padded, 2 * self.reach + 1)[:, columns]).min(axis=1)


def entry_excess(library, reference, speed, seconds):
    """The share by which the longest batch's entry costs more than the optimum."""
    batch = np.abs(library.entry_speeds - speed).argmin()
    (number,) = np.flatnonzero(library.travel_time[-1, batch] == seconds)
    speeds = library.speeds[library.levels[-1, batch, number, : seconds + 1]]
    cost = library.cost[-1, batch, number] - reference.time_price * seconds
    return cost / reference.optimum(speeds[1:].sum(), speeds[0], seconds) - 1


def choice_excess(library, reference, distance, speed, earliest):
    """The same for the online choice of a vehicle that may cross from `earliest` on, for the time that it takes."""
    limit, path = reference.speeds[-1], np.zeros((2, library.levels.shape[-1]))
    case = Case(distance, speed, earliest, earliest + 2.0, limit, limit, 0.0, 2.5, 1.0, 1.0)
    select(library, case, np.full(path.shape[1], -1e9), 0.0, path, np.full(5, -1.0))
    seconds = int(np.abs(path[0]).argmin())
    levels = np.rint(np.minimum(path[1, : seconds + 1], limit) / reference.grid).astype(int)
    changes = np.clip(np.floor(np.diff(path[1, : seconds + 1]) / reference.grid), -reference.reach, reference.reach)
    cost = reference.fuel[levels[:-1], changes.astype(int) + reference.reach].sum() + reference.exit_charge[levels[-1]]
    return cost / reference.optimum(distance - path[0, seconds], speed, seconds) - 1


def main():
    print("| fuel model | library entries: mean, worst | online choices: mean, worst |\n|---|---|---|")
    for fuel in sys.argv[1:] or ("HBEFA4/PC_petrol_Euro-4", "vt-micro", "vt-micro-lei", "Energy/unknown"):
        recipe = Recipe(fuel, 16.0, 500.0, 120, 2.0)
        library, reference, random = build_library(recipe), Reference(recipe), np.random.default_rng(1)
        entries = [entry_excess(library, reference, v, t) for v in (12, 16) for t in (45, 55, 65, 75)]
        states = zip(random.uniform(150, 500, 8), random.uniform(8, 16, 8), random.uniform(5, 30, 8), strict=True)
        choices = [choice_excess(library, reference, d, v, d / 16 + wait) for d, v, wait in states]
        print(
            f"| {fuel} |", " | ".join(f"{np.mean(x):+.1%}, {max(x):+.1%}" for x in (entries, choices)), "|", flush=True
        )


if __name__ == "__main__":
    main()
