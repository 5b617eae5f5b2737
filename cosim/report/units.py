"""The units of a report."""

from typing import NamedTuple

from ..model.network import Network
from ..model.settings import ReportSettings


class Unit(NamedTuple):
    name: str
    size: float  # in m, m/s or L


class Units(NamedTuple):
    length: Unit
    distance: Unit
    speed: Unit
    fuel: Unit


_SYSTEMS = {
    "metric": Units(Unit("m", 1.0), Unit("km", 1000.0), Unit("km/h", 1 / 3.6), Unit("L", 1.0)),
    "us": Units(Unit("ft", 0.3048), Unit("mi", 1609.344), Unit("mph", 0.44704), Unit("gal", 3.785411784)),
}


def units_of(network: Network, settings: ReportSettings) -> Units:
    return _SYSTEMS[settings.report_units or network.units]
