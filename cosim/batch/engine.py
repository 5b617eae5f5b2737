"""Carrying out a study: what is finished is kept, the rest is run, and each result is stored as it arrives."""

import contextlib
import itertools
import shutil
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

import pandas as pd

from ..analysis.comparison import Comparison, open_comparison, write_tables
from ..files.claiming import claimed
from ..files.disk import writing_to
from ..files.moving import move
from ..files.run_folder import Run, default_folder, write_failure, write_json
from ..files.study_folder import FORMAT, INDEX, stored_info
from ..model.errors import InputError
from ..simulation.registry import is_remote
from .archives import unpack
from .definition import Study
from .grid import Plan, Planned, plan_study
from .variants import Objects
from .worker import label_run

Progress = Callable[[float, float | None], None]  # runs done in this call, and their total
_RESULTS = (
    *("report.html", "tables.xlsx", "comparison.csv", "movements.csv", "gains.csv", "capacities.csv", "runs.csv"),
    *("operations.csv", "designs.csv", "design_movements.csv"),
)
_RETIMING = "A signal plan is optimised once for each demand, and then cached. That takes up to a few minutes."


def list_runs(study: Study, source: Path, out: Path) -> pd.DataFrame:
    """A row a run, with `status` finished or to do. Nothing is written."""
    _check_folder(out)
    runs = plan_study(study, source).runs
    return pd.DataFrame([{**run.labels, "status": "finished" if _is_finished(run, out) else "to do"} for run in runs])


def carry_out(
    study: Study,
    source: Path,
    out: Path | None,
    *,
    scheduler: str | None,
    jobs: int | None,
    progress: Progress | None,
    objects: Objects | None = None,
) -> Comparison:
    """`source` is the folder that the study's relative paths start from."""
    from ..report.pages import write_report
    from .cluster import connect, dispatch

    if jobs is not None and (jobs < 1 or scheduler):
        raise InputError("--jobs must be at least 1" if jobs < 1 else "with --scheduler, its workers set the --jobs")
    if out is not None:
        _check_folder(out)
    plan = plan_study(study, source, objects)
    out = out or _folder_for(study, plan)
    with claimed(out), writing_to(out), _resumable(out, study, plan):
        due = [run for run in plan.runs if not _is_finished(run, out)]
        _remove_results(out)
        if any(run.variant.retimes for run in due):
            print(_RETIMING, file=sys.stderr, flush=True)  # what a worker prints goes to its run's log
        if due:
            with connect(scheduler, jobs) as client, contextlib.closing(dispatch(client, due)) as results:
                report = progress or (lambda done, total: None)
                report(0, len(due))
                for done, (run, result) in enumerate(results, 1):
                    _store(out, run, result)
                    report(done, len(due))
        whole = all(_is_finished(run, out) for run in due)
        _write_index(out, study, plan, "complete" if whole else "failed")
        comparison = Comparison(out)
        write_tables(comparison)
        write_report(comparison)
    return comparison


def _check_folder(out: Path) -> None:
    if (out / INDEX).is_file():
        open_comparison(out)
    elif out.exists() and (not out.is_dir() or any(not entry.name.startswith(".") for entry in out.iterdir())):
        raise InputError(f"'{out}' exists and holds no comparison or study; choose another --out")


@contextlib.contextmanager
def _resumable(out: Path, study: Study, plan: Plan) -> Iterator[None]:
    _write_index(out, study, plan, "running")
    try:
        yield
    except KeyboardInterrupt as interrupt:
        _write_index(out, study, plan, "interrupted")
        interrupt.add_note(f"the finished runs are kept in '{out}', and the same command resumes")
        raise
    except Exception:
        _write_index(out, study, plan, "failed")
        raise


def _folder_for(study: Study, plan: Plan) -> Path:
    """The latest folder under runs/ with these very runs, or a new one. A service may have changed unnoticed, so a
    comparison with one is taken up only if it was left unfinished."""
    new = default_folder(Path(study.scenarios[0]).stem, "comparison")
    stem = new.name.rpartition("-comparison-")[0]
    remote = any(map(is_remote, study.controllers))
    for index in sorted(new.parent.glob(f"{stem}-comparison-*/{INDEX}"), reverse=True):
        with contextlib.suppress(InputError, KeyError):
            info = open_comparison(index.parent).info
            same = info["runs"] == _listed_runs(plan) and info["baselines"] == plan.baselines
            if same and not (remote and info["status"] == "complete"):
                return index.parent
    return new


def _remove_results(out: Path) -> None:
    for stale in _RESULTS:
        try:
            (out / stale).unlink(missing_ok=True)
        except OSError as error:
            raise InputError(f"cannot replace '{out / stale}': {error.strerror}. Close it if it is open") from None


def _listed_runs(plan: Plan) -> list[dict[str, object]]:
    return [{"run": run.name, "labels": run.labels, "fingerprint": run.job.fingerprint} for run in plan.runs]


def _write_index(out: Path, study: Study, plan: Plan, status: str) -> None:
    described = {"study": study.model_dump(mode="json"), "conditions": plan.conditions, "baselines": plan.baselines}
    described |= {"designs": plan.designs, "reporting": plan.reporting}
    write = write_json if status in ("running", "complete") else write_failure
    write(out / INDEX, {"format": FORMAT, "status": status, **described, "runs": _listed_runs(plan)})


def _is_finished(run: Planned, out: Path) -> bool:
    folder = out / "runs" / run.name
    complete = stored_info(Run(folder), run.job.fingerprint).get("status") == "complete"
    return complete and (not run.job.keep_trace or (folder / "trajectories.parquet").exists())


def _store(out: Path, run: Planned, result: bytes | str) -> None:
    """A run folder appears in one move. A finished one that it replaces goes to `superseded/`."""
    incoming, folder = out / ".incoming", out / "runs" / run.name
    shutil.rmtree(incoming, ignore_errors=True)
    if isinstance(result, bytes):
        unpack(result, incoming)
    else:
        label_run(incoming, run.job, error=result)
    if (folder / "summary.json").exists():
        (out / "superseded").mkdir(exist_ok=True)
        places = (out / "superseded" / f"{run.name}_{number}" for number in itertools.count(1))
        folder.rename(next(place for place in places if not place.exists()))
    shutil.rmtree(folder, ignore_errors=True)
    folder.parent.mkdir(exist_ok=True)
    move(incoming, folder)
