"""Each bus's lateness on entry and its dwells, drawn from the run's seed. SUMO has no random ones of its own."""

import math
import xml.etree.ElementTree as ET
from statistics import NormalDist

from ..files.xml_files import add, seconds
from ..model.errors import InputError
from ..model.fleet import draw
from ..model.transit import DWELL_SPREAD_KEY, LATENESS_SPREAD_KEY, PLANNED_DWELL_KEY

SPREADS = (LATENESS_SPREAD_KEY, DWELL_SPREAD_KEY)
_TAIL = 0.001  # of a distribution, which is cut off at each end


def draw_transit(routes: ET.Element, seed: int) -> bool:
    """Draw the times that have a spread. The draws rest on seed and vehicle alone. True if there are any."""
    changed = False
    for vehicle in routes.findall("vehicle"):
        for number, stop in enumerate(vehicle.findall("stop")):
            if spread := _take_spread(stop, DWELL_SPREAD_KEY):
                _draw_dwell(stop, spread, _deviate(seed, f"dwell {number}|{vehicle.get('id')}"))
                changed = True
    late = [(one, spread) for one in routes.findall("vehicle") if (spread := _take_spread(one, LATENESS_SPREAD_KEY))]
    for vehicle, spread in late:
        depart = seconds(vehicle.get("depart", "")) + spread * _deviate(seed, f"lateness|{vehicle.get('id')}")
        vehicle.set("depart", str(max(round(depart), 0)))
    if late:
        sort_by_departure(routes)
    return changed or bool(late)


def sort_by_departure(routes: ET.Element) -> None:
    """SUMO ignores a vehicle that is out of order."""
    routes[:] = sorted(routes, key=_departure)


def _take_spread(element: ET.Element, key: str) -> float:
    """The parameter is removed, so that the file gives the same run again."""
    parameter = element.find(f"param[@key='{key}']")
    if parameter is None:
        return 0.0
    spread = seconds(parameter.get("value", ""))
    if not 0 <= spread < math.inf:
        raise InputError(f"the parameter {key} = '{parameter.get('value')}' needs a number of seconds")
    element.remove(parameter)
    return spread


def _deviate(seed: int, key: str) -> float:
    return NormalDist().inv_cdf(_TAIL + (1 - 2 * _TAIL) * draw(seed, key))


def _draw_dwell(stop: ET.Element, spread: float, deviate: float) -> None:
    """Log-normal, as measured dwells are: never negative, and now and then long."""
    mean = seconds(stop.get("duration", "0"))
    if mean > 0:
        variance = math.log1p((spread / mean) ** 2)
        stop.set("duration", f"{mean * math.exp(math.sqrt(variance) * deviate - variance / 2):.1f}")
        add(stop, "param", key=PLANNED_DWELL_KEY, value=mean)


def _departure(element: ET.Element) -> float:
    """Types and routes have none, and stay in front."""
    try:
        return seconds(element.get("depart") or element.get("begin") or "")
    except InputError:
        return -math.inf
