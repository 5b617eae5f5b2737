"""The guides' commands and code run. `make check-guides` follows them at their full length, from a fresh install."""

import re

import pytest
from support.guides import GUIDES, follow
from support.processes import free_port

from cosim.cli import app

# Short runs on one seed, and of a list of controllers or scales only the last. `actuated` needs no compiling.
SHORTER = {
    r"\bcorridor\b": "actuated",
    r"(?<=--duration )600|(?<=^duration = )600": "40",
    r"(?<=^duration = )1800": "660",
    r"^(?=count_period)": "duration = 400\n",
    r"(?<=--warmup )\d+|(?<=^warmup = )\d+": "0",
    r"(?<=--seeds )\d+|(?<=^seeds = )\d+": "1",
    r"(?<=--controllers )\S+,|(?<=^controllers = \[).+, |(?<=^scales = \[).+, ": "",
    r"^cosim run": "cosim run --no-report --no-conflicts",
    r"^cosim log": "cosim log --no-report",
    r"^cosim retime": "cosim retime --set trial_length=200 --set trial_seeds=1 --cycle 80",
    r" --(report|baseline) \S+": "",
    r"tsp( --seeds 1)( --set \S+)+": r"actuated\1",
}
LAST_WORDS = {
    "bus-priority": r"(?s)Buses' signal delay \(s\) +actuated +\d",
    "cluster-study": r"1\.2 +actuated +\d",
    "controller-log": r"(?s)cycle: pass.* mean_green_s.*\n1 +\d",
    "own-controller": r"(?s)busiest.py:Busiest +\d.*\n-\d+\.\d+\n$",
    "retiming-job": r"(?s)Benefit / cost.*retimed +base",
    "sumo-scenario": r"\d +actuated +\d+\.\d+ .* baseline\n$",
    "synchro-model": r"(?s)lanes: pass.*yield: pass.*actuated +\d",
}


def in_this_process(words):
    assert words[0] == "cosim"
    status = app(words[1:], standalone_mode=False)
    assert not status or words[1] == "validate", words  # so short a run cannot meet the volumes


@pytest.mark.parametrize("guide", GUIDES, ids=lambda guide: guide.stem)
def test_a_guide_leads_to_its_result(guide, tmp_path, capsys):
    text = guide.read_text(encoding="utf-8").replace("8786", str(free_port()))
    for pattern, shorter in SHORTER.items():
        text = re.sub(pattern, shorter, text, flags=re.MULTILINE)
    follow(text, tmp_path, in_this_process)
    assert re.search(LAST_WORDS[guide.stem], capsys.readouterr().out)
