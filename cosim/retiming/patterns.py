"""What the signal rules make of an order of stages, in a form that the traffic model can vary quickly."""

import math
from collections.abc import Sequence

import numpy as np

from ..model.network import Network, Signal
from ..model.signalling.cycles import stage_cycle
from .climbing import Pattern
from .stages import Order

_LONG_STAGE = 300.0  # s, more than twice what any rule can hold a green back by
_ROUNDING = 1e-6  # s


def exact_pattern(network: Network, signal: Signal, order: Order) -> Pattern:
    """Ask the rules twice: with no time for any stage, and with so much that each green shows where it hangs."""
    shortest = stage_cycle(network, signal, [(stage, 0.0) for stage in order])
    roomy = stage_cycle(network, signal, [(stage, _LONG_STAGE) for stage in order])

    def hung(time: float) -> tuple[int, int]:
        change = round(time / _LONG_STAGE)
        return change % len(order), round(time - change * _LONG_STAGE)

    greens = [(green.group, *hung(green.start), *hung(green.end)) for green in roomy.greens]
    return _pattern(shortest.stage_times, greens)


def rough_pattern(network: Network, signal: Signal, order: Order) -> Pattern:
    """A fiftieth of the work, for sifting orders: only minimum greens, and the intergreens between neighbours."""
    count, first = len(order), signal.groups[0]
    staying = [signal.staying(order[place - 1], stage) for place, stage in enumerate(order)]
    least, greens = [1.0] * count, []
    for place, stage in enumerate(order):
        ending = order[place - 1] - staying[place]
        for group in sorted(stage - staying[place]):
            lag = max((signal.intergreen[other - first][group - first] for other in ending), default=0.0)
            following = staying[place + 1 :] + staying[: place + 1]
            spans = next(ahead for ahead, stays in enumerate(following, 1) if group not in stays)
            least[place] = max(least[place], lag + (network.groups[group].min_green if spans == 1 else 1.0))
            greens.append((group, place, round(lag), (place + spans) % count, 0))
    greens += [(group, 0, 0, 0, 0) for group in sorted(set.intersection(*staying))]
    return _pattern(least, greens)


def _pattern(least: Sequence[float], greens: Sequence[tuple[int, ...]]) -> Pattern:
    columns = np.ascontiguousarray(np.array(greens, dtype=np.int64).T)
    return Pattern(np.array([math.ceil(seconds - _ROUNDING) for seconds in least]), *columns)
