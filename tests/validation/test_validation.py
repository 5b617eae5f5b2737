import pandas as pd
import pytest
from support import ROOT, cli

import cosim
from cosim.validation.checking import Validation, geh

REDWOOD = (ROOT / "networks" / "redwood" / "scenario.toml").read_text(encoding="utf-8")
ROAD = """
one_way = true
duration = 900
[[intersection]]
name = "A"
legs = []
splits = { main = 40, cross = 20 }
counts = { EBT = 500 }
[[intersection]]
name = "B"
spacing = 400
legs = []
splits = { main = 40, cross = 20 }
offset = 28
[[travel_time]]
from = "A"
to = "B"
seconds = 32
"""


def test_redwood_passes_and_fails_on_a_falsified_spacing_and_volume(tmp_path):
    false = REDWOOD.replace("spacing = 1421", "spacing = 1600").replace("NBT = 2015", "NBT = 1200")
    (tmp_path / "false.toml").write_text(false.replace("duration = 1800", "duration = 600"), encoding="utf-8")
    assert cosim.validate("redwood", seeds=1).passed
    result = cosim.validate(tmp_path / "false.toml", seeds=1)
    assert [kind for kind, passed in result.verdicts.items() if not passed] == ["spacing", "volume"]
    assert result.checks.groupby("kind")["basis"].first()[["spacing", "volume"]].tolist() == ["observed", "assumed"]


def test_an_edited_net_fails_against_its_description(tmp_path):
    (tmp_path / "road.toml").write_text(ROAD)
    config = cosim.build_network(tmp_path / "road.toml", tmp_path)
    assert cosim.validate(config, against=tmp_path / "road.toml", seeds=1).verdicts == dict.fromkeys(
        ["spacing", "lanes", "cycle", "split", "offset", "volume", "travel time"], True
    )
    net = tmp_path / "road.net.xml"
    net.write_text(net.read_text().replace('duration="35"', 'duration="30"'))
    verdicts = cosim.validate(config, against=tmp_path / "road.toml", seeds=1).verdicts
    assert not verdicts["cycle"] and not verdicts["split"]


def test_the_command_exits_1_on_wrong_counts_and_2_without_any(tmp_path):
    (tmp_path / "road.toml").write_text(ROAD)
    (tmp_path / "counts.csv").write_text("from,to,count\nA_EB,B_EB,1100\n")
    config = cosim.build_network(tmp_path / "road.toml", tmp_path)
    failed = cli("validate", config, "--counts", tmp_path / "counts.csv", "--seeds", 1)
    assert (failed.returncode, failed.stdout.splitlines()[-1]) == (1, "FAIL")
    with pytest.raises(cosim.InputError, match="states nothing to compare with"):
        cosim.validate(config)


@pytest.mark.parametrize(
    ("values", "passed"), [([1] * 17 + [6] * 3, True), ([1] * 16 + [6] * 4, False), ([1] * 19 + [10], False)]
)
def test_the_rule_for_volumes(values, passed):
    assert geh(1250, 1000) == pytest.approx(7.454, abs=1e-3)
    checks = pd.DataFrame({"kind": "volume", "geh": values, "passed": [value < 5 for value in values]})
    assert Validation(checks).passed == passed
