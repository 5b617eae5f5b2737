"""A signal at which the street hears next to nobody keeps its own program."""

import pytest
from support.audit import run


@pytest.mark.parametrize(("loss", "is_controlled"), [(1, False), (0.98, False), (0.3, True)])
def test_corridor_takes_a_signal_only_where_enough_reports_arrive(tmp_path, loss, is_controlled):
    options = {"cav": 1, "seed": 1, "duration": 150}
    own = run("four-leg", "none", tmp_path / "own", **options)
    stored = run("four-leg", "corridor", tmp_path / "run", settings={"loss": loss}, **options)
    assert stored.signals.equals(own.signals) != is_controlled
    assert (stored.summary["sensing"]["estimated_connected_share"] > 0.15) == is_controlled
