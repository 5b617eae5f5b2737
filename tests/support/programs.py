"""Seeded signal programs of many kinds, each on a junction of its own in one net, and what SUMO shows under them."""

import random
import xml.etree.ElementTree as ET
from collections import defaultdict
from dataclasses import dataclass, field
from itertools import pairwise

import sumolib

from cosim.bridge.tools import run_tool

from .junctions import configure

KINDS = ("static", "actuated", "NEMA", "NEMA", "delay_based", "NEMA")
_ARMS = ((70, 0), (0, 70), (-70, 0), (0, -70))
_TURNS = {"R": (1, (0,)), "T": (2, (0, 1)), "L": (3, (2,))}  # legs to the right, and lanes


@dataclass
class Site:
    """Movements are named as "L0", the left turn from leg 0. "X0" is the crosswalk over that leg."""

    name: str
    kind: str
    walks: bool
    places: dict = field(default_factory=lambda: defaultdict(set))  # in the state, by movement

    def state(self, letters):
        state = ["r"] * (1 + max(max(places) for places in self.places.values()))
        for movement, letter in letters.items():
            for place in self.places.get(movement, ()):
                state[place] = letter if state[place] == "r" else max(letter, state[place])  # g, if either yields
        return "".join(state)


def generated(folder, seed, count, end):
    """Returns the .sumocfg, and each signal's site."""
    rng = random.Random(seed)
    kinds = [KINDS[number % len(KINDS)] for number in range(count)]
    sites = [Site(f"s{number}", kind, kind != "NEMA" and rng.random() < 0.5) for number, kind in enumerate(kinds)]
    folder.mkdir(parents=True, exist_ok=True)
    _build_net(folder, sites, rng)
    root = ET.Element("additional")
    for site in sites:
        logic = ET.SubElement(root, "tlLogic", id=site.name, programID="own", type=site.kind)
        (_add_rings if site.kind == "NEMA" else _add_stages)(logic, site, rng)
    ET.ElementTree(root).write(folder / "p.add.xml")
    (folder / "n.rou.xml").write_text(f"<routes>{''.join(_calls(sites, rng, end))}</routes>")
    options = {"additional-files": "p.add.xml", "end": end, "collision.action": "none", "time-to-teleport": 200}
    return configure(folder, options), {site.name: site for site in sites}


def shown_by_sumo(config):
    """By signal, each (time, state) from the `sumo` program alone."""
    log = config.with_name("log.add.xml")
    log.write_text('<additional><timedEvent type="SaveTLSSwitchStates" dest="shown.xml"/></additional>')
    run_tool("sumo", ["-c", config.name, "-a", f"p.add.xml,{log.name}", "--no-warnings"], config.parent)
    shown = defaultdict(list)
    for row in ET.parse(config.with_name("shown.xml")).iter("tlsState"):
        shown[row.get("id")].append((float(row.get("time")), row.get("state")))
    return shown


def foes_by_sumolib(net_file):
    """By signal, the pairs of places in its state that cross or enter one road."""
    net = sumolib.net.readNet(str(net_file), withInternal=True, withPedestrianConnections=True)
    lights = defaultdict(list)
    for lane in (lane for edge in net.getEdges() for lane in edge.getLanes()):
        for link in lane.getOutgoing():
            if link.getTLSID() and link.getJunctionIndex() >= 0:
                lights[link.getTLSID()].append(link)
    return {
        signal: {
            (a.getTLLinkIndex(), b.getTLLinkIndex())
            for a in links
            for b in links
            if a.getTLLinkIndex() != b.getTLLinkIndex() and a.getJunction() is b.getJunction() and _meet(a, b)
        }
        for signal, links in lights.items()
    }


def _meet(a, b):
    merge = a.getTo() is b.getTo() and a.getFrom() is not b.getFrom()
    rows = a.getJunctionIndex(), b.getJunctionIndex()
    return merge or a.getJunction().areFoes(*rows) or a.getJunction().areFoes(*reversed(rows))


def _build_net(folder, sites, rng):
    nodes, edges, connections = [], [], []
    for number, site in enumerate(sites):
        name, walk = site.name, 'sidewalkWidth="2"' if site.walks else 'disallow="pedestrian"'
        nodes.append(f'<node id="{name}" x="{number * 200}" y="0" type="traffic_light"/>')
        for leg, (x, y) in enumerate(_ARMS):
            nodes.append(f'<node id="{name}n{leg}" x="{number * 200 + x}" y="{y}"/>')
            edges.append(f'<edge id="{name}in{leg}" from="{name}n{leg}" to="{name}" numLanes="3" speed="13" {walk}/>')
            edges.append(f'<edge id="{name}out{leg}" from="{name}" to="{name}n{leg}" numLanes="3" speed="13" {walk}/>')
            for legs, lanes in _TURNS.values():
                ends = f'from="{name}in{leg}" to="{name}out{(leg + legs) % 4}"'
                lanes = [lane + site.walks for lane in lanes]
                connections += [f'<connection {ends} fromLane="{lane}" toLane="{lane}"/>' for lane in lanes]
            if site.walks:
                connections.append(f'<crossing node="{name}" edges="{name}in{leg} {name}out{leg}"/>')
    for kind, tag, rows in (("nod", "nodes", nodes), ("edg", "edges", edges), ("con", "connections", connections)):
        (folder / f"n.{kind}.xml").write_text(f"<{tag}>{''.join(rows)}</{tag}>")
    files = ["-n", "n.nod.xml", "-e", "n.edg.xml", "-x", "n.con.xml", "-o", "n.net.xml"]
    run_tool("netconvert", [*files, "--no-turnarounds"], folder)
    _number_links(folder / "n.net.xml", sites, rng)


def _number_links(net_file, sites, rng):
    """At some signals, links share a place in the state: a through movement's lanes, its right turn, its crosswalk."""
    tree = ET.parse(net_file)
    crossed = {edge.get("id"): edge.get("crossingEdges") for edge in tree.iter("edge")}
    for site in sites:
        shared, heads = rng.choice(("", "", "T", "TR", "TRX")), {}
        for link in tree.findall(f"connection[@tl='{site.name}']"):
            turn = "X" if crossed[link.get("to")] else {"r": "R", "s": "T", "l": "L"}[link.get("dir")]
            leg = int((crossed[link.get("to")] or link.get("from"))[-1])
            head = (leg - (turn == "X")) % 4 if turn in shared else link
            link.set("linkIndex", str(heads.setdefault(head, len(heads))))
            site.places[f"{turn}{leg}"].add(heads[head])
        for phase in tree.findall(f"tlLogic[@id='{site.name}']/phase"):
            phase.set("state", phase.get("state")[: len(heads)])
    tree.write(net_file)


def _through(site, leg, left="", walk=False):
    letters = {f"T{leg}": "G", f"R{leg}": "g" if site.walks else "G"}
    if left:
        letters[f"L{leg}"] = left
    if walk:
        letters[f"X{(leg + 1) % 4}"] = "G"
    return letters


def _arrow(site, leg, overlap):
    """With the right turn that can run beside it, if that has a head of its own."""
    beside = (leg + 3) % 4
    has_head = site.places[f"R{beside}"] != site.places[f"T{beside}"]
    return {f"L{leg}": "G"} | ({f"R{beside}": "G"} if overlap and has_head else {})


def _street_stages(site, rng, a, b):
    left, overlap = rng.choice(("g", "")), rng.random() < 0.4
    arrows = _arrow(site, a, overlap) | _arrow(site, b, overlap)
    both = _through(site, a, left, True) | _through(site, b, left, True)
    yielding = _through(site, a, "g", True) | _through(site, b, "g", True)
    first, second = _through(site, a, "G"), _through(site, b, "G")
    layouts = [yielding], [arrows, both], [both, arrows], [first, both, second], [first, second], [yielding, first]
    return rng.choice(layouts)


def _add_stages(logic, site, rng):
    stages = _street_stages(site, rng, 0, 2) + _street_stages(site, rng, 1, 3)
    has_own_heads = site.walks and site.places["X1"] != site.places["T0"]
    if has_own_heads and rng.random() < 0.5:
        stages.append({f"X{leg}": "G" for leg in range(4)})
    states = [site.state(stage) for stage in stages]
    walks = {place for leg in range(4) for place in site.places["X" + str(leg)]} if has_own_heads else set()
    site.places = {movement: places for movement, places in site.places.items() if places}
    hasty = rng.random() < 0.3
    phases = [{"state": state, "duration": rng.randint(8, 25)} for state in states]
    for phase in phases:
        if site.kind != "static":
            phase |= {"minDur": rng.randint(5, 8), "maxDur": phase["duration"] + 5}
    times = [(rng.randint(3, 8), rng.randint(3, 5), rng.randint(0, 4)) for _ in states]
    cycle = []
    for number, phase in enumerate(phases):
        following = states[(number + 1) % len(states)]
        cycle += [phase, *_change(phase["state"], following, walks, hasty, *times[number])]
    _add_branch(cycle, site, rng, _change(states[0], states[2 % len(states)], walks, hasty, *times[0]), phases)
    for phase in cycle:
        ET.SubElement(logic, "phase", {key: str(value) for key, value in phase.items()})


def _add_branch(cycle, site, rng, change, greens):
    """A way round the second stage, which only an actuated program can take, or a phase that nothing leads to."""
    place = {id(phase): number for number, phase in enumerate(cycle)}
    if len(greens) > 2 and change and rng.random() < 0.6:
        cycle[-1]["next"], greens[0]["next"], change[-1]["next"] = 0, f"1 {len(cycle)}", place[id(greens[2])]
        cycle += change if site.kind != "delay_based" else [{"state": "r" * len(cycle[0]["state"]), "duration": 1}]
    elif rng.random() < 0.5:
        cycle[-1]["next"] = 0
        cycle.append({"state": "G" * len(cycle[0]["state"]), "duration": 5})


def _change(old, new, walks, hasty, walk_off, yellow, red):
    """A `hasty` program gives a turn its arrow as the oncoming yellow starts, and ends an arrow with no yellow."""
    letters = list(enumerate(zip(old, new, strict=True)))
    ending = {place for place, (was, now) in letters if was != "r" and (now == "r" or was + now == "Gg")}
    cleared = "".join("r" if place in ending & walks else was for place, (was, _) in letters)
    ambers, reds = list(cleared), list(cleared)
    for place, (was, now) in letters:
        if hasty and {was, now} == {"g", "G"}:
            ambers[place] = reds[place] = now
        elif place in ending - walks:
            ambers[place], reds[place] = "y", "r"
    steps = [(cleared, walk_off if cleared != old else 0), ("".join(ambers), yellow), ("".join(reds), red)]
    return [{"state": state, "duration": seconds} for state, seconds in steps if seconds]


def _street_rings(site, rng, a, b, numbers):
    """The two places of each ring on one side of the barrier, and the state of each phase."""
    left_b, through_a, left_a, through_b = numbers
    layout = rng.choice(("eight", "eight", "eight", "missing", "split"))
    if layout == "split":
        states = {left_b: _through(site, a, "G"), through_a: _through(site, b, "G")}
        return [left_b, through_a], [left_b, through_a], states
    left, overlap = rng.choice(("g", "")), rng.random() < 0.4
    rings, states = [], {}
    for turn, turn_leg, through, leg in ((left_b, b, through_a, a), (left_a, a, through_b, b)):
        has_arrow = layout == "eight" or (turn == left_a and rng.random() < 0.5)
        states[through] = _through(site, leg, left if layout == "eight" else "g")
        if has_arrow:
            states[turn] = _arrow(site, turn_leg, overlap)
        rings.append(rng.sample([turn if has_arrow else 0, through], 2))
    return *rings, states


def _add_rings(logic, site, rng):
    main, side = _street_rings(site, rng, 0, 2, (1, 2, 5, 6)), _street_rings(site, rng, 1, 3, (3, 4, 7, 8))
    states = main[2] | side[2]
    parameters = {"ring1": main[0] + side[0], "ring2": main[1] + side[1], "minRecall": []}
    for key, street in (("barrier2Phases", main), ("barrierPhases", side)):
        by_custom = rng.random() < 0.5  # the through phases, even where a left turn lags
        parameters[key] = [max(ring) if by_custom else ring[1] or ring[0] for ring in street[:2]]
    between, label = rng.choice(((",", ""), (", ", ""), (" ", " as typed")))
    for key, numbers in parameters.items():
        ET.SubElement(logic, "param", key=key, value=between.join(map(str, numbers)))
    for number, letters in states.items():
        times = {"minDur": rng.randint(5, 9), "maxDur": rng.randint(10, 20), "vehext": 2, "duration": 99}
        times |= {"yellow": rng.randint(3, 5), "red": rng.randint(0, 3)}
        timed = {key: str(seconds) for key, seconds in times.items()}
        ET.SubElement(logic, "phase", timed, name=f"{number}{label}", state=site.state(letters))


def _calls(sites, rng, end):
    """Each movement's traffic comes and goes, so that phases are called in every combination."""
    for begin, until in pairwise(range(0, end + 1, 150)):
        for site in sites:
            for leg in range(4):
                for turn, (legs, _) in _TURNS.items():
                    if rate := rng.choice((0, 0, 0.02, 0.07)) * (turn != "R"):
                        yield (
                            f'<flow id="{site.name}{turn}{leg}_{begin}" begin="{begin}" end="{until}" '
                            f'from="{site.name}in{leg}" to="{site.name}out{(leg + legs) % 4}" probability="{rate}" '
                            'departLane="best"/>'
                        )
