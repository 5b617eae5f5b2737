"""What is known of a bus line beyond SUMO's own attributes."""

import re

# Parameters of a <vehicle> and of its <stop>, in seconds. SUMO ignores them, and so runs the means.
LATENESS_SPREAD_KEY, DWELL_SPREAD_KEY = "cosim.latenessSpread", "cosim.dwellSpread"
PLANNED_DWELL_KEY = "cosim.plannedDwell"  # the mean, of a stop whose duration has been drawn

_TRIP_NUMBER = re.compile(r"(?<=\D)[._-]?\d+$|(?<=\d)[._-]\d+$")


def line_of(vehicle_id: str, stated: str) -> str:
    """Where a bus states no line, that is its id without the number of the trip."""
    return stated or _TRIP_NUMBER.sub("", vehicle_id, count=1) or vehicle_id
