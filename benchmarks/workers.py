"""The same study on one Dask worker and on two, from the call to the finished report.

python benchmarks/workers.py [SCENARIO] [SEEDS]
"""

import sys
import tempfile
import time

from distributed import LocalCluster

import cosim


def seconds(scenario, seeds, workers):
    with (
        LocalCluster(n_workers=workers, threads_per_worker=1, dashboard_address="127.0.0.1:0") as cluster,
        tempfile.TemporaryDirectory() as folder,
    ):
        started = time.perf_counter()
        options = {"seeds": seeds, "scheduler": cluster.scheduler_address, "out": folder}
        runs = cosim.compare(scenario, ["actuated", "max-pressure"], **options).runs
        assert (runs["status"] == "complete").all()
        return time.perf_counter() - started


def main(scenario="redwood", seeds="8"):
    seconds(scenario, 1, 2)  # compiles the kernels
    one, two = (seconds(scenario, int(seeds), workers) for workers in (1, 2))
    print(
        f"{2 * int(seeds)} runs of {scenario}: one worker {one:.1f} s, two {two:.1f} s, {one / two:.2f} times as fast"
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
