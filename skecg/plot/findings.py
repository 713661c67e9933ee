"""Figures of findings."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from skecg.analysis.episodes import DEADLY, KINDS, spans_of
from skecg.analysis.result import Analysis
from skecg.analysis.summary import counted, heart_rates, hiding_rows
from skecg.analysis.windows import graded_spans
from skecg.core.recording import Recording, lead_index
from skecg.plot import canvas
from skecg.plot.canvas import ACCENT, GRADE_COLOURS, INK, KIND_COLOURS

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# The T wave's start is not marked, so its band takes in the ST segment.
_WAVES = {
    "P": ("p_on_s", "p_off_s", "#2e9e5b"),
    "QRS": ("qrs_on_s", "qrs_off_s", ACCENT),
    "ST-T": ("qrs_off_s", "t_off_s", "#f0b429"),
}


def timeline(analysis: Analysis, *, figure: Figure | None = None) -> Figure:
    """Draw the heart rate over time, above a lane for each kind of episode and one for quality.

    Parameters
    ----------
    analysis : Analysis
        After `Analysis.with_clock`, the axis shows the time of day.
    figure : Figure, optional
        The figure to draw in. By default a new one.

    Returns
    -------
    Figure
        With the rate in its first axes, and the lanes in its second.

    See Also
    --------
    wave_marks : A few seconds of signal, with the waves marked.

    Examples
    --------
    >>> beats = skecg.Annotations(range(0, 30_000, 150), "N" * 200)
    >>> figure = timeline(skecg.Analysis.from_annotations(beats, 100))
    >>> [label.get_text() for label in figure.axes[1].get_yticklabels()]
    ['brady']
    """
    if not isinstance(analysis, Analysis):
        raise TypeError(
            f"timeline draws an Analysis, not {type(analysis).__name__}. Make one with "
            "skecg.analyze, or from beats with Analysis.from_annotations."
        )
    episodes, duration_s = analysis.episodes, analysis.duration_s
    lanes = {k: {KIND_COLOURS[k]: spans_of(episodes, k)} for k in KINDS if k in set(episodes.kind)}
    if len(hiding := hiding_rows(episodes)):
        deadly = {kind: lanes.pop(kind) for kind in DEADLY if kind in lanes}
        hidden = {GRADE_COLOURS["unusable"]: spans_of(hiding, "unreadable")}
        lanes = deadly | {"may hide": hidden} | lanes
    if len(analysis.quality):
        lanes["quality"] = {GRADE_COLOURS[g]: s for g, s in graded_spans(analysis.quality).items()}
    figure = canvas.figure_or_new(figure, 11, 2.6 + 0.22 * len(lanes))
    top, bottom = figure.subplots(2, sharex=True, height_ratios=[9, max(len(lanes), 1)])
    unit, unit_s = ("h", 3600) if duration_s > 7200 else ("min", 60)
    times_s, bpm = heart_rates(counted(analysis), duration_s)
    top.plot(times_s / unit_s, bpm, ".-", color=INK, linewidth=0.7, markersize=1.5)
    top.set(ylabel="heart rate (bpm)", xlim=(0, duration_s / unit_s))
    top.grid(alpha=0.3)
    for row, (lane, parts) in enumerate(lanes.items()):
        # The edge keeps an episode of a second in sight on the scale of a day.
        edge = 0.6 if lane in ("quality", "unreadable") else 1.5
        for colour, spans in parts.items():
            bars = np.column_stack([spans[:, 0], np.diff(spans)]) / unit_s
            bottom.broken_barh(bars.tolist(), (row - 0.35, 0.7), color=colour, linewidth=edge)
    bottom.set_yticks(range(len(lanes)), lanes)
    bottom.set(xlabel=f"time ({unit})", ylim=(max(len(lanes), 1) - 0.5, -0.5))
    if analysis.clock is not None:
        _clock_ticks(bottom, analysis, unit_s)
    return figure


def _clock_ticks(ax: Axes, analysis: Analysis, unit_s: float) -> None:
    from matplotlib import dates

    start = dates.date2num(analysis.clock and analysis.clock.replace(tzinfo=None))
    stop, locator = start + analysis.duration_s / 86_400, dates.AutoDateLocator()
    ticks = np.array(locator.tick_values(*dates.num2date([start, stop])))
    ticks = ticks[(ticks >= start) & (ticks <= stop)]
    labels = dates.ConciseDateFormatter(locator).format_ticks(ticks.tolist())
    ax.set_xticks((ticks - start) * 86_400 / unit_s, labels)
    ax.set_xlabel("clock time")


def wave_marks(
    recording: Recording,
    waves: pd.DataFrame,
    *,
    lead: str | int | None = None,
    start_s: float = 0.0,
    duration_s: float = 5.0,
    ax: Axes | None = None,
) -> Axes:
    """Draw a lead on ECG paper, with a band for each P wave, QRS, and ST segment with its T wave.

    Parameters
    ----------
    recording : Recording
        Raw or cleaned.
    waves : DataFrame
        From `delineate`, for beats of this recording. A wave with a NaN boundary is not drawn.
    lead : str or int, optional
        By default MLII or II, else the first.
    start_s, duration_s : float, default=0, 5
        The stretch to draw.
    ax : Axes, optional
        The axes to draw in. By default new ones.

    Returns
    -------
    Axes
        With a legend for the bands.

    See Also
    --------
    timeline : The whole recording at a glance.

    Examples
    --------
    >>> import pandas as pd
    >>> names = ["p_on_s", "p_off_s", "qrs_on_s", "qrs_off_s", "t_off_s"]
    >>> waves = pd.DataFrame([[0.3, 0.4, 0.46, 0.55, 0.85]], columns=names)
    >>> len(wave_marks(skecg.datasets.simulate(1)[0].recordings[0], waves).patches)
    3
    """
    needed = {name for *names, _ in _WAVES.values() for name in names}
    if missing := needed - set(getattr(waves, "columns", ())):
        raise ValueError(f"waves lacks the columns {sorted(missing)}. Pass what delineate gives.")
    row, strip = lead_index(recording, lead), recording.crop(start_s, start_s + duration_s)
    ax, stop_s = canvas.axes_or_new(ax, 12, 3), start_s + strip.duration_s
    times_s = start_s + np.arange(strip.n_times) / strip.fs
    ax.plot(times_s, canvas.centred(strip.signal[row]), color=INK, linewidth=0.9)
    ax.set(xlim=(start_s, stop_s), ylim=ax.get_ylim(), xlabel="time (s)")
    ax.set_ylabel("mV" if recording.calibrated else "uncalibrated")
    ax.set_title(canvas.literal(recording.leads[row]), loc="left", fontsize=10)
    canvas.ecg_paper(ax, recording.calibrated)
    bands = {
        name: ax.axvspan(on_s, off_s, color=colour, alpha=0.22, linewidth=0)
        for name, (on, off, colour) in _WAVES.items()
        for on_s, off_s in waves.loc[
            (waves[off] > start_s) & (waves[on] < stop_s), [on, off]
        ].values
    }
    ax.legend(
        bands.values(), bands, loc="lower right", bbox_to_anchor=(1, 0.97), ncols=3, frameon=False
    )
    return ax
