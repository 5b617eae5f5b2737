"""What a reader must know about a run before its figures."""

from collections.abc import Sequence

from ..guard.monitoring import Refusal

_NAMED = 5  # signals in one warning


def on_refusals(refusals: Sequence[Refusal]) -> str | None:
    if not refusals:
        return None
    first, names = refusals[0], [refusal.signal for refusal in refusals]
    listed = ", ".join(names[:_NAMED]) + (f" and {len(names) - _NAMED} more" if names[_NAMED:] else "")
    return (
        f"The conflict monitor tripped and gave back to the scenario's own program: signal {listed}. At {first.time:g} s "
        f"it refused {first.state} at {first.signal}: {first.cause}. These are not the controller's results there. "
        "cosim has misread that program; please report it."
    )
