"""What each controller and design saves in a year, and what that is worth."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import pandas as pd

from ..analysis.annual import Savings, can_be_annual, present_value, savings
from ..analysis.comparison import Comparison, complete_runs, families_of, reporting_of
from ..analysis.paired import RANKING, Estimate, best_baseline
from ..model.settings import ReportSettings
from .cells import interval_cell
from .content import Table
from .designs import design_name, labels_of
from .overview import case_title
from .units import Units, units_of
from .wording import MISSING, number, percent

_USDOT = "US DOT, Benefit-Cost Analysis Guidance for Discretionary Grant Programs, December 2023"
_RATES = {  # the setting: what it is, and where its default is from
    "hours_a_year": ("Hours a year with this traffic", "assumed: one on each working day"),
    "price_time": ("Time, {currency} a person-hour", f"{_USDOT}: all purposes, in dollars of 2022"),
    "price_fuel": ("Fuel, {currency} a litre", "US EIA: retail regular gasoline, mean of 2022"),
    "price_electricity": ("Electricity, {currency} a kWh", "US EIA: residential, mean of 2022"),
    "price_co2": ("CO₂, {currency} a tonne", f"{_USDOT}: emitted in 2024"),
    "price_nox": ("NOx, {currency} a kg", f"{_USDOT}: emitted in 2024"),
    "price_pm": ("Particles, {currency} a kg", f"{_USDOT}: PM2.5, emitted in 2024"),
    "project_life": ("Years of benefit", "assumed"),
    "discount_percent": ("Discount rate, % a year", _USDOT),
}
_NOTE = (
    "Savings are positive, and have their 95% intervals over paired seeds. The intervals hold the randomness of the "
    "traffic, and not the doubt in the counts or the rates. The value covers person-hours, energy and emissions, and "
    "no crashes."
)


class _Line(NamedTuple):
    names: dict[str, str]  # by column
    saved: Savings
    settings: ReportSettings
    has_cost: bool


def benefit_tables(comparison: Comparison) -> list[Table]:
    """The savings, and the rates behind them. None where there is nothing to compare."""
    runs = complete_runs(comparison)
    if runs.empty or RANKING not in runs or not can_be_annual(runs):
        return []
    lines = [*_of_designs(comparison), *_of_controllers(comparison, runs)]
    if not lines:
        return []
    first = comparison.run(runs["run"].iloc[0])
    units = units_of(first.network, lines[0].settings)
    names = [name for name in lines[0].names if name != "Case" or len({line.names[name] for line in lines}) > 1]
    cells = [_figures(line, units) for line in lines]
    figures = [
        name for name in dict.fromkeys(name for own in cells for name in own) if any(own.get(name) for own in cells)
    ]
    rows = [
        [*(line.names[name] for name in names), *(own.get(name) or MISSING for name in figures)]
        for line, own in zip(lines, cells, strict=True)
    ]
    rates = _rates([line.settings for line in lines], first.info["settings"]["car_occupancy"])
    return [Table("Saved in a year", [*names, *figures], rows, len(names), note=_NOTE), rates]


def _of_designs(comparison: Comparison) -> Iterator[_Line]:
    for family in families_of(comparison):
        by_design = {str(name): own for name, own in family.runs.groupby("controller", sort=False)}
        base, labels = by_design.pop(family.base), labels_of(comparison, family.base, family.labels)
        for design, runs in by_design.items():
            settings = reporting_of(comparison, design)
            names = {
                "Case": ", ".join(text for name, text in labels.items() if name != "CAVs"),
                "CAVs": percent(family.labels["cav"]),
            }
            names |= {"With": design_name(design, family.base), "Against": design_name(family.base, family.base)}
            yield _Line(names, savings(runs, base, settings), settings, True)


def _of_controllers(comparison: Comparison, runs: pd.DataFrame) -> Iterator[_Line]:
    """Where there are designs, a cost is theirs."""
    for (*case, share), own in runs.groupby([*comparison.case_columns, "cav"], sort=False):
        baseline = best_baseline(own, comparison.info["baselines"], RANKING)
        settings = reporting_of(comparison, str(case[0]))
        names = {
            "Case": case_title(dict(zip(comparison.case_columns, case, strict=True))),
            "CAVs": percent(float(str(share))),
        }
        for controller, controlled in own.groupby("controller", sort=False):
            if baseline and controller != baseline:
                saved = savings(controlled, own[own["controller"] == baseline], settings)
                pair = {"With": str(controller), "Against": baseline}
                yield _Line(names | pair, saved, settings, not comparison.info.get("designs"))


def _figures(line: _Line, units: Units) -> dict[str, str]:
    amounts, money, caveat = line.saved
    settings = line.settings
    columns: Mapping[str, tuple[str, float]] = {
        "vehicle_hours": ("Vehicle-hours", 1.0),
        "person_hours": ("Person-hours", 1.0),
        "fuel_l": (f"Fuel ({units.fuel.name})", 1 / units.fuel.size),
        "electricity_kwh": ("Electricity (kWh)", 1.0),
        "co2_t": ("CO₂ (t)", 1.0),
        "nox_kg": ("NOx (kg)", 1.0),
        "pm_kg": ("PM (kg)", 1.0),
    }
    cells = {column: _cell(amounts.get(name), factor) for name, (column, factor) in columns.items()}
    cells[f"Value ({settings.price_currency})"] = _cell(money, 1.0)
    cost = settings.project_cost if line.has_cost else None
    cells[f"Cost ({settings.price_currency})"] = number(cost, like=1000) if cost else ""
    cells["Benefit / cost"] = _cell(money, present_value(settings) / cost) if cost else ""
    return cells | {"Caveat": caveat}


def _cell(saved: Estimate | None, factor: float) -> str:
    if saved is None:
        return ""
    mean, low, high = (factor * value for value in saved[1:])
    return interval_cell(mean, low, high, 1000 if abs(mean) >= 100 else mean, "\n")


def _rates(each: list[ReportSettings], occupancy: float) -> Table:
    rows = []
    for key, (name, source) in _RATES.items():
        values = " or ".join(dict.fromkeys(f"{getattr(settings, key):,g}" for settings in each))
        is_given = any(key in settings.model_fields_set for settings in each)
        currency = each[0].price_currency if is_given else ReportSettings().price_currency
        rows.append([name.format(currency=currency), key, "given by the user" if is_given else source, values])
    rows.append(["Persons in a car", "car_occupancy", "a setting of the runs", f"{occupancy:g}"])
    note = (
        "Check the defaults against today's guidance. Change any but the last without a new run, as in: cosim report "
        "FOLDER --set price_time=25."
    )
    return Table("The rates", ["Rate", "Setting", "Source", "Value"], rows, 3, note=note)
