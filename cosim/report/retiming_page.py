"""The report of a retiming: what to install, what it gains, who loses, and how it was chosen."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from importlib.metadata import version
from statistics import fmean

from ..analysis.turns import movements_by_link
from ..files.notes import listed
from ..retiming.bands import band_of, sections_of
from ..retiming.grouping import FREE
from ..retiming.limits import FAVOUR, Limits
from ..retiming.timing_sheets import TimingSheet
from .band_plots import direction_of, time_space_figure
from .cells import Row, difference_cell, interval_cell, mean_cell, records, seeds_needed, verdict_cell, worst_seed_cell
from .content import Page, Part, Picture, Section, Table
from .retiming_results import EXISTING, MEASURES, PROPOSED, PeriodResult, Proof
from .wording import MISSING, PICKED_RULE, counted, in_words, label_of, number

_LOSERS = 10  # movements that are shown before a fold
_DIAGRAM = (
    "Through greens at their full splits, to which actuation adds. A dark band passes all signals of a group at the "
    "speed limit, and a pale one two neighbours."
)
_LIKE = 10.0  # a figure whose decimals suit seconds of delay


def retiming_page(results: Sequence[PeriodResult], limits: Limits, notes: Sequence[str]) -> Page:
    findings = [finding for result in results for finding in _findings(result)]
    sections = [Section(f"Period {result.name}", list(_parts(result))) for result in results]
    sections.append(Section("Method", [*_method(limits), *(f"Note: {note}" for note in notes)]))
    subtitle = f"{counted(len(results[0].written), 'signal')}, timed by cosim {version('sumo-cosim')}."
    return Page("Signal retiming", subtitle, findings, sections, decision=_decision(results))


def _decision(results: Sequence[PeriodResult]) -> Table:
    rows = []
    for result in results:
        cells = [MISSING] * 4
        if proof := result.proof:
            delays = [mean_cell(proof.row(plan, "delay_s")) for plan in (EXISTING, PROPOSED)]
            cells = [*delays, difference_cell(proof.delay), verdict_cell(proof.delay)]
        rows.append([result.name, result.hours or MISSING, result.advice.capitalize(), *cells])
    columns = ["Period", "Hours", "Advice", "Existing delay (s)", "Proposed delay (s)", "Difference (s)", "Verdict"]
    return Table("What to install", columns, rows, 3, note="Seconds a vehicle, with 95% intervals over paired seeds.")


def _findings(result: PeriodResult) -> Iterator[str]:
    yield f"{result.name}: {result.advice}. {_on_gain(result)}"
    if not result.is_changed:
        return
    yield f"{result.name}: {_cycles(list(result.written.values()))}; before, {_cycles(list(result.existing.values()))}."
    if result.proof:
        yield f"{result.name}: {_on_losers(result, result.proof)}"
    for change in result.changes:
        signal = result.written[result.network.signals[change.signal].id].name
        saving = f"The model saves {change.saving:.1f} vehicle-hours an hour by it."
        yield f"{result.name}: change of phasing at {signal}: {change.in_words}. {saving}"
    if result.is_part:
        outside = "The model's other signals keep their timing, and their progression to these was not simulated."
        yield f"{result.name}: this is a part of the model. {outside} --lock and --cycle can keep it."
    if overruns := sum(row.is_overrun for sheet in result.written.values() for row in sheet.phases):
        phases = counted(overruns, "phase")
        yield f"{result.name}: walk and clearance outlast the split of {phases}, as today. The sheets mark them."


def _on_gain(result: PeriodResult) -> str:
    if result.proof is None:
        return "No other plan had less delay in the trials, so the files hold the existing timing."
    row, before = result.proof.delay, result.proof.delay["mean"] - result.proof.delay["difference"]
    change = (
        f"{difference_cell(row)} s, {number(row['difference_percent'], True, _LIKE)}%, {counted(row['pairs'], 'seed')}"
    )
    text = f"The proposed plan has {number(row['mean'])} s of delay a vehicle against {number(before)} s ({change})."
    if not result.is_changed:
        return f"{text} So the files hold the existing timing."
    if result.is_better:
        return text
    if not result.proof.has_less_delay:
        return f"{text} The files hold it all the same, since it is the best within what you asked for."
    needed = f"; {seeds} seeds would decide" if (seeds := seeds_needed(row)) else ""
    return f"{text} The files hold it, but its gain is not proven{needed}."


def _cycles(sheets: Sequence[TimingSheet]) -> str:
    counts = Counter("free" if sheet.control == "free" else f"at {sheet.cycle:g} s" for sheet in sheets)
    return listed(f"{counted(count, 'signal')} {cycle}" for cycle, count in counts.most_common())


def _losers(result: PeriodResult, proof: Proof) -> list[tuple[str, str, Row]]:
    """Each with its signal's name and its own; the first is the one whose vehicles lose most in all."""
    network, names = result.network, {}
    for link, key in movements_by_link(network).items():
        if sheet := result.existing.get(key[0]):
            names[key] = sheet.name, sheet.movements.get(network.links[link].index, f"{key[1]} {key[2]}")
    rows = [row for row in records(proof.movements) if row["difference"] > 0]
    rows.sort(key=lambda row: -row["difference"] * row["vehicles"])
    keys = [(row["signal"], row["approach"], row["turn"]) for row in rows]
    return [(*names.get(key, (key[0], f"{key[1]} {key[2]}")), row) for key, row in zip(keys, rows, strict=True)]


def _on_losers(result: PeriodResult, proof: Proof) -> str:
    def named(signal: str, movement: str, row: Row) -> str:
        delays = f"{number(row['delay_s'])} s against {number(row['baseline_delay_s'])} s"
        doubt = "" if row["verdict"] == "worse" else f", {row['verdict']}"
        return f"{movement} at {signal} ({counted(round(row['vehicles']), 'vehicle')}, {delays}{doubt})"

    losers = _losers(result, proof)
    text = f"{len(losers)} of {counted(len(proof.movements), 'movement')} have more delay."
    if losers:
        text += f" The most in all goes to {named(*losers[0])}."
    if clear := [one for one in losers if one[2]["verdict"] == "worse"]:
        largest = max(clear, key=lambda one: one[2]["difference"])
        text += "" if largest is losers[0] else f" The largest clear loss a vehicle is that of {named(*largest)}."
    walking = proof.row(PROPOSED, "pedestrian_delay_s")
    if walking and walking["difference"] > 0:
        text += f" Pedestrians lose {difference_cell(walking)} s."
    return text


def _parts(result: PeriodResult) -> Iterator[Part]:
    yield f"The plan is in {result.file.name}, and each signal has a sheet under sheets/."
    if proof := result.proof:
        yield _gains(proof)
        if proof.takes_routes:
            yield (
                "Both plans ran with the existing model's routes. The written model alone gets other ones, "
                "since a movement that is far over capacity sends no traffic on, and the plan changes which are."
            )
        yield from _losers_tables(result, proof)
    yield _signals(result)
    if result.with_changes is not None:
        outcome = (
            "so it is the proposed one"
            if result.with_changes < fmean(result.trials[0].delays)
            else "so none is proposed"
        )
        yield (
            f"With other left-turn treatments, the best plan had {number(result.with_changes)} s of delay in the "
            f"trials, against {number(fmean(result.trials[0].delays))} s, {outcome}. Before a left turn is let yield, "
            "check its sight distance and its crashes, of which the model knows nothing."
        )
    if result.routes:
        plans = {"Existing": result.existing} | ({"Proposed": result.written} if result.is_changed else {})
        yield Picture.of(time_space_figure(result.routes, plans), _DIAGRAM)
        yield _bands(result, plans)
    yield _trials(result)


def _gains(proof: Proof) -> Table:
    rows = [
        [
            label_of(measure),
            mean_cell(proof.row(EXISTING, measure)),
            mean_cell(row),
            difference_cell(row),
            verdict_cell(row),
            worst_seed_cell(row),
        ]
        for measure in MEASURES
        if (row := proof.row(PROPOSED, measure))
    ]
    return Table(
        "The proposed plan, simulated", ["Measure", "Existing", "Proposed", "Difference", "Verdict", "Worst seed"], rows
    )


def _losers_tables(result: PeriodResult, proof: Proof) -> Iterator[Table]:
    losers = _losers(result, proof)
    rows = [
        [
            *(signal, movement, f"{row['vehicles']:,.0f}"),
            *(number(row[key], like=_LIKE) for key in ("baseline_delay_s", "delay_s")),
            interval_cell(row["difference"], row["difference_low"], row["difference_high"], _LIKE),
            verdict_cell(row),
        ]
        for signal, movement, row in losers
    ]
    columns = ["Intersection", "Movement", "Vehicles", "Existing (s)", "Proposed (s)", "Difference (s)", "Verdict"]
    if rows:
        yield Table("Who loses most", columns, rows[:_LOSERS], 2, note=PICKED_RULE)
    if len(rows) > _LOSERS:
        yield Table(f"All {len(rows)} movements with more delay", columns, rows, 2, folded=True)


def _signals(result: PeriodResult) -> Table:
    def timing(sheet: TimingSheet) -> list[str]:
        return ["free", MISSING] if sheet.control == "free" else [f"{sheet.cycle:g}", f"{sheet.offset:g}"]

    rows = [
        [signal, sheet.name, _remarks(result, signal), *timing(result.existing[signal]), *timing(sheet)]
        for signal, sheet in result.written.items()
    ]
    columns = [
        "Signal",
        "Intersection",
        "Remarks",
        "Existing cycle (s)",
        "Offset (s)",
        "Written cycle (s)",
        "Offset (s)",
    ]
    return Table("Cycles and offsets", columns, rows, 3)


def _remarks(result: PeriodResult, signal: str) -> str:
    if signal in result.kept:
        return f"Not retimed: {result.kept[signal]}"
    before = {row.phase: row.sequence for row in result.existing[signal].phases}
    moved = [row for row in result.written[signal].phases if row.sequence and row.sequence != before.get(row.phase)]
    return "; ".join(f"phase {row.phase} {row.sequence}s" for row in moved)


def _bands(result: PeriodResult, plans: Mapping[str, Mapping[str, TimingSheet]]) -> Table:
    rows = []
    for title, sheets in plans.items():
        for route in result.routes:
            for section in sections_of(route, sheets):
                band, ends = band_of(section, sheets), (sheets[line.signal].name for line in (section[0], section[-1]))
                rows.append([title, direction_of(route, sheets), *ends, f"{band.cycle:g}", f"{band.width:.0f}"])
    note = "The plan has the least delay, which is not always the widest band."
    return Table("Bands", ["Plan", "Direction", "From", "To", "Cycle (s)", "Band (s)"], rows, 4, note=note)


def _trials(result: PeriodResult) -> Table:
    rows = []
    for tried in result.trials:
        counts = Counter("free" if cycle == FREE else f"{cycle} s" for cycle in tried.plan.cycles.values())
        cycles = ", ".join(f"{count} × {cycle}" for cycle, count in counts.most_common()) or "The existing plan"
        rows.append([cycles, ", ".join(number(delay, like=_LIKE) for delay in tried.delays)])
    note = "Shorter simulations, on seeds that the gain is not measured on. The best comes first."
    return Table(
        "The plans that were tried", ["Signals by their group's cycle", "Delay (s) on each seed"], rows, 1, True, note
    )


def _method(limits: Limits) -> Iterator[str]:
    yield (
        "A traffic model of platoons, queues and actuation proposed cycles, splits, offsets and the order of left "
        "turns. Short simulations in SUMO calibrated it and chose among its plans. The chosen plan was then written, "
        "read back and simulated against the existing one with the same trips, on other seeds."
    )
    asked = []
    if limits.bounds_cycle:
        asked.append(f"cycles of {limits.min_cycle or 'any length'} to {limits.max_cycle or 'any length'} s")
    if limits.locked:
        asked.append(f"no change at {in_words(limits.locked)}")
    if limits.favoured:
        asked.append(f"the delay of {limits.favoured} through traffic counted {FAVOUR:g} times")
    if asked:
        yield f"The plan was asked to have {in_words(asked)}."
