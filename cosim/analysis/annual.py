"""What one set of runs saves against another in a year, in hours, fuel, emissions and money."""

from typing import NamedTuple

import pandas as pd

from ..model.settings import ReportSettings
from .paired import Estimate, difference
from .served import DROPPED_TOLERANCE, Gap

PERIOD = "period_s"  # a column of the runs: the seconds in which their measured traffic departed
_FUEL_DENSITY = 742.0  # g in a litre of petrol, as in SUMO


class Quantity(NamedTuple):
    number: str  # the columns of the runs whose product it is
    mean: str
    in_unit: float  # the mean's units in one of its own
    price: str | None  # the setting
    on_the_road: bool = True  # a vehicle that is kept off the road has none of it


QUANTITIES = {
    "vehicle_hours": Quantity("vehicles", "delay_s", 3600, None, on_the_road=False),
    "person_hours": Quantity("people", "people_delay_s", 3600, "price_time", on_the_road=False),
    "fuel_l": Quantity("vehicles", "fuel_sumo_g", _FUEL_DENSITY, "price_fuel"),
    "electricity_kwh": Quantity("vehicles", "electricity_wh", 1e3, "price_electricity"),
    "co2_t": Quantity("vehicles", "co2_g", 1e6, "price_co2"),
    "nox_kg": Quantity("vehicles", "nox_mg", 1e6, "price_nox"),
    "pm_kg": Quantity("vehicles", "pm_mg", 1e6, "price_pm"),
}


class Savings(NamedTuple):
    """Positive where the runs use less than the others."""

    amounts: dict[str, Estimate]
    money: Estimate | None
    caveat: str = ""


def can_be_annual(runs: pd.DataFrame) -> bool:
    """Earlier releases did not store the period."""
    return PERIOD in runs and bool(runs[PERIOD].notna().all())


def savings(runs: pd.DataFrame, others: pd.DataFrame, settings: ReportSettings) -> Savings:
    """Both have a row a seed. A saving that comes from serving other traffic is not counted."""
    runs, others = runs.set_index("seed"), others.set_index("seed")
    gap = Gap.between(runs, others)
    if gap.baseline_locked_up:
        return Savings({}, None, "baseline locked up")
    if gap.other_population:
        return Savings({}, None, "other volumes" if abs(gap.vehicles) > DROPPED_TOLERANCE else "different traffic")
    counted = {name: one for name, one in QUANTITIES.items() if not (one.on_the_road and gap.other_traffic)}
    used = {name: one for name, one in counted.items() if runs[one.mean].any() or others[one.mean].any()}
    years = settings.hours_a_year * 3600 / others[PERIOD].astype(float)
    own, theirs = (
        pd.DataFrame({name: table[one.number] * table[one.mean] / one.in_unit * years for name, one in used.items()})
        for table in (runs, others)
    )
    prices = pd.Series({name: getattr(settings, one.price) if one.price else 0.0 for name, one in used.items()})
    amounts = {name: difference(theirs[name], own[name])[0] for name in used}
    money = difference(theirs.dot(prices), own.dot(prices))[0]
    return Savings(amounts, money, "time alone: different traffic" if gap.other_traffic else "")


def present_value(settings: ReportSettings) -> float:
    """Of 1 at the end of each year of the project's life."""
    rate = settings.discount_percent / 100
    return (1 - (1 + rate) ** -settings.project_life) / rate if rate else float(settings.project_life)
