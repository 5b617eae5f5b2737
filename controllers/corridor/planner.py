"""What to do: the plans of all signals, and the gates of all CAVs, from a scene."""

from typing import NamedTuple

import numpy as np

from cosim import Floats, Observation

from ..traffic.queues import Records
from .gates import GATE
from .greens import MOST_STAGES, PLAN, bounds_of
from .layout import Layout
from .passages import Weights, passages_of, weights_of
from .settings import CorridorSettings
from .stages import catalogue_of, intergreens, program_of, rules_of
from .survey import Scene
from .sweep import SITE, Exchange, Moment, Statics, carry_forward, sweep

_FIRST_EFFORT = 10  # times the usual, for the first plans
_SEED = 12345  # of the search, so that a run can be repeated


class Decision(NamedTuple):
    """Times are seconds from the observation."""

    plans: Records  # by the layout's junctions, as are the changes
    changes: Floats  # when the lights first do something that is not yet binding
    bounds: Records
    gates: Records  # by the observation's rows
    passages: Records
    crossings: Floats  # by passage


class Planner:
    def __init__(self, layout: Layout, settings: CorridorSettings) -> None:
        self._layout = layout
        self._settings = settings
        self._statics = _statics(layout)
        self._groups = np.array([group for junction in layout.junctions for group in junction.signal.groups])
        self._group_bounds = np.append(self._statics.sites["groups"][:, 0], len(self._groups))
        self._plans = _own_programs(layout)
        movements, seconds = len(layout.movements), int(settings.horizon)
        self._exchange = Exchange(
            prices=np.zeros((2 * movements + 1, seconds + 1)),
            passing=np.zeros((movements, seconds)),
            leaving=np.zeros((movements, seconds)),
        )
        self._order = np.arange(len(layout.junctions))
        self._random = np.array([_SEED])
        self._planned: float | None = None  # s, the time of the last decision
        self._shifted = 0.0  # s, the time from which the exchange counts

    def decide(self, observation: Observation, scene: Scene) -> Decision:
        effort = self._settings.effort * (_FIRST_EFFORT if self._planned is None else 1)
        if self._planned is None:
            self._planned = self._shifted = observation.time
        elapsed = observation.time - self._planned
        self._planned = observation.time
        self._shift(round(observation.time - self._shifted))
        weights = weights_of(self._settings, scene.measured.cav_share)
        moment = self._moment(observation, scene, weights)
        carry_forward(moment.passages, self._exchange.passing, moment.crossings)
        self._order = self._order[::-1].copy()  # news travels both ways along an arterial
        sweep(
            self._order,
            self._statics,
            self._exchange,
            scene.measured.expected,
            moment,
            self._plans,
            weights,
            elapsed,
            effort,
            self._settings.coordination,
            self._random,
        )
        return Decision(self._plans, moment.changes, moment.bounds, moment.gates, moment.passages, moment.crossings)

    def _shift(self, seconds: int) -> None:
        self._shifted += seconds
        if seconds:
            for table in self._exchange:
                table[:, :-seconds] = table[:, seconds:]
            self._exchange.passing[:, :-seconds] -= seconds

    def _moment(self, observation: Observation, scene: Scene, weights: Weights) -> Moment:
        layout, measured = self._layout, scene.measured
        roads = (layout.link_movement, layout.link_lane, layout.movements, layout.lanes)
        in_view = (scene.sightings, scene.drivers, scene.links, scene.distances)
        passages = passages_of(*in_view, *roads, measured.saturation, weights)
        if not scene.routed:  # they go on by the turning shares, as expected traffic does
            passages["unseen"] = passages["row"] >= 0
            passages["onward"] = len(layout.movements) + passages["movement"]
        order = np.argsort(passages["movement"], kind="stable")
        bounds = bounds_of(observation, self._statics.rules, self._groups, self._group_bounds)
        return Moment(
            passages=passages,
            order=order,
            order_bounds=np.searchsorted(passages["movement"][order], layout.movement_bounds),
            bounds=bounds,
            walkers=scene.walkers[self._groups],
            walkers_waited=scene.walkers_waited[self._groups],
            gap_taking=measured.gap_taking[self._groups],
            saturation=measured.saturation,
            crossings=np.zeros(len(passages)),
            changes=np.zeros(len(layout.junctions)),
            gates=np.full(len(observation.vehicles), np.nan, dtype=GATE),
        )


def _statics(layout: Layout) -> Statics:
    network, junctions = layout.network, layout.junctions
    rules = [rules_of(network, junction) for junction in junctions]
    catalogues = [catalogue_of(junction) for junction in junctions]
    bounds = {
        "groups": np.cumsum([0, *map(len, rules)]),
        "stages": np.cumsum([0, *map(len, catalogues)]),
        "movements": layout.movement_bounds,
        "lanes": layout.lane_bounds,
    }
    sites = np.zeros(len(junctions), dtype=SITE)
    for name, numbers in bounds.items():
        sites[name] = np.column_stack((numbers[:-1], numbers[1:]))
    apart = np.zeros((bounds["groups"][-1], max(map(len, rules))))
    for (first, beyond), junction in zip(sites["groups"], junctions, strict=True):
        apart[first:beyond, : beyond - first] = intergreens(junction, network.step)
    all_rules = np.concatenate(rules, dtype=rules[0].dtype)
    return Statics(sites, layout.movements, layout.lanes, all_rules, apart, np.concatenate(catalogues))


def _own_programs(layout: Layout) -> Records:
    """The plans from which the search starts: one cycle of each signal's own program."""
    plans = np.zeros(len(layout.junctions), dtype=PLAN)
    for plan, junction in zip(plans, layout.junctions, strict=True):
        stages = program_of(junction)[:MOST_STAGES]
        plan["count"] = len(stages)
        plan["stages"][: len(stages)] = stages
        plan["ends"][: len(stages)] = np.cumsum([stage.duration for stage in junction.signal.stages[:MOST_STAGES]])
    return plans
