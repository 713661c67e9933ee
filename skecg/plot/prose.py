"""The findings in words, for the terminal and the review page."""

from datetime import datetime, timedelta
from typing import Any

import numpy as np

from skecg.analysis.episodes import DEADLY, KINDS
from skecg.analysis.result import Analysis
from skecg.analysis.summary import LITTLE_PERCENT, counted, hiding_rows
from skecg.analysis.windows import graded_spans
from skecg.core.labels import MAPPINGS
from skecg.core.review import is_reviewed, marks_of
from skecg.core.spans import total_s

ADVICE = (
    "and the findings say nothing of the rest. Check the electrodes, the sampling rate, and which "
    "channel is ECG."
)
_WAVES = {"PR": "pr_s", "QRS": "qrs_s", "QT": "qt_s", "QTc": "qtc_s"}
_VARIATION = {
    "sdnn_ms": "SDNN {:.0f} ms",
    "rmssd_ms": "RMSSD {:.0f} ms",
    "pnn50_percent": "pNN50 {:.1f}%",
}
_MOST_LISTED = 3


def lines(analysis: Analysis) -> dict[str, str]:
    """Return what a reader wants first, by topic. Topics with nothing to tell are left out."""
    summary, grades = analysis.summary, graded_spans(analysis.quality).items()
    readable = np.floor(10 * summary["readable_percent"] + 1e-3) / 10  # Nearly all is not 100.
    told = {
        "review": _review(analysis),
        "beats": _beats(analysis),
        "heart rate": _heart_rate(analysis),
        "quality": ", ".join(f"{total_s(s) / analysis.duration_s:.0%} {g}" for g, s in grades),
        "readable": f"{length(summary['readable_s'])}, {readable:g}%",
        **{f"{name} beats": _ectopy(analysis, name.lower()) for name in "SV"},
        **{kind: _episodes(analysis, kind) for kind in DEADLY},
        "may hide": _hiding(analysis),
        **{kind: _episodes(analysis, kind) for kind in KINDS[len(DEADLY) : -1]},
        "episodes": "none found" * bool((analysis.episodes.kind == "unreadable").all()),
        "intervals": ", ".join(
            f"{name} {1000 * summary[key]:.0f} ms" for name, key in _WAVES.items() if summary[key]
        ),
        "variation": _variation(summary),
        "spectrum": _spectrum(summary),
    }
    if summary["af_percent"] is None:
        told["AF"] = "unknown: too little could be read"
        told["episodes"] = told["episodes"] and "none found in what could be read"
    return {topic: text for topic, text in told.items() if text}


def caution(analysis: Analysis) -> str | None:
    """Return a warning if little of the recording could be read."""
    if (percent := analysis.summary["readable_percent"]) >= LITTLE_PERCENT:
        return None
    return f"Only {np.floor(percent):.0f}% of the recording could be read, {ADVICE}"


def length(seconds: float) -> str:
    """Return a duration in the units that suit it."""
    if round(seconds, 1) < 60:
        return f"{seconds:.1f} s"
    if round(seconds) < 3600:
        return "{} min {} s".format(*divmod(round(seconds), 60))
    return "{} h {} min".format(*divmod(round(seconds / 60), 60))


def moment(time_s: float, clock: datetime | None) -> str:
    """Return the time since the start, or else the time of day, with the day after the first."""
    if clock is None:
        minutes, seconds = divmod(int(time_s), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    then = clock + timedelta(seconds=time_s)
    days = (then.date() - clock.date()).days
    return f"{then:%H:%M:%S}" + f" on day {days + 1}" * bool(days)


def _at(analysis: Analysis, name: str) -> str:
    return f"at {moment(analysis.summary[f'{name}_at_s'], analysis.clock)}"


def _review(analysis: Analysis) -> str:
    if (labels := analysis._corrections) is None:
        return ""
    n_reviewed, comments = is_reviewed(analysis.annotations).sum(), analysis.summary["comments"]
    return (
        f"{labels._file or 'corrected labels'}: {n_reviewed} of all {len(analysis.annotations)} "
        f"beats reviewed, {_plural(len(marks_of(labels)), 'verdict')}, "
        f"{_plural(len(comments), 'comment')}"
    )


def _plural(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def _beats(analysis: Analysis) -> str:
    """Count the beats as the summary does. Classes of the user's own keep their names."""
    labels = analysis.beats["class"].iloc[counted(analysis).rows]
    counts = labels.replace(MAPPINGS["aami"]).value_counts()
    text = f"{len(labels)}" + "".join(f", {n} {name}" for name, n in counts.items())
    if n_others := len(analysis.beats) - len(labels):
        text += f"; {n_others} more in unreadable time or VF do not count"
    return text


def _hiding(analysis: Analysis) -> str:
    rows = hiding_rows(analysis.episodes)
    if rows.empty:
        return ""
    longest = rows.sort_values("duration_s", ascending=False, kind="stable")[:_MOST_LISTED]
    told = [
        f"{row.may_hide} in {length(row.duration_s)} at {moment(row.start_s, analysis.clock)}"
        for row in longest.itertuples()
    ]
    if len(rows) > len(longest):
        told.append(f"{analysis.summary['may_hide']} in all {len(rows)} such stretches")
    return f"{'; '.join(told)}. It is unreadable there: look at the signal."


def _variation(summary: dict[str, Any]) -> str:
    known = [form.format(summary[k]) for k, form in _VARIATION.items() if summary[k] is not None]
    return f"{', '.join(known)}, from {summary['nn_intervals']} NN intervals" if known else ""


def _spectrum(summary: dict[str, Any]) -> str:
    if summary["lf_hf"] is None:
        return ""
    form = "LF {lf_ms2:.0f} ms2, HF {hf_ms2:.0f} ms2, LF/HF {lf_hf:.2f}, from "
    return form.format_map(summary) + _plural(summary["spectrum_windows"], "five-minute window")


def _heart_rate(analysis: Analysis) -> str:
    mean, low, high = (analysis.summary[f"{name}_bpm"] for name in ("mean", "min", "max"))
    if low is None:
        return "unknown" if mean is None else f"mean {mean:.0f} bpm"
    return (
        f"mean {mean:.0f} bpm, from {low:.0f} to {high:.0f} "
        f"(lowest {_at(analysis, 'min')}, highest {_at(analysis, 'max')})"
    )


def _ectopy(analysis: Analysis, name: str) -> str:
    summary = analysis.summary
    if not summary[f"{name}_beats"]:
        return ""
    text = f"{summary[f'{name}_beats']}, {summary[f'{name}_percent']:.1f}% of readable beats"
    if n_beats := summary[f"longest_{name}_run_beats"]:
        text += f"; longest run {n_beats} {_at(analysis, f'longest_{name}_run')}"
    return text


def _episodes(analysis: Analysis, kind: str) -> str:
    summary, episodes = analysis.summary, analysis.episodes[analysis.episodes.kind == kind]
    if episodes.empty:
        return ""
    count, longest = summary[f"{kind.lower()}_episodes"], episodes.loc[episodes.duration_s.idxmax()]
    text = _plural(count, "episode")
    length_s, start_s = longest.duration_s, longest.start_s
    if kind == "couplet":
        return f"{count}, the first at {moment(episodes.start_s.iloc[0], analysis.clock)}"
    if kind == "AF":
        text += f", {summary['af_percent']:.1f}% of readable time"
        length_s, start_s = summary["longest_af_s"], summary["longest_af_at_s"]
    text += f"; {'longest ' * (count > 1)}{length(length_s)} at {moment(start_s, analysis.clock)}"
    if kind != "AF" and np.isfinite(longest.bpm):
        text += f", {longest.n_beats} beats at {longest.bpm:.0f} bpm"
    return text
