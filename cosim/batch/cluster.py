"""Runs handed to Dask, on this machine or through a scheduler."""

import logging
import sys
import uuid
from collections.abc import Generator, Iterator, Sequence
from contextlib import ExitStack, contextmanager

import dask
from dask.system import CPU_COUNT
from distributed import Client, KilledWorker, LocalCluster, as_completed

from ..model.errors import InputError, RunError
from .grid import Planned
from .worker import close_servers, execute

_CONNECT_TIMEOUT = 60  # s that a scheduler gets to come up
_UNUSED_HTTP = "127.0.0.1:0"  # Dask always opens an HTTP port, by default to all machines


@contextmanager
def connect(scheduler: str | None, jobs: int | None) -> Iterator[Client]:
    """The local cluster lives in this process: its threads only wait for the runs' own processes."""
    with ExitStack() as stack:
        stack.enter_context(dask.config.set({"distributed.admin.large-graph-warning-threshold": "2GB"}))
        if scheduler is None:
            stack.callback(close_servers)
            stack.enter_context(
                dask.config.set({f"distributed.{part}.http.routes": [] for part in ("scheduler", "worker")})
            )
            # The worker cannot be lost. After a laptop's sleep it would be taken for dead, and nothing would go on.
            stack.enter_context(dask.config.set({"distributed.scheduler.worker-ttl": None}))
            # Nobody reads the profile of threads that only wait, and taking it costs CPU time.
            stack.enter_context(dask.config.set({"distributed.worker.profile.enabled": False}))
            cluster = LocalCluster(
                n_workers=1,
                threads_per_worker=jobs or CPU_COUNT,
                processes=False,
                worker_dashboard_address=_UNUSED_HTTP,
                dashboard_address=_UNUSED_HTTP,
                scheduler_kwargs={"dashboard": False},
                memory_limit=None,
                silence_logs=logging.CRITICAL,
            )
            yield stack.enter_context(Client(stack.enter_context(cluster), set_as_default=False))
            return
        try:
            client = stack.enter_context(Client(scheduler, timeout=_CONNECT_TIMEOUT, set_as_default=False))
        except ValueError as error:
            raise InputError(f"'{scheduler}' is no scheduler address, such as tcp://HOST:8786: {error}") from None
        except OSError:
            raise RunError(f"no Dask scheduler answered at {scheduler} within {_CONNECT_TIMEOUT} s") from None
        if not client.nthreads():
            print(f"cosim: waiting for workers to join {scheduler}", file=sys.stderr)
        yield client


def dispatch(client: Client, runs: Sequence[Planned]) -> Generator[tuple[Planned, bytes | str], None, None]:
    """Each run as it ends, with its packed folder, or with the reason why none came back."""
    batch = uuid.uuid4().hex[:12]
    zipped = {archive.digest: archive.zipped for run in runs for archive in run.archives}
    # Tasks rather than scattered data, so that the scheduler can send them again when a worker is lost.
    sent = {digest: client.submit(bytes, content, key=f"inputs-{batch}-{digest}") for digest, content in zipped.items()}
    waiting = {}
    for number, run in enumerate(in_good_order(runs)):
        inputs = [sent[archive.digest] for archive in run.archives]
        waiting[client.submit(execute, run.job, *inputs, key=f"run-{batch}-{number}", priority=-number)] = run
    try:
        for future in as_completed(waiting, loop=client.loop):
            result: bytes | str
            try:
                result = future.result()
            except KilledWorker:
                result = "every worker that took this run died"
            except BaseException as error:
                if future.status == "cancelled":
                    raise RunError("the scheduler was lost; run the same command again to resume") from None
                if future.status != "error":
                    raise
                result = f"the worker failed: {type(error).__name__}: {error}"
            yield waiting.pop(future), result
            future.release()
    finally:
        for future in waiting:
            future.release()


def in_good_order(runs: Sequence[Planned]) -> list[Planned]:
    """A controller's first run may take long to optimise a plan or to compile, and its others then find that done. So
    those first runs lead, and the runs that need neither fill the time until they are through."""
    first, plain, later, seen = [], [], [], set()
    for run in runs:
        variant = run.variant
        preparation = (run.labels["scenario"], run.labels.get("scale")) if variant.retimes else variant.entry.name
        if variant.is_passive and not variant.retimes:
            plain.append(run)
        elif preparation in seen:
            later.append(run)
        else:
            first.append(run)
            seen.add(preparation)
    return first + plain + later
