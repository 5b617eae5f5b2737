"""Telling that a controller had no effect, lest its run pass for a result."""

from ..model.controller import Controller, GlosaDevice, OwnPhases
from ..model.pair import is_passive
from ..scenario.setup import Setup
from .loop import Tally


def idleness(setup: Setup, controller: Controller, tally: Tally) -> str | None:
    """A warning, if there was a controller and nothing of it reached a signal or a vehicle."""
    if tally.steps_controlled or (is_passive(controller) and not controller.builtins):
        return None
    signals = setup.network.signals
    has_signals = any(signal.controllable for signal in signals)
    for builtin in (one for one in controller.builtins if not isinstance(one, OwnPhases)):
        if setup.fleet.has_cavs and signals if isinstance(builtin, GlosaDevice) else has_signals:
            return None
    causes = []
    if not has_signals:
        causes.append("every signal keeps its own program" if signals else "the net has no signals")
    if not setup.fleet.takes_commands:
        causes.append("there are no CAVs (see --cav)")
    if tally.guard:
        causes.append(f"the guard refused its commands ({', '.join(sorted(tally.guard))})")
    if not setup.settings.perfect_view and not tally.plans:
        causes.append("it planned no signal with the little that was sensed")
    reasons = ", and ".join(causes) or "it gave no command"
    return f"The controller controlled nothing, so these are the results without control: {reasons}."
