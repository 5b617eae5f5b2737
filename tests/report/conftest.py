import locket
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
def comparison(common_folder):
    """A real comparison on Redwood Road, with a controller that holds the CAVs at 9 m/s."""
    slow, out = common_folder / "slow.py", common_folder / "slow-on-redwood"
    with locket.lock_file(common_folder / "slow.lock"):
        if not (out / "report.html").exists():
            slow.write_text(SLOW)
            cosim.compare("redwood", ["none", f"{slow}:Slow"], cav=0.5, seeds=2, duration=200, warmup=20, out=out)
    return cosim.open_comparison(out)
