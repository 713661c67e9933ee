"""What the figures share."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

INK, FAINT, ACCENT = "#1b1f24", "#8a9099", "#0b62a4"
CLASS_COLOURS = {"N": INK, "S": ACCENT, "V": "#c2261d"}
GRADE_COLOURS = {"good": "#2e9e5b", "distorted": "#f0b429", "unusable": "#6b2737"}


def figure_or_new(figure: Figure | None, width: float, height: float) -> Figure:
    """Return the figure, or a new one of this size in inches."""
    if figure is not None:
        return figure
    from matplotlib import pyplot

    return pyplot.figure(figsize=(width, height), layout="constrained")


def axes_or_new(ax: Axes | None, width: float = 7, height: float = 4) -> Axes:
    """Return the axes, or those of a new figure."""
    return ax if ax is not None else figure_or_new(None, width, height).subplots()


def literal(text: object) -> str:
    """Keep text from a file from being read as a formula."""
    return str(text).replace("$", r"\$")
