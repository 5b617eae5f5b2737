"""A design's traffic as that of its base, less what has gone and with what is new.

The base's flows keep their ids, so that they keep their arrivals. Each is thinned only as far as a movement on its way
has lost volume. What the movements then lack is added in flows of its own, as a site's trips are laid over the
background traffic. Every movement has the design's own volume.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

from .model import Driveway, Flow, Streets
from .routes import distinctly_named

Turn = tuple[str, str]  # from one road into the next
_NEGLIGIBLE = 0.05  # veh/h, a vehicle in a day
_ANYWHERE = Driveway(on_longest=True)


def paired_with(design: Streets, base: Streets) -> Streets:
    """Vehicles with a time of their own, as from a log, stay the design's."""
    wanted = [flow for flow in design.flows if flow.begin < flow.end]
    driveways = _Driveways(design)
    before = [driveways.fitted(flow) for flow in distinctly_named(base.flows) if flow.begin < flow.end]
    periods = list(pairwise(sorted({time for flow in (*wanted, *before) for time in (flow.begin, flow.end)})))
    shares = {period: _shares_left(_volumes(before, period), _volumes(wanted, period)) for period in periods}
    kept = [_thinned(flow, shares) for flow in before]
    kept = [flow for flow in kept if flow.volume > 0]
    added = [flow for period in periods for flow in _added(wanted, kept, period, driveways)]
    single = [flow for flow in design.flows if flow.begin == flow.end]
    return replace(design, flows=[*single, *kept, *added], draws_arrivals=True)


def _during(flows: Iterable[Flow], period: tuple[float, float]) -> Iterator[Flow]:
    return (flow for flow in flows if flow.begin <= period[0] and period[1] <= flow.end)


def _volumes(flows: Iterable[Flow], period: tuple[float, float]) -> dict[Turn, float]:
    total: defaultdict[Turn, float] = defaultdict(float)
    for flow in _during(flows, period):
        for turn in pairwise(flow.roads):
            total[turn] += flow.volume
    return total


def _shares_left(before: Mapping[Turn, float], after: Mapping[Turn, float]) -> dict[Turn, float]:
    """Of the turns that have lost volume."""
    left = {turn: after.get(turn, 0.0) for turn in before}
    return {
        turn: left[turn] / volume
        for turn, volume in before.items()
        if not left[turn] or left[turn] < volume - _NEGLIGIBLE
    }


def _thinned(flow: Flow, shares: Mapping[tuple[float, float], Mapping[Turn, float]]) -> Flow:
    own = (left for (begin, end), left in shares.items() if flow.begin <= begin and end <= flow.end)
    share = min(left.get(turn, 1.0) for left in own for turn in pairwise(flow.roads))
    return replace(flow, volume=flow.volume * share)


def _added(
    wanted: Sequence[Flow], kept: Sequence[Flow], period: tuple[float, float], driveways: "_Driveways"
) -> Iterator[Flow]:
    """First the design's whole routes, as far as every turn on them lacks volume. Then whatever is left."""
    total, served = _volumes(wanted, period), _volumes(kept, period)
    lacking = {turn: volume - served.get(turn, 0.0) for turn, volume in total.items()}
    shares = {turn: volume / total[turn] if volume > _NEGLIGIBLE else 0.0 for turn, volume in lacking.items()}
    heavy: dict[Turn, int] = {}
    for flow in _during(wanted, period):
        heavy |= dict.fromkeys(pairwise(flow.roads), flow.heavy)
        if (volume := flow.volume * min(shares[turn] for turn in pairwise(flow.roads))) > 0:
            yield replace(flow, id=f"added_{flow.id}", volume=volume, begin=period[0], end=period[1])
            for turn in pairwise(flow.roads):
                lacking[turn] -= volume
    for roads, volume in _routes_of(lacking):
        flow = Flow(f"added_{roads[0]}_to_{roads[-1]}", roads, volume, *period, heavy=heavy[roads[0], roads[1]])
        yield driveways.with_ends(flow)


def _routes_of(volumes: Mapping[Turn, float]) -> Iterator[tuple[tuple[str, ...], float]]:
    """Routes that add up to the volumes. Each starts where more leaves a road than comes to it, and follows the largest
    volume, so that no more traffic uses a driveway than has to."""
    onward: defaultdict[str, dict[str, float]] = defaultdict(dict)
    surplus: defaultdict[str, float] = defaultdict(float)
    for (road, following), volume in volumes.items():
        if volume > _NEGLIGIBLE:
            onward[road][following] = volume
            surplus[road] += volume
            surplus[following] -= volume
    while starts := [road for road, ways in onward.items() if ways]:
        roads = [max(starts, key=surplus.__getitem__)]
        while (ways := onward[roads[-1]]) and roads[-1] not in roads[:-1]:
            roads.append(max(ways, key=ways.__getitem__))
        volume = min(onward[road][following] for road, following in pairwise(roads))
        if surplus[roads[0]] > _NEGLIGIBLE:
            volume = min(volume, surplus[roads[0]])
        for road, following in pairwise(roads):
            onward[road][following] -= volume
            if onward[road][following] <= _NEGLIGIBLE:
                del onward[road][following]
        surplus[roads[0]] -= volume
        surplus[roads[-1]] += volume
        yield tuple(roads), volume


class _Driveways:
    """Where a design's traffic enters and leaves."""

    def __init__(self, design: Streets) -> None:
        self._design = design
        self._enters = {flow.roads[0]: flow.enters for flow in design.flows if flow.enters}
        self._leaves = {flow.roads[-1]: flow.leaves for flow in design.flows if flow.leaves}
        self._before: defaultdict[str, list[str]] = defaultdict(list)
        for movement in design.movements:
            self._before[movement.target].append(movement.origin)

    def _is_edge(self, node: str) -> bool:
        return self._design.nodes[node].control == "edge"

    def with_ends(self, flow: Flow) -> Flow:
        first, last = (self._design.roads[flow.roads[place]] for place in (0, -1))
        enters = None if self._is_edge(first.start) else self._enters.get(first.id, _ANYWHERE)
        leaves = None if self._is_edge(last.end) else self._leaves.get(last.id, _ANYWHERE)
        return replace(flow, enters=enters, leaves=leaves)

    def fitted(self, flow: Flow) -> Flow:
        """A flow of the base on the design's roads. A new bay can move an entry further out, and its removal back."""
        known = self._design.roads
        roads = flow.roads if flow.roads[0] in known or len(flow.roads) < 3 else flow.roads[1:]
        if not known.keys() >= set(roads):
            return flow
        if not flow.enters and len(before := self._before[roads[0]]) == 1 and self._is_edge(known[before[0]].start):
            roads = (before[0], *roads)
        return replace(
            flow,
            roads=roads,
            enters=_within_reach(flow.enters, self._enters.get(roads[0])),
            leaves=_within_reach(flow.leaves, self._leaves.get(roads[-1])),
        )


def _within_reach(own: Driveway | None, designed: Driveway | None) -> Driveway | None:
    """A position along the base's road may lie beyond the end of the design's."""
    if own is None or own.position is None:
        return own
    return designed or _ANYWHERE
