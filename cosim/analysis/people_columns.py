"""A run's measures of persons, lines and emergency vehicles, as the columns of a comparison."""

from collections.abc import Mapping
from typing import Any

from .lines import LINE_MEASURES


def line_column(line: str, measure: str) -> str:
    return f"line_{measure}:{line}"


def line_in(column: str) -> str | None:
    return column.partition(":")[2] if column.startswith("line_") else None


def people_columns(summary: Mapping[str, Any]) -> dict[str, float | None]:
    """As far as the run has them. Earlier releases counted no persons."""
    if not (people := summary.get("people")):
        return {}
    found = {"people": people["count"], "people_delay_s": people["delay_s"]}
    if transit := summary.get("transit"):
        found |= {"occupant_delay_s": people["occupants"]["delay_s"], "rider_delay_s": people["riders"]["delay_s"]}
        found |= {f"transit_{measure}": transit[measure] for measure in LINE_MEASURES}
        for line, figures in summary["lines"].items():
            found |= {line_column(line, measure): figures[measure] for measure in LINE_MEASURES}
    if emergency := summary.get("classes", {}).get("emergency"):
        others = [own for name, own in summary["classes"].items() if name != "emergency"]
        vehicles = sum(own["vehicles"] for own in others)
        found["emergency_signal_delay_s"] = emergency["signal_delay_s"]
        found["others_delay_s"] = sum(own["vehicles"] * own["delay_s"] for own in others) / vehicles if others else None
        found["preemption_recovery_s"] = summary.get("preemption", {}).get("recovery_s")
    return found
