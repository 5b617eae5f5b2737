import gzip

import pytest

import cosim
from cosim.scenario.net_file import read_roads

MAP = """<?xml version="1.0"?>
<osm version="0.6">
<node id="1" lat="48.0" lon="10.996"/><node id="3" lat="48.0" lon="11.004"/>
<node id="2" lat="48.0" lon="11.0"><tag k="highway" v="traffic_signals"/></node>
<node id="4" lat="47.998" lon="11.0"/><node id="5" lat="48.002" lon="11.0"/>
<way id="10"><nd ref="1"/><nd ref="2"/><nd ref="3"/>
<tag k="highway" v="primary"/><tag k="lanes" v="4"/><tag k="maxspeed" v="60"/></way>
<way id="20"><nd ref="4"/><nd ref="2"/><nd ref="5"/><tag k="highway" v="residential"/></way>
</osm>
"""


def test_a_map_becomes_a_scenario_that_meets_its_counts(tmp_path):
    (tmp_path / "my town, 2.osm.gz").write_bytes(gzip.compress(MAP.encode()))
    (tmp_path / "counts.csv").write_text("intersection,EBT,NBL\n2,700,60\n")
    config = cosim.build_network(tmp_path / "my town, 2.osm.gz", tmp_path / "out", counts=tmp_path / "counts.csv")
    roads = read_roads(config.with_suffix(".net.xml"))
    through = roads.movement("2", "EBT")
    assert len(through) == 2 and through[0].signal
    assert roads.edges[through[0].origin].speed == pytest.approx(60 / 3.6, abs=0.01)
    assert cosim.validate(config, counts=tmp_path / "counts.csv", seeds=1).passed


@pytest.mark.parametrize(
    ("name", "content", "message"), [("a.osm", "<osm/>", "with roads in it"), ("a.osm.pbf", "", "PBF")]
)
def test_a_useless_map_names_the_cause(tmp_path, name, content, message):
    (tmp_path / name).write_text(content)
    with pytest.raises(cosim.InputError, match=message):
        cosim.build_network(tmp_path / name, tmp_path / "out")
