"""Designs against their base, for the terminal and for the top of a report."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd

from ..analysis.comparison import Comparison, families_of, first_runs, reporting_of
from ..analysis.designs import Family
from ..analysis.gains import HEADLINE, with_any_use
from ..analysis.operations import intersection_name
from ..analysis.pairing import shared_trips
from ..model.network import Network
from . import losers
from .cells import Row, difference_cell, interval_cell, records, verdict_cell, worst_seed_cell
from .content import Table
from .decision import GAINS, change_cell, worst_movement_cell
from .operations import operations_tables
from .wording import MISSING, PICKED_RULE, counted, in_words, number, percent

_BASE = "base"
_LIKE = 10.0  # a figure whose decimals suit seconds of delay
_NOTE = (
    "Each change is against the base under the same controller, on paired seeds, with its 95% interval in brackets. "
    "Delay, stops and energy are for a vehicle, and conflicts and pairs for a run. The same trips are those of the "
    "base that the design has too, at the same time."
)


class _Design(NamedTuple):
    family: Family
    scenario: str
    names: dict[str, str]  # the cells that name it, by column
    measures: dict[str, Row]
    movements: pd.DataFrame


def has_designs(comparison: Comparison) -> bool:
    return bool(comparison.info.get("designs")) and not comparison.designs.empty


def compares_controllers(comparison: Comparison) -> bool:
    """Designs under one controller have nothing to say about it."""
    return comparison.runs["controller"].nunique() > 1 or not has_designs(comparison)


def design_name(scenario: str, base: str) -> str:
    if scenario == base:
        return _BASE
    return scenario[len(base) + 1 :] if scenario.startswith((f"{base}:", f"{base}+")) else scenario


def labels_of(comparison: Comparison, base: str, labels: Mapping[str, Any]) -> dict[str, str]:
    """By column, what tells a base and its designs from the comparison's others."""
    found = {"Scenario": base} if len(set(comparison.info["designs"].values())) > 1 else {}
    found |= {name.capitalize(): f"{name} {labels[name]}" for name in comparison.info["conditions"]}
    if comparison.runs["cav"].any():
        found["CAVs"] = percent(labels["cav"])
    if comparison.runs["controller"].nunique() > 1:
        found["Controller"] = labels["controller"]
    return found


def _designs(comparison: Comparison) -> Iterator[_Design]:
    for family in families_of(comparison):
        for scenario in family.runs["scenario"].unique():
            key = family.labels | {"design": scenario}
            rows, movements = _where(comparison.designs, key), _where(comparison.design_movements, key)
            names = labels_of(comparison, family.base, family.labels) | {"Design": design_name(scenario, family.base)}
            measures = {row["measure"]: row for row in records(rows[rows["fleet"] == "all"])}
            named = movements.assign(name=movements["movement"] + " at " + movements["intersection"])
            yield _Design(family, scenario, names, measures, named)


def _where(table: pd.DataFrame, key: Mapping[str, Any]) -> pd.DataFrame:
    return table[(table[list(key)] == pd.Series(key)).all(axis=1)]


def designs_table(comparison: Comparison) -> Table:
    lines = []
    shown = with_any_use(comparison.designs, ("people_delay_s", *HEADLINE, "pedestrian_delay_s"))
    if "transit_signal_delay_s" not in set(comparison.designs["measure"]):
        shown = [measure for measure in shown if measure != "people_delay_s"]
    for design in _designs(comparison):
        line = design.names | {GAINS[measure]: change_cell(design.measures.get(measure)) for measure in shown}
        line["Movement that loses most"] = worst_movement_cell(design.movements)
        line["Worst seed (s)"] = worst_seed_cell(design.measures["delay_s"])
        line["Same trips"] = MISSING if design.scenario == design.family.base else _same_trips(comparison, design)
        lines.append(line)
    columns = list(lines[0])
    rows = [list(line.values()) for line in lines]
    return Table("Each design against the base", columns, rows, columns.index("Design") + 1, note=_NOTE)


def _same_trips(comparison: Comparison, design: _Design) -> str:
    """On the first seed that both have."""
    runs = design.family.runs.pivot(index="seed", columns="scenario", values="run")
    pairs = runs[[design.family.base, design.scenario]].dropna()
    if pairs.empty:
        return MISSING
    return f"{100 * shared_trips(*map(comparison.run, pairs.iloc[0])):.0f}%"


def warnings(comparison: Comparison) -> Iterator[str]:
    """A turn on red can be lost as a side effect, which would be read as the design's own."""
    runs = first_runs(comparison)
    for design, base in comparison.info.get("designs", {}).items():
        if design in runs and base in runs:
            before, after = (_turns_on_red(runs[name].network) for name in (base, design))
            if lost := sorted(before - after):
                yield (
                    f"In the design {design_name(design, base)}, {in_words(lost)} does not turn on red, as it does in "
                    "the base. Where a right turn yields to pedestrians and the oncoming left is protected-permissive, "
                    "SUMO cannot allow that. Part of the difference comes from it."
                )


def _turns_on_red(network: Network) -> set[str]:
    turning = (
        link for link in network.links if link.approach >= 0 and network.signals[link.signal].red[link.index] == "s"
    )
    return {f"{link.name} at {intersection_name(network, link.approach)}" for link in turning}


def findings(comparison: Comparison) -> Iterator[str]:
    for design in _designs(comparison):
        if design.scenario == design.family.base:
            continue
        *case, name = design.names.values()
        row = design.measures["delay_s"]
        own = design.movements.assign(controller=name, baseline=f"the {_BASE}")
        pedestrians = {key: {**one, "baseline": f"the {_BASE}"} for key, one in design.measures.items()}
        where = f"{', '.join(case)}: " if case else ""
        yield f"{where}{_on_delay(name, row)} {losers.on_losers(own, pedestrians)}".strip()


def _on_delay(name: str, row: Row) -> str:
    means = f"{number(row['mean'])} s against {number(row['mean'] - row['difference'])} s"
    interval = f"{means}; difference {difference_cell(row)} s over {counted(row['pairs'], 'seed')}"
    if row["verdict"] in ("better", "worse"):
        amount = verdict_cell(row).replace("better", "less").replace("worse", "more")
        return f"The design {name} has {amount} delay than the base ({interval})."
    if row["verdict"] == "within noise":
        return f"The delay of the design {name} is within the noise of the base ({interval})."
    return f"The design {name} has a delay of {means} for the base. It gets no verdict: {row['verdict']}."


def detail_tables(comparison: Comparison) -> Iterator[Table]:
    """The engineer's table with the designs on neighbouring rows, and each movement's paired difference."""
    designs = list(_designs(comparison))
    for base in dict.fromkeys(design.family.base for design in designs):
        own = [design for design in designs if design.family.base == base]
        alternatives = {
            tuple(one.names.values()): [
                comparison.run(name) for name in _where(one.family.runs, {"scenario": one.scenario})["run"]
            ]
            for one in own
        }
        yield from operations_tables(alternatives, list(own[0].names), reporting_of(comparison, base))
        if table := _movements_table(own):
            yield table


def _movements_table(designs: Sequence[_Design]) -> Table | None:
    lines = [
        [
            *(*design.names.values(), row["intersection"], row["movement"]),
            *(number(row[key], like=_LIKE) for key in ("vehicles", "delay_s", "baseline_delay_s")),
            interval_cell(row["difference"], row["difference_low"], row["difference_high"], _LIKE),
            verdict_cell(row),
        ]
        for design in designs
        for row in records(design.movements)
        if design.scenario != design.family.base
    ]
    names = [*designs[0].names, "Intersection", "Movement"]
    figures = ["Vehicles", "Control delay (s)", "Base (s)", "Difference (s)", "Verdict"]
    caption = "Each movement against the base"
    return Table(caption, [*names, *figures], lines, len(names), note=PICKED_RULE) if lines else None
