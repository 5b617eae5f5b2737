"""`report.html`: one file that needs nothing else, made from stored results."""

import base64
import hashlib
from importlib.resources import files
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined

from ..analysis.comparison import Comparison, open_comparison
from ..files.moving import move
from ..files.run_folder import Run, open_run
from ..files.study_folder import INDEX
from ..model.errors import InputError
from .content import Page, Picture, Replay, Table
from .saving import as_csv, as_latex
from .wording import shortened

_SCRIPTS = ("frames.js", "drawing.js", "map.js", "diagram.js", "player.js")


def write_report(folder: str | Path | Run | Comparison, *, finishing: bool = False) -> Path:
    """Write the report of a run, comparison or study into its folder, and return its path.

    `finishing` is for the runner, whose run is whole but not yet marked so.
    """
    from .comparison_page import comparison_page
    from .run_page import run_page

    stored = open_stored(folder)
    page = run_page(stored, finishing) if isinstance(stored, Run) else comparison_page(stored)
    return write_page(page, stored.path / "report.html")


def write_page(page: Page, path: Path) -> Path:
    environment = templates()
    environment.tests |= {
        "table": lambda part: isinstance(part, Table),
        "picture": lambda part: isinstance(part, Picture),
        "replay": lambda part: isinstance(part, Replay),
    }
    environment.filters |= {"shortened": shortened, "csv": as_csv, "latex": as_latex, "base64": _base64}
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    script = _script(page)
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()  # the browser runs no other script
    html = environment.get_template("report.html").render(page=page, script=script, digest=digest)
    return write_html(html, path)


def templates() -> Environment:
    return Environment(
        loader=PackageLoader("cosim.report"), autoescape=True, undefined=StrictUndefined, trim_blocks=True
    )


def write_html(html: str, path: Path) -> Path:
    partial = path.with_name(f".{path.name}.partial")
    try:
        partial.write_text(html, "utf-8", errors="replace")
        move(partial, path)
    except OSError as error:
        raise InputError(f"cannot write '{path}': {error.strerror}") from None
    return path


def _base64(text: str) -> str:
    return base64.b64encode(text.encode(errors="replace")).decode()


def _script(page: Page) -> str:
    """Empty for a page without a replay."""
    if not any(isinstance(part, Replay) for section in page.sections for part in section.parts):
        return ""
    folder = files("cosim.report") / "templates"
    return "\n".join(['"use strict";', *((folder / name).read_text("utf-8") for name in _SCRIPTS)])


def open_stored(folder: str | Path | Run | Comparison) -> Run | Comparison:
    if isinstance(folder, Run | Comparison):
        return folder
    folder = Path(folder)
    if (folder / INDEX).is_file():
        return open_comparison(folder)
    if (folder / "run.json").is_file():
        return open_run(folder)
    raise InputError(f"'{folder}' holds no run, comparison or study: it has neither run.json nor {INDEX}")
