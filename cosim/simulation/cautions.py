"""What a reader must know about a run before its figures."""

from collections.abc import Mapping, Sequence
from typing import Any

from ..analysis.accumulation import NEVER_RECOVERED
from ..analysis.lock_ups import STANDSTILL
from ..files.notes import listed
from ..guard.monitoring import Refusal

_NAMED = 5  # signals in one warning


def on_refusals(refusals: Sequence[Refusal]) -> str | None:
    if not refusals:
        return None
    first = refusals[0]
    signals = listed((refusal.signal for refusal in refusals), _NAMED)
    return (
        f"The conflict monitor tripped, and the scenario's own program took over at signal {signals}. The results "
        f"there are not the controller's. At {first.time:g} s it refused {first.state} at {first.signal}: "
        f"{first.cause}. cosim has misread that program, so please report it."
    )


def on_lock_up(lock_up: Mapping[str, Any] | None) -> str | None:
    if lock_up is None:
        return None
    first = f", the first {_place(lock_up['edge'])} from {lock_up['since_s']:g} s" if lock_up["edge"] else ""
    return (
        f"Traffic locked up: {lock_up['vehicles']} vehicles stood still for {STANDSTILL / 60:g} minutes or until SUMO "
        f"teleported them{first}. The delay says more of that than of the signal timing."
    )


def on_recovery(recovery: Mapping[str, Any] | None) -> str | None:
    if recovery is None or not recovery[NEVER_RECOVERED]:
        return None
    return (
        "Traffic never recovered while the demand lasted: the vehicles in the net or waiting to enter rose from "
        f"{recovery['early_vehicles']:,.0f} to {recovery['late_vehicles']:,.0f}. The demand is over capacity, so the "
        "delay grows with the length of the run."
    )


def _place(edge: str) -> str:
    """SUMO names the edges of a junction :JUNCTION_NUMBER."""
    return f"inside junction {edge[1:].rpartition('_')[0]}" if edge.startswith(":") else f"on {edge}"
