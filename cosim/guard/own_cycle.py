"""What a signal shows when its plan has run out."""

from ..model.commands import Green
from ..model.network import Signal, Stage
from ..model.observation import Light
from ..model.signalling.cycles import own_order
from ..model.signalling.staging import Stager
from ..model.snapshot import Glance
from .sequencer import Sequencer

_MOST_CORRECTION = 0.2  # of the cycle, by which one stage is made longer or shorter to get back in step


def own_cycle(glance: Glance, sequencer: Sequencer) -> list[Green]:
    """One cycle of the program's stages, from the one after that which is showing."""
    signal, rules = sequencer.signal, sequencer.rules
    green = {group for group in signal.groups if glance.light[group] == Light.GREEN}
    order = own_order(signal)
    showing = min(range(len(order)), key=lambda place: len(green ^ set(order[place].groups)))
    order = order[showing + 1 :] + order[: showing + 1]
    stages = Stager(sequencer.binding(glance.time))
    for stage in order:
        stages.show(stage.groups, stages.clock + 1)
        started = max((span.start for span in stages.green.values()), default=stages.clock)
        stages.hold(rules.steps(_end_of(stage, started * rules.step, signal)))
    last_end = stages.clock * rules.step
    stages.show(order[0].groups, stages.clock + 1)  # so that the last walks are clear in time for it
    return [green for green in stages.finish().greens() if green.start < last_end]


def _end_of(stage: Stage, start: float, signal: Signal) -> float:
    """After its usual time, but nearer to when the signal's fixed plan ends it."""
    end = start + stage.duration
    if signal.cycle is None or stage.end is None:
        return end
    early = (stage.end - end + signal.cycle / 2) % signal.cycle - signal.cycle / 2
    most = _MOST_CORRECTION * signal.cycle
    return end + min(max(early, -most), most)
