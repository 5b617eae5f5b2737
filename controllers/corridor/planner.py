"""One decision. Each signal in turn predicts its traffic, improves its plan, and tells the others what follows."""

from typing import NamedTuple

import numpy as np

from cosim import Bools, Floats, GreenTable, Observation, Records

from .estimate.survey import Scene
from .guide.targets import TARGET, set_targets
from .layout import Layout, Site
from .predict.gaps import opposition_of
from .predict.lineup import line_up
from .predict.outlook import Departures, Outlook
from .predict.queues import AS_PLANNED, Traffic, predict
from .search.annealing import Choice, Search
from .search.cost import Weights, stakes_of, weights_of
from .search.judging import Problem
from .search.prices import Prices
from .search.stages import lights_of
from .settings import CorridorSettings

_AFTER_HORIZON = 40.0  # s for which a plan goes on, to serve the last arrivals
_SEED = 12345  # of the search, so that a run can be repeated


class Decision(NamedTuple):
    """Times are seconds from the observation."""

    choices: dict[int, Choice]  # by the numbers of the sites that have planned
    targets: Records  # by the observation's rows
    passages: Records
    crossings: Floats  # by passage


class _Moment(NamedTuple):
    """What holds for all signals in one decision."""

    observation: Observation
    scene: Scene
    outlook: Outlook
    weights: Weights


class Planner:
    def __init__(self, layout: Layout, settings: CorridorSettings) -> None:
        self._layout = layout
        self._settings = settings
        self._horizon = int(settings.horizon)
        random = np.array([_SEED])
        length = self._horizon + _AFTER_HORIZON
        self._searches = [Search(site.rules, length, random, settings.keep_phasing) for site in layout.sites]
        shape = len(layout.movements), self._horizon
        self._prices = Prices(*shape, settings.coordination)
        self._departures = Departures(np.zeros(shape), np.zeros(shape))
        self._order = list(range(len(layout.sites)))
        self._shifted: float | None = None  # s, the time from which prices and departures count

    def decide(self, observation: Observation, scene: Scene, due: Bools) -> Decision:
        """Plan the sites that are `due`."""
        settings, layout = self._settings, self._layout
        self._shift(observation.time)
        weights = weights_of(settings, len(layout.movements))
        outlook = Outlook(layout, scene, self._departures, settings.guide_cavs)
        moment = _Moment(observation, scene, outlook, weights)
        targets = np.full(len(observation.vehicles), np.nan, dtype=TARGET)
        choices = {}
        if due.all():
            self._order.reverse()  # news travels both ways along an arterial
        for number in (number for number in self._order if due[number]):
            site = layout.sites[number]
            problem = self._problem(site, moment)
            choices[number] = self._searches[number].improve(problem, observation.time, float(settings.effort))
            table = choices[number].table
            self._announce(site, problem.traffic, table, moment)
            if problem.traffic.arrivals["motion"]["guided"].any():
                set_targets(targets, problem.traffic, table, site.lanes, outlook.street)
        return Decision(choices, targets, outlook.passages, outlook.crossings)

    def _problem(self, site: Site, moment: _Moment) -> Problem:
        rules, measured = site.rules, moment.scene.measured
        found = moment.outlook.arrivals(site)
        lineup = line_up(found, self._layout.movements, site.lanes)
        opposition = opposition_of(lineup, site, measured.gap_taking[rules.rows], self._horizon)
        stakes, change_cost = stakes_of(found, lineup, moment.scene.backlog, moment.weights)
        self._prices.look_onward(site, measured.expected)
        traffic = Traffic(lineup.arrivals, lineup.places, opposition)
        return Problem(lights_of(rules, moment.observation), traffic, stakes, self._prices.by_second, change_cost)

    def _announce(self, site: Site, traffic: Traffic, table: GreenTable, moment: _Moment) -> None:
        """Tell the signals downstream what will leave this one, and those upstream what it costs to come here."""
        passings = predict(traffic, table, AS_PLANNED)
        moment.outlook.note(site, traffic.arrivals, passings)
        self._prices.publish(site, moment.outlook, traffic, passings, table, moment.weights, self._departures.passing)

    def _shift(self, now: float) -> None:
        if self._shifted is None:
            self._shifted = now
        seconds = round(now - self._shifted)
        self._shifted += seconds
        if seconds:
            for by_second in (self._prices.by_second, *self._departures):
                by_second[:, :-seconds] = by_second[:, seconds:]
            self._departures.passing[:, :-seconds] -= seconds
