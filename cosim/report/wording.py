"""Names, units and number formats that the pages, the plots and the terminal share."""

import math
import re
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from ..analysis.own_measures import OWN
from ..analysis.verdicts import is_optional
from ..model.fleet import PAIRINGS
from ..model.settings import SensingSettings
from .content import Cell


class Measure(NamedTuple):
    name: str
    unit: str = ""

    @property
    def label(self) -> str:
        return f"{self.name} ({self.unit})" if self.unit else self.name


FLEET_NAMES = {"all": "All vehicles", "cav": "CAVs", "hv": "Human drivers"}
TRIP_COUNTS = {
    "vehicles": Measure("Vehicles"),
    "arrived": Measure("Arrived"),
    "unfinished": Measure("Unfinished"),
    "undeparted": Measure("Never inserted"),
    "discarded": Measure("Discarded"),
    "removed": Measure("Removed"),
    "advised_drivers": Measure("With speed advice"),
    "battery_cars": Measure("Battery cars"),
}
TRIP_MEANS = {
    "delay_s": Measure("Delay", "s"),
    "travel_time_s": Measure("Travel time", "s"),
    "stop_delay_s": Measure("Stop delay", "s"),
    "slow_time_s": Measure("Time under 5 km/h", "s"),
    "stops": Measure("Stops"),
    "fuel_vt_micro_ml": Measure("Fuel, VT-Micro", "mL"),
    "fuel_vt_micro_lei_ml": Measure("Fuel, VT-Micro of Lei et al.", "mL"),
    "fuel_sumo_g": Measure("Fuel, SUMO", "g"),
    "electricity_wh": Measure("Electricity", "Wh"),
    "co2_g": Measure("CO₂", "g"),
    "nox_mg": Measure("NOx", "mg"),
    "pm_mg": Measure("PM", "mg"),
    "depart_delay_s": Measure("Wait before insertion", "s"),
    "time_loss_s": Measure("SUMO's timeLoss", "s"),
    "lane_changes": Measure("Lane changes"),
    "distance_m": Measure("Distance", "m"),
}
TAILS = {
    "delay_p95_s": Measure("Delay, 95th percentile", "s"),
    "longest_wait_s": Measure("Longest wait", "s"),
}
LOSSES = {"delay_s": TRIP_MEANS["delay_s"], **TAILS}
PER_KM = {
    "stops_per_km": Measure("Stops", "1/km"),
    "fuel_vt_micro_ml_per_km": Measure("Fuel, VT-Micro", "mL/km"),
    "fuel_vt_micro_lei_ml_per_km": Measure("Fuel, VT-Micro of Lei et al.", "mL/km"),
    "fuel_sumo_g_per_km": Measure("Fuel, SUMO", "g/km"),
    "electricity_wh_per_km": Measure("Electricity", "Wh/km"),
    "co2_g_per_km": Measure("CO₂", "g/km"),
    "nox_mg_per_km": Measure("NOx", "mg/km"),
    "pm_mg_per_km": Measure("PM", "mg/km"),
}
PEDESTRIANS = {
    "pedestrians": Measure("Pedestrians"),
    "pedestrian_delay_s": Measure("Pedestrians' delay", "s"),
    "pedestrian_delay_p95_s": Measure("Pedestrians' delay, 95th percentile", "s"),
    "pedestrian_longest_wait_s": Measure("Pedestrians' longest wait", "s"),
}
LINE_MEASURES = {
    "signal_delay_s": Measure("Signal delay", "s"),
    "delay_s": Measure("All delay", "s"),
    "running_time_s": Measure("Running time", "s"),
    "running_time_spread_s": Measure("Spread of running time", "s"),
    "lateness_s": Measure("Lateness", "s"),
    "headway_variation": Measure("Variation of headways"),
}
PEOPLE = {
    "people": Measure("Persons"),
    "people_delay_s": Measure("Delay by person", "s"),
    "occupant_delay_s": Measure("Delay of a person in a car", "s"),
    "rider_delay_s": Measure("Delay of a rider", "s"),
    **{f"transit_{key}": Measure(f"Buses' {one.name.lower()}", one.unit) for key, one in LINE_MEASURES.items()},
    "transit_delay_s": Measure("Buses' whole delay", "s"),
    "emergency_signal_delay_s": Measure("Emergency vehicles' signal delay", "s"),
    "others_delay_s": Measure("Other vehicles' delay", "s"),
    "preemption_recovery_s": Measure("Time to recover", "s"),
}
FOLLOWING = {
    "ttc_pairs": Measure("Pairs with a short TTC"),
    "time_exposed_ttc_s": Measure("Time exposed to a short TTC", "s"),
    "drac_pairs": Measure("Pairs with a high DRAC"),
    "hard_brakings": Measure("Hard brakings"),
    "jerk_rms_m_s3": Measure("Jerk, root mean square", "m/s³"),
    "jerk_p99_m_s3": Measure("Jerk, 99th percentile", "m/s³"),
}
BY_PAIRING = {key: one for key, one in FOLLOWING.items() if not key.startswith("jerk")}
BY_PAIRING["conflicts"] = Measure("Conflicts")
RUN_COUNTS = {
    "collisions": Measure("Collisions"),
    "teleports": Measure("Teleports"),
    "emergency_braking": Measure("Emergency braking"),
    "emergency_stops": Measure("Emergency stops"),
    "red_crossings": Measure("Red crossings"),
    "red_crossings_controlled": Measure("Red crossings under control"),
    "conflicts_total": Measure("Conflicts"),
    "conflicts_rear_end": Measure("Rear-end conflicts"),
    "conflicts_lane_change": Measure("Lane-change conflicts"),
    "conflicts_crossing": Measure("Crossing conflicts"),
    "conflicts_overlaps": Measure("Overlaps, TTC 0"),
    **FOLLOWING,
    "locked_up": Measure("Locked up, share of the runs"),
    "never_recovered": Measure("Never recovered, share of the runs"),
    "fallbacks": Measure("Solver fallbacks"),
}


def pairing_name(pairing: str) -> str:
    names = {"hv": "human driver", "cav": "CAV"}
    return " behind ".join(names[kind] for kind in pairing.split("_behind_"))


MEASURES = TRIP_MEANS | TAILS | PER_KM | PEDESTRIANS | PEOPLE | TRIP_COUNTS | RUN_COUNTS
MEASURES |= {
    f"{key}_{pairing}": Measure(f"{measure.name}, {pairing_name(pairing)}", measure.unit)
    for key, measure in BY_PAIRING.items()
    for pairing in PAIRINGS
}
SSAM_MISSES = "SSAM does not count a vehicle that brakes to a halt behind a standing one, however late it does so."
_OF_A_CLASS = re.compile(f"class_(.+)_({'|'.join(LOSSES)})")
DROPPED_RULE = "Vehicles that SUMO discarded or removed count as waiting until the end of the run."
SERVICE_COLUMNS = ("Level of service", "Queue, 95th percentile")
SERVICE_RULE = (
    "The level of service grades the delay since the previous signal, by the Highway Capacity Manual's limits. The "
    "queue is the number of vehicles under 5 km/h that was exceeded for 5% of the time. With a +, it reached back "
    "beyond the edge of the net."
)
LINE_RULE = (
    "Signal delay is the time lost at under four fifths of the desired speed on the way to a signal; dwells are no "
    "part of it. The spread is a standard deviation. Lateness is the mean over the timed stops, where early counts as "
    "0. The variation of headways is their standard deviation from the scheduled ones, over their mean."
)
PICKED_RULE = (
    "Each interval is for one movement. Since some of many differ by chance, 'better' and 'worse' must also pass "
    "Holm's test of all movements, and one that does not is only 'possibly' so."
)
MISSING = "–"


def number(value: float | None, signed: bool = False, like: float | None = None) -> str:
    """With the decimals that suit its size, or that of `like`."""
    if value is None or math.isnan(value):
        return MISSING
    size = abs(value if like is None else like)
    if isinstance(value, int) or size >= 1000 or size == value == 0:
        decimals = 0
    elif size >= 3:
        decimals = 1
    else:
        decimals = 2
    sign = "+" if signed and value else ""
    return f"{value:{sign},.{decimals}f}"


def queue_length(vehicles: float | None, is_cut: bool, like: float | None = None) -> str:
    text = number(vehicles, like=like)
    return Cell(f"{text}+", {"": vehicles, "beyond": "the net"}) if is_cut else text


def class_of(measure: str) -> str | None:
    """The vehicle class in a name such as `class_bus_delay_s`."""
    found = _OF_A_CLASS.fullmatch(measure)
    return found[1] if found else None


def label_of(measure: str) -> str:
    if found := _OF_A_CLASS.fullmatch(measure):
        return f"{LOSSES[found[2]].name}, {found[1]} (s)"
    return MEASURES[measure].label if measure in MEASURES else measure.removeprefix(OWN)


def is_shown(measure: str, figures: Mapping[str, Any]) -> bool:
    """Whether a run's figures have it, and it is more than a zero for what the fleet does not have."""
    return measure in figures and (bool(figures[measure]) or not is_optional(measure))


def movement_name(movement: Mapping[str, object]) -> str:
    if isinstance(name := movement.get("name"), str):
        return name
    turn = str(movement["turn"])
    words = {"through": "through traffic", "U-turn": "U-turn"}.get(turn, f"{turn} turn")
    return f"the {words} from {movement['approach']} at signal {movement['signal']}"


def percent(share: float) -> str:
    return f"{100 * share:g}%"


def counted(count: float, noun: str) -> str:
    return f"{count:,.0f} {noun}{'' if count == 1 else 's'}" if count else f"no {noun}s"


def in_words(words: Iterable[str], last: str = "and") -> str:
    distinct = list(dict.fromkeys(words))
    return f"{', '.join(distinct[:-1])} {last} {distinct[-1]}" if len(distinct) > 1 else "".join(distinct)


def shortened(name: str, length: int = 34) -> str:
    if len(name) <= length:
        return name
    half = length // 2
    return f"{name[:half]}…{name[1 - half :]}"


def on_estimate(sensing: Mapping[str, Any]) -> str:
    faulty = len(sensing["detectors_taken_for_faulty"])
    return (
        f"For a signal group, the estimate was off by {sensing['queue_error']:.1f} vehicles on a mean queue of "
        f"{sensing['queue']:.1f}, and by {sensing['near_error']:.1f} of the {sensing['near']:.1f} within 100 m of the "
        "line." + (f" It took {faulty} of {sensing['detectors']} detectors for faulty." if faulty else "")
    )


def on_following(safety: Mapping[str, Any]) -> str:
    """A line for the terminal; empty where these measures were not taken."""
    figures = [
        f"{one.label[0].lower()}{one.label[1:]} {number(safety[key])}"
        for key, one in FOLLOWING.items()
        if key in safety
    ]
    return f"following: {'; '.join(figures)}" if figures else ""


def view_of(info: Mapping[str, Any]) -> str:
    """From `run.json`. A run that names no view was stored when there was only the perfect one."""
    return str(info.get("view") or SensingSettings().describe_view())
