import pytest

import cosim

SLOW = """
import cosim

class Slow(cosim.Controller):
    def step(self, observation):
        vehicles = observation.vehicles
        return cosim.Commands(speeds={name: 9.0 for name, cav in zip(vehicles.id, vehicles.cav) if cav})
"""


@pytest.fixture(scope="session")
def comparison(tmp_path_factory):
    """A real comparison on Redwood Road, with a controller that holds the CAVs at 9 m/s."""
    folder = tmp_path_factory.mktemp("comparison")
    (folder / "slow.py").write_text(SLOW)
    controllers = ["none", f"{folder / 'slow.py'}:Slow"]
    return cosim.compare("redwood", controllers, cav=0.5, seeds=2, duration=200, warmup=20, out=folder / "out")
