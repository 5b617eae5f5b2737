"""How fast count sheets are read.

    python benchmarks/counts.py [--megabytes 2]

It makes up a sheet in each of three layouts, and prints the CPU seconds that `cosim.counts` takes for a megabyte.
"""

import argparse
import datetime as dt
import itertools
import random
import tempfile
import time
from pathlib import Path

import cosim

BOUNDS, TURNS = ("NB", "SB", "EB", "WB"), ("L", "T", "R")
MOVEMENTS = [bound + turn for bound in BOUNDS for turn in TURNS]


def quarters():
    """A week at one intersection after another."""
    for place in itertools.count(1):
        for quarter in range(7 * 96):
            yield f"Main St & {place} Ave", dt.datetime(2024, 5, 13) + dt.timedelta(minutes=15 * quarter)


def wide(chance):
    yield ",".join(["Intersection", "Date", "Time", *MOVEMENTS])
    for place, start in quarters():
        yield ",".join([place, f"{start:%Y-%m-%d,%H:%M}", *(str(chance.randrange(200)) for _ in MOVEMENTS)])


def with_totals(chance):
    yield ",".join(["", "", "", *(cell for bound in BOUNDS for cell in (bound, "", "", ""))])
    yield ",".join(["Intersection", "Date", "Time", *["Left", "Thru", "Right", "Total"] * len(BOUNDS)])
    for place, start in quarters():
        approaches = [[chance.randrange(200) for _ in TURNS] for _ in BOUNDS]
        cells = [str(count) for own in approaches for count in (*own, sum(own))]
        yield ",".join([place, f"{start:%m/%d/%Y,%I:%M %p}", *cells])


def long(chance):
    yield "Intersection,Timestamp,Class,Movement,Count"
    for place, start in quarters():
        for vehicles, movement in itertools.product(("Car", "Truck"), MOVEMENTS):
            yield f"{place},{start:%Y-%m-%d %H:%M},{vehicles},{movement},{chance.randrange(200)}"


def write(path, lines, size):
    with path.open("w") as file:
        for line in lines:
            size -= file.write(line + "\n")
            if size <= 0:
                return


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--megabytes", type=float, default=2)
    megabytes = parser.parse_args().megabytes
    read = cosim.counts
    with tempfile.TemporaryDirectory() as folder:
        for layout in (wide, with_totals, long):
            path = Path(folder) / f"{layout.__name__}.csv"
            write(path, layout(random.Random(1)), megabytes * 1e6)
            started = time.process_time()
            table = read(path)
            seconds = (time.process_time() - started) / megabytes
            print(f"{layout.__name__:12} {seconds:5.2f} s a megabyte, {table.iloc[:, 4:].sum().sum():,.0f} vehicles")


if __name__ == "__main__":
    main()
