"""The picture and the tables of docs/scoreboard.md, from the results of `cosim batch benchmarks/scoreboard.toml`.

python benchmarks/scoreboard.py [FOLDER]

It prints the tables, and saves the picture as scoreboard.png in that folder.
"""

import sys

import pandas as pd
from matplotlib.figure import Figure

import cosim
from cosim.analysis.gains import in_per_cent
from cosim.analysis.movements import MOVEMENT
from cosim.analysis.paired import COLUMNS, best_baseline, paired_rows
from cosim.analysis.paired_movements import paired_movements
from cosim.report import style
from cosim.report.overview import movements_of

CASES = {
    "redwood": "Redwood Road",
    "grand-avenue": "Grand Avenue",
    "redwood-peak": "Redwood Road, peak",
    "redwood-over": "Redwood Road, over capacity",
    "redwood-real": "Redwood Road, peak, realistic fleet",
    "i17-dunlap": "I-17 at Dunlap",
    "downtown": "Downtown",
    "ingolstadt": "Ingolstadt",
    "berlin": "Berlin",
    "bologna": "Bologna",
}
PRACTICE = ["none", "actuated", "delay-based", "retimed", "coordinated", "tsp"]
OURS = {"corridor": "with every vehicle in view", "corridor (sensed)": "with loops and connected vehicles"}
ADAPTIVE = ["max-pressure", "cop", "dp-sh", "lagrangian", *OURS]
COSTS = {"stops": "Stops", "fuel_sumo_g": "Fuel", "conflicts_total": "Conflicts"}
RIDING = {"transit_signal_delay_s": "Buses' signal delay", "people_delay_s": "Delay by person"}
HARMS = {
    "collisions": "collisions",
    "emergency_braking": "emergency brakings",
    "teleports": "teleports",
    "red_crossings": "red crossings",
    "locked_up": "runs that locked up",
}
MARKS = {"better": "**{}**", "worse": "**{}** worse", "possibly worse": "{} possibly worse"}
MARKS |= dict.fromkeys(("different traffic", "baseline locked up"), "({})")


def finished_runs(comparison):
    """A table with a hole in it would compare other seeds in each cell."""
    runs = comparison.runs
    missing = runs[runs["status"] != "complete"]
    if len(missing):
        sys.exit(f"{len(missing)} runs are not complete, such as {missing['run'].iloc[0]}; run the study again")
    return runs


def against_practice(runs, measures):
    """Each controller against the best baseline of practice, for each scenario and measure."""
    tables = []
    for scenario, case in runs.groupby("scenario", sort=False):
        table = pd.DataFrame(paired_rows(case, measures, PRACTICE, case[:0]), columns=COLUMNS)
        table = in_per_cent(table[table["fleet"] == "all"].astype({"difference_percent": float}))
        worst = [worst_change(case, row) for row in table.itertuples()]
        tables.append(table.assign(scenario=scenario, worst_percent=worst))
    return pd.concat(tables, ignore_index=True)


def worst_change(case, row):
    """The largest change on any one seed, in per cent of the baseline's figure on that seed."""
    by_seed = case.pivot(index="seed", columns="controller", values=row.measure)
    return 100 * (by_seed[row.controller] / by_seed[row.baseline] - 1).max()


def signed(value):
    return f"{value:+.0f}".replace("-", "−") if round(value) else "0"


def change(row):
    text = f"{signed(row.difference_percent)} ± {row.percent_high - row.difference_percent:.0f}"
    return MARKS.get(row.verdict, "{}").format(text)


def change_and_worst(row):
    return f"{change(row)} / {signed(row.worst_percent)}"


def level(row):
    return f"**{row.mean:.0f}**" if row.verdict == "baseline" else f"{row.mean:.0f}"


def cells(rows, controllers, text_of):
    """A row a case and a column a controller."""
    own = rows[rows["controller"].isin(controllers)]
    texts = own.assign(text=[text_of(row) for row in own.itertuples()])
    table = texts.pivot(index="scenario", columns="controller", values="text")
    table = table.reindex([name for name in CASES if name in table.index]).rename(CASES)
    return table[[name for name in controllers if name in table]].fillna("")


def show(title, table, corner="case"):
    lines = [[corner, *table.columns], ["---"] * (1 + table.shape[1]), *table.reset_index().to_numpy()]
    print(f"\n{title}\n", *(f"| {' | '.join(map(str, line))} |" for line in lines), sep="\n")


def with_baseline(table, rows):
    best = rows[rows["verdict"] == "baseline"].set_index("scenario").rename(CASES)
    named = best["mean"].map("{:.0f} s, ".format) + "`" + best["controller"] + "`"
    return pd.concat([named.rename("best baseline"), table], axis=1).reindex(table.index)


def draw(delays, share, file):
    figure = Figure((8, 4.8), layout="constrained")
    axes = figure.subplots()
    for (controller, view), colour, marker, shift in zip(
        OURS.items(), (style.BLUE, style.ORANGE), "os", (-0.17, 0.17), strict=True
    ):
        own = delays[delays["controller"] == controller]
        places = own["scenario"].map(list(CASES).index) + shift
        margin = own["percent_high"] - own["difference_percent"]
        axes.errorbar(own["difference_percent"], places, xerr=margin, fmt=marker, color=colour, label=view)
        axes.plot(own["worst_percent"], places, "|", color=style.INK, markersize=9, label="worst seed", zorder=3)
    axes.axvline(0, color=style.GREY, linewidth=1)
    axes.set_yticks(range(len(CASES)), CASES.values())
    axes.set_ylim(len(CASES) - 0.5, -0.5)
    axes.set_xlabel("Change in delay against the best baseline (%), with its 95% interval")
    axes.set_title(f"corridor at {share:.0%} CAVs, for an hour")
    axes.spines[["top", "right"]].set_visible(False)
    style.add_legend(figure)
    figure.savefig(file, dpi=120)


def tally(paired):
    """In how many cases each controller is better and worse than the best baseline, beyond the noise."""
    rows = paired[paired["controller"].isin(ADAPTIVE)]
    counts = rows.pivot_table("verdict", "measure", "controller", aggfunc=won_and_lost)
    names = {"delay_s": "Delay"} | COSTS
    return counts.loc[list(names), ADAPTIVE].rename(names)


def won_and_lost(verdicts):
    return f"{(verdicts == 'better').sum()} / {(verdicts == 'worse').sum()}"


def losers(comparison, runs):
    """The movement that loses most under each of our controllers, against the baseline with the least delay."""
    found = []
    for scenario, case in runs.groupby("scenario", sort=False):
        baseline = best_baseline(case, PRACTICE, "delay_s")
        case = case[case["controller"].isin([baseline, *OURS])]
        stored = pd.concat(
            comparison.run(one.run).movements.assign(controller=one.controller, seed=one.seed)
            for one in case.itertuples()
        )
        rows = pd.DataFrame(paired_movements(stored, case, baseline)).query("loses_most")
        names = movements_of(comparison, {"scenario": scenario})[[*MOVEMENT, "name"]].drop_duplicates()
        found.append(rows.merge(names, on=list(MOVEMENT)).assign(scenario=scenario))
    return cells(pd.concat(found), list(OURS), loss)


def loss(row):
    """An unnamed movement goes without its signal, whose id can fill the page."""
    name = row.name if isinstance(row.name, str) else f"{row.turn} from {row.approach}"
    return f"{name}: {row.baseline_delay_s:.0f} to {row.delay_s:.0f} s, {row.vehicles:.0f} veh/h"


def harms(runs):
    """Sums over the runs of the controllers that ran in every case."""
    sums = runs.groupby("controller", sort=False)[list(HARMS)].sum().astype(int)
    sizes = runs.groupby("controller", sort=False).size()
    return sums[sizes == sizes.max()].rename(columns=HARMS)


def main(folder):
    comparison = cosim.open_comparison(folder)
    runs = finished_runs(comparison)
    print(f"{len(runs)} runs")
    paired = against_practice(runs, ["delay_s", *COSTS, *RIDING])
    of = dict(iter(paired.groupby("measure")))
    delays = of["delay_s"]
    draw(delays, runs["cav"].iloc[0], comparison.path / "scoreboard.png")
    show("Delay: change (%) / worst seed", with_baseline(cells(delays, list(OURS), change_and_worst), delays))
    show("Delay under the baselines (s)", cells(delays, PRACTICE, level))
    show("Delay: change (%) / worst seed", cells(delays, ADAPTIVE[: -len(OURS)], change_and_worst))
    show("Cases won / lost", tally(paired), "measure")
    for measure, name in COSTS.items():
        show(f"{name}: change (%) / worst seed", cells(of[measure], ADAPTIVE, change_and_worst))
    with_priority = runs.loc[runs["controller"] == "tsp", "scenario"]
    for measure, name in RIDING.items():
        rows = of[measure][of[measure]["scenario"].isin(with_priority)]
        show(f"{name}: change (%) / worst seed", with_baseline(cells(rows, list(OURS), change_and_worst), rows))
    show("The movement that loses most", losers(comparison, runs))
    show("Sums over all runs", harms(runs), "controller")


if __name__ == "__main__":
    main(sys.argv[1] if len(sys.argv) > 1 else "results/scoreboard")
