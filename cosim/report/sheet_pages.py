"""A timing sheet for each signal, which prints on one page."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

from ..retiming.timing_sheets import PhaseRow, TimingSheet
from .pages import templates, write_html
from .retiming_results import PeriodResult
from .wording import MISSING, in_words, shortened

_WIDTH, _RING = 620.0, 27.0  # px of the longest cycle in a diagram, and of a ring's height
_LETTER = 5.4  # px, about the width of one in a diagram
# px of the page, of what every sheet has, and of a period beside its rings.
_PAGE, _FRAME, _PERIOD, _SCHEDULE_ROW = 950.0, 330.0, 230.0, 19.0


class Box(NamedTuple):
    """A phase in a ring and barrier diagram, in px."""

    x: float
    y: float
    green: float
    yellow: float
    red: float
    title: str
    movements: str
    is_coordinated: bool


class Diagram(NamedTuple):
    label: str
    height: float
    boxes: list[Box]
    barriers: list[float]  # px


@dataclass(frozen=True)
class PeriodPart:
    title: str
    advice: str
    plan_rows: list[list[str]]  # control, cycle and offset
    diagrams: list[Diagram]
    phase_rows: list[list[str]]


def write_sheets(results: Sequence[PeriodResult], folder: Path, names: Mapping[str, str]) -> None:
    """`names` are those of the signals' files."""
    folder.mkdir(exist_ok=True)
    template, taken = templates().get_template("sheet.html"), set()
    for number, (signal, name) in enumerate(names.items(), 1):
        own = [result for result in results if signal in result.written]
        sheets = [sheet for result in own for sheet in (result.written[signal], result.existing[signal])]
        phases = _phases(sheets)
        parts = [_part(result, signal, list(phases), max(sheet.cycle for sheet in sheets)) for result in own]
        height = _FRAME + sum(_PERIOD + _SCHEDULE_ROW + sum(one.height for one in part.diagrams) for part in parts)
        html = template.render(
            sheet=sheets[0],
            phases=list(phases),
            settings=list(_settings(list(phases.values()))),
            periods=parts,
            schedule=[_schedule_row(result, signal) for result in own],
            notes=list(_notes(own, signal)),
            zoom=round(min(_PAGE / (height + 6 * len(phases)), 1.0), 2),
            version=version("sumo-cosim"),
        )
        file = f"{name}-{number}" if name.casefold() in taken else name
        taken.add(file.casefold())
        write_html(html, folder / f"{file}.html")


def _phases(sheets: Sequence[TimingSheet]) -> dict[str, PhaseRow]:
    """Those of any sheet, in the order of their numbers."""
    rows = {row.phase: row for sheet in reversed(sheets) for row in sheet.phases}
    return dict(sorted(rows.items(), key=lambda item: (len(item[0]), item[0])))


def _tenths(seconds: float) -> str:
    return f"{seconds:.1f}" if round(seconds, 1) == round(seconds, 2) else f"{seconds:.2f}"


def _settings(rows: Sequence[PhaseRow]) -> Iterator[list[str]]:
    yield ["Movements", *(" ".join(row.movements) or MISSING for row in rows)]
    yield ["Minimum green", *(_tenths(row.min_green) for row in rows)]
    yield ["Yellow", *(_tenths(row.yellow) for row in rows)]
    yield ["Red clearance", *(_tenths(row.red_clearance) for row in rows)]
    if any(row.walk for row in rows):
        yield ["Walk", *(_tenths(row.walk) if row.walk else MISSING for row in rows)]
        yield ["Pedestrian clearance", *(_tenths(row.pedestrian_clearance) if row.walk else MISSING for row in rows)]


def _part(result: PeriodResult, signal: str, phases: Sequence[str], longest: float) -> PeriodPart:
    plans = {"Existing": result.existing[signal]}
    if result.is_changed and signal not in result.kept:
        plans["Proposed"] = result.written[signal]
    by_plan = {label: {row.phase: row for row in sheet.phases} for label, sheet in plans.items()}
    last = list(by_plan.values())[-1]
    rows = [[f"{name} split", *(_split(own.get(phase)) for phase in phases)] for name, own in by_plan.items()]
    rows.append(["Minimum split", *(_tenths(last[phase].min_split) if phase in last else MISSING for phase in phases)])
    rows += [[f"{name} mode", *(_mode(own.get(phase)) for phase in phases)] for name, own in by_plan.items()]
    advice = f"not retimed: {result.kept[signal]}" if signal in result.kept else result.advice
    return PeriodPart(
        title=f"{result.name}, {result.hours}" if result.hours else result.name,
        advice=advice,
        plan_rows=[[name, *_plan_cells(sheet)] for name, sheet in plans.items()],
        diagrams=[_diagram(name, sheet, _WIDTH / longest) for name, sheet in plans.items()],
        phase_rows=rows,
    )


def _split(row: PhaseRow | None) -> str:
    return MISSING if row is None else _tenths(row.split) + ("*" if row.is_overrun else "")


def _mode(row: PhaseRow | None) -> str:
    if row is None:
        return MISSING
    recall = {"minimum": "min recall", "maximum": "max recall", "pedestrian": "ped recall", "none": ""}.get(
        row.recall, row.recall
    )
    return ", ".join(filter(None, ("coord" if row.is_coordinated else "", recall, row.sequence))) or MISSING


def _plan_cells(sheet: TimingSheet) -> list[str]:
    if sheet.control == "free":
        return ["free", MISSING, MISSING, "each split is a maximum"]
    return [sheet.control, f"{sheet.cycle:g}", f"{sheet.offset:g}", sheet.reference]


def _diagram(label: str, sheet: TimingSheet, scale: float) -> Diagram:
    """`scale` is in px a second."""
    rings = sorted({row.ring for row in sheet.phases})
    first = min(row.start for row in sheet.phases)
    boxes = [_box(row, scale * (row.start - first), _RING * rings.index(row.ring), scale) for row in sheet.phases]
    ends: dict[int, float] = {}
    for row in sheet.phases:
        ends[row.barrier] = max(ends.get(row.barrier, 0.0), scale * (row.start - first + row.split))
    return Diagram(label, _RING * len(rings), boxes, [0.0, *ends.values()])


def _box(row: PhaseRow, x: float, y: float, scale: float) -> Box:
    """With as much of its text as fits in its green."""
    room = max(int(row.green * scale / _LETTER), 1)
    title, movements = f"{row.phase}: {row.split:g} s", " ".join(row.movements)
    return Box(
        x=x,
        y=y,
        green=scale * row.green,
        yellow=scale * row.yellow,
        red=scale * row.red_clearance,
        title=title if len(title) <= room else row.phase,
        movements=movements if len(movements) <= room else f"{movements[: room - 1]}…",
        is_coordinated=row.is_coordinated,
    )


def _schedule_row(result: PeriodResult, signal: str) -> list[str]:
    is_new = result.is_better and signal not in result.kept
    sheet = (result.written if is_new else result.existing)[signal]
    plan = "proposed" if is_new else "existing"
    return [shortened(result.name), result.hours or "to be set", plan, *_plan_cells(sheet)[:3]]


def _has_idle_lag(sheet: TimingSheet) -> bool:
    """Whether a left turn that needs a call follows a coordinated phase."""
    mains = {(row.barrier, row.ring) for row in sheet.phases if row.is_coordinated}
    lags = {(row.barrier, row.ring) for row in sheet.phases if row.sequence == "lag" and row.recall == "none"}
    return sheet.control == "coordinated" and bool(mains & lags)


def _notes(results: Sequence[PeriodResult], signal: str) -> Iterator[str]:
    rows = [row for result in results for sheets in (result.existing, result.written) for row in sheets[signal].phases]
    yield "Times are seconds. A split is green, yellow and red clearance. A movement in brackets must yield."
    if any(row.is_overrun for row in rows):
        yield "* Shorter than walk and clearance. A pedestrian's call overruns it, and a pretimed walk is cut short."
    if any(_has_idle_lag(result.written[signal]) for result in results):
        yield "While a lagging left turn has no call, the phase before it stays green beyond its yield point."
    for result in results:
        before, after = result.existing[signal], result.written[signal]
        if after.control == "free" != before.control:
            mains = in_words(row.phase for row in before.phases if row.is_coordinated)
            yield f"{result.name}: the signal runs free. Check the detectors of phase {mains}, unless on max recall."
        elif before.control == "free" != after.control:
            yield f"{result.name}: the signal gets a cycle, and needs the same clock as its neighbours."
        for change in result.changes:
            if result.network.signals[change.signal].id == signal:
                yield f"{result.name}: change of phasing, which may need other signal heads: {change.in_words}."
