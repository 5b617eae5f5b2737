"""Small scenarios made with SUMO's own tools, independent of cosim's builder."""

import math
from pathlib import Path

from cosim.bridge.tools import run_tool


def junction(folder, *, legs=4, lanes=2, length=200, flow=350, end=300, netconvert=(), routes="", options=None):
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


CROSSINGS = ("--sidewalks.guess", "--sidewalks.guess.max-speed", "15", "--crossings.guess")
WALKERS = '<personFlow id="p" begin="0" end="200" period="25" departPos="-20"><walk from="in0" to="out2"/></personFlow>'
