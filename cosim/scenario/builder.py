"""From a corridor description, a Synchro model or an OpenStreetMap extract to a SUMO scenario, through netconvert."""

import hashlib
import json
import re
import shutil
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from importlib.metadata import version
from pathlib import Path

from ..bridge.tools import run_tool
from ..field.counts.volumes import read_counts
from ..field.synchro.model import Note
from ..files.cache import cache_folder
from ..files.disk import scratch_folder, writing_to
from ..files.moving import replacing
from ..files.notes import tell
from ..files.tables import Paths, paths_of
from ..model.errors import InputError
from .corridor import METRES, resolve
from .corridor_streets import streets_of
from .description import Buildable, Description, SynchroScenario, stated_in, with_counts
from .edits.on_corridor import edited_corridor
from .library import locate
from .streets.files import sources as sources_of
from .streets.heads import held_turns
from .streets.model import Streets
from .streets.paired_flows import paired_with
from .streets.walks import dropped_walks
from .synchro.notes import in_brief, write_notes


def build_network(
    source: str | Path,
    out: str | Path,
    *,
    counts: Paths = None,
    count_period: str | None = None,
    overwrite: bool = False,
) -> Path:
    """Write a SUMO scenario into the folder `out`, and return its `.sumocfg`.

    `source` is a corridor `.toml`, a bundled name or a Synchro model, with `:VARIANT` if it has one, or an
    OpenStreetMap extract. `counts` are sheets that take the place of the stated volumes, or that a map's traffic
    is fitted to; `count_period` is "all" of their intervals, their "peak" hour, or times such as "16:30-17:30". Files
    of the same names in `out` are replaced only with `overwrite`.
    """
    from .osm import import_map, is_map

    name, path, variant = locate(source)
    stem, sheets = _file_stem(name.split(".")[0] if is_map(path) else name), paths_of(counts)
    notes: list[Note] = []
    with scratch_folder() as scratch:
        if is_map(path):
            import_map(path, stem, scratch, read_counts(sheets, period=count_period or "all"))
        elif isinstance(stated := stated_in(path, variant), Description | SynchroScenario):
            streets, notes = _streets(with_counts(stated, sheets, count_period), path.parent)
            _convert(sources_of(streets, stem), stem, scratch, notes)
        else:
            raise InputError(f"'{source}' is no corridor description (.toml), Synchro model (.csv) or map (.osm)")
        _deliver(scratch, Path(out), overwrite)
    config = Path(out) / f"{stem}.sumocfg"
    tell([in_brief(notes, config)] if notes else [])
    return config


def cached_build(stated: Buildable, beside: Path, name: str, base: tuple[Buildable, Path] | None = None) -> Path:
    """The `.sumocfg` of a scenario in the cache folder, built unless one with the same content is there. The files that
    it names are looked for in `beside`. With a `base` and its folder, it shares that one's arrivals."""
    stem = _file_stem(name)
    streets, notes = _streets(stated, beside)
    if base:
        streets = paired_with(streets, streets if base == (stated, beside) else _streets(*base)[0])
    sources = sources_of(streets, stem)
    key = hashlib.sha256(json.dumps([sources, notes, version("eclipse-sumo")]).encode()).hexdigest()[:16]
    folder = cache_folder().absolute() / "corridors" / f"{stem}-{key}"
    if not _intact(folder, sources, stem):
        with _scratch_beside(folder) as scratch:
            _convert(sources, stem, scratch, notes)
            _seal_of(scratch, stem).touch()
            folder.mkdir(exist_ok=True)
            for file in scratch.iterdir():  # each move is atomic, and a parallel run moves in the same content
                file.replace(folder / file.name)
    config = folder / f"{stem}.sumocfg"
    tell([in_brief(notes, config)] if notes else [])
    return config


def _streets(stated: Buildable, folder: Path) -> tuple[Streets, list[Note]]:
    """The readers of Synchro models and of logs are slow to load, so a plain description goes without them."""
    notes: list[Note] = []
    if isinstance(stated, Description):
        streets, metres = streets_of(edited_corridor(resolve(stated, folder))), METRES[stated.units]
        tell(f"at {node}, {text}" for node, text in held_turns(streets))
        tell(f"at {node}, {text}" for node, text in dropped_walks(streets))
    else:
        from .synchro.conversion import convert

        conversion = convert(stated, folder)
        streets, notes = conversion.streets, conversion.notes
        metres = conversion.model.metres
    if stated.edit:
        from .edits.on_streets import edited_streets

        if any(edit.leading_walk for edit in stated.edit):
            tell(["only the scenario's own timing, the controller none, is bound to lead with every walk"])
        held = set(held_turns(streets))
        streets = edited_streets(streets, stated.edit, metres)
        tell(f"after the edits, at {node}, {text}" for node, text in held_turns(streets) if (node, text) not in held)
    if stated.log.replay:
        from .replay import replayed

        streets = replayed(streets, stated, folder)
    if stated.bus_line or stated.emergency:
        from .service_trips import with_services

        streets = with_services(streets, stated, metres)
    return streets, notes


def _file_stem(name: str) -> str:
    """SUMO splits file names at commas, and reads a colon as a port."""
    return re.sub(r"[^\w.]+", "-", name, flags=re.ASCII).strip("-.")[:80] or "corridor"


def _convert(sources: Mapping[str, str], stem: str, folder: Path, notes: Sequence[Note]) -> None:
    if notes:
        write_notes(folder / f"{stem}.sumocfg", notes)
    for name, text in sources.items():
        (folder / name).write_bytes(text.encode())
    run_tool("netconvert", ["-c", f"{stem}.netccfg"], cwd=folder)
    # SUMO's schema catches a misspelt attribute of a vehicle type, which it would otherwise pass over.
    run_tool("sumo", ["-c", f"{stem}.sumocfg", "--end", "0", "--no-step-log"], cwd=folder)


def _intact(folder: Path, sources: Mapping[str, str], stem: str) -> bool:
    try:
        same = all((folder / name).read_bytes() == text.encode() for name, text in sources.items())
        return same and _seal_of(folder, stem).exists()
    except OSError:
        return False


def _seal_of(folder: Path, stem: str) -> Path:
    """An empty file whose name vouches for the content of the net. Each of several parallel builds leaves its own."""
    return folder / f".{hashlib.sha256((folder / f'{stem}.net.xml').read_bytes()).hexdigest()[:16]}"


@contextmanager
def _scratch_beside(folder: Path) -> Iterator[Path]:
    try:
        with writing_to(folder.parent):
            folder.parent.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(prefix=".building-", dir=folder.parent) as scratch, writing_to(folder):
                yield Path(scratch)
    except OSError as error:
        advice = "set COSIM_CACHE to a folder that can be written to"
        raise InputError(f"cannot write to the cache folder '{folder.parent}': {error.strerror}; {advice}") from None


def _deliver(built: Path, out: Path, overwrite: bool) -> None:
    files = sorted(built.iterdir())
    if not overwrite and (taken := [file.name for file in files if (out / file.name).exists()]):
        raise InputError(f"'{out / taken[0]}' exists; choose another --out, or pass --overwrite")
    with ExitStack() as written:  # the old files stay until all the new ones are whole
        for file in files:
            shutil.copyfile(file, written.enter_context(replacing(out / file.name, overwrite=True)))
