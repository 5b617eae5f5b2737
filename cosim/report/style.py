"""The look of all plots. The colours are Okabe and Ito's, and lines or markers differ as well as colours."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .wording import shortened

BLUE, ORANGE, GREEN, VERMILION, PURPLE, SKY, YELLOW = (
    *("#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9", "#F0E442"),
)
RED = "#D7191C"  # of a signal, which the palette's vermilion is too orange for
GREY, INK = "#999999", "#222222"
KINDS = {"hv": ("Human drivers", GREY), "cav": ("CAVs", BLUE)}
COLOURS = (BLUE, ORANGE, GREEN, VERMILION, PURPLE, SKY, INK)
_MARKERS = "os^Dv<>P"
_LINES = ("-", "--", "-.", ":")


def series(number: int) -> dict[str, Any]:
    return {"color": COLOURS[number % len(COLOURS)], "linestyle": _LINES[number % len(_LINES)]}


def marker(number: int) -> str:
    return _MARKERS[number % len(_MARKERS)]


def new_figure(height: float = 3.8, rows: int = 1, columns: int = 1, share: bool = False) -> tuple[Figure, list[Axes]]:
    """A figure that pyplot does not know of, so that it needs no display and no closing."""
    figure = Figure(figsize=(9, height), layout="constrained")
    panels = list(figure.subplots(rows, columns, squeeze=False, sharex=share, sharey=share).flat)
    for axes in panels:
        axes.spines[["top", "right"]].set_visible(False)
        axes.ticklabel_format(useOffset=False, style="plain")
    return figure, panels


def plain(name: object, length: int = 34) -> str:
    """A user's text, kept from being read as mathematics or as a hidden legend entry."""
    text = shortened(str(name), length).replace("$", r"\$")
    return f" {text}" if text.startswith("_") else text


def add_legend(figure: Figure, columns: int = 6) -> None:
    """One legend under the figure, with each label once."""
    entries = {
        label: handle for axes in figure.axes for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    if entries:
        figure.legend(entries.values(), entries.keys(), loc="outside lower center", ncols=columns, frameon=False)


def say_empty(axes: Axes, text: str) -> None:
    axes.text(0.5, 0.5, text, transform=axes.transAxes, ha="center", va="center", color=INK)
