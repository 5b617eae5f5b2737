"""The counts and means of the summary, by fleet and by vehicle class."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .losses import Losses
from .trips import MEASURES, Trip

_STATUSES = ("arrived", "unfinished", "undeparted", "removed", "discarded")
_PER_KM: tuple[str, ...] = (
    "stops",
    "fuel_vt_micro_ml",
    "fuel_vt_micro_lei_ml",
    "fuel_sumo_g",
    "electricity_wh",
    "co2_g",
)
_PER_KM += ("nox_mg", "pm_mg")

Figures = dict[str, float | None]


def by_fleet(trips: Sequence[Trip]) -> dict[str, Figures]:
    measured = [trip for trip in trips if trip.measured]
    kinds = {kind: [trip for trip in measured if trip.kind == kind] for kind in ("cav", "hv")}
    return {name: _figures(own) for name, own in {"all": measured, **kinds}.items()}


def by_class(trips: Sequence[Trip]) -> dict[str, Figures]:
    classes = defaultdict(list)
    for trip in trips:
        if trip.measured:
            classes[trip.sumo.vehicle_class].append(trip)
    return {name: _class_figures(own) for name, own in sorted(classes.items())}


def cav_share(settings: Mapping[str, Any], summaries: Sequence[Mapping[str, Any]]) -> float:
    """Of runs with these settings: the share that was set, or that the named types turned out to be."""
    vehicles = sum(summary["all"]["vehicles"] for summary in summaries)
    if settings.get("cav_types") and vehicles:
        return float(round(sum(summary["cav"]["vehicles"] for summary in summaries) / vehicles, 2))
    return float(settings.get("cav", 0))


def per_km(means: Mapping[str, float | None]) -> Figures:
    """A fleet's totals over the distance that it drove, from its means."""
    kilometres = (means["distance_m"] or 0.0) / 1e3
    known = [name for name in _PER_KM if name in means]  # an earlier release did not measure all
    return {f"{name}_per_km": round((means[name] or 0.0) / kilometres, 4) if kilometres else None for name in known}


def _figures(trips: Sequence[Trip]) -> Figures:
    statuses = Counter(trip.sumo.status for trip in trips)
    counts = {"vehicles": len(trips)} | {status: statuses[status] for status in _STATUSES}
    counts["advised_drivers"] = sum(trip.advised for trip in trips)
    counts["battery_cars"] = sum(trip.electric for trip in trips)
    means: Figures = dict.fromkeys(MEASURES)
    if trips:
        values = np.mean([trip.measures for trip in trips], axis=0).tolist()
        means = {name: round(value, 4) for name, value in zip(MEASURES, values, strict=True)}
    return {**counts, **means, **_losses(trips), **per_km(means)}


def _class_figures(trips: Sequence[Trip]) -> Figures:
    signal_delay = round(float(np.mean([trip.signal_delay for trip in trips])), 4)
    return {"vehicles": len(trips), **_losses(trips), "signal_delay_s": signal_delay}


def _losses(trips: Sequence[Trip]) -> Figures:
    losses = Losses()
    for trip in trips:
        losses.add(trip.delay, trip.longest_wait)
    return losses.describe()
