"""What a paired difference may be called, given the traffic that the two controllers served."""

from .own_measures import OWN
from .served import Gap

JUDGED = ("better", "worse", "within noise")  # the verdicts that an interval gives
DIFFERENT_TRAFFIC = "different traffic"
BASELINE_LOCKED_UP = "baseline locked up"
TOO_FEW_VEHICLES = "too few vehicles"
POSSIBLY = "possibly "  # before a verdict that chance alone gives too often, since it was picked from many
_NEUTRAL = {"vehicles", "arrived", "advised_drivers", "battery_cars", "distance_m", "lane_changes", "pedestrians"}
_NEUTRAL |= {"people"}

# These grow only while a vehicle is on the road, so one that is kept off it counts as a zero.
_ON_THE_ROAD = {
    *("stops", "stop_delay_s", "slow_time_s", "time_loss_s"),
    *("fuel_vt_micro_ml", "fuel_vt_micro_lei_ml", "fuel_sumo_g", "electricity_wh", "co2_g", "nox_mg", "pm_mg"),
}
# These go on growing while it waits to enter. The names of a vehicle class's measures end in them too.
_FROM_INTENDED_DEPARTURE = ("delay_s", "delay_p95_s", "travel_time_s", "longest_wait_s")
# Counts that fall with the traffic on the road. So do those of conflicts.
_EVENTS = (
    *("unfinished", "collisions", "teleports", "emergency_", "red_crossings", "conflicts_"),
    *("ttc_pairs", "time_exposed_ttc_s", "drac_pairs", "hard_brakings"),
)


def is_neutral(measure: str) -> bool:
    """Of every other measure, less is better."""
    return measure in _NEUTRAL or measure.startswith(OWN)


def is_optional(measure: str) -> bool:
    """Whether a fleet may have none of it at all, so that a zero is no result."""
    return measure.startswith(("fuel_", "electricity_", "co2_", "nox_", "pm_", "advised_drivers", "battery_cars"))


def is_comparable(measure: str, gap: Gap) -> bool:
    """Whether a mean over vehicles stands for the same trips under both controllers."""
    if measure.removesuffix("_per_km") in _ON_THE_ROAD:
        return not gap.other_traffic
    if measure.endswith(_FROM_INTENDED_DEPARTURE) and not measure.startswith("pedestrian_"):
        return not gap.other_population
    return True


def qualified(verdict: str, measure: str, percent: float, gap: Gap) -> str:
    """The verdict of the statistics, or why it would mislead."""
    if verdict not in JUDGED:
        return verdict
    if gap.baseline_locked_up and (measure, verdict) != ("collisions", "worse"):  # which no lock-up excuses
        return BASELINE_LOCKED_UP
    if not is_comparable(measure, gap):
        return DIFFERENT_TRAFFIC
    if verdict != "within noise" and measure in _ON_THE_ROAD and _owed_to_distance(percent, gap):
        return DIFFERENT_TRAFFIC
    served_less = gap.other_traffic and (gap.distance < 0 or gap.unserved > 0)
    if verdict == "better" and measure.startswith(_EVENTS) and served_less:
        return DIFFERENT_TRAFFIC
    return verdict


def _owed_to_distance(percent: float, gap: Gap) -> bool:
    """Such as 2% less fuel for 3% less distance."""
    distance_percent = 100 * gap.distance
    return 0 < percent <= distance_percent or distance_percent <= percent < 0
