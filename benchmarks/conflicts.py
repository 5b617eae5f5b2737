"""Conflict extraction: speed by format, memory on a trace ten times as long, and counts on coarser records.

python benchmarks/conflicts.py [SCENARIO] [DURATION]
"""

import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

import cosim
from cosim.analysis.conflicts import count_conflicts, write_conflicts
from cosim.scenario.source import load_scenario


def record(scenario, duration, folder, **options):
    return cosim.run(scenario, duration=duration, conflicts=False, report=False, out=folder, **options)


def speed(scenario, duration, folder):
    """Processor time from opening the file to the finished table, once the kernels are loaded."""
    run = record(scenario, duration, folder / "run", sumo_options=["--fcd-output", str(folder / "fcd.xml")])
    records = pq.read_metadata(run.path / "trajectories.parquet").num_rows
    traces = {"run folder": run.path, "TRJ": cosim.export(run, folder / "run.trj"), "FCD XML": folder / "fcd.xml"}
    vtypes = load_scenario(scenario).config
    cosim.conflicts(traces["TRJ"])
    print(f"million records a second, over {records:,} records")
    for name, trace in traces.items():
        rates = []
        for exact in (False, True):
            started = time.process_time()
            cosim.conflicts(trace, exact_ssam=exact, vtypes=vtypes if name == "FCD XML" else None)
            rates.append(records / (time.process_time() - started) / 1e6)
        print(f"  {name}: default {rates[0]:.2f}, --exact-ssam {rates[1]:.2f}")
    return run


def peak_megabytes(folder):
    write_conflicts(cosim.open_run(folder), 0)
    status = Path("/proc/self/status")  # getrusage would count the parent's peak as well
    if status.exists():
        return int(status.read_text().partition("VmHWM:")[2].split()[0]) / 1e3
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def memory(run, duration, folder):
    """The long trace is the run ten times in a row, each time with vehicles of other names."""
    table = pq.read_table(run.path / "trajectories.parquet")
    for repeats in (1, 10):
        (copy := folder / f"times-{repeats}").mkdir()
        (copy / "run.json").write_bytes((run.path / "run.json").read_bytes())
        with pq.ParquetWriter(copy / "trajectories.parquet", table.schema) as writer:
            for repeat in range(repeats):
                names = pc.binary_join_element_wise(table["vehicle_id"].cast(pa.string()), str(repeat), "/")
                later = table.set_column(0, "time", pc.add(table["time"], repeat * duration))
                writer.write_table(later.set_column(1, "vehicle_id", names.dictionary_encode()), 200_000)
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            peak = pool.submit(peak_megabytes, copy).result()
        print(f"peak memory over {repeats * len(table):,} records: {peak:.0f} MB")


def coarser_records(scenario, duration, folder):
    """Drivers act once a second and move in steps of 0.1 s, so that every thinning shows the same driving."""
    run = record(scenario, duration, folder / "fine", step=0.1, sumo_options=["--default.action-step-length", "1"])
    rows = run.trajectories().rename(columns={"vehicle_id": "id"})
    for every in (1, 5, 10):
        rows[(10 * rows["time"]).round() % every == 0].to_parquet(folder / "thinned.parquet")
        for exact in (False, True):
            counts = count_conflicts(cosim.conflicts(folder / "thinned.parquet", exact_ssam=exact))
            print(f"records {every / 10:g} s apart, {'--exact-ssam' if exact else 'default'}: {counts}")


def main(scenario="redwood", duration="3600"):
    with tempfile.TemporaryDirectory() as name:
        run = speed(scenario, float(duration), Path(name))
        memory(run, float(duration), Path(name))
        coarser_records(scenario, float(duration) / 6, Path(name))


if __name__ == "__main__":
    main(*sys.argv[1:])
