"""Poisson arrivals that are drawn flow by flow, from the run's seed.

SUMO draws all flows from one stream, so that a change to one volume moves every arrival. Here a flow's vehicles depend
on the seed and its id alone, and a larger volume has the vehicles of a smaller one.
"""

import random
import xml.etree.ElementTree as ET
from collections.abc import Iterator, Mapping
from copy import deepcopy
from statistics import NormalDist

from ..files.xml_files import add, mentions
from ..model.errors import InputError
from ..model.trips import DRAWN_KEY
from .config import Config
from .transit_draws import sort_by_departure

_TAGS = {"flow": "vehicle", "personFlow": "person"}
_OF_THE_FLOW = ("id", "begin", "end", "period")
_LIMITS = (0.2, 2.0)  # of SUMO's speed factors
_USUAL_SPREAD = 0.1  # of SUMO's speed factors, and for the classes that have another:
_SPREADS = dict.fromkeys(("truck", "trailer", "coach", "delivery", "taxi"), 0.05)
_SPREADS |= dict.fromkeys(("tram", "rail_urban", "rail", "rail_electric", "rail_fast", "emergency"), 0.0)


def draws_arrivals(config: Config) -> bool:
    return any(mentions(file, DRAWN_KEY) for file in config.files("route-files"))


def draw_arrivals(routes: ET.Element, seed: int, scale: float) -> bool:
    """Put single vehicles and persons in the place of the flows that ask for it. True if there are any."""
    flows = [one for one in routes if one.tag in _TAGS and one.find(f"param[@key='{DRAWN_KEY}']") is not None]
    if not flows:
        return False
    types = {one.attrib["id"]: one for one in routes.iter("vType")}
    mixes = {one.attrib["id"]: _mix(one) for one in routes.iter("vTypeDistribution")}
    for flow in flows:
        routes.remove(flow)
        name = flow.attrib["id"]
        shared = {key: value for key, value in flow.attrib.items() if key not in _OF_THE_FLOW}
        if (route := flow.find("route")) is not None:
            shared["route"] = add(routes, "route", id=name, **route.attrib).attrib["id"]
        for number, (depart, type_draw, speed_draw) in enumerate(_arrivals(flow, seed, scale)):
            one = add(routes, _TAGS[flow.tag], id=f"{name}.{number}", depart=f"{depart:.2f}", **shared)
            one.extend(map(deepcopy, flow.findall("walk")))
            if mix := mixes.get(flow.get("type", "")):
                chosen = _pick(mix, type_draw)
                one.attrib |= {"type": chosen, "speedFactor": f"{_speed_factor(types[chosen], speed_draw):.4f}"}
    sort_by_departure(routes)
    return True


def _arrivals(flow: ET.Element, seed: int, scale: float) -> Iterator[tuple[float, float, float]]:
    """Each one's time, and two numbers from 0 to 1 of its own.

    They come in the order in which a rising volume adds them: the next is there if one more exponential gap fits into
    the number that is expected. That number is then Poisson's, and the times are even.
    """
    begin, end = float(flow.attrib["begin"]), float(flow.attrib["end"])
    rate = float(flow.attrib["period"].removeprefix("exp(").removesuffix(")"))
    chance = random.Random(f"{seed}|{flow.attrib['id']}")
    room = rate * scale * (end - begin)
    while (room := room - chance.expovariate(1.0)) > 0:
        yield chance.uniform(begin, end), chance.random(), chance.random()


def _mix(distribution: ET.Element) -> dict[str, float]:
    named = zip(distribution.get("vTypes", "").split(), distribution.get("probabilities", "").split(), strict=True)
    own = ((one.attrib["id"], one.get("probability", "1")) for one in distribution.findall("vType"))
    return {name: float(weight) for name, weight in (*named, *own)}


def _pick(weights: Mapping[str, float], draw: float) -> str:
    left = draw * sum(weights.values())
    for name, weight in weights.items():
        if (left := left - weight) < 0:
            return name
    return max(weights, key=weights.__getitem__)


def _speed_factor(vehicle_type: ET.Element, draw: float) -> float:
    """From the type's normal distribution, which is cut off at its limits."""
    text = vehicle_type.get("speedFactor", "1")
    usual = [1.0, _SPREADS.get(vehicle_type.get("vClass", ""), _USUAL_SPREAD), *_LIMITS]
    try:
        stated = [float(part) for part in text.rpartition("(")[2].removesuffix(")").split(",")]
        mean, spread, low, high = (*stated, *usual[len(stated) :])
        spread = float(vehicle_type.get("speedDev", spread))
    except ValueError:
        raise InputError(f"cannot read the speedFactor '{text}' of type '{vehicle_type.get('id')}'") from None
    if spread <= 0:
        return mean
    normal = NormalDist(mean, spread)
    share = normal.cdf(low) + draw * (normal.cdf(high) - normal.cdf(low))
    return normal.inv_cdf(share) if 0 < share < 1 else mean
