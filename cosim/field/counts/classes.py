"""Adding up the classes of vehicles, and the right turns on red."""

import math
from collections import defaultdict
from collections.abc import Mapping

from ...files.notes import listed
from .cells import Key
from .clock import clock
from .findings import Findings
from .subjects import ON_RED
from .words import ALL_VEHICLES

SUM_AGREES = 0.9  # of its cells, for a class to be the sum of the others: hand-made sums have slips

MovementName = tuple[str, str]  # such as NBL and "", or "" and the second edge
Slot = tuple[str, str, int | str]  # a place, a date and a start
Cell = tuple[Slot, MovementName]


def added_up(
    values: Mapping[Key, float], blanks: Mapping[Key, str], findings: Findings
) -> dict[Slot, dict[MovementName, float]]:
    """The vehicles of all classes, and NaN where `blanks` say that none were counted. Classes are added, unless one
    of them holds the others."""
    used = _used_classes(values, findings)
    slots: dict[Slot, dict[MovementName, float]] = defaultdict(dict)
    for (place, date, start, name, to, vehicles), value in values.items():
        if vehicles in used[place]:
            counts, movement = slots[place, date, start], (name, "" if name else to)
            counts[movement] = counts.get(movement, 0.0) + value
    if blanks := {key: text for key, text in blanks.items() if key.vehicles in used.get(key.place, ())}:
        _mark_blanks(slots, values, blanks, findings)
    return slots


def _cell(key: Key) -> Cell:
    return (key.place, key.date, key.start), (key.movement, "" if key.movement else key.to)


def _mark_blanks(
    slots: dict[Slot, dict[MovementName, float]],
    values: Mapping[Key, float],
    blanks: Mapping[Key, str],
    findings: Findings,
) -> None:
    """A count that lacks only a small part, such as its trucks, stands without it."""
    parts: dict[tuple[str, ...], list[float]] = defaultdict(list)
    for key, value in values.items():
        parts[key.place, key.movement, key.to, key.vehicles].append(value)
    means = {part: sum(own) / len(own) for part, own in parts.items()}
    incomplete: dict[str, list[str]] = defaultdict(list)
    for key, text in blanks.items():
        if (usual := means.get((key.place, key.movement, key.to, key.vehicles))) is None:
            continue  # a column that was never filled in
        slot, movement = _cell(key)
        others = slots[slot].get(movement)
        if others is None and not text:
            continue  # as if its row were absent
        if others is None or usual > max(others, 1):
            slots[slot][movement] = math.nan
        elif not math.isnan(others):
            time = clock(key.start) if isinstance(key.start, int) else key.start
            words = (key.vehicles, key.movement, key.to if key.to == ON_RED else movement[1], time)
            incomplete[key.place].append(" ".join(filter(None, words)))
    for place, cells in incomplete.items():
        findings.notes.append(f"'{place}' has no count of {listed(cells)}, so the rest of the movement stands alone")


def _used_classes(values: Mapping[Key, float], findings: Findings) -> dict[str, set[str]]:
    """By place."""
    used: dict[str, set[str]] = defaultdict(set)
    for key in values:
        used[key.place].add(key.vehicles)
    layers: dict[str, dict[str, dict[tuple[object, ...], float]]] = defaultdict(lambda: defaultdict(dict))
    if any(len(classes) > 1 for classes in used.values()):
        for (place, date, start, movement, to, vehicles), value in values.items():
            layer, cell = layers[place][vehicles], (date, start, movement or to)
            layer[cell] = layer.get(cell, 0.0) + value
    return used | {place: set(_disjoint(place, own, findings)) for place, own in layers.items() if len(own) > 1}


def _disjoint(place: str, classes: Mapping[str, Mapping[tuple[object, ...], float]], findings: Findings) -> list[str]:
    whole = max(classes, key=lambda name: sum(classes[name].values()))
    parts = [name for name in classes if name != whole and not _is_sum_of(name, classes)]
    cells, differing = len(classes[whole]), 0
    if len(parts) > 1:
        sums = {cell: sum([classes[name].get(cell, 0.0) for name in parts]) for cell in classes[whole]}
        differing = sum(sums[cell] != value for cell, value in classes[whole].items())
    adds_up = len(parts) > 1 and differing <= (1 - SUM_AGREES) * cells
    names_them = " + " in whole and len(whole.split(" + ")) >= len(parts) and _is_sum_of(whole, classes)
    if adds_up or names_them or whole in (ALL_VEHICLES, ""):
        if len(parts) > 1:
            wrong = f"at '{place}', '{whole}' differs from the sum of {listed(parts)} in {differing} counts"
            findings.tally(cells, [wrong] if differing else [])
        findings.notes.append(f"at '{place}', '{whole or 'the first table'}' is taken to include {listed(parts)}")
        return [whole]
    used = [name for name in classes if not _is_sum_of(name, classes)]
    findings.notes.append(f"at '{place}', these classes are added up: {listed(used)}")
    return used


def _is_sum_of(name: str, classes: Mapping[str, object]) -> bool:
    """As "cars + trucks" is, beside "cars"."""
    return " + " in name and any(part in classes for part in name.split(" + "))
