"""`report.html`: one file that needs nothing else, made from stored results."""

import base64
import hashlib
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from importlib.resources import files
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined, Template

from ..analysis.comparison import Comparison, open_comparison, reporting_of
from ..files.moving import move
from ..files.run_folder import Run, open_run
from ..files.study_folder import INDEX
from ..model.errors import InputError
from ..model.settings import ReportSettings, validated
from .content import Hyperlink, Page, Picture, Quotation, Replay, Table
from .latex import as_latex
from .saving import as_csv, file_names
from .wording import shortened

WORKBOOK = "tables.xlsx"
_REPLAY_SCRIPTS = ("frames.js", "drawing.js", "map.js", "diagram.js", "conflicts.js", "player.js")


def write_report(
    folder: str | Path | Run | Comparison, *, finishing: bool = False, settings: Mapping[str, object] | None = None
) -> Path:
    """Write the report of a run, comparison or study into its folder, with its tables as a workbook, and return its
    path.

    `settings` are those of the report, such as `report_units` or `price_time`, in the place of the stored ones.
    `finishing` is for the runner, whose run is whole but not yet marked so.
    """
    from .comparison_page import comparison_page
    from .run_page import run_page
    from .workbook import as_workbook

    stored, given = open_stored(folder), dict(settings or {})
    validated(ReportSettings, given)
    if isinstance(stored, Run):
        own = {
            key: value for key, value in stored.info.get("settings", {}).items() if key in ReportSettings.model_fields
        }
        page = run_page(stored, finishing, validated(ReportSettings, own | given))
    else:
        comparison = replace(stored, report_settings=given) if given else stored
        page = comparison_page(comparison)
        _write_brief_pages(comparison)
    if tables := _named_tables(page):
        _write(as_workbook(tables), stored.path / WORKBOOK)
    return write_page(page, stored.path / "report.html", WORKBOOK if tables else "")


def _write_brief_pages(comparison: Comparison) -> None:
    from .run_links import BRIEF_PAGE, linked_runs
    from .run_page import brief_page

    scenarios = dict(comparison.runs[["run", "scenario"]].values)
    for name in linked_runs(comparison):
        run = comparison.run(name)
        write_page(brief_page(run, reporting_of(comparison, scenarios[name])), run.path / BRIEF_PAGE)


def _named_tables(page: Page) -> dict[str, Table]:
    """By file name. A caption that several sections have is told apart by theirs."""
    captions = Counter(table.caption for _, table in page.tables)
    titles = (
        one.caption if captions[one.caption] == 1 and one.caption else f"{section} {one.caption}"
        for section, one in page.tables
    )
    return dict(zip(file_names(titles), (table for _, table in page.tables), strict=True))


def write_page(page: Page, path: Path, workbook: str = "") -> Path:
    """`workbook` names the file beside it that has its tables."""
    script = _script(page)
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()  # the browser runs no other script
    names = {id(table): name for name, table in _named_tables(page).items()}
    html = _report_template().render(
        page=page, script=script, digest=digest, workbook=workbook, name_of=lambda table: names[id(table)]
    )
    return write_html(html, path)


@cache
def _report_template() -> Template:
    environment = templates()
    environment.tests |= {
        "table": lambda part: isinstance(part, Table),
        "picture": lambda part: isinstance(part, Picture),
        "replay": lambda part: isinstance(part, Replay),
        "quotation": lambda part: isinstance(part, Quotation),
        "link": lambda cell: isinstance(cell, Hyperlink),
    }
    environment.filters |= {"shortened": shortened, "csv": as_csv, "latex": as_latex, "base64": _base64}
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment.get_template("report.html")


def templates() -> Environment:
    return Environment(
        loader=PackageLoader("cosim.report"), autoescape=True, undefined=StrictUndefined, trim_blocks=True
    )


def write_html(html: str, path: Path) -> Path:
    return _write(html.encode(errors="replace"), path)


def _write(content: bytes, path: Path) -> Path:
    partial = path.with_name(f".{path.name}.partial")
    try:
        partial.write_bytes(content)
        move(partial, path)
    except OSError as error:
        raise InputError(f"cannot write '{path}': {error.strerror}") from None
    return path


def _base64(text: str) -> str:
    return base64.b64encode(text.encode(errors="replace")).decode()


def _script(page: Page) -> str:
    has_replay = any(isinstance(part, Replay) for section in page.sections for part in section.parts)
    names = ("tables.js", *_REPLAY_SCRIPTS) if has_replay else ("tables.js",)
    folder = files("cosim.report") / "templates"
    return "\n".join(['"use strict";', *((folder / name).read_text("utf-8") for name in names)])


def open_stored(folder: str | Path | Run | Comparison) -> Run | Comparison:
    if isinstance(folder, Run | Comparison):
        return folder
    folder = Path(folder)
    if (folder / INDEX).is_file():
        return open_comparison(folder)
    if (folder / "run.json").is_file():
        return open_run(folder)
    raise InputError(f"'{folder}' holds no run, comparison or study: it has neither run.json nor {INDEX}")
