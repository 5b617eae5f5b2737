"""Who still has to change lanes shortly before a stop line.

SUMO's drivers speed up or fall back to find a gap, and a commanded speed keeps them from it. Two that are led abreast
to the line, each in the other's lane, block both lanes for good.
"""

from ..model.network import Approach, Network

SORTING = 100.0  # m before the line, in which two drivers can still swap lanes from town speed


def wrong_lanes_of(network: Network) -> set[tuple[int, int]]:
    """Each link, with each lane near its line from which its exit cannot be reached without a change."""
    to_exit: dict[tuple[int, str], list[int]] = {}
    for movement in network.movements:
        if movement.approach >= 0:
            to_exit.setdefault((movement.approach, movement.exit), []).extend(movement.links)
    return {
        (link, lane)
        for (approach, _), links in to_exit.items()
        for lane in _missing(network, network.approaches[approach], links)
        for link in links
    }


def _missing(network: Network, approach: Approach, links: list[int]) -> set[int]:
    missing = {lane for lane, offset in zip(approach.lanes, approach.offsets, strict=True) if offset < SORTING}
    leading = {network.links[link].from_lane for link in links}
    while leading:
        missing -= leading
        leading = missing.intersection(before for lane in leading for before in network.predecessors[lane])
    return missing
