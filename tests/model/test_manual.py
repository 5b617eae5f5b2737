"""The manual lists every field that a controller sees, and none that is gone."""

import dataclasses
import re

import pytest
from support import ROOT

import cosim

PAGE = (ROOT / "docs" / "fields.md").read_text(encoding="utf-8")
SECTIONS = dict(re.findall(r"^##+ (\w+)\n(.*?)(?=^#|\Z)", PAGE, re.MULTILINE | re.DOTALL))
RECORDS = "Observation Vehicles Queues Signals Transit Reports "
RECORDS += "Network Lane StopLane Link Movement Approach Group Signal Detector"


@pytest.mark.parametrize("name", [*RECORDS.split(), "SignalRules"])
def test_its_table_names_just_the_fields_that_the_record_has(name):
    kind = getattr(cosim, name)
    if dataclasses.is_dataclass(kind):
        fields = [field.name for field in dataclasses.fields(kind)]
    else:
        fields = vars(kind.all_of(cosim.inspect("four-leg"))[0])
    first_cells = re.findall(r"^\|([^|]*)\|", SECTIONS[name], re.MULTILINE)
    listed = {field for cell in first_cells for field in re.findall(r"`(\w+)", cell)}
    assert listed == {field for field in (*fields, *dir(kind)) if not field.startswith("_")}


def test_its_example_finds_no_full_bay_on_an_empty_road():
    names = {}
    exec(re.search(r"```python\n(.*?)```", PAGE, re.DOTALL)[1], names)
    with cosim.Simulation("redwood") as simulation:
        assert simulation.network.bays
        assert names["full_bays"](simulation.network, simulation.observation) == []
