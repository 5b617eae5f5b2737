"""The network model that is derived from a net."""

import pytest
from support import cli, shared_scenario
from support.junctions import CROSSINGS, junction, left_lanes

import cosim


def named(network):
    return {group.name: number for number, group in enumerate(network.groups)}


def test_groups_conflicts_and_permissive_turns(tmp_path):
    network = cosim.inspect(
        junction(tmp_path, lanes=3, netconvert=["--tls.allred.time", "2", "-x", str(left_lanes(tmp_path))])
    )
    signal, group = network.signals[0], named(network)
    through, left, opposing, cross = (
        group[name] for name in ("in0 right+through", "in0 left", "in2 right+through", "in3 right+through")
    )
    assert signal.compatible[through][opposing]
    assert not signal.compatible[through][cross]
    assert signal.compatible[left][opposing]
    assert (signal.yields[left][opposing], signal.yields[opposing][left]) == (True, False)
    assert signal.intergreen[left][cross] >= network.groups[left].yellow + 2
    assert [(one.id, round(one.length, -1)) for one in network.approaches] == [
        (f"in{leg}", 190) for leg in (1, 0, 3, 2)
    ]


def test_clearance_outlasts_a_program_that_has_too_little(tmp_path):
    network = cosim.inspect(junction(tmp_path, lanes=6, netconvert=["--tls.yellow.time", "1"]))
    group = named(network)
    assert network.groups[group["in0 right+through+left"]].yellow >= 13.9 / (2 * 4.5)
    assert max(network.signals[0].intergreen[group["in0 right+through+left"]]) >= 4


def test_crossings_are_groups_with_their_own_clearance(tmp_path):
    network = cosim.inspect(junction(tmp_path, netconvert=CROSSINGS))
    crossings = [number for number, group in enumerate(network.groups) if group.kind == "crossing"]
    assert len(crossings) == 4
    assert all(max(network.signals[0].intergreen[number]) >= 8 for number in crossings)


@pytest.mark.external
def test_inspect_names_what_cannot_be_controlled():
    shown = cli("inspect", shared_scenario("berlin_doerpfeldstr")).stdout
    assert "7 of 20 signals can be controlled" in shown
    assert "one-lane bridge" in " ".join(shown.split())  # two directions that take turns, and never cross
    assert "keeps its own program: a rail signal or level crossing" in shown


@pytest.mark.external
def test_approaches_span_edges_and_control_can_be_limited_to_chosen_signals():
    network = cosim.inspect(shared_scenario("ingolstadt7"), settings={"signals": "gneJ207,gneJ143"})
    assert [signal.id for signal in network.signals if signal.controllable] == ["gneJ143", "gneJ207"]
    short = [one for one in network.approaches if network.lanes[one.stop_lanes[0]].length < 1]
    assert short
    assert all(one.length > 40 for one in short)
