"""What `cosim retime` gains on Synchro models against their own timing, beside `coordinated`.

    python benchmarks/retiming.py MODEL.csv[:STREET]... [--seeds N] [--out DIR]

Each model's files stay in a folder of `--out`, and one that is done there is passed over. The times are those of
working out each plan, without the simulations that measure its gain. The checks are those of the tests: the sheets'
arithmetic, the written model against them, and SUMO's signal log against their yield points.
"""

import argparse
import gzip
import json
import os
import sys
import tempfile
import time
from pathlib import Path

from common import grid

import cosim
from cosim.handover.periods import file_name
from cosim.handover.planning import setup_of
from cosim.retiming.store import provide_plan
from cosim.retiming.timing_sheets import timing_sheets
from cosim.scenario.source import load_scenario

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from support.timing_checks import arithmetic_faults, is_near, logged_states, utdf_faults, yields

LOGGED = 900  # s of the signal log


def yields_on_time(written, timing, folder):
    """Of the coordinated phases that have a light to themselves: how many yield at the sheet's time, of how many.
    A phase may rest beyond it, where nobody else calls."""
    sheets = timing_sheets(setup_of(written, {}))
    states = logged_states(load_scenario(written).config, folder, LOGGED)
    on_time = checked = 0
    for row in timing.query("coordinated").itertuples():
        sheet = sheets[row.signal]
        phase = next(one for one in sheet.phases if one.phase == row.phase)
        own = [place for place, greens in sheet.greens.items() if greens == [(phase.start, phase.green)]]
        if own and (times := yields(states[row.signal], own[0])):
            checked += 1
            on_time += 2 * sum(is_near(one, row.yield_s, row.cycle_s, 1) for one in times) >= len(times)
    return on_time, checked


def measure(model, seeds, folder):
    marks = [time.perf_counter()]
    retimed = cosim.retime(
        model, out=folder, seeds=seeds, overwrite=True, progress=lambda *_: marks.append(time.perf_counter())
    )
    marks.append(time.perf_counter())
    (file,) = retimed.files.values()
    row = {"model": model, "signals": retimed.timing["signal"].nunique(), "retime_s": marks[1] - marks[0]}
    row |= json.loads(retimed.gains.set_index("measure").loc["delay_s"].to_json())
    content = file.read_bytes()
    text = (gzip.decompress(content) if file.suffix == ".gz" else content).decode("latin-1")
    row["faults"] = len(arithmetic_faults(retimed.timing) + utdf_faults(text, retimed.timing))
    _, colon, part = Path(model).name.partition(":")
    with tempfile.TemporaryDirectory() as scratch:
        row["yields"] = yields_on_time(f"{file}{colon}{part}", retimed.timing, Path(scratch))
        (Path(scratch) / "sumo").mkdir()
        started = time.perf_counter()
        provide_plan(setup_of(model, {}), cosim.Retiming(3, 1500.0), Path(scratch))
        row["coordinated_s"] = time.perf_counter() - started
    runs = grid([model], ["coordinated", *(["none"] if row["existing"] is None else [])], [0], seeds)
    delays = runs.groupby("controller")["delay_s"].mean()
    return row | {"coordinated": delays["coordinated"], "existing": delays.get("none", row["existing"])}


def show(row):
    written = row["proposed"] if (row["difference"] or 0) < 0 else row["existing"]
    print(
        f"{row['model']}: {row['signals']} signals, {row['existing']:.1f} to {written:.1f} s, install: {row['install']}"
    )
    if row["difference"] is not None:
        interval = f"[{row['difference_low']:+.1f}, {row['difference_high']:+.1f}]"
        print(f"  proposed: {row['difference']:+.1f} {interval} s; worst seed {row['worst_difference']:+.1f} s")
    print(f"  coordinated: {row['coordinated']:.1f} s, in {row['coordinated_s']:.0f} s against {row['retime_s']:.0f} s")
    print(f"  faults: {row['faults']}; yield on time: {row['yields'][0]} of {row['yields'][1]}", flush=True)
    return written / row["existing"] - 1


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("models", nargs="+")
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--out", type=Path, default=Path("results/retiming"))
    given = parser.parse_args()
    changes = []
    with tempfile.TemporaryDirectory() as cache:
        os.environ["COSIM_CACHE"] = cache  # so that coordinated's plan is really worked out
        for name in given.models:
            stored = given.out / file_name(Path(name).name) / "benchmark.json"
            if not stored.exists():
                stored.write_text(json.dumps(measure(name, given.seeds, stored.parent)))
            changes.append(show(json.loads(stored.read_text())))
    print(f"the mean change in delay: {sum(changes) / len(changes):+.1%}")
