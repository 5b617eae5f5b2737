"""A built model in plain SUMO, with SUMO's own signal log, statistics and warnings."""

import xml.etree.ElementTree as ET
from itertools import groupby

import cosim
from cosim.bridge.tools import run_tool

PRETIMED, ACTUATED, COORDINATED = 0, 1, 3
LOG = '<additional><timedEvent type="SaveTLSStates" dest="lights.xml"/></additional>'
# The edge at signal 1 from which each phase's movement comes, and its direction.
SERVED = {2: ("3_to_1", "s"), 5: ("3_to_1", "l"), 6: ("2_to_1", "s"), 1: ("2_to_1", "l"), 8: ("6_to_1", "s")}


class Simulated:
    def __init__(self, source, folder, seconds=480, options=""):
        self.config = cosim.build_network(source, folder / "built")
        built = self.config.parent
        (built / "log.xml").write_text(LOG)
        additional = ",".join([*(file.name for file in built.glob("*.add.xml")), "log.xml"])
        options += f" -a {additional} --end {seconds} --error-log warnings.txt --statistic-output statistics.xml"
        run_tool("sumo", ["-c", self.config.name, *options.split()], cwd=built)
        self.warnings = (built / "warnings.txt").read_text()
        self.statistics = ET.parse(built / "statistics.xml")
        self.net = ET.parse(self.config.with_suffix(".net.xml"))
        self._lights = list(ET.parse(built / "lights.xml").iter("tlsState"))

    def states(self):
        """Those of all signals, second by second."""
        return [one.get("state") for one in self._lights]

    def notes(self):
        return self.config.with_suffix(".notes.csv").read_text()

    def letters(self, edge, direction):
        """What a movement showed in each second."""
        return self._letters(self.net.find(f"connection[@from='{edge}'][@dir='{direction}'][@tl]"))

    def walks(self):
        links = (one for one in self.net.iterfind("connection[@tl]") if "_c" in one.get("to"))
        return [spans(self._letters(link), "G") for link in links]

    def _letters(self, link):
        own = (one.get("state") for one in self._lights if one.get("id") == link.get("tl"))
        return "".join(state[int(link.get("linkIndex"))] for state in own)

    def greens(self, phase):
        return spans(self.letters(*SERVED[phase]), "Gg")


def spans(letters, wanted):
    """The start and end of each whole period of these letters."""
    found, time = [], 0
    for is_wanted, run in groupby(letters, lambda letter: letter in wanted):
        start, time = time, time + len(list(run))
        found += [(start, time)] * (is_wanted and start > 0 and time < len(letters))
    return found
