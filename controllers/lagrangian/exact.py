"""The whole mixed-integer program in HiGHS: the exact reference for small cases.

Signals, trajectories and the drivers' model are all variables and constraints. A CAV's speeds are free. A human
driver's are tied to Helly's model from both sides, since the paper's one-sided inequalities would let the solver steer
that driver.
"""

import math
from dataclasses import dataclass
from itertools import combinations, product
from typing import Any

import numpy as np

from cosim import InputError, RunError

from .motion import STOP_GAP, signal_gain
from .problem import OWN, GroupProblem, Model, Problem, open_slots

Expression = Any  # HiGHS's variables and linear expressions, and plain numbers
_EDGE = 1e-3  # m, the least that counts as past the line


@dataclass(frozen=True)
class ExactSolution:
    runs: tuple[int, ...]  # by group, the mask of its slots
    value: float
    upper_bound: float
    optimal: bool  # False if the time ran out


def solve_exactly(problem: Problem, time_limit: float = 60.0) -> ExactSolution:
    """Solve a problem with exclusive lanes, protected movements and no turning speeds. A few CAVs take seconds.

    With human drivers, HiGHS may need far longer to prove its plan; see `exact_values`.
    """
    _check(problem)
    program, model = _Program(problem.model), problem.model
    occupied, value = [], program.highs.expr()
    bound, free = open_slots(problem)
    for group, open_mask in zip(problem.groups, free.tolist(), strict=True):
        slots = program.runs(group, open_mask)
        occupied.append(slots)
        value += program.value(group, slots)
    for first, second in combinations(range(len(occupied)), 2):
        for slot in range(model.slots if problem.rivals[first, second] else 0):
            if not (bound[first] & bound[second]) >> slot & 1:
                program.require(occupied[first][slot] + occupied[second][slot], 1)
    highs = program.highs
    highs.setOptionValue("time_limit", time_limit)
    highs.maximize(value)
    info = highs.getInfo()
    if not math.isfinite(info.objective_function_value):
        raise RunError(f"HiGHS found no plan: {highs.modelStatusToString(highs.getModelStatus())}")
    runs = tuple(sum(round(highs.val(one)) << slot for slot, one in enumerate(slots)) for slots in occupied)
    optimal = highs.getModelStatus().name == "kOptimal"
    return ExactSolution(runs, info.objective_function_value, info.mip_dual_bound, optimal)


def exact_values(problem: Problem) -> list[dict[int, float]]:
    """By group, the value of each legal mask of slots. The light leaves a human driver no choice, so this is quick."""
    _check(problem)
    tables = []
    for group, open_mask in zip(problem.groups, open_slots(problem)[1].tolist(), strict=True):
        program, table = _Program(problem.model), {}
        highs, slots = program.highs, program.runs(group, open_mask)
        highs.setObjective(program.value(group, slots))
        highs.setMaximize()
        ranges = [highs.getCol(slot.index)[2:4] for slot in slots]
        for bits in product(*(range(round(lowest), round(highest) + 1) for lowest, highest in ranges)):
            for slot, bit in zip(slots, bits, strict=True):
                highs.changeColBounds(slot.index, bit, bit)
            highs.run()
            if highs.getModelStatus().name == "kOptimal":
                table[sum(bit << place for place, bit in enumerate(bits))] = highs.getInfo().objective_function_value
        tables.append(table)
    return tables


def _check(problem: Problem) -> None:
    for group in problem.groups:
        traffic, vehicles = group.traffic, group.traffic.vehicles
        turning = (vehicles["turn_speed"] < vehicles["cruise"]).any()
        if turning or group.tail or traffic.yielding.any() or traffic.blocked.any() or (traffic.light != OWN).any():
            raise InputError("the exact program covers exclusive lanes, protected movements and free exits only")


class _Program:
    def __init__(self, model: Model) -> None:
        import highspy  # slow to import, and the controller does not need it

        self.model, self.highs = model, highspy.Highs()
        self.highs.silent()
        self.highs.setOptionValue("mip_feasibility_tolerance", 1e-7)
        self._steps = round(model.slots * model.slot / model.step)

    def require(self, smaller: Expression, larger: Expression) -> None:
        self.highs.addConstr(self.highs.expr() + smaller - larger <= 0)

    def runs(self, group: GroupProblem, open_mask: int) -> list[Expression]:
        """A binary a slot, with the minimum and maximum green."""
        count, (first, last) = self.model.slots, group.bound_slots(self.model)
        slots = [
            self.highs.addIntegral(int(first <= k < last), (open_mask >> k & 1) * (k >= first)) for k in range(count)
        ]
        now, later = group.shortest_runs(self.model)
        for k in range(first + 1 if group.is_bound else 0, count):
            for following in slots[k + 1 : k + (later if k else now)]:
                self.require(slots[k] - (slots[k - 1] if k else 0), following)
        most = max(last, math.floor(min(group.latest_end / self.model.slot, count)))
        if group.is_bound and most < count:
            self.require(sum(slots[first : most + 1]), most - first)
        return slots

    def _green(self, group: GroupProblem, slots: list[Expression], time: float) -> Expression:
        """1 if the run that holds this time began early enough for its green to have started."""
        slot, first = int(time / self.model.slot + 1e-6), group.bound_slots(self.model)[0]
        starts = np.maximum(np.arange(slot + 1) * self.model.slot + group.setup, group.first_start)
        starts[0] = group.first_start
        if group.is_bound and first <= slot:
            starts[first] = group.bound_start
        begun = np.flatnonzero(starts <= time + 1e-6)
        if not len(begun):
            return 0
        needed, green = slots[begun[-1] : slot + 1], self.highs.addBinary()
        for one in needed:
            self.require(green, one)
        self.require(sum(needed) - len(needed) + 1, green)
        return green

    def least(self, terms: list[Expression], spread: float) -> Expression:
        """A variable that equals the least of some terms, no two of which are more than `spread` apart."""
        least, chosen = self.highs.addVariable(-spread, spread), [self.highs.addBinary() for _ in terms]
        self.require(1, sum(chosen))
        for term, is_least in zip(terms, chosen, strict=True):
            self.require(least, term)
            self.require(term - spread * (1 - is_least), least)
        return least

    def past(self, position: Expression, reach: float) -> Expression:
        past = self.highs.addBinary()
        self.require(position, reach * past)
        self.require(_EDGE - reach * (1 - past), position)
        return past

    def value(self, group: GroupProblem, slots: list[Expression]) -> Expression:
        """Add the group's vehicles. Returns the value of its green and of their trajectories."""
        model, vehicles = self.model, group.traffic.vehicles
        greens = [self._green(group, slots, step * model.step) for step in range(self._steps)]
        value, leader = self.highs.expr() + model.idle_green * group.idle_worth * sum(slots), None
        for index, (one, weight) in enumerate(zip(vehicles, group.traffic.weight.tolist(), strict=True)):
            led = index > 0 and vehicles[index - 1]["lane"] == one["lane"]
            path = _Path(self, one, greens, leader if led else None)
            progress = (
                model.progress * (sum(path.positions[1:]) * (1 / self._steps) + path.distance) * (1 / path.cruise)
            )
            value += weight * (progress + path.time_saved()) - model.smoothness * path.changes
            leader = path
        return value


class _Path:
    """One vehicle's positions and speeds."""

    def __init__(self, program: _Program, one: np.void, greens: list[Expression], leader: "_Path | None") -> None:
        self._program, self._one, self._greens = program, one, greens
        self.distance, self.cruise, self.length = float(one["distance"]), float(one["cruise"]), float(one["length"])
        self._gain, self._braking = float(one["acceleration"]), float(one["deceleration"])
        model, highs = program.model, program.highs
        self._reach = self.distance + self.cruise * (model.slots * model.slot + 5) + 50  # m, beyond any position
        self.positions: list[Expression] = [-self.distance]
        self.speeds: list[Expression] = [float(one["speed"])]
        self.changes: Expression = 0.0
        self._going: Expression = int(one["speed"] ** 2 / (2 * self._braking) > self.distance)
        self._passed: list[Expression] = [0]
        for step in range(len(greens)):
            speed, position = highs.addVariable(0, self.cruise), highs.addVariable(-self.distance, self._reach)
            highs.addConstr(position - (speed + self.speeds[-1]) * (model.step / 2) - self.positions[-1] == 0)
            self.positions.append(position)
            self.speeds.append(speed)
            self._passed.append(program.past(position, self._reach))
            program.require(self._passed[-2], self._passed[-1])
            (self._cav_step if one["cav"] else self._human_step)(step, leader)

    def _cav_step(self, step: int, leader: "_Path | None") -> None:
        program, dt = self._program, self._program.model.step
        change, size = self.speeds[step + 1] - self.speeds[step], program.highs.addVariable(0)
        for smaller, larger in (
            (change, self._gain * dt),
            (-self._braking * dt, change),
            (change, size),
            (-change, size),
        ):
            program.require(smaller, larger)
        self.changes = self.changes + size
        going = program.highs.addBinary()  # on through the yellow, being too close to stop
        program.require(going, self._going)
        program.require(-self._reach * (1 - going), self._with_grace(step))
        program.require(self._passed[step + 1] - self._passed[step], self._greens[step] + going)
        self._going = self._greens[step] + going
        if leader is not None:
            needed = leader.length + float(self._one["min_gap"]) + float(self._one["headway"]) * self.speeds[step + 1]
            program.require(self.positions[step + 1] + needed, leader.positions[step + 1])

    def _human_step(self, step: int, leader: "_Path | None") -> None:
        program, model = self._program, self._program.model
        position, speed, dt = self.positions[step], self.speeds[step], model.step
        lifted = dt * (model.gap_gain * self._reach + self.cruise) + self.cruise
        pull = signal_gain(self._one, model.speed_gain, model.gap_gain) * (-STOP_GAP - position)
        at_red = speed + dt * (pull - model.speed_gain * speed) + lifted * (self._greens[step] + self._passed[step])
        terms = [speed + self._gain * dt, self.cruise, at_red]
        if leader is not None:
            spare = leader.positions[step] - position - float(self._one["headway"]) * speed
            spare = spare - (leader.length + float(self._one["min_gap"]))
            terms.append(speed + dt * (model.speed_gain * (leader.speeds[step] - speed) + model.gap_gain * spare))
        wanted = program.least(terms, 4 * lifted)
        bounded = program.least([-wanted, self._braking * dt - speed, 0.0], 2 * lifted)
        program.highs.addConstr(self.speeds[step + 1] + bounded == 0)

    def _with_grace(self, step: int) -> Expression:
        return self.positions[step] + self.speeds[step] * (self.cruise / (2 * self._braking))

    def time_saved(self) -> Expression:
        """For one that is over the line at the end, or at green and too close to stop; 0 for any other."""
        program, highs = self._program, self._program.highs
        rolling, through = highs.addBinary(), highs.addBinary()
        program.require(rolling, self._greens[-1] + self._passed[-2])
        program.require(_EDGE - self._reach * (1 - rolling), self._with_grace(len(self._greens)))
        program.require(through, rolling + self._passed[-1])
        beyond = highs.addVariable(-self._reach, self._reach)
        program.require(beyond, self._reach * through)
        program.require(beyond, self.positions[-1] + self._reach * (1 - through))
        return program.model.terminal * through + beyond * (1 / self.cruise)
