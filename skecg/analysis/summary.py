"""The figures of a Holter report. The review page repeats them in ``static/figures.js``."""

from __future__ import annotations

from datetime import datetime, timedelta
from typing import TYPE_CHECKING, Any

import numpy as np

from skecg.analysis.episodes import DEADLY, KINDS, events_of, spans_of
from skecg.analysis.intervals import Rhythm, rhythm_of, runs_of, ventricular_runs
from skecg.analysis.variability import band_powers
from skecg.core.review import comments_of, is_reviewed
from skecg.core.spans import covered_s, touches

if TYPE_CHECKING:
    import pandas as pd

    from skecg.analysis.result import Analysis

WAVE_INTERVALS = ("pr_s", "qrs_s", "qt_s", "qtc_s")
RATE_WINDOW_S = 10.0
LITTLE_PERCENT = 50  # With less readable, finding nothing rules nothing out.
_HOUR_S = 3600.0
# An interval this many times the median of those around it holds a blocked or a missed beat.
_SKIPPED, _N_AROUND = 1.5, 9
# The least that a figure is drawn from. A resting strip of 10 s is enough for all but the last two.
_LEAST_S, _LEAST_BEATS, _LEAST_RMSSD_S, _LEAST_SDNN_S = 8.0, 5, 10.0, 30.0
_NEARLY_ALL_PERCENT = 90  # With so much AF, the rest is more likely missed AF than sinus rhythm.

Figures = dict[str, Any]


def counted(analysis: Analysis) -> Rhythm:
    """Return the beats and intervals that count: those outside unreadable time and VF.

    A long interval that is no pause has lost beats, and is unknown.
    """
    beats, blind = analysis.beats, spans_of(analysis.episodes, "unreadable", "VF")
    rhythm = rhythm_of(beats["sample"].to_numpy(), beats["class"].to_numpy(str), analysis.fs, blind)
    long = np.flatnonzero(rhythm.rr_s >= analysis.limits.pause_s)
    is_pause = touches(spans_of(analysis.episodes, "pause"), *rhythm.times_s[[long - 1, long]])
    rhythm.rr_s[long[~is_pause]] = np.nan
    return rhythm


def is_normal_interval(rhythm: Rhythm, episodes: pd.DataFrame) -> np.ndarray:
    """Tell which intervals join two N beats outside AF, VT and pauses, and skip no beat."""
    import pandas as pd

    is_n, times_s = rhythm.classes == "N", rhythm.times_s
    is_normal = is_n & np.roll(is_n, 1) & np.isfinite(rhythm.rr_s)
    is_normal[1:] &= ~touches(spans_of(episodes, "AF", "VT", "pause"), times_s[:-1], times_s[1:])
    rr_s = rhythm.rr_s[is_normal]
    usual_s = pd.Series(rr_s).rolling(_N_AROUND, center=True, min_periods=1).median().to_numpy()
    is_normal[is_normal] = rr_s <= _SKIPPED * usual_s + 1e-9
    return is_normal


def heart_rates(rhythm: Rhythm, duration_s: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the middle of each ten seconds, and the rate of the intervals that end in them.

    The rate is NaN where those intervals add up to less than half of the time.
    """
    starts_s = np.arange(0, duration_s, RATE_WINDOW_S)
    is_known = np.isfinite(rhythm.rr_s)
    windows = np.searchsorted(starts_s, rhythm.times_s[is_known], "right") - 1
    sums_s = np.bincount(windows, rhythm.rr_s[is_known], len(starts_s))
    sums_s = np.where(sums_s >= min(RATE_WINDOW_S, duration_s) / 2, sums_s, np.nan)
    middles_s = (starts_s + np.append(starts_s[1:], duration_s)) / 2
    return middles_s, 60 * np.bincount(windows, minlength=len(starts_s)) / sums_s


def summarize(analysis: Analysis) -> Figures:
    """Return the figures of the whole, and under ``hours`` those of each hour.

    With the clock time of the start, hours are the clock's, and each moment is given in both.
    """
    report, clock, duration_s = _Report(analysis), analysis.clock, analysis.duration_s
    past_s = 0.0 if clock is None else 60 * clock.minute + clock.second + clock.microsecond / 1e6
    edges_s = [0.0, *np.arange(_HOUR_S - past_s, duration_s, _HOUR_S).tolist(), duration_s]
    spans = [(0.0, duration_s), *zip(edges_s, edges_s[1:], strict=False)]
    whole, *hours = (_plain(report.figures(*span), clock) for span in spans)
    return whole | _review(analysis) | {"hours": hours}


def _review(analysis: Analysis) -> Figures:
    if (labels := analysis._corrections) is None:
        return {"reviewed_percent": None, "comments": []}
    comments = [{"start_s": at / analysis.fs, "text": text} for at, text in comments_of(labels)]
    n_reviewed = int(is_reviewed(analysis.annotations).sum())
    return {
        "reviewed_percent": _percent(n_reviewed, len(analysis.annotations)) or 0.0,
        "comments": [_plain(comment, analysis.clock) for comment in comments],
    }


def clock_time(start: datetime, time_s: float) -> str:
    """Return a moment of a recording in ISO 8601."""
    return (start + timedelta(seconds=round(time_s, 3))).isoformat(timespec="milliseconds")


class _Report:
    """What the figures of all periods are drawn from. An event belongs where it begins."""

    def __init__(self, analysis: Analysis) -> None:
        episodes, gap_s = analysis.episodes, analysis.limits.run_gap_s
        self.rhythm = rhythm = counted(analysis)
        self.spans = {kind: spans_of(episodes, kind) for kind in KINDS}
        self.events = {kind: events_of(episodes, kind) for kind in KINDS}
        self.hiding = hiding_rows(episodes)
        self.waves_s = analysis.beats[list(WAVE_INTERVALS)].to_numpy(float)[rhythm.rows]
        self.waves_s[touches(self.spans["AF"], rhythm.times_s - 1e-6, rhythm.times_s), 0] = np.nan
        self.is_normal = is_normal = is_normal_interval(rhythm, episodes)
        self.powers = band_powers(rhythm.times_s[is_normal], rhythm.rr_s[is_normal])
        self.rates = heart_rates(rhythm, analysis.duration_s)
        self.runs = {
            "s": runs_of(rhythm.classes == "S", rhythm, gap_s),
            "v": ventricular_runs(rhythm, gap_s),
        }

    def figures(self, start_s: float, stop_s: float) -> Figures:
        """Return the figures of one period."""
        rows = slice(*np.searchsorted(self.rhythm.times_s, [start_s, stop_s]))
        unreadable_s, af_s, vf_s = (
            float(covered_s(self.spans[kind], start_s, stop_s))
            for kind in ("unreadable", "AF", "VF")
        )
        readable_s = round(stop_s - start_s - unreadable_s, 6)
        figures: Figures = {"start_s": start_s, "duration_s": stop_s - start_s}
        figures["readable_s"] = readable_s
        figures["readable_percent"] = _percent(readable_s, round(stop_s - start_s, 6))
        figures |= self._rates(rows, start_s, stop_s) | self._beats(rows)
        beating_s = readable_s - vf_s
        is_enough = beating_s >= max(LITTLE_PERCENT / 100 * (stop_s - start_s), _LEAST_S)
        af_percent = _percent(af_s, readable_s) if af_s or is_enough else None
        figures |= {"af_s": af_s, "af_percent": af_percent, "vf_s": vf_s}
        figures |= self._episodes(start_s, stop_s) | self._waves(rows, beating_s, af_s)
        return figures | self._variability(rows) | self._spectrum(start_s, stop_s)

    def _episodes(self, start_s: float, stop_s: float) -> Figures:
        figures: Figures = {}
        for kind, spans in self.events.items():
            spans = spans[(spans[:, 0] >= start_s) & (spans[:, 0] < stop_s)]
            figures[f"{kind.lower()}_episodes"] = len(spans)
            if kind in ("AF", "pause"):
                name = f"longest_{kind.lower()}"
                figures |= _extreme(name, "s", np.diff(spans)[:, 0], spans[:, 0])
            if kind == DEADLY[-1]:
                hiding = self.hiding[self.hiding.start_s.between(start_s, stop_s, "left")]
                figures |= {"may_hide_episodes": len(hiding), "may_hide": hidden_kinds(hiding)}
        return figures

    def _rates(self, rows: slice, start_s: float, stop_s: float) -> Figures:
        rr_s, (times_s, bpm) = self.rhythm.rr_s[rows], self.rates
        is_inside = (times_s >= start_s) & (times_s < stop_s) & np.isfinite(bpm)
        times_s, bpm, rr_s = times_s[is_inside], bpm[is_inside], rr_s[np.isfinite(rr_s)]
        return {
            **_extreme("min", "bpm", bpm, times_s, sign=-1),
            "mean_bpm": 60 / rr_s.mean() if len(rr_s) else None,
            **_extreme("max", "bpm", bpm, times_s),
        }

    def _beats(self, rows: slice) -> Figures:
        classes = self.rhythm.classes[rows]
        figures: Figures = {"beats": len(classes)}
        figures |= {f"{name.lower()}_beats": np.count_nonzero(classes == name) for name in "NSVFQ"}
        for name, runs in self.runs.items():
            figures[f"{name}_percent"] = _percent(figures[f"{name}_beats"], len(classes))
            first, last = runs[slice(*np.searchsorted(runs[:, 0], [rows.start, rows.stop]))].T
            first, last = first[last > first], last[last > first]
            starts_s = self.rhythm.times_s[first]
            figures |= _extreme(f"longest_{name}_run", "beats", last - first + 1, starts_s)
        return figures

    def _waves(self, rows: slice, beating_s: float, af_s: float) -> Figures:
        figures: Figures = {}
        columns = self.waves_s[rows][self.rhythm.classes[rows] == "N"].T
        for name, column in zip(WAVE_INTERVALS, columns, strict=True):
            known = column[np.isfinite(column)]
            is_enough = len(known) >= _LEAST_BEATS and beating_s >= _LEAST_S
            figures[name] = np.median(known) if is_enough else None
        if af_s > min(_NEARLY_ALL_PERCENT / 100 * beating_s, beating_s - _LEAST_S):
            figures["pr_s"] = None
        return figures

    def _variability(self, rows: slice) -> Figures:
        rr_ms, is_normal = 1000 * self.rhythm.rr_s[rows], self.is_normal[rows]
        is_step = is_normal[1:] & is_normal[:-1]
        nn_ms, steps_ms = rr_ms[is_normal], np.diff(rr_ms)[is_step]
        has_spread = nn_ms.sum().round(3) >= 1000 * _LEAST_SDNN_S
        has_steps = rr_ms[1:][is_step].sum().round(3) >= 1000 * _LEAST_RMSSD_S
        # As in NeuroKit2, down to how rounding settles a step of exactly 50 ms.
        n_large = np.count_nonzero(np.abs(steps_ms) > 50)
        return {
            "nn_intervals": len(nn_ms),
            "sdnn_ms": nn_ms.std(ddof=1) if has_spread and len(nn_ms) > 1 else None,
            "rmssd_ms": np.sqrt(np.mean(steps_ms**2)) if has_steps else None,
            "pnn50_percent": _percent(n_large, len(steps_ms) + 1) if has_steps else None,
        }

    def _spectrum(self, start_s: float, stop_s: float) -> Figures:
        starts_s, powers = self.powers
        powers = powers[(starts_s >= start_s) & (starts_s < stop_s)]
        lf, hf = powers.mean(axis=0) if len(powers) else (None, None)
        ratio = lf / hf if hf and hf > 1e-6 else None  # A paced heart has only rounding errors.
        return {"spectrum_windows": len(powers), "lf_ms2": lf, "hf_ms2": hf, "lf_hf": ratio}


def hiding_rows(episodes: pd.DataFrame) -> pd.DataFrame:
    """Return the unreadable rows that may hide a deadly rhythm."""
    return episodes[episodes.may_hide != ""] if "may_hide" in episodes else episodes[:0]


def hidden_kinds(rows: pd.DataFrame) -> str:
    """Name what any of the `hiding_rows` may hide."""
    return ", ".join(k for k in DEADLY if any(k in text for text in rows.get("may_hide", ())))


def _extreme(
    name: str, unit: str, values: np.ndarray, times_s: np.ndarray, sign: int = 1
) -> Figures:
    """Return the largest of the values, or with ``sign=-1`` the smallest, and its time."""
    place = np.argmax(np.round(sign * values, 6)) if len(values) else None
    value, time_s = (None, None) if place is None else (values[place], times_s[place])
    return {f"{name}_{unit}": value, f"{name}_at_s": time_s}


def _percent(part: Any, whole: float) -> float | None:
    return 100 * part / whole if whole > 0 else None


def _plain(figures: Figures, clock: datetime | None) -> Figures:
    """Make the figures fit for JSON, and put the clock time after each moment."""
    plain = {}
    for name, value in figures.items():
        plain[name] = value = np.asarray(value).item()
        if clock is not None and name.endswith(("_at_s", "start_s")):
            key = name.removesuffix("_s").removesuffix("_at") + "_time"
            plain[key] = None if value is None else clock_time(clock, value)
    return plain
