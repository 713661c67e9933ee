"""Figures of scores."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from skecg.plot.canvas import ACCENT, FAINT, axes_or_new, literal

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def noise_stress(scores: Any, *, ylabel: str = "score", ax: Axes | None = None) -> Axes:
    """Draw scores against the input SNR.

    Parameters
    ----------
    scores : DataFrame, or mapping of method to {snr_db: score}
        A column per method, indexed by the SNR in dB.
    ylabel : str, default="score"
        What the scores are.
    ax : Axes, optional
        Where to draw. By default a new figure is made.

    Returns
    -------
    Axes
        The drawing.
    """
    import pandas as pd

    ax, scores = axes_or_new(ax), pd.DataFrame(scores).sort_index()
    for method, column in scores.items():
        ax.plot(column.index, column, marker="o", label=literal(method))
    ax.set(xlabel="input SNR (dB)", ylabel=ylabel, xticks=scores.index)
    ax.grid(alpha=0.3)
    ax.legend(frameon=False)
    return ax


def search_results(search: Any, *, top: int = 20, ax: Axes | None = None) -> Axes:
    """Draw the best candidates of a search, each with the range of its scores over the folds.

    Parameters
    ----------
    search : fitted search, or its ``cv_results_``
        The search to draw.
    top : int, default=20
        How many candidates to show.
    ax : Axes, optional
        Where to draw. By default a new figure is made.

    Returns
    -------
    Axes
        The drawing.
    """
    import pandas as pd

    results = pd.DataFrame(getattr(search, "cv_results_", search))
    if "mean_test_score" not in results:
        raise ValueError("search_results needs a fitted search with a single scorer.")
    best = results.dropna(subset="mean_test_score").nlargest(top, "mean_test_score")
    names = [
        " + ".join(_short(key, value) for key, value in params.items()) for params in best.params
    ]
    ax, scores = axes_or_new(ax, 8, 1 + 0.28 * len(best)), best.mean_test_score
    folds = best.filter(regex=r"^split\d+_test_score$")
    if folds.shape[1]:
        ends, bars = (folds.min(axis=1), folds.max(axis=1)), "from the worst fold to the best"
    else:
        ends = scores - best.std_test_score, scores + best.std_test_score
        bars = "of one standard deviation"
    ranking(names, scores, np.column_stack(ends), f"mean score, with a bar {bars}", ax)
    return ax


def ranking(names: Sequence[str], scores: Any, ranges: Any, xlabel: str, ax: Axes) -> None:
    """Draw a dot for each score, the first at the top, on a bar from its low to its high end."""
    rows = np.arange(len(names))
    ax.hlines(rows, *np.transpose(ranges[::-1]), color=FAINT)
    ax.plot(np.asarray(scores)[::-1], rows, "o", color=ACCENT)
    ax.set_yticks(rows, map(literal, names[::-1]), fontsize=9)
    ax.set(xlabel=xlabel, ylim=(-0.6, len(names) - 0.4))
    ax.grid(axis="x", alpha=0.3)


def _short(key: str, value: Any) -> str:
    text = " ".join(str(value).split())
    text = text if len(text) <= 45 else f"{text[:44]}…"
    return (
        f"{key.rpartition('__')[2]}={text}"
        if "__" in key or isinstance(value, int | float)
        else text
    )
