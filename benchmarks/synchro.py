"""How closely SUMO runs a Synchro model, from SUMO's own signal log, routes, statistics and warnings.

python benchmarks/synchro.py MODEL.csv[:STREET]... [--seed N...] [--details]

The exit status is 1 after a collision, or a teleport that no saturated movement ahead of the vehicle explains.
"""

import argparse
import re
import sys
import tempfile
import time
from collections import Counter
from itertools import pairwise
from pathlib import Path

import pandas as pd

import cosim
from cosim.bridge.tools import run_tool
from cosim.files.xml_files import elements, read_tree
from cosim.scenario.criteria import geh
from cosim.scenario.description import stated_in
from cosim.scenario.library import locate
from cosim.scenario.net_file import read_roads
from cosim.scenario.synchro.checks import MEAN_GREEN, edges_of, timing_checks
from cosim.scenario.synchro.conversion import convert

FILLING = 600  # s before the counting starts
LOG = '<additional><timedEvent type="SaveTLSSwitchStates" dest="lights.xml"/></additional>'

TELEPORT = re.compile(r"Teleporting vehicle '(.+?)'; waited too long \((.+?)\), lane='(.+?)', time=([\d.]+\d)")
QUEUE_REACH = 3  # stop lines ahead of a vehicle from which a queue may reach back to it
SATURATED = 0.85  # volume over capacity, from which random arrivals leave queues that outlast a green
WAIT = 300  # s that SUMO lets a vehicle stand before it is teleported


def simulate(config, seed):
    folder = config.parent
    (folder / "log.xml").write_text(LOG)
    additional = ",".join([*(file.name for file in folder.glob("*.add.xml")), "log.xml"])
    options = (
        f"-a {additional} --seed {seed} --no-step-log --no-warnings --error-log warnings.txt --statistic-output s.xml "
        "--vehroute-output routes.xml --vehroute-output.exit-times --vehroute-output.write-unfinished"
    )
    run_tool("sumo", ["-c", config.name, *options.split()], cwd=folder)


def volumes(conversion, folder, until):
    passed = Counter()
    for route in elements(folder / "routes.xml", {"route"}):
        edges, times = route.get("edges").split(), route.get("exitTimes", "").split()
        passed.update((a, b) for a, b, at in zip(edges, edges[1:], times, strict=False) if FILLING <= float(at) < until)
    rows = []
    for movement in conversion.streets.movements:
        key = (movement.node, movement.name)
        if key in conversion.counts and (stated := conversion.counts[key].volume):
            simulated = passed[edges_of(conversion, movement)] * 3600 / (until - FILLING)
            rows.append((*key, stated, simulated, conversion.loads.get(key, 0.0), geh(simulated, stated)))
    return pd.DataFrame(rows, columns=["node", "movement", "stated", "simulated", "load", "geh"])


def discharge(conversion, movement, routes, until):
    """Its flow in veh/h during the wait before a teleport, and the mean seconds that its vehicles took on its road."""
    stop, way_out = edges_of(conversion, movement)
    times = []
    for edges, exits in routes.values():
        if (stop, way_out) not in pairwise(edges):
            continue
        first = next(place for place, edge in enumerate(edges) if edge == stop or edge.startswith(f"{stop}_"))
        last = edges.index(stop)
        if first > 0 and last < len(exits) and until - WAIT <= exits[last] < until:
            times.append(exits[last] - exits[first - 1])
    return len(times) * 3600 / WAIT, sum(times) / max(len(times), 1)


def queue_ahead(conversion, edges, routes, until):
    """Which movement at the next stop lines along these edges is saturated; None if none is. By the file's own figures
    it is near its capacity, or in SUMO it passes its whole volume and its vehicles still wait longer than a cycle."""
    by_edges = {edges_of(conversion, movement): movement for movement in conversion.streets.movements}
    way = [by_edges[pair] for pair in pairwise(edges) if pair in by_edges]
    approaches = [one.origin for one in way if (one.node, one.name) in conversion.counts][:QUEUE_REACH]
    loads = {one: conversion.loads.get((one.node, one.name)) for one in by_edges.values() if one.origin in approaches}
    cycles = {node: controller.cycle for controller in conversion.streets.controllers for node in controller.nodes}
    for movement in sorted(filter(loads.get, loads), key=loads.get, reverse=True):
        volume = conversion.counts[movement.node, movement.name].volume
        flow, seconds = discharge(conversion, movement, routes, until)
        if loads[movement] >= SATURATED or (flow >= volume and seconds > cycles[movement.node]):
            stated = f"{movement.name} at node {movement.node} has v/c {loads[movement]:.2f}"
            return f"{stated}; it passed {flow:.0f} of its {volume:.0f} veh/h, which took {seconds:.0f} s on its road"
    return None


def teleports(conversion, folder, warnings):
    """Each as a line of text, and whether volumes explain it. They never do for a vehicle that waits for a gap inside
    a junction: that is a lock."""
    routes = {
        one.get("id"): (one[-1].get("edges").split(), list(map(float, one[-1].get("exitTimes", "").split())))
        for one in elements(folder / "routes.xml", {"vehicle"})
    }
    for vehicle, reason, lane, at in TELEPORT.findall(warnings):
        edges, edge = routes[vehicle][0], lane.rpartition("_")[0]
        if lane.startswith(":"):
            node = edge[1:].rpartition("_")[0]
            edge = next((one for one in edges if one.startswith(f"{node}_to_") or f"{one}_end" == node), edges[-1])
        is_locked = lane.startswith(":") and reason == "yield"
        cause = None if is_locked else queue_ahead(conversion, edges[edges.index(edge) :], routes, float(at))
        yield f"teleport at {at} s on {lane} ({reason}): {cause or 'NOT EXPLAINED'}", bool(cause)


def report_incidents(conversion, folder):
    """Returns whether the run is sound."""
    statistics, warnings = read_tree(folder / "s.xml"), (folder / "warnings.txt").read_text()
    print(*(statistics.find(tag).attrib for tag in ("vehicles", "safety", "teleports")), sep="\n")
    about_programs = re.findall("^Warning.*(?:tlLogic|[Pp]rogram)", warnings, re.MULTILINE)
    print(f"{len(about_programs)} warnings about signal programs")
    for line in re.findall("^.*collision with.*", warnings, re.MULTILINE):
        print(line)
    explained = 0
    for line, is_explained in teleports(conversion, folder, warnings):
        print(line)
        explained += is_explained
    collisions, teleported = int(statistics.find("safety").get("collisions")), statistics.find("teleports").get("total")
    return collisions == 0 and explained == int(teleported)


def report_timing(conversion, config, details):
    folder, until = config.parent, conversion.streets.duration
    lights = [
        (float(one.get("time")), one.get("id"), one.get("state"))
        for one in elements(folder / "lights.xml", {"tlsState"})
    ]
    signals = pd.DataFrame(lights, columns=["time", "signal", "state"])
    checks = pd.DataFrame(
        timing_checks(conversion, read_roads(config.with_suffix(".net.xml")), signals, FILLING, until)
    )
    greens, timing = checks[checks.kind == MEAN_GREEN], checks[checks.kind != MEAN_GREEN]
    kept, timed = (
        timing.groupby("place").passed.all(),
        sum(one.mode != "actuated" for one in conversion.streets.controllers),
    )
    print(
        f"cycle and yield kept by {kept.sum()} of {len(kept)}; {timed - len(kept)} more never show a yield of their own"
    )
    apart = (greens.simulated - greens.stated).abs()
    print(f"{len(greens)} mean greens: median {apart.median():.1f} s from ActGreen, {(apart <= 5).mean():.0%} in 5 s")
    flows = volumes(conversion, folder, until)
    under = flows[flows.load <= 1]
    print(f"GEH under 5 for {(under.geh < 5).sum()} of {len(under)} under capacity, {(under.geh < 5).mean():.1%}")
    if details:
        for table in (timing[~timing.passed.astype(bool)], greens[apart > 10], under[under.geh >= 5]):
            print(table.round(1).to_string())


def report(scenario, seeds, details, folder):
    """Returns the runs that are not sound."""
    began = time.process_time()
    _, path, variant = locate(scenario)
    conversion = convert(stated_in(path, variant), path.parent)
    print(
        f"\n{scenario}: {len(conversion.streets.controllers)} controllers, read in {time.process_time() - began:.1f} s"
    )
    config, unsound = cosim.build_network(scenario, folder, overwrite=True), []
    for seed in seeds:
        print(f"seed {seed}", flush=True)
        simulate(config, seed)
        report_timing(conversion, config, details)
        if not report_incidents(conversion, folder):
            unsound.append(f"{scenario}, seed {seed}")
    return unsound


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="+")
    parser.add_argument("--seed", type=int, nargs="+", default=[1])
    parser.add_argument("--details", action="store_true", help="list what misses")
    parser.add_argument("--out", type=Path, help="keep SUMO's files of the last run here")
    arguments = parser.parse_args()
    failed = []
    for model in arguments.models:
        with tempfile.TemporaryDirectory() as scratch:
            failed += report(model, arguments.seed, arguments.details, arguments.out or Path(scratch))
    if failed:
        sys.exit(f"A collision, or a teleport that is not explained: {'; '.join(failed)}")
