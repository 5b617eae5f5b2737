"""What the signal rules make of an order of stages, in a form that the traffic model can vary quickly."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from ..model.arrays import Floats
from ..model.network import Network, Signal
from ..model.signalling.cycles import Cycle, stage_cycle
from .climbing import Pattern
from .stages import Order, Orders

_LONG_STAGE = 300.0  # s, more than twice what any rule can hold a green back by
_ROUNDING = 1e-6  # s
_MOST_ROUNDS = 4  # in which the least times are raised; one is nearly always enough


def exact_pattern(network: Network, signal: Signal, order: Order) -> Pattern:
    """Ask the rules with so much time for each stage that each green shows where it hangs, and with as little as
    leaves it hanging there. A walk's clearance can hold a green back from two stages before, if the one between
    is short."""
    roomy = stage_cycle(network, signal, [(stage, _LONG_STAGE) for stage in order])

    def hung(time: float) -> tuple[int, int]:
        change = round(time / _LONG_STAGE)
        return change % len(order), round(time - change * _LONG_STAGE)

    greens = [(green.group, *hung(green.start), *hung(green.end)) for green in roomy.greens]
    driven = [green for green in greens if network.groups[green[0]].kind != "crossing"]
    lags = {(group, change): lag for group, change, lag, *_ in driven}
    asked = np.zeros(len(order))
    for _ in range(_MOST_ROUNDS):
        shortest = stage_cycle(network, signal, list(zip(order, asked.tolist(), strict=True)))
        lacking = np.roll(_held_back(shortest, lags), -1)
        if not lacking.any():
            break
        asked = np.where(lacking > 0, shortest.stage_times + lacking, asked)
    return _pattern(shortest.stage_times, greens)


def _held_back(cycle: Cycle, lags: Mapping[tuple[int, int], int]) -> Floats:
    """By stage, the most seconds by which one of its greens starts later than `lags` says for that group and stage."""
    changes = np.cumsum(cycle.stage_times) - cycle.stage_times
    late = np.zeros(len(changes))
    for green in cycle.greens:
        stage = int(np.searchsorted(changes, green.start + _ROUNDING)) - 1
        lag = round(green.start - changes[stage])
        late[stage] = max(late[stage], lag - lags.get((green.group, stage), lag))
    return late


def rough_pattern(orders: Orders, order: Order) -> Pattern:
    """A fiftieth of the work, for sifting orders: only minimum greens, and the intergreens between neighbours.
    A walk ends early, and clears while the vehicles beside it go on."""
    network, signal, walks, clearance = orders.network, orders.signal, orders.walks, orders.clearances
    count, first = len(order), signal.groups[0]
    staying = [signal.staying(order[place - 1], stage) for place, stage in enumerate(order)]
    least, greens = [1.0] * count, []
    for place, stage in enumerate(order):
        ending = order[place - 1] - staying[place]
        ending = ending - walks or ending
        for group in sorted(stage - staying[place]):
            lag = max((signal.intergreen[other - first][group - first] for other in ending), default=0.0)
            following = staying[place + 1 :] + staying[: place + 1]
            spans = next(ahead for ahead, stays in enumerate(following, 1) if group not in stays)
            shortest = network.groups[group].min_green
            if group in walks and stage - walks:
                shortest += max(clearance[group] - max(clearance[other] for other in stage - walks), 0.0)
            least[place] = max(least[place], lag + (shortest if spans == 1 else 1.0))
            greens.append((group, place, round(lag), (place + spans) % count, 0))
    greens += [(group, 0, 0, 0, 0) for group in sorted(set.intersection(*staying))]
    return _pattern(least, greens)


def _pattern(least: Sequence[float], greens: Sequence[tuple[int, ...]]) -> Pattern:
    columns = np.ascontiguousarray(np.array(greens, dtype=np.int64).T)
    return Pattern(np.array([math.ceil(seconds - _ROUNDING) for seconds in least]), *columns)
