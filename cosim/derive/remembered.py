"""Derived networks in the cache folder, since deriving one takes longer than a short run."""

import contextlib
import gzip
import hashlib
import os
import pickle
from collections.abc import Callable
from functools import cache
from importlib.metadata import version
from pathlib import Path
from uuid import uuid4

from ..files.cache import cache_folder
from ..model.network import Network

_KEPT = 50  # networks, the latest: more than a study has, and a few tens of MB for city nets


def remembered(net: Path, arguments: object, derive: Callable[[], Network]) -> Network:
    """What `derive` returns. It must depend on nothing but the net's content and what `repr(arguments)` shows.

    A cache that cannot be read or written costs only time.
    """
    try:
        with net.open("rb") as source:
            digest = hashlib.file_digest(source, "sha256")
    except OSError:
        return derive()
    digest.update(repr((arguments, _code())).encode())
    file = cache_folder() / "derived" / f"{digest.hexdigest()[:32]}.pickle.gz"
    with contextlib.suppress(Exception):  # a damaged file can raise anything
        if isinstance(known := pickle.loads(gzip.decompress(file.read_bytes())), Network):
            return known
    network = derive()
    with contextlib.suppress(OSError):
        _store(network, file)
    return network


@cache
def _code() -> list[object]:
    """Changes whenever the code does that derives or describes a network."""
    here = Path(__file__).parent
    files = sorted([*here.glob("*.py"), *here.with_name("model").rglob("*.py")])
    return [version("sumolib"), *(hashlib.sha256(file.read_bytes()).digest() for file in files)]


def _store(network: Network, file: Path) -> None:
    file.parent.mkdir(parents=True, exist_ok=True)
    unfinished = file.with_name(f"{uuid4().hex}.partial")
    try:
        unfinished.write_bytes(gzip.compress(pickle.dumps(network), compresslevel=0))  # for gzip's checksum
        unfinished.replace(file)
    finally:
        unfinished.unlink(missing_ok=True)
    for old in sorted(file.parent.iterdir(), key=os.path.getmtime)[:-_KEPT]:
        old.unlink()
