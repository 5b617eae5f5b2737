"""`cosim network`."""

from pathlib import Path
from typing import Annotated

import typer


def network(
    source: Annotated[str, typer.Argument(help="A corridor .toml, a bundled name, or an OpenStreetMap .osm file.")],
    out: Annotated[Path | None, typer.Option(help="The folder to write to; named after the source by default.")] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace files of the same names.")] = False,
) -> None:
    """Build a SUMO scenario from a corridor description or a map."""
    from ..scenario.builder import build_network

    config = build_network(source, out or Path(Path(source).name.split(".")[0].replace(":", "-")), overwrite=overwrite)
    print(f"Wrote {config}")


COMMANDS = {"network": network}
