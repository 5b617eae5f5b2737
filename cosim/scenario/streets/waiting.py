"""Where a turn waits for its gap: at its stop line, or inside the junction.

netconvert gives each turn that leaves over a crosswalk a waiting place just before it. A vehicle drives up to such a
place without yielding to anybody, and this one lies where all paths into the road have merged. There it is run into,
or it locks with the other turns. So the only waiting place is that of a left turn, short of the oncoming traffic.
"""

from collections.abc import Iterator

from .heads import Heads
from .model import Movement

Link = tuple[Movement, tuple[int, int]]  # a movement, and one of its pairs of lanes


def links_waiting_at_line(heads: Heads) -> Iterator[Link]:
    """Those that must not get a waiting place. They still stop short of a crosswalk that somebody steps onto."""
    walked = {crosswalk.node for crosswalk in heads.crosswalks}
    for movement in heads.movements:
        is_in_question = movement.node in walked or movement.on_red == "yield"
        waits_inside = movement.turn in "LU" and heads.yields_to_vehicles(movement)
        for place, lanes in enumerate(movement.lanes):
            if movement.merges(place) or (is_in_question and not waits_inside):
                yield movement, lanes
