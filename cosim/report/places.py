"""What a report calls a net and its signals."""

from matplotlib.axes import Axes

from ..analysis.through_routes import through_routes
from ..model.arrays import Floats
from ..model.network import Network, Signal
from . import style
from .replay.scene import centres
from .wording import shortened

_MOST_LABELS = 30  # signals; more names would cover each other


def signal_name(signal: Signal) -> str:
    return signal.name or signal.id


def place_of(network: Network) -> str:
    """Such as "at Pine" or "on Redwood Road"; empty where the net names nothing."""
    named = [signal.name for signal in network.signals if signal.name]
    if len(network.signals) == 1:
        return f"at {shortened(named[0], 60)}" if named else ""
    route = next(iter(through_routes(network)), None)
    if route and route.street:
        return f"on {shortened(route.street, 60)}"
    ends = [network.signals[network.links[route.links[place]].signal].name for place in (0, -1)] if route else [""]
    return "from {} to {}".format(*map(shortened, ends)) if all(ends) and len(set(ends)) > 1 else ""


def label_signals(axes: Axes, network: Network, turn: Floats | None = None, aside: float = 8.0) -> None:
    """On a map of the net, which may be turned by a matrix. Each name stands `aside` points above its junction."""
    found = centres(network)
    for signal, centre in found.items() if len(found) <= _MOST_LABELS else ():
        x, y = centre if turn is None else centre @ turn
        name = style.plain(signal_name(network.signals[signal]), 30)
        axes.annotate(name, (x, y), (0, aside), textcoords="offset points", ha="center", fontsize=8, color=style.INK)
