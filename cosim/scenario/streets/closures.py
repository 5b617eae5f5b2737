"""Closed lanes, as SUMO's rerouters."""

from collections import defaultdict
from xml.etree.ElementTree import Element

from ...files.xml_files import add
from .model import Closure, Streets
from .net import Cut


def closed_lanes(streets: Streets, cut: Cut) -> Element:
    """Drivers change lanes before the closure. None of them takes another route."""
    by_road: defaultdict[str, list[Closure]] = defaultdict(list)
    for closure in sorted(streets.closures, key=lambda closure: closure.begin):
        by_road[closure.road].append(closure)
    root = Element("additional")
    for road, closures in by_road.items():
        stretch = next(one for one in cut[road] if one.end in (streets.roads[road].work_zone or ())[1:])
        rerouter = add(root, "rerouter", id=f"{road}_closure", edges=stretch.id, probability=0)
        for closure in closures:
            interval = add(rerouter, "interval", begin=closure.begin, end=closure.end)
            add(interval, "closingLaneReroute", id=f"{stretch.id}_{stretch.index(stretch.right + closure.lane)}")
    return root
