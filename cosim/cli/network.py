"""`cosim network`."""

from pathlib import Path
from typing import Annotated

import typer


def network(
    source: Annotated[str, typer.Argument(help="A corridor .toml, a bundled name, or an OpenStreetMap .osm file.")],
    out: Annotated[Path | None, typer.Option(help="The folder to write to; named after the source by default.")] = None,
    counts: Annotated[Path | None, typer.Option(help="A CSV file of hourly counts for the traffic to meet.")] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace files of the same names.")] = False,
) -> None:
    """Build a SUMO scenario from a corridor description or a map."""
    from ..scenario.builder import build_network
    from ..scenario.osm import is_map

    folder = out or Path(Path(source).name.split(".")[0].replace(":", "-"))
    print(f"Wrote {build_network(source, folder, counts=counts, overwrite=overwrite)}")
    if is_map(Path(source)):
        print(
            f"A map has no signal timing and no traffic: both are assumed{', apart from the counts' if counts else ''}."
        )


COMMANDS = {"network": network}
