"""Checks of a retiming's files, which use nothing of cosim: their arithmetic, and SUMO's signal log against them."""

import csv
import xml.etree.ElementTree as ET
from collections import defaultdict
from itertools import pairwise

from cosim.bridge.tools import run_tool


def is_near(time, other, cycle, tolerance=0.051):
    return abs((time - other + cycle / 2) % cycle - cycle / 2) <= tolerance


def arithmetic_faults(timing):
    """Of timing.csv: the rings meet at each barrier, the barriers fill the cycle, and no split is short."""
    faults = []
    for key, rows in timing.groupby(["period", "signal"]):
        lengths = rows.groupby(["barrier", "ring"])["split_s"].sum().groupby("barrier")
        if (lengths.max() - lengths.min()).max() > 0.051:
            faults.append((key, "the rings do not meet"))
        if abs(lengths.max().sum() - rows["cycle_s"].iloc[0]) > 0.051:
            faults.append((key, "the splits do not fill the cycle"))
        if (rows["split_s"] < rows["min_split_s"] - 0.051).any():
            faults.append((key, "a split is too short"))
        walking = rows[["walk_s", "pedestrian_clearance_s", "yellow_s", "red_clearance_s"]].sum(axis=1, skipna=False)
        if ((rows["split_s"] < walking - 0.051) != rows["pedestrians_overrun"]).any():
            faults.append((key, "an overrun is not marked"))
    return faults


def utdf_cells(text):
    """By section, record, node and column."""
    cells, section, header = {}, "", []
    for row in csv.reader(text.splitlines()):
        if row and row[0].startswith("["):
            section = row[0].strip("[]")
        elif row and row[0] in ("RECORDNAME", "INTID"):
            header = row
        elif len(row) > 1:
            cells |= {
                (section, *row[:2], column): cell for column, cell in zip(header[2:], row[2:], strict=False) if cell
            }
    return cells


def utdf_faults(text, timing):
    """Where a written model's rows contradict each other, or the table."""
    cells, faults = utdf_cells(text), []
    for row in timing.itertuples():
        node, column = str(row.signal), f"D{row.phase}"
        own = {key[1]: float(cell) for key, cell in cells.items() if key[0] == "Phases" and key[2:] == (node, column)}
        cycle, offset = (float(cells["Timeplans", record, node, "DATA"]) for record in ("Cycle Length", "Offset"))
        change = own["Yellow"] + own["AllRed"]
        wanted = {"Yield": own["Start"] + own["MaxGreen"], "End": own["Start"] + own["MaxGreen"] + change}
        wanted |= {f"Local{name}": own[name] - offset for name in ("Start", "Yield", "Yield170") if name in own}
        if row.control != "free":
            wanted["Start"] = row.start_s
            faults += [] if is_near(offset, row.offset_s, cycle) else [(node, "Offset")]
        faults += [
            (node, column, name) for name, time in wanted.items() if name in own and not is_near(own[name], time, cycle)
        ]
        if abs(own["MaxGreen"] + change - row.split_s) > 0.051 or cycle != row.cycle_s:
            faults.append((node, column, "split"))
        if own["BRP"] != 100 * row.barrier + 10 * row.ring + row.position:
            faults.append((node, column, "BRP"))
    return faults


def logged_states(config, folder, end):
    """By signal, each second's time and state in plain SUMO."""
    folder.mkdir(parents=True, exist_ok=True)
    log = folder / "log.add.xml"
    log.write_text('<additional><timedEvent type="SaveTLSStates" dest="lights.xml"/></additional>')
    stated = ET.parse(config).find(".//additional-files")
    own = [] if stated is None else [str(config.parent / name) for name in stated.get("value").split(",")]
    run_tool("sumo", ["-c", str(config), "-a", ",".join([*own, str(log)]), "--end", str(end), "--no-warnings"])
    return states_in(folder / "lights.xml")


def states_in(log):
    states = defaultdict(list)
    for one in ET.parse(log).iter("tlsState"):
        states[one.get("id")].append((float(one.get("time")), one.get("state")))
    return states


def yields(states, place):
    """The times at which a link's green turned yellow."""
    return [time for (_, before), (time, now) in pairwise(states) if before[place] in "Gg" and now[place] == "y"]
