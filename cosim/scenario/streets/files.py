"""The text of the files from which netconvert and SUMO make a scenario."""

from ...files.xml_files import configuration, xml_text
from . import net
from .actuated import actuated_programs
from .closures import closed_lanes
from .heads import Heads
from .model import Streets
from .programs import programs
from .replays import add_replay
from .routes import routes
from .stretches import cut_roads
from .timed_trips import bus_stops, timed_trips


def sources(streets: Streets, stem: str) -> dict[str, str]:
    """Every file but the net, by name."""
    cut = cut_roads(streets)
    signals = [Heads(streets, controller) for controller in streets.controllers]
    netconvert: dict[str, object] = {
        "node-files": f"{stem}.nod.xml",
        "edge-files": f"{stem}.edg.xml",
        "connection-files": f"{stem}.con.xml",
        "tllogic-files": f"{stem}.tll.xml",
        "output-file": f"{stem}.net.xml",
        "no-turnarounds": "true",
        "offset.disable-normalization": "true",
    }
    if streets.conflicts_by_lane:
        netconvert["check-lane-foes.all"] = "true"
    sumo: dict[str, object] = {
        "net-file": f"{stem}.net.xml",
        "route-files": f"{stem}.rou.xml",
        "begin": 0,
        "end": streets.duration + streets.drain,
        "step-length": streets.step,
    }
    texts = {
        f"{stem}.nod.xml": xml_text(net.nodes(streets, cut)),
        f"{stem}.edg.xml": xml_text(net.edges(streets, cut)),
        f"{stem}.con.xml": xml_text(net.connections(streets, signals, cut)),
        f"{stem}.tll.xml": xml_text(programs(signals, cut)),
        f"{stem}.rou.xml": xml_text(routes(streets, cut)),
    }
    replayed = [heads for heads in signals if heads.controller.logged]
    actuated = [heads for heads in signals if heads.controller.mode != "fixed" and heads not in replayed]
    if actuated or replayed:
        additional = actuated_programs(actuated, cut)
        for heads in replayed:
            add_replay(additional, heads)
        texts[f"{stem}.add.xml"] = xml_text(additional)
    if streets.timed_trips:
        texts[f"{stem}.timed.rou.xml"] = xml_text(timed_trips(streets, cut))
    if any(trip.stops for trip in streets.timed_trips):
        texts[f"{stem}.stops.add.xml"] = xml_text(bus_stops(streets, cut))
    if streets.closures:
        texts[f"{stem}.closures.add.xml"] = xml_text(closed_lanes(streets, cut))
    for option, ending in (("route-files", ".rou.xml"), ("additional-files", ".add.xml")):
        if files := [name for name in texts if name.endswith(ending)]:
            sumo[option] = ",".join(files)
    return texts | {f"{stem}.netccfg": configuration(netconvert), f"{stem}.sumocfg": configuration(sumo)}
