"""The table of docs/resco.md, from the folder of the study in resco.toml.

cosim batch benchmarks/resco.toml --out results/resco
python benchmarks/resco.py results/resco
"""

import argparse

import cosim


def cell(delays):
    return f"{delays.mean():.1f} ({delays.max():.1f})"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder")
    runs = cosim.open_comparison(parser.parse_args().folder).runs
    if (runs["status"] != "complete").any():
        raise SystemExit("the study is not complete; run it again")
    runs["delay"] = runs["time_loss_s"] + runs["depart_delay_s"]
    print("RESCO's delay in seconds: the mean, and the worst seed")
    print(runs.pivot_table("delay", "scenario", "controller", aggfunc=cell, sort=False).to_string())
