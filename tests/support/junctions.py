"""Small scenarios made with SUMO's own tools, independent of cosim's builder."""

import math
import xml.etree.ElementTree as ET
from pathlib import Path

from cosim.bridge.tools import run_tool


def junction(
    folder, *, legs=4, lanes=2, length=200, flow=350, end=300, netconvert=(), routes="", options=None, amber=0
):
    """One signal with netconvert's own program: shared lanes and permissive left turns. Returns the .sumocfg."""
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    turns = [2 * math.pi * leg / legs for leg in range(legs)]
    nodes = "".join(
        f'<node id="n{leg}" x="{length * math.cos(turn):.1f}" y="{length * math.sin(turn):.1f}"/>'
        for leg, turn in enumerate(turns)
    )
    (folder / "n.nod.xml").write_text(f'<nodes><node id="c" x="0" y="0" type="traffic_light"/>{nodes}</nodes>')
    edges = "".join(
        f'<edge id="in{leg}" from="n{leg}" to="c" numLanes="{lanes}" speed="13.9"/>'
        f'<edge id="out{leg}" from="c" to="n{leg}" numLanes="{lanes}" speed="13.9"/>'
        for leg in range(legs)
    )
    (folder / "n.edg.xml").write_text(f"<edges>{edges}</edges>")
    run_tool(
        "netconvert", ["-n", "n.nod.xml", "-e", "n.edg.xml", "--no-turnarounds", *netconvert, "-o", "n.net.xml"], folder
    )
    if amber:
        _add_red_amber(folder / "n.net.xml", amber)
    flows = "".join(
        f'<flow id="f{a}{b}" type="mix" from="in{a}" to="out{b}" begin="0" end="{end or 60}" departLane="best" '
        f'departSpeed="max" probability="{flow / 3600 * (0.7 if (b - a) % legs == legs // 2 else 0.15):.4f}"/>'
        for a in range(legs)
        for b in range(legs)
        if a != b and flow
    )
    types = (
        '<vTypeDistribution id="mix"><vType id="car" probability="0.9"/>'
        '<vType id="lorry" vClass="truck" length="12" probability="0.1"/></vTypeDistribution>'
    )
    (folder / "n.rou.xml").write_text(f"<routes>{types}{flows}{routes}</routes>", encoding="utf-8")
    return configure(folder, {"end": end, **(options or {})})


def configure(folder, options):
    options = {"net-file": "n.net.xml", "route-files": "n.rou.xml", **options}
    lines = "".join(f'<{name} value="{value}"/>' for name, value in options.items() if value is not None)
    (folder / "n.sumocfg").write_text(f"<configuration>{lines}</configuration>", encoding="utf-8")
    return folder / "n.sumocfg"


def left_lanes(folder):
    """Connections that keep the third lane for left turns."""
    turns = ((0, 1), (0, 2), (1, 2), (2, 3))  # lane, and legs to the right
    rows = (
        f'<connection from="in{leg}" to="out{(leg + turn) % 4}" fromLane="{lane}" toLane="{lane}"/>'
        for leg in range(4)
        for lane, turn in turns
    )
    (folder / "n.con.xml").write_text(f"<connections>{''.join(rows)}</connections>")
    return folder / "n.con.xml"


def nema_junction(folder, kind, first_ring="1,2,3,4"):
    """Eight phases with protected left turns, and far too long a cycle. Returns the .sumocfg and each phase's place."""
    folder.mkdir()
    junction(folder, lanes=3, flow=500, end=900, netconvert=["-x", str(left_lanes(folder))])
    links = ET.parse(folder / "n.net.xml").findall("connection[@tl]")
    phases, places = [], {}
    for leg, (through, left) in enumerate(((2, 5), (4, 7), (6, 1), (8, 3))):
        for number, directions, green in ((through, "sr", 55), (left, "l", 15)):
            own = [
                int(one.get("linkIndex"))
                for one in links
                if one.get("from") == f"in{leg}" and one.get("dir") in directions
            ]
            state = "".join("G" if place in own else "r" for place in range(len(links)))
            times = f'duration="99" minDur="6" maxDur="{green}" vehext="2" yellow="3.5" red="1.5"'
            phases.append(f'<phase name="{number}" {times} state="{state}"/>')
            places[str(number)] = own[0]
    parameters = {
        **{"ring1": first_ring, "ring2": "5,6,7,8", "barrierPhases": "4,8", "barrier2Phases": f"{first_ring[2]},6"},
        **{"coordinatePhases": "2,6", "coordinate-mode": "true", "total-cycle-length": 160, "minRecall": "2,6"},
        **{"controllerType": kind, "fixForceOff": "true"},
    }
    stated = "".join(f'<param key="{key}" value="{value}"/>' for key, value in parameters.items())
    logic = f'<tlLogic id="c" programID="own" type="NEMA" offset="20">{stated}{"".join(phases)}</tlLogic>'
    (folder / "nema.add.xml").write_text(f"<additional>{logic}</additional>")
    return configure(folder, {"additional-files": "nema.add.xml", "end": 900}), places


def _add_red_amber(net, seconds):
    """Before each phase in which a red turns green."""
    tree = ET.parse(net)
    logic = tree.find("tlLogic")
    phases = logic.findall("phase")
    for number in reversed(range(len(phases))):
        pairs = list(zip(phases[number - 1].get("state"), phases[number].get("state"), strict=True))
        state = "".join(
            "r" if old == "y" and new == "r" else "u" if old in "ry" and new in "Gg" else old for old, new in pairs
        )
        if "u" in state:
            logic.insert(number, ET.Element("phase", duration=str(seconds), state=state))
    tree.write(net)


CROSSINGS = ("--sidewalks.guess", "--sidewalks.guess.max-speed", "15", "--crossings.guess")
WALKERS = '<personFlow id="p" begin="0" end="200" period="25" departPos="-20"><walk from="in0" to="out2"/></personFlow>'
