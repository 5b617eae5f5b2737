"""One decision. Each signal in turn predicts its traffic, improves its plan, and tells the others what follows."""

from typing import NamedTuple

import numpy as np

from cosim import Floats, Observation, Records

from .estimate.survey import Scene
from .greens import MOST_STAGES, PLAN, bounds_of
from .guide.targets import TARGET, set_targets
from .layout import Layout
from .predict.gaps import opposition_of
from .predict.lineup import line_up
from .predict.outlook import Departures, Outlook
from .predict.queues import Assumptions, Traffic, predict
from .search.annealing import Problem, improved, lay_out
from .search.cost import Weights, stakes_of, weights_of
from .search.prices import Prices
from .settings import CorridorSettings
from .stages import catalogue_of, intergreens, program_of, rules_of

_AFTER_HORIZON = 40.0  # s for which a plan goes on, to serve the last arrivals
_FIRST_EFFORT = 10  # times the usual, for the first plans
_SEED = 12345  # of the search, so that a run can be repeated


class Decision(NamedTuple):
    """Times are seconds from the observation."""

    plans: Records  # by the layout's sites, as are the changes
    changes: Floats  # when the lights first do something that is not yet binding
    bounds: Records
    targets: Records  # by the observation's rows
    passages: Records
    crossings: Floats  # by passage


class Planner:
    def __init__(self, layout: Layout, settings: CorridorSettings) -> None:
        self._layout = layout
        self._settings = settings
        junctions = [site.junction for site in layout.sites]
        self._rules = [rules_of(layout.network, junction) for junction in junctions]
        self._apart = [intergreens(junction, layout.network.step) for junction in junctions]
        self._catalogues = [np.array(catalogue_of(junction)) for junction in junctions]
        self._all_rules = np.concatenate(self._rules, dtype=self._rules[0].dtype)
        self._groups = np.array([group for junction in junctions for group in junction.signal.groups])
        self._group_bounds = np.cumsum([0, *map(len, self._rules)])
        self._plans = _own_programs(layout)
        shape = len(layout.movements), int(settings.horizon)
        self._prices = Prices(*shape, settings.coordination)
        self._departures = Departures(np.zeros(shape), np.zeros(shape))
        self._order = list(range(len(layout.sites)))
        self._random = np.array([_SEED])
        self._planned: float | None = None  # s, the time of the last decision
        self._shifted = 0.0  # s, the time from which prices and departures count

    def decide(self, observation: Observation, scene: Scene) -> Decision:
        settings, layout = self._settings, self._layout
        effort = settings.effort * (_FIRST_EFFORT if self._planned is None else 1)
        if self._planned is None:
            self._planned = self._shifted = observation.time
        elapsed = observation.time - self._planned
        self._planned = observation.time
        self._shift(round(observation.time - self._shifted))
        weights = weights_of(settings, scene.measured.cav_share, len(layout.movements))
        outlook = Outlook(layout, scene, self._departures, settings.guide_cavs)
        bounds = bounds_of(observation, self._all_rules, self._groups, self._group_bounds)
        targets = np.full(len(observation.vehicles), np.nan, dtype=TARGET)
        changes = np.zeros(len(layout.sites))
        self._order.reverse()  # news travels both ways along an arterial
        for number in self._order:
            own = bounds[self._group_bounds[number] : self._group_bounds[number + 1]]
            changes[number] = self._visit(number, scene, outlook, weights, own, targets, elapsed, effort)
        return Decision(self._plans, changes, bounds, targets, outlook.passages, outlook.crossings)

    def _visit(
        self,
        number: int,
        scene: Scene,
        outlook: Outlook,
        weights: Weights,
        bounds: Records,
        targets: Records,
        elapsed: float,
        effort: float,
    ) -> float:
        site, rules, horizon = self._layout.sites[number], self._rules[number], int(self._settings.horizon)
        found = outlook.arrivals(site)
        lineup = line_up(found, self._layout.movements, site.lanes)
        gap_taking = scene.measured.gap_taking[site.junction.rows]
        opposition = opposition_of(lineup, rules["yields"].copy(), gap_taking, len(site.lanes), horizon)
        traffic = Traffic(lineup.arrivals, lineup.places, opposition)
        self._prices.look_onward(site, scene.measured.expected)
        stakes, change_cost = stakes_of(found, lineup, weights)
        problem = Problem(rules, self._apart[number], bounds, traffic, stakes, self._prices.table, change_cost)
        plan = self._plans[number : number + 1]
        length = horizon + _AFTER_HORIZON
        plan[:] = improved(problem, plan, elapsed, self._catalogues[number], length, float(effort), self._random)
        greens, last = np.empty((len(rules), MOST_STAGES + 1, 4)), np.empty(len(rules), dtype=np.int64)
        change = lay_out(plan, rules, self._apart[number], bounds, greens, last)
        passings = predict(traffic, greens, last, Assumptions())
        outlook.note(site, traffic.arrivals, passings)
        self._prices.publish(site, outlook, traffic, passings, greens, last, weights, self._departures.passing)
        if self._settings.guide_cavs:
            set_targets(targets, traffic, greens, last, site.lanes, outlook.street)
        return change

    def _shift(self, seconds: int) -> None:
        self._shifted += seconds
        if seconds:
            for table in (self._prices.table, *self._departures):
                table[:, :-seconds] = table[:, seconds:]
            self._departures.passing[:, :-seconds] -= seconds


def _own_programs(layout: Layout) -> Records:
    """The plans from which the search starts: one cycle of each signal's own program."""
    plans = np.zeros(len(layout.sites), dtype=PLAN)
    for plan, site in zip(plans, layout.sites, strict=True):
        stages = program_of(site.junction)[:MOST_STAGES]
        plan["count"] = len(stages)
        plan["stages"][: len(stages)] = stages
        plan["ends"][: len(stages)] = np.cumsum([stage.duration for stage in site.junction.signal.stages[:MOST_STAGES]])
    return plans
