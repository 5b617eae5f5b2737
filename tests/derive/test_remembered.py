"""A derived network is taken from the cache only while all that it depends on is the same."""

import struct

import pytest
from support.junctions import junction

import cosim
from cosim.scenario import setup


@pytest.fixture
def config(tmp_path, monkeypatch):
    monkeypatch.setenv("COSIM_CACHE", str(tmp_path / "cache"))
    return junction(tmp_path / "net")


def test_a_network_is_derived_once(config, monkeypatch):
    first = cosim.inspect(config)
    monkeypatch.delattr(setup, "read_network")
    assert cosim.inspect(config, settings={"cav": 0.5, "seed": 3}) == first


def test_a_change_of_the_net_or_of_the_rules_shows(config):
    first = cosim.inspect(config)
    assert {group.yellow for group in cosim.inspect(config, settings={"rule_yellow": 7}).groups} == {7}
    net = next(config.parent.glob("*.net.xml"))
    speed = f'speed="{first.lanes[-1].speed:.2f}"'
    net.write_text(net.read_text().replace(speed, 'speed="7.00"'))
    assert cosim.inspect(config).lanes[-1].speed == 7


def test_a_damaged_or_unwritable_cache_changes_nothing(config, tmp_path, monkeypatch):
    first = cosim.inspect(config)
    (file,) = (tmp_path / "cache" / "derived").iterdir()
    whole, speed = file.read_bytes(), struct.pack(">d", first.lanes[0].speed)
    assert speed in whole
    for damaged in (whole[:500], whole.replace(speed, struct.pack(">d", 1.0))):
        file.write_bytes(damaged)
        assert cosim.inspect(config) == first
    monkeypatch.setenv("COSIM_CACHE", str(file))
    assert cosim.inspect(config) == first
