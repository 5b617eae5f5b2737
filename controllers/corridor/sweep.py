"""One visit to a signal: gather what the others send it, improve its plan, and tell them what follows from that."""

from typing import NamedTuple

import numpy as np

from cosim import Floats, Ints, kernel

from ..traffic.queues import Records
from .arrivals import ARRIVAL, expect, flow_of, line_up
from .demand import Expected
from .gates import hope, set_gates
from .greens import END, MOST_STAGES, START
from .passages import Weights, describe, describe_walkers
from .prices import price_movement
from .queues import LANE_COLUMNS, LIKELY, Scratch, gap_waits
from .search.annealing import Problem, advance, improve, judge

# What a signal has that does not change. Its groups, movements, lanes and stages are runs in the corridor's arrays.
SITE = np.dtype([(name, np.int64, 2) for name in ("groups", "movements", "lanes", "stages")])

_AFTER_HORIZON = 40.0  # s for which a plan goes on, to serve the last arrivals
_DISPERSION = 0.1  # s by which a platoon spreads each way for each second of travel
_CAUGHT_OUT = 12.0  # s of delay for each change of the lights and each vehicle a second: someone is always caught out
_LEAST_CHANGE_COST = 4.0  # s of delay, more than the coarse packets of light traffic can seem to gain by a change
_DECISIVE = 2.0  # s before a change of the lights from which a signal searches twice as hard
_USUAL_COST = 3000.0  # s of delay in the plan of a signal that gets the stated effort; a busier one gets more
_LEAST_EFFORT, _MOST_EFFORT = 0.2, 2.0  # times the stated one


class Statics(NamedTuple):
    sites: Records
    movements: Records
    lanes: Records
    rules: Records
    apart: Floats  # [group, group of the same signal]
    catalogue: Ints


class Exchange(NamedTuple):
    """What signals tell each other, by second from now."""

    prices: Floats  # [row]: of each movement; of what follows each movement, by its turning shares; and a row of zeros
    passing: Floats  # [movement]: when a vehicle that is due then passes
    leaving: Floats  # [movement]: the expected vehicles that pass then


class Moment(NamedTuple):
    """What holds for one decision. The last three are its results."""

    passages: Records
    order: Ints  # of the passages, by signal
    order_bounds: Ints
    bounds: Records
    walkers: Ints  # by the corridor's groups, as are the next two
    walkers_waited: Floats
    gap_taking: Floats
    saturation: Floats
    crossings: Floats  # by passage: when it is expected to pass
    changes: Floats  # by signal: when its lights first do something that is not yet binding
    gates: Records  # by the observation's rows


@kernel
def carry_forward(passages: Records, passing: Floats, crossings: Floats) -> None:
    """A first guess at when each passage is made, from the last decision's plans."""
    for place, one in enumerate(passages):
        if one["distance"] == np.inf:
            one["due"] = crossings[place - 1] + one["lead"]
        crossings[place] = one["due"]
        if one["due"] < passing.shape[1]:
            crossings[place] = max(one["due"], passing[one["movement"], int(one["due"])])


@kernel
def sweep(
    signals: Ints,
    statics: Statics,
    exchange: Exchange,
    expected: Expected,
    moment: Moment,
    plans: Records,
    weights: Weights,
    elapsed: float,
    effort: int,
    heed: float,
    state: Ints,
) -> None:
    """Visit these signals in turn. `elapsed` is the time since their plans were made."""
    horizon = exchange.passing.shape[1]
    for signal in signals:
        site = statics.sites[signal]
        _price_onward(site, exchange.prices, expected)
        typical = _typical(site, statics, expected, moment, weights)
        arrivals = _gather(signal, typical, statics, exchange, expected, moment, weights)
        problem = problem_of(site, arrivals, statics, moment, exchange.prices, horizon)
        plan = plans[signal : signal + 1]
        advance(problem, plan, elapsed)
        cost = judge(problem, plan[0], np.inf)
        tries = effort * min(max(cost / _USUAL_COST, _LEAST_EFFORT), _MOST_EFFORT)
        if _first_change(problem) <= _DECISIVE:
            tries *= 2
        catalogue = statics.catalogue[site["stages"][0] : site["stages"][1]]
        improve(problem, plan, catalogue, horizon + _AFTER_HORIZON, int(tries), state)
        judge(problem, plan[0], np.inf)  # leaves the chosen plan's greens and times in `problem`
        moment.changes[signal] = _first_change(problem)
        _publish(site, typical, problem, statics, exchange, moment, heed)
        if weights.guiding:
            lanes = statics.lanes[site["lanes"][0] : site["lanes"][1]]
            hope(arrivals)
            judge(problem, plan[0], np.inf)
            set_gates(arrivals, problem.scratch.times, lanes, moment.gates, weights.lead_kept)


@kernel
def problem_of(
    site: np.void, arrivals: Records, statics: Statics, moment: Moment, prices: Floats, horizon: int
) -> Problem:
    first, beyond = site["groups"]
    rules = statics.rules[first:beyond]
    waits = gap_waits(arrivals, rules, moment.gap_taking[first:beyond], horizon)
    lanes = site["lanes"][1] - site["lanes"][0]
    scratch = Scratch(np.empty((len(arrivals), 3)), np.empty((lanes, LANE_COLUMNS)))
    greens = np.empty((len(rules), MOST_STAGES + 1, 4))
    last = np.empty(len(rules), dtype=np.int64)
    apart = statics.apart[first:beyond]
    change_cost = max(_CAUGHT_OUT * flow_of(arrivals, horizon), _LEAST_CHANGE_COST)
    bounds = moment.bounds[first:beyond]
    return Problem(arrivals, rules, apart, bounds, waits, prices, greens, last, scratch, change_cost)


@kernel
def _price_onward(site: np.void, prices: Floats, expected: Expected) -> None:
    seconds = prices.shape[1]
    for movement in range(site["movements"][0], site["movements"][1]):
        row = prices[len(expected.drivers) + movement]
        row[:] = 0.0
        for pair in expected.pairs[expected.by_source[movement] : expected.by_source[movement + 1]]:
            travel = int(pair["travel"] + 0.5)
            for second in range(seconds):
                row[second] += pair["share"] * prices[pair["target"], min(second + travel, seconds - 1)]


@kernel
def _typical(site: np.void, statics: Statics, expected: Expected, moment: Moment, weights: Weights) -> Records:
    """An arrival for each of the signal's movements."""
    first, beyond = site["movements"]
    typical = np.zeros(beyond - first, dtype=ARRIVAL)
    for number in range(first, beyond):
        lane = statics.movements[number]["lanes"][0]
        driver = expected.drivers[number]
        one = typical[number - first]
        describe(one, driver, number, statics.movements, lane, statics.lanes, moment.saturation, weights)
        one["lead"] = statics.movements[number]["view"]
    return typical


@kernel
def _gather(
    signal: int,
    typical: Records,
    statics: Statics,
    exchange: Exchange,
    expected: Expected,
    moment: Moment,
    weights: Weights,
) -> Records:
    site = statics.sites[signal]
    horizon = exchange.passing.shape[1]
    known = moment.order[moment.order_bounds[signal] : moment.order_bounds[signal + 1]]
    flows = np.zeros((len(typical), horizon))
    for own, one in enumerate(typical):
        _inflow(one["movement"], flows[own], expected, exchange.leaving)
    found = np.zeros(len(known) + int(flows.sum()) + len(typical) * (2 + horizon // 10), dtype=ARRIVAL)
    count = 0
    for place in known:
        one = moment.passages[place]
        if one["distance"] == np.inf:
            one["due"] = moment.crossings[place - 1] + one["lead"]
        moment.crossings[place] = one["due"]
        if one["due"] < horizon:
            moment.crossings[place] = max(one["due"], exchange.passing[one["movement"], int(one["due"])])
            found[count] = one
            count += 1
    for own, one in enumerate(typical):
        movement = statics.movements[one["movement"]]
        group = site["groups"][0] + one["group"]
        if not movement["walked"]:
            count = expect(flows[own], one, found, count)
        elif moment.walkers[group]:
            waited = moment.walkers_waited[group]
            describe_walkers(found[count], one["movement"], movement, moment.walkers[group], waited, weights)
            count += 1
    first, beyond = site["lanes"]
    return line_up(found[:count], statics.movements, statics.lanes[first:beyond], first, horizon)


@kernel
def _inflow(movement: int, flow: Floats, expected: Expected, leaving: Floats) -> None:
    """The vehicles not yet in view that will be due in each second: from outside, and from the signals upstream."""
    flow += expected.entering[movement]
    for number in expected.into[expected.by_target[movement] : expected.by_target[movement + 1]]:
        pair = expected.pairs[number]
        spread = 1 + int(_DISPERSION * pair["travel"])
        earliest = max(int(pair["travel"] + 0.5) - spread, 0)
        for second in range(len(flow) - earliest):
            if leaving[pair["source"], second] > 0:
                part = pair["share"] * leaving[pair["source"], second] / (2 * spread + 1)
                flow[second + earliest : second + earliest + 2 * spread + 1] += part


@kernel
def _publish(
    site: np.void,
    typical: Records,
    problem: Problem,
    statics: Statics,
    exchange: Exchange,
    moment: Moment,
    heed: float,
) -> None:
    horizon = exchange.passing.shape[1]
    times = problem.scratch.times
    exchange.leaving[site["movements"][0] : site["movements"][1]] = 0.0
    for place, one in enumerate(problem.arrivals):
        time = times[place, LIKELY]
        if one["source"] >= 0:
            moment.crossings[one["source"]] = time
        if time < horizon:
            exchange.leaving[one["movement"], int(time)] += one["unseen"]
    for one in typical:
        movement = statics.movements[one["movement"]]
        if not movement["walked"]:
            passing = exchange.passing[one["movement"]]
            state = (problem.arrivals, times, problem.greens, problem.last, exchange.prices, passing)
            price_movement(movement, site["lanes"][0], one, *state, horizon, heed)


@kernel
def _first_change(problem: Problem) -> float:
    first = np.inf
    for group, bound in enumerate(problem.bounds):
        rule = problem.rules[group]
        if bound["open"] and not rule["walked"]:
            first = min(first, problem.greens[group, 0, END])
        if problem.last[group]:
            first = min(first, problem.greens[group, 1, START] - rule["red_amber"])
    return first
