"""How loaded each movement is, by the file's own saturation flows and greens."""

from collections.abc import Iterable, Mapping

from ...field.synchro.model import Timing
from ..streets.model import Movement
from .lanes import Use

Key = tuple[str, str]  # a node, and a movement there

_LANE_FLOW = 1800.0  # veh/h of green, where the file states none
_SNEAKERS = 2  # vehicles a cycle that turn at the end of a permitted green


def loads(signalled: Iterable[tuple[Movement, Use, Timing]], volumes: Mapping[Key, float]) -> dict[Key, float]:
    """Volume over capacity. Movements that share lanes share a figure."""
    demand: dict[Key, float] = {}
    capacity: dict[Key, float] = {}
    lane_group: dict[Key, Key] = {}
    rows = [row for row in signalled if row[0].on_red != "yield"]
    for movement, use, timing in rows:
        key, host = (movement.node, movement.name), (movement.node, use.host.name)
        lane_group[key] = host
        demand[host] = demand.get(host, 0.0) + volumes.get(key, 0.0)
        if key == host:
            capacity[host] = _capacity(movement, use, timing)
    return {key: demand[host] / capacity[host] for key, host in lane_group.items() if capacity.get(host)}


def _capacity(movement: Movement, use: Use, timing: Timing) -> float:
    """A phase that Synchro expects to get more than its split has that."""
    cycle = timing.cycle or sum(phase.max_green for phase in timing.phases)
    share = {phase.name: max(phase.max_green, phase.mean_green or 0.0) / cycle for phase in timing.phases}
    protected = use.group.saturation_flow or _LANE_FLOW * use.group.lanes
    permitted = use.group.permitted_flow or protected
    flow = protected * sum(share[name] for name in movement.protected)
    flow += permitted * sum(share[name] for name in movement.permitted)
    if movement.permitted and movement.turn == "L":
        flow += _SNEAKERS * 3600 / cycle
    return flow
