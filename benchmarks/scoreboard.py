"""The tables of docs/scoreboard.md, from the results of `cosim batch benchmarks/scoreboard.toml`.

python benchmarks/scoreboard.py [FOLDER ...]

Several folders are joined, for a study that was run in parts. Where two hold the same run, the later one counts.
"""

import sys

import pandas as pd

import cosim
from cosim.analysis.paired import COLUMNS, paired_rows

PRACTICE = ["none", "actuated", "delay-based", "retimed", "coordinated"]
ADAPTIVE = ["max-pressure", "cop", "dp-sh", "lagrangian", "corridor", "corridor (sensed)"]
VEHICLES_ONLY = ["glosa", "sh", "eco", "arterial-dp"]
COSTS = {"stops": "stops", "fuel_sumo_g": "fuel", "conflicts_total": "conflicts"}
HARMS = ["collisions", "emergency_braking", "teleports"]
MAIN_SHARE = 0.35
NAMES = {"all_modes": "berlin_doerpfeldstr", "utdf_to_sumo": "bullhead_utdf"}  # whose files are named otherwise
MARKS = {"better": "**{}**", "worse": "**{}** worse", "possibly worse": "{} possibly worse"}
MARKS |= dict.fromkeys(("different traffic", "baseline locked up"), "({})")


def finished_runs(folders):
    runs = pd.concat(cosim.open_comparison(folder).runs for folder in folders)
    runs = runs[runs["status"] != "pending"].drop_duplicates(["scenario", "cav", "controller", "seed"], keep="last")
    for run in runs[runs["status"] != "complete"].itertuples():
        print(f"failed: {run.run}: {run.error}")
    runs["scenario"] = runs["scenario"].replace(NAMES).str.partition(":")[0]
    return runs[runs["status"] == "complete"]


def against(runs, baselines, measures):
    """Each controller against the best of these baselines, for each scenario, share and measure."""
    tables = []
    for (scenario, share), case in runs.groupby(["scenario", "cav"], sort=False):
        table = pd.DataFrame(paired_rows(case, measures, baselines, case[:0]), columns=COLUMNS)
        tables.append(table[table["fleet"] == "all"].assign(scenario=scenario, cav=share, CAVs=f"{share:.0%}"))
    return pd.concat(tables, ignore_index=True)


def change(row, interval=True):
    """In per cent of the baseline's mean, unless that is zero."""
    level = row["mean"] - row["difference"]
    if level < 1e-9:
        text = f"{row['difference']:+.1f} from 0"
    else:
        half_width = 100 * (row["difference_high"] - row["difference"]) / level
        text = f"{row['difference_percent']:+.0f}" + (f" ± {half_width:.0f}" if interval else "")
    return MARKS.get(row["verdict"], "{}").format(text.replace("-", "−"))


def show(title, cells, rows, columns, order):
    """`cells` has a row for each cell of the table, with its `text`."""
    table = cells.pivot_table("text", rows, columns, aggfunc=", ".join, sort=False)
    table = table[[name for name in order if name in table]].fillna("").reset_index()
    lines = [table.columns, ["---"] * table.shape[1], *table.to_numpy()]
    print(f"\n{title}\n", *(f"| {' | '.join(line)} |" for line in lines), sep="\n")


def delays(paired):
    paired = paired[paired["measure"] == "delay_s"]
    practice = paired[paired["controller"].isin(PRACTICE) & (paired["cav"] == MAIN_SHARE)]
    texts = [
        ("**{:.1f}**" if row.verdict == "baseline" else "{:.1f}").format(row.mean) for row in practice.itertuples()
    ]
    show("Delay under the baselines (s)", practice.assign(text=texts), "scenario", "controller", PRACTICE)
    others = paired[paired["controller"].isin(ADAPTIVE)]
    best = paired[paired["verdict"] == "baseline"]
    best = best.assign(controller="best baseline", text=best["mean"].map("{:.1f} s, ".format) + best["controller"])
    cells = pd.concat([best, others.assign(text=others.apply(change, axis=1))])
    show("Change in delay (%)", cells, ["scenario", "CAVs"], "controller", ["best baseline", *ADAPTIVE])


def costs(paired):
    for measure, name in COSTS.items():
        rows = paired[(paired["measure"] == measure) & paired["controller"].isin(ADAPTIVE)]
        cells = rows.assign(text=rows.apply(change, axis=1))
        show(f"Change in {name} (%)", cells, ["scenario", "CAVs"], "controller", ADAPTIVE)


def tally(paired):
    """In how many cases each controller is better and worse than the best baseline, beyond the noise."""
    rows = paired[paired["controller"].isin(ADAPTIVE)]
    counts = rows.groupby(["controller", "measure"], sort=False)["verdict"].agg(
        text=lambda verdicts: f"{(verdicts == 'better').sum()} / {(verdicts == 'worse').sum()}"
    )
    cells = counts.reset_index().replace({"measure": {"delay_s": "delay"} | COSTS})
    show("Cases won and lost", cells, "measure", "controller", ADAPTIVE)


def vehicles_only(runs):
    cases = runs.loc[runs["controller"].isin(VEHICLES_ONLY), ["scenario", "cav"]].drop_duplicates()
    runs = runs[runs["controller"].isin(["none", *VEHICLES_ONLY])].merge(cases)
    paired = against(runs, ["none"], ["travel_time_s", *COSTS]).query("controller != 'none'")
    texts = paired.apply(change, axis=1, interval=False)
    cells = paired.assign(text=texts)
    show("Travel time, stops, fuel and conflicts (%)", cells, ["scenario", "CAVs"], "controller", VEHICLES_ONLY)


def harms(runs):
    """Each controller's sums, beside those of the scenario's own program on the very same cases."""
    case = ["scenario", "cav", "seed"]
    beside = runs.merge(runs[runs["controller"] == "none"][[*case, *HARMS]], on=case, suffixes=("", "_own"))
    print("\n| controller | runs | collisions | emergency brakings | teleports |\n|---|---|---|---|---|")
    for controller, own in beside[beside["controller"] != "none"].groupby("controller", sort=False):
        sums = [f"{own[harm].sum():.0f} ({own[f'{harm}_own'].sum():.0f})" for harm in HARMS]
        print(f"| {controller} | {len(own)} | {' | '.join(sums)} |")
    print(f"\nControlled vehicles that crossed a red: {runs['red_crossings_controlled'].sum():.0f}")


def main(folders):
    runs = finished_runs(folders)
    print(f"{len(runs)} runs")
    paired = against(runs, PRACTICE, ["delay_s", *COSTS])
    tally(paired)
    delays(paired)
    costs(paired)
    vehicles_only(runs)
    harms(runs)


if __name__ == "__main__":
    main(sys.argv[1:] or ["results/scoreboard"])
