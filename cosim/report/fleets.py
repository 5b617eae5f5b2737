"""Which fleet ran, in words."""

from collections.abc import Mapping
from typing import Any

from ..analysis.comparison import Comparison, complete_runs
from .wording import in_words, percent

_HUMANS = {
    None: "the scenario's own car-following model",
    "krauss": "the Krauss model",
    "idm": "the Intelligent Driver Model",
    "eidm": "the Extended Intelligent Driver Model",
    "w99": "the Wiedemann 99 model",
}
_CAVS = {
    "ideal": "followed as human drivers do, without dawdling",
    "acc": "followed by adaptive cruise control",
    "cacc": "followed by cooperative adaptive cruise control",
}
_RESPONSES = {
    "cav_lag": "a lag of {:g} s",
    "cav_jerk": "a limit on jerk of {:g} m/s³",
    "cav_tracking_error": "an error of {:g} m/s",
}
_MOST_FLEETS = 4  # that are each put into words


def on_fleet(settings: Mapping[str, Any]) -> str:
    """From a run's settings, of any release."""
    sentences = [f"Human drivers followed {_HUMANS[settings.get('human_model')]}."]
    if settings.get("cav") or settings.get("cav_types"):
        model = settings.get("cav_model", "ideal")
        how = "followed as their types state" if settings.get("cav_types") and model == "ideal" else _CAVS[model]
        gap = f", at a time gap of {settings['cav_headway']:g} s" if settings.get("cav_headway") else ""
        limits = in_words(text.format(settings[key]) for key, text in _RESPONSES.items() if settings.get(key))
        response = f"with {limits}" if limits else "at once and exactly"
        sentences.append(f"CAVs {how}{gap}, and carried out commands {response}.")
    if settings.get("advised"):
        advised, compliance = percent(settings["advised"]), percent(settings["compliance"])
        sentences.append(f"Of the human drivers, {advised} got speed advice and went {compliance} of the way to it.")
    if settings.get("electric"):
        sentences.append(f"Of the cars, {percent(settings['electric'])} were given a battery.")
    return " ".join(sentences)


def on_fleets(comparison: Comparison) -> str:
    """By the run with the most CAVs of each case."""
    done = complete_runs(comparison)
    runs = done.sort_values("cav", ascending=False, kind="stable").drop_duplicates(comparison.case_columns).sort_index()
    fleets = list(dict.fromkeys(on_fleet(comparison.run(name).info["settings"]) for name in runs["run"]))
    if len(fleets) < 2:
        return "".join(fleets)
    listed = " ".join(f"({number}) {fleet}" for number, fleet in enumerate(fleets[:_MOST_FLEETS], 1))
    rest = " The others differ as their cases' names say." if len(fleets) > _MOST_FLEETS else ""
    return f"The cases had {len(fleets)} fleets. {listed}{rest}"
