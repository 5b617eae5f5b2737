"""`corridor` against the best baseline of practice, on paired seeds.

    python benchmarks/corridor.py PART [SCENARIO ...] [--cav 0,0.35,1] [--seeds N] [--jobs N] [--out FILE]

PART is `gains`, `peak` (at capacity, and over it), `guidance` (the same with and without it),
`street` (with the perfect view, and with loops), `phasing` (with loops, within the signals' own phases),
`parts`, `sensing`, `faults` (of detectors),
`methods` (under sensing) or `shares` (a figure of the gain against the connected share, beside the file of `--out`).
Each run has an hour of demand, by default on redwood. Runs are kept in the file of `--out`, so a benchmark that was
stopped goes on where it was; delete that file after a change to the code.
"""

import argparse
import json
import re
import tempfile
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from multiprocessing import get_context
from pathlib import Path

import pandas as pd
from common import against
from matplotlib.figure import Figure

import cosim

BASELINES = ["none", "actuated", "retimed", "coordinated"]
HEATS = [(1, 1.15), (3, 1.01)]  # seeds, and the times the least delay on those up to which a baseline goes on
MEASURES = ["delay_s", "stops", "fuel_sumo_g", "conflicts", "fuel_vt_micro_ml", "slow_time_s", "longest_wait_s"]
HARMS = ["collisions", "emergency_braking", "teleports", "red_crossings"]
MOVEMENT = ["signal", "approach", "turn"]
PARTS = {
    "no guidance": {"guide_cavs": False},
    "each signal alone": {"coordination": 0},
    "a horizon of 60 s": {"horizon": 60},
    "a tenth of the search": {"effort": 15},
    "delay alone in the cost": {"stop_weight": 0, "fuel_weight": 0, "conflict_weight": 0},
}
# Collisions inside junctions count too. SUMO only reports them, so that none clears a jam by removing its vehicles.
JUNCTION_CHECK = ["--collision.check-junctions", "--collision.action", "warn"]
FIXED_PLANS = ["none", "retimed"]
LOOPS = {"connected": 0.1, "detectors": "advance"}
STREET = LOOPS | {"latency": 0.3, "loss": 0.1}
FAULTS = {
    "a tenth stuck on, a tenth off": {"detector_stuck_on": 0.1, "detector_stuck_off": 0.1},
    "half stuck on, half off": {"detector_stuck_on": 0.5, "detector_stuck_off": 0.5},
    "5% missed, 5% counted twice": {"detector_miss": 0.05, "detector_double": 0.05},
}
# The factor on the demand at which `coordinated` just copes: at 15% more, its queues no longer clear.
COPES = {"redwood": 1.2, "suburban": 1.2, "downtown": 1.3, "village": 1.2}
OVER_CAPACITY = 1.15
NETWORKS = Path(__file__).parents[1] / "networks"
PHASING_BASELINES = [
    ("the existing plan", "none", {}),
    ("coordinated", "coordinated", {}),
    ("coordinated within the phasing", "coordinated", {"keep_phasing": True}),
]
SHARES = [0, 0.1, 0.25, 0.5, 1]


def one_run(case):
    scenario, controller, cav, seed, settings = case
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder) / "run"
        options = {"settings": settings, "sumo_options": JUNCTION_CHECK, "report": False, "out": out}
        summary = cosim.run(scenario, controller, cav=cav, seed=seed, **options).summary
        movements = pd.read_csv(out / "movements.csv", dtype=dict.fromkeys(MOVEMENT, str))
    delays = dict(zip(movements[MOVEMENT].agg(" ".join, axis=1), movements["delay_s"], strict=True))
    row = summary["all"] | summary["safety"] | {"conflicts": summary["conflicts"]["total"], "movements": delays}
    row |= {"pedestrians": summary["pedestrians"], "recovery": summary["recovery"]}
    return row | {"case": json.dumps(case), "seed": seed, "sensing": summary.get("sensing")}


class Runs:
    def __init__(self, file, pool, seeds):
        self.file, self._pool, self._seeds = file, pool, seeds

    def of(self, label, scenario, controller, cav, settings, seeds=None):
        """A row a seed, under that label."""
        cases = [(scenario, controller, cav, seed, settings) for seed in range(1, (seeds or self._seeds) + 1)]
        done = {row["case"]: row for row in map(json.loads, self.file.read_text().splitlines())}
        for row in self._pool.map(one_run, [case for case in cases if json.dumps(case) not in done]):
            done[row["case"]] = row
            with self.file.open("a") as file:
                print(json.dumps(row), file=file)
        return pd.DataFrame(done[json.dumps(case)] for case in cases).assign(controller=label)

    def best_baseline(self, scenario, cav, settings, names=BASELINES):
        for seeds, hopeless in HEATS:
            some = min(seeds, self._seeds)
            delays = {name: self.of(name, scenario, name, cav, settings, some)["delay_s"].mean() for name in names}
            names = [name for name, delay in delays.items() if delay <= hopeless * min(delays.values())]
        return min((self.of(name, scenario, name, cav, settings) for name in names), key=lambda r: r.delay_s.mean())


@contextmanager
def asked_runs(parser, seeds, out):
    """Adds the options that every such benchmark has, and gives what was asked and the `Runs`."""
    parser.add_argument("scenarios", nargs="*", default=["redwood"])
    parser.add_argument("--seeds", type=int, default=seeds)
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--out", type=Path, default=Path(out))
    given = parser.parse_args()
    given.out.parent.mkdir(parents=True, exist_ok=True)
    given.out.touch()
    with ProcessPoolExecutor(given.jobs, get_context("spawn")) as workers:
        yield given, Runs(given.out, workers, given.seeds)


def show(runs, baseline, measures=MEASURES):
    both, label, rival = pd.concat([runs, baseline]), runs["controller"][0], baseline["controller"][0]
    print(f"  {label}")
    for measure in measures:
        print(f"    {measure}: {against(both, label, [rival], measure)}")
    print(f"    {', '.join(HARMS)}: {runs[HARMS].sum().tolist()} against {baseline[HARMS].sum().tolist()}", flush=True)


def never_cleared(runs):
    return sum(bool(one and one["never_recovered"]) for one in runs["recovery"])


def with_pedestrians(runs):
    """Adds their delay, and the mean over vehicles and pedestrians together."""
    walking = pd.DataFrame(list(runs["pedestrians"]))
    seconds = runs["delay_s"] * runs["vehicles"] + walking["delay_s"] * walking["count"]
    together = seconds / (runs["vehicles"] + walking["count"])
    return runs.assign(pedestrian_delay_s=walking["delay_s"], delay_together_s=together)


def show_losers(runs, baseline):
    after, before = (pd.DataFrame(list(one["movements"])).mean() for one in (runs, baseline))
    worst = (after - before).idxmax()
    too_much = after.sub(before).gt(before.clip(lower=30))
    changes = 100 * (runs["delay_s"] / baseline["delay_s"] - 1)
    print(f"    delay on the worst seed, {runs['seed'][changes.idxmax()]}: {changes.max():+.1f}%")
    print(f"    arrived: {runs['arrived'].mean():.0f} against {baseline['arrived'].mean():.0f}")
    print(f"    queues never cleared: {never_cleared(runs)} against {never_cleared(baseline)} of {len(runs)} runs")
    print(f"    loses most: {worst}, {before[worst]:.0f} to {after[worst]:.0f} s")
    print(f"    more than doubled and 30 s up: {list(too_much.index[too_much])}", flush=True)


def gains(runs, scenario, cav, settings=None):
    baseline = runs.best_baseline(scenario, cav, settings or {})
    corridor = runs.of("corridor", scenario, "corridor", cav, settings or {})
    show(corridor, baseline)
    show_losers(corridor, baseline)


def for_an_hour(scenario, folder):
    """A copy of a corridor description with an hour of demand. Any other scenario has its own."""
    name, colon, variant = scenario.partition(":")
    source = Path(name) if name.endswith(".toml") else NETWORKS / name / "scenario.toml"
    if not source.is_file():
        return scenario
    copy = folder / f"{Path(name).stem}-hour.toml"
    copy.write_text(re.sub(r"(?m)^duration = \d+", "duration = 3600", source.read_text()))
    return f"{copy}{colon}{variant}"


def peak_scales(scenario):
    copes = COPES.get(Path(scenario).stem.removesuffix("-hour"), 1.0)
    return copes, round(OVER_CAPACITY * copes, 2)


def peak(runs, scenario, cav):
    for scale in peak_scales(scenario):
        print(f"  an hour at {scale} times the demand")
        gains(runs, scenario, cav, {"scale": scale})


def guidance(runs, scenario, cav):
    for scale in peak_scales(scenario):
        print(f"  an hour at {scale} times the demand")
        guided = runs.of("guided", scenario, "corridor", cav, {"scale": scale})
        show(
            guided, runs.of("unguided", scenario, "corridor", cav, {"scale": scale, "guide_cavs": False}), MEASURES[:4]
        )


def street(runs, scenario, cav):
    baseline = runs.best_baseline(scenario, cav, {})
    for label, settings in {"perfect": {}, "10% connected, advance loops": LOOPS}.items():
        corridor = runs.of(label, scenario, "corridor", cav, settings)
        if corridor["pedestrians"][0]["count"]:
            measures = [*MEASURES[:4], "pedestrian_delay_s", "delay_together_s"]
            show(with_pedestrians(corridor), with_pedestrians(baseline), measures)
        else:
            show(corridor, baseline, MEASURES[:4])
        show_losers(corridor, baseline)


def phasing(runs, scenario, cav):
    loops = {"connected": 0, "detectors": "advance"}
    kept = {"keep_phasing": True}
    free, own = (
        runs.of(label, scenario, "corridor", cav, loops | more) for label, more in (("free", {}), ("kept", kept))
    )
    baselines = [runs.of(label, scenario, name, cav, settings) for label, name, settings in PHASING_BASELINES]
    show(own, free, ["delay_s", "stops"])
    for baseline in baselines:
        before, after, within = (one["delay_s"].mean() for one in (baseline, free, own))
        share = f"{(before - within) / (before - after):.0%}" if after < before else "no cut to keep"
        print(f"    against {baseline['controller'][0]} ({before:.1f} s): {share}", flush=True)
    show_losers(own, baselines[-1])


def parts(runs, scenario, cav):
    whole = runs.of("corridor", scenario, "corridor", cav, {})
    for label, settings in PARTS.items():
        show(runs.of(label, scenario, "corridor", cav, settings), whole, MEASURES[:4])


def sensing(runs, scenario, cav):
    baseline = runs.best_baseline(scenario, cav, {})
    street = runs.of("10% connected, advance loops, latency and loss", scenario, "corridor", cav, STREET)
    show(street, baseline, MEASURES[:4])
    perfect = runs.of("perfect", scenario, "corridor", cav, {})
    cuts = [baseline["delay_s"].mean() - one["delay_s"].mean() for one in (street, perfect)]
    kept = f"{cuts[0] / cuts[1]:.0%}" if cuts[1] > 0 else "nothing"
    print(f"    keeps {kept} of the perfect view's cut of {cuts[1]:.1f} s")
    print(f"    estimate: {pd.DataFrame(list(street['sensing'])).mean(numeric_only=True).round(2).to_dict()}")
    probes = runs.of("25% connected, no detectors", scenario, "corridor", cav, {"connected": 0.25})
    show(probes, runs.best_baseline(scenario, cav, {}, FIXED_PLANS), MEASURES[:4])


def faults(runs, scenario, cav):
    own = runs.of("none", scenario, "none", cav, {})
    for label, settings in FAULTS.items():
        show(runs.of(label, scenario, "corridor", cav, STREET | settings), own, ["delay_s", "longest_wait_s"])


def methods(runs, scenario, cav):
    for name in ("lagrangian", "dp-sh"):
        show(
            runs.of(name, scenario, name, cav, STREET), runs.best_baseline(scenario, cav, {}, FIXED_PLANS), ["delay_s"]
        )


def shares(runs, scenario, cav):
    baseline = runs.best_baseline(scenario, cav, {})

    def cut(controller, settings):
        return 100 * (1 - runs.of("", scenario, controller, cav, settings)["delay_s"].mean() / baseline.delay_s.mean())

    figure = Figure((6.4, 3.8), layout="constrained")
    axes = figure.subplots()
    for detectors, label, style in (("advance", "Advance and stop-bar loops", "o-"), ("none", "No detectors", "s-")):
        cuts = [cut("corridor", STREET | {"connected": share, "detectors": detectors}) for share in SHARES]
        print(f"  {label}: {', '.join(f'{one:.1f}' for one in cuts)}", flush=True)
        axes.plot([100 * share for share in SHARES], cuts, style, label=label)
    axes.axhline(cut("corridor", {}), color="black", linestyle="--", linewidth=1, label="Perfect view")
    axes.axhline(0, color="grey", linewidth=1)
    axes.set(xlabel="Connected vehicles (%)", ylabel=f"Cut in delay against {baseline['controller'][0]} (%)")
    axes.legend(frameon=False)
    figure.savefig(runs.file.with_name("gain-by-connected-share.png"), dpi=130)


if __name__ == "__main__":
    choices = (gains, peak, guidance, street, phasing, parts, sensing, faults, methods, shares)
    every = {part.__name__: part for part in choices}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("part", choices=every)
    parser.add_argument("--cav", default="0,0.35,1")
    with asked_runs(parser, 5, "results/corridor.jsonl") as (given, runs):
        for name in given.scenarios:
            for share in map(float, given.cav.split(",")):
                print(f"{name} at {share:.0%} CAVs", flush=True)
                every[given.part](runs, for_an_hour(name, given.out.parent), share)
