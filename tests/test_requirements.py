"""What the package asks pip for."""

import tomllib

from packaging.requirements import Requirement
from support import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
ALLOWED = {one.name: one.specifier for one in map(Requirement, PROJECT["dependencies"])}


def test_all_parts_of_sumo_are_of_one_release():
    assert len({ALLOWED[name] for name in ("eclipse-sumo", "libsumo", "traci", "sumolib", "sumo-data")}) == 1


def test_the_versions_that_fail_with_the_current_click_are_ruled_out():
    assert not list(ALLOWED["typer"].filter(["0.15.0", "0.16.0", "0.17.5"]))
