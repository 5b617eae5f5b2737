"""The report of a comparison or study."""

import contextlib
from collections.abc import Iterator

import pandas as pd

from ..analysis import served
from ..analysis.comparison import Comparison, complete_runs, reporting_of
from ..analysis.fleet_summary import cav_share
from ..analysis.gains import with_any_use
from ..analysis.own_measures import OWN
from ..files.run_folder import Run
from ..model.errors import InputError
from . import comparison_plots as plots
from . import designs, losers, overview, people_compared
from .across_cases import cases_table
from .benefits import benefit_tables
from .capacity import capacity_table
from .cells import difference_cell, interval_cell, mean_cell, seeds_cell, verdict_cell
from .content import Page, Part, Picture, Quotation, Section, Table
from .decision import decision_table
from .gain_map import gain_map
from .methods import methods_paragraph
from .notices import notices, on_pairing
from .operations import operations_tables
from .places import place_of
from .replay.embedding import replay_of
from .replay.pairing import baseline_and_best_other
from .run_links import runs_table
from .sweeps import gains, varied_settings
from .wording import (
    DROPPED_RULE,
    FLEET_NAMES,
    MEASURES,
    class_of,
    counted,
    in_words,
    label_of,
    number,
    percent,
    shortened,
)

_CASES_IN_FULL = 8  # the further ones get their main table alone
_FINDINGS = 24  # two for each case and share
_MEASURE_COLUMNS = ("Measure", "CAVs", "Controller", "Baseline", "Mean", "Difference", "Verdict", "Seeds")
_FAILURES = 100  # runs listed, which keeps the page readable; runs.csv has them all
_Cases = list[tuple[str, dict[str, object], pd.DataFrame]]  # those in which controllers are compared


def comparison_page(comparison: Comparison) -> Page:
    study, runs = comparison.info["study"], comparison.runs
    cases = list(overview.cases(comparison)) if designs.compares_controllers(comparison) else []
    decision = overview.as_shown(comparison, decision_table(comparison)) if cases else None
    sections = [*_overall(comparison, cases), *_by_case(comparison, cases), *_closing(comparison)]
    if has_designs := designs.has_designs(comparison):
        details = [*designs.detail_tables(comparison), *([decision] if decision else [])]
        sections.insert(0, Section("Designs", details))
        decision = designs.designs_table(comparison)
    warnings = [*designs.warnings(comparison), *notices(comparison)]
    if missing := int((runs["status"] != "complete").sum()):
        warnings.insert(
            0, f"{missing} of {len(runs)} runs have no result, and are left out of the means and the pairs."
        )
    return Page(
        title=study.get("title") or _title(comparison, "Designs" if has_designs else "Controllers"),
        subtitle=f"{shortened(in_words(runs['scenario']), 120)}: "
        f"{counted(runs['controller'].nunique(), 'controller')}, {counted(len(study['seeds']), 'seed')}, "
        f"{counted(len(runs), 'run')}",
        findings=_findings(comparison, cases),
        sections=[_as_shown(comparison, section) for section in sections if section.parts],
        warnings=warnings,
        decision=decision,
    )


def _findings(comparison: Comparison, cases: _Cases) -> list[str]:
    findings = list(designs.findings(comparison)) if designs.has_designs(comparison) else []
    findings += [
        f"{title}: {line}" if len(cases) > 1 else line
        for title, key, rows in cases
        for line in overview.findings(rows, overview.movements_of(comparison, key), comparison.info["baselines"])
    ]
    return findings if len(findings) <= _FINDINGS else [*findings[:_FINDINGS], "The tables below have the other cases."]


def _overall(comparison: Comparison, cases: _Cases) -> Iterator[Section]:
    if cases:
        yield Section("Gains at a glance", list(_across(comparison)))
    if capacities := capacity_table(comparison):
        caption = "Mean delay with its 95% interval. Over capacity it also grows with the length of the run."
        yield Section("Capacity", [capacities, Picture.of(plots.against_demand(comparison), caption)])


def _by_case(comparison: Comparison, cases: _Cases) -> list[Section]:
    """The replay follows the first."""
    sections = [
        Section(title if len(cases) > 1 else "Results", list(_case(comparison, key, rows, order < _CASES_IN_FULL)))
        for order, (title, key, rows) in enumerate(cases)
    ]
    with contextlib.suppress(InputError):  # no trace was kept
        sections.insert(1, _replay(comparison))
    return sections


def _closing(comparison: Comparison) -> Iterator[Section]:
    yield Section("In hours and money", benefit_tables(comparison))
    if paragraph := list(methods_paragraph(comparison)):
        yield Section("For a paper", [Quotation(paragraph)])
        yield Section("Runs", [runs_table(comparison)])
    missing = comparison.runs[comparison.runs["status"] != "complete"][["run", "status", "error"]].fillna("")
    if rows := [[name, status, str(error)[-400:]] for name, status, error in missing.values[:_FAILURES]]:
        yield Section("Runs without a result", [Table("", ["Run", "Status", "Error"], rows, 3)])
    yield Section("How it was run", list(_method(comparison)))


def _title(comparison: Comparison, what: str) -> str:
    runs = comparison.runs
    bases = [name for name in runs["scenario"].unique() if name not in comparison.info.get("designs", {})]
    if len(bases) > 1:
        return f"{what} compared on {counted(len(bases), 'scenario')}"
    places = (place_of(comparison.run(name).network) for name in runs["run"][runs["status"] == "complete"][:1])
    return f"{what} compared {next(places, '') or f'on {bases[0]}'}"


def _as_shown(comparison: Comparison, section: Section) -> Section:
    parts = [overview.as_shown(comparison, part) if isinstance(part, Table) else part for part in section.parts]
    return Section(section.title, parts)


def _operations(comparison: Comparison, key: plots.Case) -> Iterator[Table]:
    runs = plots.in_case(comparison, complete_runs(comparison), key)
    alternatives: dict[tuple[str, ...], list[Run]] = {}
    for name, share, controller in runs[["run", "cav", "controller"]].values:
        alternatives.setdefault((percent(share), controller), []).append(comparison.run(name))
    return operations_tables(alternatives, ["CAVs", "Controller"], reporting_of(comparison, str(key["scenario"])))


def _across(comparison: Comparison) -> Iterator[Part]:
    if table := cases_table(comparison):
        yield table
    for setting in varied_settings(comparison):
        with contextlib.suppress(InputError):  # only a baseline has finished
            caption = "The paired cut in delay, with its 95% interval. cosim.plots.gains draws any measure and case."
            yield Picture.of(gains(comparison, against=setting), caption)


def _case(comparison: Comparison, key: plots.Case, rows: pd.DataFrame, in_full: bool) -> Iterator[Part]:
    main_table = overview.main_table("Delay, fuel and safety", rows)
    yield from overview.people_tables(comparison, key, rows)
    if in_full and people_compared.has_buses(rows):
        yield people_compared.lines_table(overview.by_controller(rows))
    if not in_full:
        yield main_table
        yield "comparison.csv has every measure of this case, and cosim.plots draws it."
        return
    movements = overview.movements_of(comparison, key)
    with contextlib.suppress(InputError):  # only a baseline was run, or the net has no signals
        caption = "The change in delay on each approach, over all paired seeds. Blue gains and orange loses."
        yield Picture.of(gain_map(comparison, case=key), caption)
    yield from _operations(comparison, key)
    if by_movement := losers.service_table(movements):
        yield by_movement
    yield main_table
    yield from overview.loser_tables(rows, movements)
    for fleet, name in FLEET_NAMES.items():
        if (fleet == "all" or rows["cav"].any()) and (lines := _all_measures(rows, fleet)):
            yield Table(f"{name}: every measure", _MEASURE_COLUMNS, lines, 4, folded=True)
    yield from _own_measures(rows)
    yield from _against_humans(rows)
    yield from _by_signal(comparison, key)
    if "delay_s" not in set(rows["measure"]):
        return
    if rows["controller"].nunique() > 1:
        caption = "Paired differences in delay, with 95% intervals. Left of the line is better."
        yield Picture.of(plots.differences(comparison, case=key), caption)
    caption = "Means with 95% intervals. Two that overlap can still differ clearly, since seeds are paired."
    yield Picture.of(plots.against_share(comparison, case=key), caption)
    with contextlib.suppress(InputError):  # no trace was kept, or the net has no signals
        caption = "The same approach and arrivals under each controller. Each line is a vehicle, level where it stands."
        yield Picture.of(plots.side_by_side(comparison, case=key), caption)


def _replay(comparison: Comparison) -> Section:
    runs = baseline_and_best_other(comparison)
    first = next(iter(runs.values()))
    share, seed = cav_share(first.info["settings"], [first.summary]), first.info["settings"]["seed"]
    titles = [title for title, _, _ in overview.cases(comparison)]
    case = f" in the case {titles[0]}" if len(titles) > 1 else ""
    fleet = f"at {percent(share)} CAVs " if share else ""
    what = f"{' and '.join(runs)}{case}, {fleet}on seed {seed}"
    text = f"This shows {what}. One seed shows how the traffic moves; the tables say what is gained."
    scenario = str(comparison.runs["scenario"].iloc[0])
    return Section("Replay", [text, replay_of(runs, settings=reporting_of(comparison, scenario))])


def _all_measures(rows: pd.DataFrame, fleet: str) -> list[list[str]]:
    table = overview.by_controller(rows, fleet)
    others = [name for name in rows["measure"].unique() if class_of(name) or name.startswith(OWN)]
    return [
        [
            *(label_of(measure), percent(share), controller, str(row["baseline"] or "")),
            *(mean_cell(row), difference_cell(row), verdict_cell(row), seeds_cell(row)),
        ]
        for measure in (*with_any_use(rows, list(MEASURES)), *others)
        for (share, controller), measures in table.items()
        if (row := measures.get(measure))
    ]


def _own_measures(rows: pd.DataFrame) -> Iterator[Table]:
    if lines := _all_measures(rows[rows["measure"].str.startswith(OWN)], "all"):
        yield Table("Your own measures", _MEASURE_COLUMNS, lines, 4)


def _against_humans(rows: pd.DataFrame) -> Iterator[Table]:
    lines = [
        [
            *(label_of(measure), percent(share), controller, row["humans_baseline"]),
            interval_cell(row["humans_difference"], row["humans_low"], row["humans_high"], row["mean"]),
            number(row["humans_percent"], True, 10),
        ]
        for measure in with_any_use(
            rows, ("delay_s", "travel_time_s", "fuel_vt_micro_ml", "fuel_sumo_g", "electricity_wh")
        )
        for (share, controller), measures in overview.by_controller(rows).items()
        if (row := measures.get(measure)) and isinstance(row["humans_baseline"], str)
    ]
    if lines:
        columns = ["Measure", "CAVs", "Controller", "Baseline at 0% CAVs", "Difference", "Change (%)"]
        note = (
            "Papers often compare in this way. The fleets differ, so part of the change comes from the CAVs themselves."
        )
        yield Table("Against human drivers alone", columns, lines, 4, folded=True, note=note)


def _by_signal(comparison: Comparison, key: plots.Case) -> Iterator[Table]:
    runs = plots.in_case(comparison, complete_runs(comparison), key)
    parts = [
        comparison.run(name).approaches.assign(cav=share, controller=controller)
        for name, share, controller in runs[["run", "cav", "controller"]].values
    ]
    everything, controllers = pd.concat(parts), list(runs["controller"].unique())
    for keys in (["signal"], ["signal", "approach"]) if len(everything) else ():
        totals = everything.groupby([*keys, "cav", "controller"])[["delay_s", "vehicles"]].sum()
        means = (
            (totals["delay_s"] / totals["vehicles"].where(totals["vehicles"] > 0))
            .unstack()
            .reindex(columns=controllers)
        )
        lines = [
            [
                *map(str, row[: len(keys)]),
                percent(row[len(keys)]),
                *(number(one, like=10) for one in row[len(keys) + 1 :]),
            ]
            for row in means.reset_index(allow_duplicates=True).itertuples(index=False)
        ]
        columns = [*map(str.capitalize, keys), "CAVs", *controllers]
        yield Table(
            f"Delay by {keys[-1]} (s for each vehicle that crossed)", columns, lines, len(keys) + 1, folded=True
        )


def _method(comparison: Comparison) -> Iterator[Part]:
    info = comparison.info
    yield (
        f"{on_pairing(comparison)} For each measure, the "
        f"baseline is the one with the lowest mean among: {', '.join(info['baselines'])}. Intervals are Student's, "
        "over seeds, with no correction for the number of measures. A difference whose interval holds zero is "
        "within the noise. The seeds that it needs would give a verdict four times in five, if it is as large as "
        "measured. The best of several equal baselines is also the luckiest, so a loss against it that this "
        "could explain is only 'possibly worse'. There is no verdict against a baseline that locked up on any seed. "
        "Vehicles due to depart during the warm-up are left out; those that are unfinished or were "
        f"never inserted count. {DROPPED_RULE}"
    )
    yield (
        "Fuel, emissions and stops are marked 'different traffic', and get no verdict, where two controllers differ by "
        f"more than {served.DISTANCE_TOLERANCE:.0%} in the distance driven or by more than "
        f"{served.UNSERVED_TOLERANCE:.0%} of the vehicles in those left unserved, or where the distance alone explains "
        f"the difference. If they differ by more than {served.DROPPED_TOLERANCE:.0%} of the vehicles in those "
        "discarded or removed, delay gets none either."
    )
    facts = {key: value for key, value in info["study"].items() if value not in (None, [], {})}
    for name in complete_runs(comparison)["run"][:1]:
        facts |= comparison.run(name).info["versions"]
    rows = []
    for key, value in facts.items():
        items = value if isinstance(value, list) else [value]
        rows.append([key, ", ".join(map(str, items))])
    yield Table("Settings and versions", ["Name", "Value"], rows, 2, folded=True)
