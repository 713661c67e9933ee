"""One recording, annotated and graded, as the ``annotate`` command presents it."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from skecg.core.gaps import rr_intervals
from skecg.core.recording import Annotations, Recording
from skecg.detection.quality import quality_before_denoising
from skecg.inference import run
from skecg.io.labels import label_table
from skecg.network.quality import GRADES
from skecg.plot.canvas import ACCENT, GRADE_COLOURS
from skecg.plot.report import Report, new_figure
from skecg.plot.signals import before_after


@dataclass
class Review:
    """A recording with its cleaned signal, its beats and the quality of each lead."""

    raw: Recording
    cleaned: Recording
    beats: Annotations
    quality: pd.DataFrame

    @classmethod
    def of(cls, model: Any, recording: Recording) -> Self:
        """Denoise, detect, classify and grade."""
        cleaned, beats = run(model, recording)
        return cls(recording, cleaned, beats, quality_before_denoising(recording, cleaned))

    @property
    def windows(self) -> pd.DataFrame:
        """The quality of each window in its best lead."""
        ranked = self.quality.assign(level=self.quality.grade.map(GRADES.index))
        ranked = ranked.sort_values(["start_s", "level", "score"], ascending=[True, True, False])
        return ranked.drop_duplicates("start_s")

    def table(self) -> pd.DataFrame:
        """Return a row per beat."""
        table, windows = label_table(self.beats, self.raw.fs), self.windows
        around = windows.iloc[np.searchsorted(windows.start_s, table.time_s, "right") - 1]
        sure = np.nan if self.beats.probabilities is None else self.beats.probabilities.round(3)
        return table.assign(
            probability=sure,
            quality=around.score.to_numpy().round(3),
            grade=around.grade.to_numpy(),
        )

    def heart_rate(self) -> pd.Series:
        """Return the rate in each ten seconds, by time. Gaps and unusable windows are left out."""
        rr, usable = (
            rr_intervals(self.raw, self.beats.positions),
            self.table().grade.to_numpy() != "unusable",
        )
        times = self.beats.positions[1:] / self.raw.fs
        kept = pd.Series(rr)[usable[1:] & usable[:-1]]
        return (60 / kept.groupby(times[kept.index] // 10 * 10 + 5).mean()).dropna()

    def summary(self) -> dict[str, str]:
        """Return the figures that a reader wants first."""
        raw, rate, windows = self.raw, self.heart_rate(), self.windows
        counts = pd.Series(self.beats.symbols).value_counts()
        shares = (windows.stop_s - windows.start_s).groupby(windows.grade).sum() / raw.duration_s
        spread = f"mean {rate.mean():.0f} bpm, from {rate.min():.0f} to {rate.max():.0f}"
        return {
            "recording": f"{raw.duration_s:.0f} s at {raw.fs:g} Hz, leads {', '.join(raw.leads)}",
            "beats": str(len(self.beats))
            + "".join(f", {n} {label}" for label, n in counts.items()),
            "heart rate": spread if len(rate) else "unknown",
            "quality": ", ".join(f"{shares.get(grade, 0):.0%} {grade}" for grade in GRADES),
        }

    def add_to(self, report: Report) -> None:
        """Add the summary, the heart rate, and the strips most worth a look."""
        for name, value in self.summary().items():
            report.text(f"{name.capitalize()}: {value}")
        if self.raw.duration_s > 60:
            report.figure(self._overview(), "Heart rate and signal quality over time")
        for title, start_s in self._strips().items():
            report.text(f"{title}, from {start_s:.0f} s:")
            strip = before_after(
                self.raw,
                self.cleaned,
                beats=self.beats,
                quality=self.quality,
                start_s=start_s,
                figure=new_figure(11, 4.2),
            )
            report.figure(strip, f"{title}, before and after denoising")

    def _strips(self) -> dict[str, float]:
        windows = self.windows
        centres = {
            "The start": 0.0,
            "The noisiest stretch": windows.start_s.iloc[windows.score.argmin()] + 2.5,
        }
        for label in ("V", "S"):
            for position in self.beats.positions[self.beats.symbols == label][:1]:
                centres[f"The first {label} beat"] = position / self.raw.fs
        strips: dict[str, float] = {}
        for title, centre_s in centres.items():
            if not any(0 <= centre_s - start_s < 10 for start_s in strips.values()):
                strips[title] = float(np.floor(max(min(centre_s - 5, self.raw.duration_s - 10), 0)))
        return strips

    def _overview(self) -> Any:
        figure, rate = new_figure(11, 2.6), self.heart_rate()
        ax = figure.subplots()
        ax.plot(rate.index / 60, rate, ".", color=ACCENT, markersize=4)
        for grade, windows in self.windows.groupby("grade"):
            spans = np.column_stack([windows.start_s, windows.stop_s - windows.start_s]) / 60
            ax.broken_barh(
                spans.tolist(),
                (0, 0.05),
                color=GRADE_COLOURS[str(grade)],
                linewidth=0,
                label=grade,
                transform=ax.get_xaxis_transform(),
            )
        ax.set(xlabel="time (min)", ylabel="heart rate (bpm)", xlim=(0, self.raw.duration_s / 60))
        ax.set_ylim(0, 1.15 * max(rate, default=100))
        ax.legend(loc="lower right", bbox_to_anchor=(1, 0.97), ncols=3, frameon=False)
        return figure
