"""Each signal's timing as a technician reads it, from a scenario's own programs."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

from ..derive.phases import links_of, movement_of
from ..derive.programs import GREEN, Phase, Program
from ..derive.timing import timing_of
from ..files.xml_files import seconds
from ..model.network import Network
from ..scenario.setup import Setup
from ..scenario.streets.model import RingPhase, modulo_cycle
from .existing import cabinets_of
from .rings.cabinets import Cabinet
from .rings.sequences import left_phase_of
from .rings.splits import is_overrun, least_splits

_CONTROLS = {"fixed": "pretimed", "coordinated": "coordinated", "actuated": "free"}
_REFERENCES = {
    "last green": "the later start of green of phase {}",
    "first green": "the first start of green of phase {}",
    "forward green": "the start of green of phase {}",
    "first yellow": "the first start of yellow of phase {}",
    "first end": "the first end of red clearance of phase {}",
    "first clearance": "the first start of flashing don't walk of phase {}",
}


@dataclass(frozen=True)
class PhaseRow:
    """A phase of a ring, or a stage. Times are seconds."""

    phase: str
    ring: int
    barrier: int
    position: int
    movements: tuple[str, ...]
    start: float  # into the cycle
    split: float
    yellow: float
    red_clearance: float
    min_green: float
    min_split: float
    walk: float = 0.0
    pedestrian_clearance: float = 0.0
    is_overrun: bool = False  # a pedestrian's call holds it beyond its split
    is_coordinated: bool = False
    recall: str = ""
    sequence: str = ""  # lead or lag, of a left turn

    @property
    def green(self) -> float:
        return round(self.split - self.yellow - self.red_clearance, 2)


@dataclass(frozen=True)
class TimingSheet:
    signal: str
    name: str
    control: str  # pretimed, coordinated or free
    cycle: float  # s; of a free signal, that with every phase at its maximum
    offset: float  # s
    reference: str  # the moment whose time the offset is
    origin: float  # s of the simulation, modulo the cycle, from which the phases' starts count
    phases: tuple[PhaseRow, ...]
    greens: Mapping[int, list[tuple[float, float]]]  # by place in the state: each one's start in the cycle, and length
    movements: Mapping[int, str] = field(default_factory=dict)  # their names, by place in the state

    def on_the_clock(self, time: float) -> float:
        return modulo_cycle(self.origin + time, self.cycle)


def timing_sheets(setup: Setup, existing: Mapping[str, TimingSheet] | None = None) -> dict[str, TimingSheet]:
    """By signal. The least splits are those that the `existing` sheets set, where there are any."""
    cabinets, sheets = cabinets_of(setup), {}
    for number, signal in enumerate(setup.network.signals):
        if number in cabinets:
            sheet = _ring_sheet(cabinets[number])
            sheets[signal.id] = _with_least_of(sheet, existing[signal.id]) if existing else sheet
        elif signal.controllable:
            sheets[signal.id] = _stage_sheet(setup.network, number, setup.own_programs[signal.id])
    return sheets


def _with_least_of(sheet: TimingSheet, existing: TimingSheet) -> TimingSheet:
    least = {row.phase: row.min_split for row in existing.phases}
    return replace(
        sheet, phases=tuple(replace(row, min_split=least.get(row.phase, row.min_split)) for row in sheet.phases)
    )


def _ring_sheet(cabinet: Cabinet) -> TimingSheet:
    controller, is_free = cabinet.controller, cabinet.controller.mode == "actuated"
    mains = controller.main_phases[:1] if controller.reference == "forward green" else controller.main_phases
    reference = _REFERENCES[controller.reference].format(" and ".join(mains))
    if len(mains) == 1:
        reference = reference.replace("the later", "the").replace("the first", "the")
    greens = {
        wire.place: [_green_of(controller.phase(name), cabinet, wire.greens) for name in wire.greens]
        for wire in cabinet.wires
    }
    return TimingSheet(
        signal=controller.id,
        name=cabinet.name,
        control=_CONTROLS[controller.mode],
        cycle=controller.cycle,
        offset=0.0 if is_free else controller.stated_offset,
        reference="" if is_free else reference,
        origin=controller.offset,
        phases=tuple(_ring_rows(cabinet)),
        greens=greens,
        movements={wire.place: wire.movement for wire in cabinet.wires},
    )


def _green_of(phase: RingPhase, cabinet: Cabinet, letters: Mapping[str, str]) -> tuple[float, float]:
    """An overlap stays green through the change to its next phase."""
    goes_on = cabinet.goes_on(phase, letters)
    return phase.start, phase.split if goes_on else phase.green


def _ring_rows(cabinet: Cabinet) -> Iterator[PhaseRow]:
    controller, least = cabinet.controller, least_splits(cabinet.controller)
    for side, barrier in enumerate(controller.barriers, 1):
        for ring in barrier:
            left = left_phase_of(cabinet.wires, ring)
            for position, phase in enumerate(ring, 1):
                yield PhaseRow(
                    phase=phase.name,
                    ring=phase.ring,
                    barrier=phase.place[0] if phase.place else side,
                    position=phase.place[1] if phase.place else position,
                    movements=tuple(cabinet.movements_of(phase.name)),
                    start=phase.start,
                    split=phase.split,
                    yellow=phase.yellow,
                    red_clearance=phase.red_clearance,
                    min_green=phase.min_green,
                    min_split=least[phase.name],
                    walk=phase.walk,
                    pedestrian_clearance=phase.pedestrian_clearance if phase.walk else 0.0,
                    is_overrun=is_overrun(phase),
                    is_coordinated=controller.mode != "actuated" and phase.name in controller.main_phases,
                    recall="" if controller.mode == "fixed" else phase.recall,
                    sequence=("lead", "lag")[position - 1] if phase is left else "",
                )


def _stage_sheet(network: Network, number: int, program: Program) -> TimingSheet:
    links = links_of(network, number)
    names = {link.index: movement_of(network, link) for link in links}
    least = {link.index: network.groups[link.group].min_green for link in links}
    phases = timing_of(program).cycle
    starts = [sum(phase.duration for phase in phases[:place]) for place in range(len(phases) + 1)]
    firsts = _stage_starts(phases, names)
    rows = []
    for stage, (first, after) in enumerate(zip(firsts, [*firsts[1:], firsts[0] + len(phases)], strict=True), 1):
        own = [phases[place % len(phases)] for place in range(first, after)]
        alone = _green(own[0], names) - _green(phases[first - 1], names) - _green(phases[after % len(phases)], names)
        row = _stage_row(stage, starts[first], own, names)
        min_green = min(max((least[place] for place in alone), default=0.0), row.green)
        rows.append(replace(row, min_green=min_green, min_split=min_green + row.yellow + row.red_clearance))
    is_fixed = program.kind == "static" and program.offset != "begin"
    origin = seconds(program.offset) if is_fixed else 0.0
    return TimingSheet(
        signal=network.signals[number].id,
        name=network.signals[number].id,
        control="pretimed" if is_fixed else "free",
        cycle=starts[-1],
        offset=round((origin + rows[0].start) % starts[-1], 2) if is_fixed else 0.0,
        reference="the start of green of stage 1" if is_fixed else "",
        origin=origin,
        phases=tuple(rows),
        greens={
            place: [
                (start, one.duration) for start, one in zip(starts, phases, strict=False) if one.state[place] in GREEN
            ]
            for place in names
        },
        movements=names,
    )


def _stage_starts(phases: Sequence[Phase], places: Mapping[int, str]) -> list[int]:
    """The phases in which a green or an arrow starts, unless no green has ended since the last of those."""
    firsts, has_ended = set(), False
    for place in (*range(len(phases)), *range(len(phases))):
        before, phase = phases[place - 1], phases[place]
        has_ended |= bool(_green(before, places) - _green(phase, places))
        gets_arrow = any(before.state[one] + phase.state[one] == "gG" for one in places)
        if has_ended and (gets_arrow or _green(phase, places) - _green(before, places)):
            firsts.add(place)
            has_ended = False
    return sorted(firsts) or [0]


def _green(phase: Phase, places: Mapping[int, str]) -> set[int]:
    return {place for place in places if phase.state[place] in GREEN}


def _stage_row(stage: int, start: float, phases: Sequence[Phase], names: Mapping[int, str]) -> PhaseRow:
    """Its yellow is the last one in it."""
    yellows = [place for place, phase in enumerate(phases) if "y" in phase.state.lower()]
    first = last = yellows[-1] + 1 if yellows else len(phases)
    while first - 1 in yellows and first > 1:
        first -= 1
    yellow, red = (sum(phase.duration for phase in part) for part in (phases[first:last], phases[last:]))
    movements = tuple(sorted({names[place] for phase in phases for place in _green(phase, names)}))
    split = sum(phase.duration for phase in phases)
    return PhaseRow(str(stage), 1, stage, 1, movements, start, split, yellow, red, 0.0, 0.0)
