"""What the tests share."""

import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]
SHARED = ROOT.parent / "shared"
CASES = ROOT / "tests" / "cases"
SCENARIOS = {
    "berlin_doerpfeldstr": "all_modes",
    "bologna_acosta": "run",
    "bullhead_utdf": "utdf_to_sumo",
    "ingolstadt7": "ingolstadt7",
    "sellyoak_lefthand": "sellyoak_lefthand",
    "us82_tuscaloosa": "us82_tuscaloosa",
}


def shared_scenario(name):
    return SHARED / "scenarios" / name / f"{SCENARIOS[name]}.sumocfg"


def cli(*arguments, **options):
    """Run the command line as a user would."""
    command = [sys.executable, "-m", "cosim", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=False, **options)
