"""The container for all that was found in a recording."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from skecg.analysis.corrections import Findings
from skecg.analysis.episodes import (
    KINDS,
    Signs,
    beats_and_flutter,
    episodes_of,
    events_of,
    spans_of,
)
from skecg.analysis.summary import (
    WAVE_INTERVALS,
    clock_time,
    counted,
    is_normal_interval,
    summarize,
)
from skecg.analysis.thresholds import Thresholds
from skecg.analysis.verdicts import Verdicts
from skecg.analysis.windows import best_windows, no_quality
from skecg.core.annotations import Annotations
from skecg.core.inputs import as_rate
from skecg.core.review import is_reviewed, marks_of
from skecg.core.spans import as_spans, minus, union

if TYPE_CHECKING:
    import pandas as pd
    from numpy.typing import ArrayLike

DOUBTFUL_BELOW = 0.8


@dataclass(frozen=True, eq=False, repr=False)
class Analysis:
    """The findings in one recording, as `analyze` gives them. It holds no signal.

    Each parameter is an attribute. `summary` and `nn_intervals` are drawn from them.

    Parameters
    ----------
    annotations : Annotations
        The labelled beats.
    beats : DataFrame
        A row per beat: ``time_s``, ``sample``, ``class``, its ``probability``, the ``quality`` and
        ``grade`` of the best lead there, ``doubtful`` if the probability is below 0.8, the chance
        of ``af``, and ``pr_s``, ``qrs_s``, ``qt_s`` and ``qtc_s``. What is unknown is NaN.
    episodes : DataFrame
        See `find_episodes`.
    quality : DataFrame
        See `signal_quality`.
    fs : float
        The sampling rate, in Hz.
    duration_s : float
        The length of the recording.
    clock : datetime or None
        The time of the first sample, after `with_clock`.
    limits : Thresholds
        The parameters of `find_episodes` that were used, as attributes.
    seen_vt : ndarray of shape (n_spans, 2)
        Where the signal showed VT, whatever its beats were labelled, in seconds.

    See Also
    --------
    analyze : Makes one from a recording.

    Examples
    --------
    >>> beats = skecg.Annotations(range(0, 6000, 100), "NNNNV" * 12)
    >>> summary = Analysis.from_annotations(beats, 100).summary
    >>> summary["mean_bpm"], summary["v_percent"]
    (60.0, 20.0)
    """

    annotations: Annotations
    beats: pd.DataFrame
    episodes: pd.DataFrame
    quality: pd.DataFrame
    fs: float
    duration_s: float
    clock: datetime | None = None
    limits: Thresholds = Thresholds()
    seen_vt: np.ndarray = field(default_factory=lambda: np.empty((0, 2)))
    # What corrections start from, and the labels that `with_beats` was given.
    _original: Findings | None = field(default=None, init=False)
    _corrections: Annotations | None = field(default=None, init=False)

    @staticmethod
    def from_annotations(
        annotations: Annotations,
        fs: float,
        *,
        duration_s: float | None = None,
        unreadable: ArrayLike = (),
        **thresholds: float,
    ) -> Analysis:
        """Draw the findings from labelled beats alone. ``quality`` is then empty.

        Parameters
        ----------
        annotations : Annotations
            The labelled beats, as `find_episodes` takes them.
        fs : float
            The sampling rate, in Hz.
        duration_s : float, optional
            By default the recording ends with its last label.
        unreadable : list of (start_s, stop_s), optional
            Noise and gaps that you know of.
        **thresholds : float
            The limits in the definitions of the episodes. See `find_episodes`.

        Returns
        -------
        Analysis
            The findings, with no wave intervals.

        Examples
        --------
        >>> beats = skecg.Annotations([0, 100, 200, 600, 700], "NNNNN")
        >>> Analysis.from_annotations(beats, 100).summary["longest_pause_s"]
        4.0
        """
        beats, flutter = beats_and_flutter(annotations, fs := as_rate(fs))
        least_s = (int(annotations.positions.max(initial=0)) + 1) / fs
        if duration_s is not None and not least_s - 1 / fs < duration_s < np.inf:
            raise ValueError(
                f"duration_s is {duration_s!r}, but the labels go on to {least_s:g} s. Is fs right?"
            )
        signs, limits = Signs(unreadable, flutter), Thresholds(**thresholds)  # type: ignore[arg-type]
        return assemble(beats, fs, duration_s or least_s, signs, limits=limits)

    @property
    def summary(self) -> dict[str, Any]:
        """The figures of a Holter report, fit for JSON. ``"hours"`` lists those of each hour."""
        return self._summary

    @cached_property
    def _summary(self) -> dict[str, Any]:
        return summarize(self)

    @property
    def nn_intervals(self) -> pd.DataFrame:
        """The normal-to-normal intervals for NeuroKit2: ``RRI`` in ms, and ``RRI_Time`` in s."""
        import pandas as pd

        rhythm = counted(self)
        table = pd.DataFrame({"RRI": 1000 * rhythm.rr_s, "RRI_Time": rhythm.times_s})
        return table[is_normal_interval(rhythm, self.episodes)].reset_index(drop=True)

    def with_clock(self, start_time: datetime) -> Analysis:
        """Return a copy whose episodes and summary have clock times too, and the clock's hours.

        Parameters
        ----------
        start_time : datetime
            The time of the first sample, such as `Recording.start_time`.

        Returns
        -------
        Analysis
            With ISO 8601 text beside each moment in seconds.

        Examples
        --------
        >>> from datetime import datetime
        >>> analysis = Analysis.from_annotations(skecg.Annotations([0, 100, 500], "NNN"), 100)
        >>> analysis.with_clock(datetime(2024, 5, 6, 9, 40)).summary["longest_pause_time"]
        '2024-05-06T09:40:01.000'
        """
        if not isinstance(start_time, datetime):
            raise TypeError(
                f"Clock times need the start as a datetime, not {start_time!r}. Where the file "
                "has none, pass one of your own."
            )
        times = {
            f"{end}_time": [clock_time(start_time, t) for t in self.episodes[f"{end}_s"]]
            for end in ("start", "stop")
        }
        timed = replace(self, episodes=self.episodes.assign(**times), clock=start_time)
        return timed._made_from(self._original, self._corrections)

    def with_beats(self, annotations: Annotations) -> Analysis:
        """Return the findings for corrected beats, such as the review page saves.

        The reviewer's verdicts among the labels overrule all else. Apart from them, the thresholds,
        unreadable time, VF and the chance of AF at each moment stay as they are. VT that the signal
        showed stays unless a beat in it was corrected, and a pause that it showed ends at a beat
        that was added.

        Parameters
        ----------
        annotations : Annotations
            All the beats of the recording, corrected or not.

        Returns
        -------
        Analysis
            With a new summary, and new episodes whose column ``review`` holds the verdicts.

        Examples
        --------
        >>> analysis = Analysis.from_annotations(skecg.Annotations([0, 50, 100], "VVV"), 100)
        >>> analysis.with_beats(skecg.Annotations([0, 50, 100], "NVV")).episodes.kind.tolist()
        ['couplet']
        """
        beats, flutter = beats_and_flutter(annotations, self.fs)
        if beats.positions.max(initial=0) >= self.duration_s * self.fs:
            raise ValueError(
                f"The labels go on after the {self.duration_s:g} s that were analysed. Are they "
                "of this recording?"
            )
        marks = marks_of(annotations)
        if unknown := sorted({mark.kind for mark in marks} - set(KINDS)):
            raise ValueError(f"The labels have verdicts on {unknown}. The kinds are {KINDS}.")
        old = self.beats.drop_duplicates("sample").set_index("sample").reindex(beats.positions)
        original = self._findings()
        new = assemble(
            _with_probabilities(beats, old),
            self.fs,
            self.duration_s,
            original.signs_for(beats, flutter, self.fs),
            quality=self.quality,
            waves=old,
            limits=self.limits,
            verdicts=Verdicts(marks, self.fs, self.duration_s),
        )
        new._made_from(original, annotations)
        return new.with_clock(self.clock) if self.clock else new

    def _made_from(self, original: Findings | None, corrections: Annotations | None) -> Analysis:
        vars(self).update(_original=original, _corrections=corrections)
        return self

    def _findings(self) -> Findings:
        """Return the beats and signs before any correction. Made by hand, it has only tables."""
        if self._original is not None:
            return self._original
        unreadable, vf = (spans_of(self.episodes, kind) for kind in ("unreadable", "VF"))
        af = self.beats.af.fillna(0).to_numpy()
        return Findings(self.annotations, Signs(unreadable, vf, self.seen_vt, af))

    def __repr__(self) -> str:
        kinds = self.episodes.kind.value_counts().index
        counts = [f"{len(events_of(self.episodes, kind))} {kind}" for kind in kinds]
        parts = [f"{self.duration_s:g} s", f"{len(self.beats)} beats", *counts]
        return f"Analysis({', '.join(parts)})"


def assemble(
    beats: Annotations,
    fs: float,
    duration_s: float,
    signs: Signs,
    *,
    quality: pd.DataFrame | None = None,
    waves: pd.DataFrame | None = None,
    limits: Thresholds | None = None,
    verdicts: Verdicts | None = None,
) -> Analysis:
    """Find the episodes, and gather all in an `Analysis`.

    ``waves`` has a row for each beat, and the columns ``WAVE_INTERVALS``.
    """
    import pandas as pd

    limits, quality = limits or Thresholds(), no_quality() if quality is None else quality
    episodes, af = episodes_of(
        beats, fs, _with_blank_ends(signs, beats, fs, duration_s, limits), limits, verdicts
    )
    times_s, windows = beats.positions / fs, best_windows(quality)
    rows = np.searchsorted(windows.start_s, times_s, "right") - 1
    # A column at a time: all at once, a week's table would be in memory several times over.
    table = pd.DataFrame({"time_s": times_s})
    table["sample"], table["class"] = beats.positions, beats.symbols
    table["probability"] = np.nan if beats.probabilities is None else beats.probabilities
    table["quality"] = windows.score.reindex(rows).array
    table["grade"] = windows.grade.reindex(rows).array
    table["doubtful"], table["af"] = table.probability < DOUBTFUL_BELOW, af
    for name in WAVE_INTERVALS:
        table[name] = np.nan if waves is None else waves[name].to_numpy()
    # A reviewer may call noise readable, so the beats in it need a chance of AF too.
    chances = np.nan_to_num(af if signs.af is None else np.where(np.isnan(af), signs.af, af))
    if (np.diff(beats.positions) < 0).any():
        order = np.argsort(beats.positions, kind="stable")
        beats, chances = beats[order], chances[order]
        table = table.iloc[order].reset_index(drop=True)
    seen_vt, original = as_spans(signs.vt, "vt"), Findings(beats, signs._replace(af=chances))
    analysis = Analysis(beats, table, episodes, quality, fs, duration_s, None, limits, seen_vt)
    return analysis._made_from(original, None)


def _with_probabilities(beats: Annotations, old: pd.DataFrame) -> Annotations:
    """Give the beats that nobody has reviewed the probabilities that the model gave them."""
    is_guess = ~is_reviewed(beats) & (old["class"].to_numpy(str) == beats.symbols)
    if beats.probabilities is not None or not is_guess.any():
        return beats
    sure = np.where(is_guess, old.probability, np.nan)
    return Annotations(beats.positions, beats.symbols, probabilities=sure, notes=beats.notes)


def _with_blank_ends(
    signs: Signs, beats: Annotations, fs: float, duration_s: float, limits: Thresholds
) -> Signs:
    """Add a long start or end without beats to the unreadable time, or all if there are none."""
    times_s = beats.positions / fs
    ends = np.array([[0, times_s.min(initial=duration_s)], [times_s.max(initial=0), duration_s]])
    seen = union(as_spans(signs.vf, "vf"), as_spans(signs.vt, "vt"))
    seen = union(seen, as_spans(signs.pauses, "pauses"))
    blank = minus(union(ends), seen)
    blank = blank[np.diff(blank)[:, 0] >= min(limits.gap_s, duration_s)]
    unreadable = union(as_spans(signs.unreadable, "unreadable"), blank)
    return signs._replace(unreadable=union(unreadable.clip(0, duration_s)))
