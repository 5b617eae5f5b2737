"""The run folder: where a run's results are stored, and how they are read back. See docs/run-folder.md."""

import json
import re
import shutil
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..model.errors import InputError
from .claiming import LOCK, claimed
from .disk import is_no_room, writing_to
from .moving import move

if TYPE_CHECKING:
    import pandas as pd

    from ..model.network import Network

FORMAT = 1
SIGNAL_PLAN = "signal_plan.csv"  # only in a run whose signals were retimed
_TEXT_COLUMNS: tuple[str, ...] = (
    "vehicle_id",
    "person_id",
    "type",
    "signal",
    "approach",
    "state",
    "FirstVID",
    "SecondVID",
)
_TEXT_COLUMNS += ("follower", "leader", "line", "stop")


def write_json(path: Path, content: Any) -> None:
    """Replace a JSON file in one move, so that a reader never meets half of it."""
    partial = path.with_name(f".{path.name}.partial")
    try:
        partial.write_text(json.dumps(content, indent=2, ensure_ascii=False, allow_nan=False) + "\n", encoding="utf-8")
        move(partial, path)
    finally:
        partial.unlink(missing_ok=True)


def write_failure(path: Path, content: dict[str, Any]) -> None:
    """The same for a file that must say that the work has failed, even on a full disk. There it is written over the
    old one, and leaves out its indents to fit."""
    try:
        write_json(path, content)
    except OSError as error:
        if not is_no_room(error):
            raise
        brief = content | {"error": "the disk is full"} if "error" in content else content
        text = json.dumps(brief, ensure_ascii=False, separators=(",", ":")).encode()
        with suppress(OSError), path.open("r+b") as file:
            if len(text) <= (size := path.stat().st_size):
                file.write(text.ljust(size))


@dataclass(frozen=True)
class Run:
    """A stored run. Each table is read when it is first asked for."""

    path: Path

    @property
    def info(self) -> dict[str, Any]:
        """`run.json`: format, status, resolved settings and versions."""
        return self._json("run.json")

    @property
    def summary(self) -> dict[str, Any]:
        """`summary.json`: measures by fleet, by class and of pedestrians; safety, guard and fallback counts."""
        return self._json("summary.json")

    @cached_property
    def network(self) -> "Network":
        return _network_reader()(self._json("network.json"))

    @cached_property
    def trips(self) -> "pd.DataFrame":
        """A row a vehicle."""
        return self._table("trips.csv")

    @cached_property
    def approaches(self) -> "pd.DataFrame":
        """A row for each approach and kind of vehicle."""
        return self._table("approaches.csv")

    @cached_property
    def movements(self) -> "pd.DataFrame":
        """A row for each signal, approach and turn."""
        return self._table("movements.csv")

    @cached_property
    def pedestrians(self) -> "pd.DataFrame":
        """A row for each person who walked."""
        return self._table("pedestrians.csv")

    @cached_property
    def lines(self) -> "pd.DataFrame":
        """A row for each bus or tram line. Only a run with any has it, and the next."""
        return self._table("lines.csv")

    @cached_property
    def stop_calls(self) -> "pd.DataFrame":
        """A row for each time that a bus called at a stop."""
        return self._table("stop_calls.csv")

    @cached_property
    def priority(self) -> "pd.DataFrame":
        """A row for each event of bus priority or preemption. Only a run with any has it."""
        return self._table("priority.csv")

    @cached_property
    def preemptions(self) -> "pd.DataFrame":
        """A row for each time that a signal was preempted. Only a run with `preemption` has it."""
        return self._table("preemptions.csv")

    @cached_property
    def signals(self) -> "pd.DataFrame":
        """A row for each change of a signal's state."""
        return self._table("signals.csv")

    @cached_property
    def conflicts(self) -> "pd.DataFrame":
        """A row a conflict, under SSAM's column names."""
        return self._table("conflicts.csv")

    @cached_property
    def pairs(self) -> "pd.DataFrame":
        """A row for each follower and leader with a short time to collision."""
        return self._table("pairs.csv")

    @cached_property
    def sensing(self) -> "pd.DataFrame":
        """The estimate beside the truth, a row for each signal every 5 s. Only a run with sensing has it."""
        return self._table("sensing.csv")

    def trajectories(self, columns: list[str] | None = None) -> "pd.DataFrame":
        """A row a vehicle and step. Name the columns you need: an hour of a city has millions of rows."""
        import pandas as pd

        return pd.read_parquet(self._existing("trajectories.parquet"), columns=columns)

    def _existing(self, name: str) -> Path:
        if not (self.path / name).exists():
            raise InputError(f"the run in '{self.path}' has no {name}")
        return self.path / name

    def _json(self, name: str) -> dict[str, Any]:
        try:
            content: dict[str, Any] = json.loads(self._existing(name).read_text(encoding="utf-8-sig"))
        except (json.JSONDecodeError, UnicodeDecodeError) as error:
            raise InputError(f"'{self.path / name}' is damaged: {error}") from None
        return content

    def _table(self, name: str) -> "pd.DataFrame":
        from .tables import read_table

        return read_table(self._existing(name), _TEXT_COLUMNS)


def open_run(folder: str | Path) -> Run:
    """Open a run folder, complete or not."""
    run = Run(Path(folder))
    if not (run.path / "run.json").is_file():
        raise InputError(f"'{folder}' is not a run folder: it has no run.json")
    if (found := run.info.get("format")) != FORMAT:
        raise InputError(f"'{folder}' has run format {found}, and this cosim reads format {FORMAT}: upgrade cosim")
    return run


def default_folder(scenario: str | Path, controller: str) -> Path:
    """A new folder under runs/."""
    name = f"{Path(scenario).stem}-{controller.rpartition('/')[2]}-{time.strftime('%Y%m%d-%H%M%S')}"
    stem = re.sub(r"[^\w+-]+", "-", name)
    folders = (Path("runs") / (f"{stem}-{number}" if number else stem) for number in count())
    return next(folder for folder in folders if not folder.exists())


def check_free(folder: Path, overwrite: bool, keep: Path | None = None) -> None:
    """Refuse a folder that holds anything, unless it is a run, without `keep` in it, that the user asked to replace."""
    if not folder.exists() or (folder.is_dir() and not _entries(folder)):
        return
    if not (folder / "run.json").is_file():
        raise InputError(f"'{folder}' exists and is not a run folder; choose another --out")
    if not overwrite:
        raise InputError(f"'{folder}' already holds a run; choose another --out, or pass --overwrite")
    if keep is not None and keep.resolve().is_relative_to(folder.resolve()):
        raise InputError(f"'{folder}' holds the scenario itself; choose another --out")


@contextmanager
def new_run(folder: Path, info: dict[str, Any]) -> Iterator[Run]:
    """Start a run folder, marked as running. If the block fails, whatever `check_free` found there is put back."""
    existed, replaced = folder.exists(), folder / ".replaced"
    try:
        old = _entries(folder) if existed else []
        replaced.mkdir(parents=True)
        for entry in old:
            entry.rename(replaced / entry.name)
        (folder / "sumo").mkdir()
    except OSError as error:
        with suppress(OSError):  # as on Windows, where a file of the old run may be open in another program
            _put_back(replaced, folder)
            replaced.rmdir()
        raise InputError(f"cannot write to '{folder}': {error.strerror} ('{error.filename}')") from None
    try:
        with writing_to(folder):
            write_json(folder / "run.json", {"format": FORMAT, "status": "running", **info})
            yield Run(folder)
    except BaseException:
        shutil.rmtree(folder / "sumo")
        (folder / "run.json").unlink(missing_ok=True)
        _put_back(replaced, folder)
        shutil.rmtree(replaced if existed else folder)
        raise
    shutil.rmtree(replaced)


def _entries(folder: Path) -> list[Path]:
    return [entry for entry in folder.iterdir() if entry.name != LOCK]


def _put_back(replaced: Path, folder: Path) -> None:
    for entry in list(replaced.iterdir()):
        move(entry, folder / entry.name)


def update_run(run: Run, **changes: Any) -> None:
    write_json(run.path / "run.json", {**run.info, **changes})


def end_run(run: Run, status: str, cause: str) -> None:
    """Note why it did not end well."""
    write_failure(run.path / "run.json", {**run.info, "status": status, "error": cause})


def mark_stopped(folder: Path, status: str, cause: str) -> None:
    """For a run whose process ended before it could say so itself. A run that another process is writing goes on."""
    if (folder / "run.json").is_file():
        with suppress(InputError), claimed(folder):
            if Run(folder).info["status"] == "running":
                end_run(Run(folder), status, cause)


@cache
def _network_reader() -> Callable[[Any], "Network"]:
    """Making it takes far longer than using it."""
    from pydantic import TypeAdapter

    from ..model.network import Network

    return TypeAdapter(Network).validate_python


def store_network(run: Run, network: "Network") -> None:
    text = json.dumps(network, default=_fields_of, separators=(",", ":"))
    (run.path / "network.json").write_text(text, encoding="utf-8")


def _fields_of(record: Any) -> dict[str, Any]:
    """Much quicker than `asdict`, which copies every number."""
    return {name: getattr(record, name) for name in record.__dataclass_fields__}
