"""A small crossing, and a controller that starves one of its streets."""

from .junctions import junction

STARVE = """
import cosim

class Starve(cosim.Controller):
    def step(self, observation):
        signal = self.network.signals[0]
        plan = cosim.plan_stages(self.network, observation, signal, [(0, observation.time + 99)])
        return cosim.Commands(plans={signal.id: plan})
"""
STARVED = ("in0", "in2")
FLOWS = "".join(
    f'<flow id="f{a}{b}" from="in{a}" to="out{b}" begin="0" end="600" probability="{rate}" departSpeed="max"/>'
    for a, b, rate in ((1, 3, 0.1667), (3, 1, 0.1667), (0, 2, 0.125), (2, 0, 0.125))
)


def crossing(folder, routes=FLOWS, end=300, **options):
    """The .sumocfg and the controller's name. The legs are so short that a starved queue soon blocks the entry."""
    options = {name.replace("_", "-"): value for name, value in options.items()}
    config = junction(folder, lanes=1, length=60, flow=0, end=end, routes=routes, options=options)
    (folder / "starve.py").write_text(STARVE)
    return config, f"{folder / 'starve.py'}:Starve"
