"""Which movement each link belongs to."""

from ..model.network import Network

MovementName = tuple[str, str, str]  # signal, approach and turn
_TURNS = {"s": "through", "l": "left", "r": "right", "L": "slight left", "R": "slight right"}
_TURNS |= dict.fromkeys("tT", "U-turn")  # T in left-hand traffic


def movements_by_link(network: Network) -> dict[int, MovementName]:
    """Crossings are left out."""
    return {
        number: (
            network.signals[link.signal].id,
            network.approaches[link.approach].id,
            _TURNS.get(link.direction, link.direction),
        )
        for number, link in enumerate(network.links)
        if link.approach >= 0
    }
