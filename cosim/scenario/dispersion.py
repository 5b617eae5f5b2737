"""How a platoon spreads out between two stop lines (Robertson 1969), for a corridor's offsets and for retiming."""

from dataclasses import dataclass

from ..model.arrays import Floats


@dataclass(frozen=True)
class Dispersion:
    spread: float  # Robertson's alpha
    lead: float  # Robertson's beta: the travel time of a platoon's front over the mean

    def lag(self, travel_time: float) -> int:
        """Seconds after which a platoon's front arrives."""
        return round(self.lead * travel_time)

    def smoothing(self, travel_time: float) -> float:
        """Robertson's F: 1 for no dispersion."""
        return 1.0 / (1.0 + self.spread * self.lead * travel_time)


def disperse(flow: Floats, smoothing: float) -> None:
    """Smooth a cyclic profile, a value a second, in place. The retiming model compiles this."""
    kept, level = 1.0 - smoothing, 0.0
    for second in range(len(flow)):
        level = kept * level + (1.0 - kept) * flow[second]
    level /= 1.0 - kept ** len(flow)  # what all earlier cycles leave
    for second in range(len(flow)):
        level = kept * level + (1.0 - kept) * flow[second]
        flow[second] = level
