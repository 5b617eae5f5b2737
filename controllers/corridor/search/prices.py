"""What it costs to reach a signal at each second. The signals upstream add this to the cost of their own plans."""

import numpy as np

from cosim import Floats, GreenTable, Ints, Records, inner_kernel, kernel

from ..estimate.demand import Expected
from ..layout import Site
from ..predict.gaps import Opposition, in_a_gap
from ..predict.motion import first_passing
from ..predict.outlook import Outlook
from ..predict.queues import Traffic
from .cost import STAKE, TAPER, Weights, add_stake, cost_of_passing, set_terms

_QUEUED = 2.0  # s of delay from which a vehicle belongs to a queue
_SHORTEST_RED = 30.0  # s that a vehicle is taken to wait if it comes after the plan's last green
_HARM = 0.5  # of the delay that a vehicle adds to the queue behind it; the signal will adapt to spare the rest
_TRUST = 150.0  # s ahead at which a plan's detail has faded by the factor e
_BLUR = 30  # s ahead for each further second over which a price is averaged

# By place in the line-up.
_QUEUE = np.dtype(
    [
        ("behind", np.int64),  # the next one in its lane; -1 if none
        ("vehicles", np.float64),  # that its queue has from it on
    ]
)


class Prices:
    """`by_second` has a row for each movement, one for what follows each by its turning shares, and one of zeros.
    Its columns are the seconds from now, and the last stands for all later ones."""

    def __init__(self, movements: int, horizon: int, coordination: float) -> None:
        self.by_second = np.zeros((2 * movements + 1, horizon + 1))
        self._coordination = coordination
        seconds = np.arange(horizon)
        self._trust = np.exp(-seconds / _TRUST) * np.minimum((horizon - seconds) / TAPER, 1.0)

    def look_onward(self, site: Site, expected: Expected) -> None:
        """Bring the rows of what follows this signal's movements up to date."""
        _price_onward(self.by_second, site.movements.start, site.movements.stop, expected.pairs, expected.by_source)

    def publish(
        self,
        site: Site,
        outlook: Outlook,
        traffic: Traffic,
        passings: Records,
        table: GreenTable,
        weights: Weights,
        passing: Floats,
    ) -> None:
        """Set the prices of this signal's movements, and their rows of `passing`."""
        own = slice(site.movements.start, site.movements.stop)
        costs = np.zeros((len(site.movements), len(self._trust)))
        passing[own] = 0.0
        work = np.zeros(len(costs), dtype=STAKE), np.empty(len(passings), dtype=_QUEUE)
        probes = outlook.typical[own], outlook.street.movements[own]
        _probe_movements(costs, passing[own], *probes, traffic, passings, table, self.by_second, weights, *work)
        _smooth(self.by_second[own], costs, self._trust, self._coordination)


@kernel
def _price_onward(prices: Floats, first: int, beyond: int, pairs: Records, by_source: Ints) -> None:
    seconds = prices.shape[1]
    for movement in range(first, beyond):
        row = len(by_source) - 1 + movement
        for second in range(seconds):
            prices[row, second] = 0.0
        for entry in range(by_source[movement], by_source[movement + 1]):
            pair = pairs[entry]
            travel = int(pair["travel"] + 0.5)
            for second in range(seconds):
                prices[row, second] += pair["share"] * prices[pair["target"], min(second + travel, seconds - 1)]


@kernel
def _probe_movements(
    costs: Floats,
    passing: Floats,
    typical: Records,
    movements: Records,
    traffic: Traffic,
    passings: Records,
    table: GreenTable,
    prices: Floats,
    weights: Weights,
    stakes: Records,
    queues: Records,
) -> None:
    """Fill in what one more typical vehicle would cost all, and when it would pass, by the second at which it is due.
    Both are means over the movement's lanes."""
    arrivals, places, opposition = traffic
    for own in range(len(movements)):
        if movements[own]["walked"]:
            continue
        probe, stake, count = typical[own], stakes[own], movements[own]["lane_count"]
        service_time = probe["motion"]["service_time"]
        add_stake(stake, probe, 1.0, weights)
        set_terms(stake, probe, weights)
        for entry in range(count):
            ahead = -1
            behind = _find_queues(queues, movements[own]["lanes"][entry], arrivals, places, passings, service_time)
            for second in range(costs.shape[1]):
                while behind >= 0 and arrivals[behind]["due"] <= second:
                    ahead = behind
                    behind = queues[behind]["behind"]
                ready = float(second)
                harm = 0.0
                if ahead >= 0:
                    ready = max(ready, passings[ahead]["expected"] + arrivals[ahead]["motion"]["service_time"] / 2)
                    leader = places[ahead]["spillback_leader"]
                    if leader >= 0:
                        harm = max(passings[leader]["expected"] + places[ahead]["spillback_lag"] - second, 0.0)
                time = _passing_time(probe, ready, opposition, table)
                if behind >= 0 and passings[behind]["expected"] < time + 2 * service_time:
                    harm += _HARM * service_time * queues[behind]["vehicles"]
                own_cost = cost_of_passing(probe, stake, float(second), time, prices) / stake["delay"]
                costs[own, second] += (own_cost + harm) / count
                passing[own, second] += time / count


@inner_kernel
def _find_queues(
    queues: Records, lane: int, arrivals: Records, places: Records, passings: Records, service_time: float
) -> int:
    """Fill in `queues` for those in this lane, as one with that service time would find them. Returns the first."""
    behind = -1
    for number in range(len(arrivals) - 1, -1, -1):
        if places[number]["lane"] != lane:
            continue
        one, queue, time = arrivals[number], queues[number], passings[number]["expected"]
        queue["behind"] = behind
        queue["vehicles"] = 0.0
        if time > one["due"] + _QUEUED:
            queue["vehicles"] = one["vehicles"]
            close_behind = time + 2 * service_time + one["motion"]["service_time"]
            if behind >= 0 and passings[behind]["expected"] < close_behind:
                queue["vehicles"] += queues[behind]["vehicles"]
        behind = number
    return behind


@inner_kernel
def _passing_time(probe: np.void, ready: float, opposition: Opposition, table: GreenTable) -> float:
    group = probe["route"]["group"]
    motion = probe["motion"]
    waits_for_gaps = motion["yields"] and probe["route"]["block"] < np.inf  # only a signal behind heeds the price
    for number in range(table.last[group] + 1):
        green = table.greens[group, number]
        if ready <= green["end"] + motion["reach"]:
            time = first_passing(motion, ready, green["start"]) if green["start"] > 0 else ready
            return in_a_gap(group, time, green, opposition, table) if waits_for_gaps else time
    return ready + _SHORTEST_RED


@kernel
def _smooth(prices: Floats, costs: Floats, trust: Floats, coordination: float) -> None:
    """The further ahead, the less sure the plan is, and the nearer a price lies to the mean."""
    horizon = costs.shape[1]
    for own in range(len(costs)):
        mean = _mean(costs[own], 0, horizon)
        prices[own, horizon] = coordination * mean
        for second in range(horizon):
            blur = 1 + second // _BLUR
            around = _mean(costs[own], max(second - blur, 0), min(second + blur + 1, horizon))
            prices[own, second] = coordination * (mean + trust[second] * (around - mean))


@inner_kernel
def _mean(values: Floats, first: int, beyond: int) -> float:
    total = 0.0
    for number in range(first, beyond):
        total += values[number]
    return total / (beyond - first)
