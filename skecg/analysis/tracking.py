"""Following episodes from one view of a live signal's last minute to the next."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from skecg.analysis.episodes import AF_LULL_S, DEADLY
from skecg.analysis.thresholds import Thresholds

if TYPE_CHECKING:
    import pandas as pd

Row = dict[str, Any]

_GRACE_S = 5.0  # An episode is over once it has not grown for so long: bigeminy has its lulls.
_MEMORY_S = 120.0  # longer than the view
_SLACK_S = 0.5  # Two views may differ by this much in where an episode ends.


class EpisodeTracker:
    """Holds the recent episodes. One that a later view sees again keeps its start and its number."""

    def __init__(self, limits: Thresholds) -> None:
        self._least_s = {
            "AF": limits.af_s,
            "brady": limits.sustained_s,
            "tachy": limits.sustained_s,
        }
        self._recent: list[Row] = []
        self._n_episodes = 0
        self._arrest = ""  # the kind of arrest after which no beat has come yet

    def update(
        self, episodes: pd.DataFrame, beats_s: np.ndarray, settled_s: float, is_last: bool
    ) -> list[Row]:
        """Take the episodes and beats in view, and return the episodes that have changed.

        One that begins after ``settled_s`` is left for the next view, which sees more of it.
        """
        before = {row["number"]: dict(row) for row in self._recent}
        is_due = (episodes.start_s < settled_s) & (episodes.stop_s > settled_s - 2 * _GRACE_S)
        for row in episodes[is_due].to_dict("records"):
            if known := self._known(row):
                _extend(known, row, beats_s)
            elif self._is_long_enough(row, settled_s, is_last):
                self._n_episodes += 1
                self._recent.append(row | {"number": self._n_episodes, "ongoing": True})
        self._note_arrest(beats_s)

        for row in self._recent:
            grace_s = _GRACE_S + AF_LULL_S * (row["kind"] == "AF")
            row["ongoing"] = not is_last and row["stop_s"] > settled_s - grace_s
        changed = [
            dict(row) for row in self._recent if not _is_same(row, before.get(row["number"]))
        ]
        self._recent = [row for row in self._recent if row["stop_s"] > settled_s - _MEMORY_S]
        return changed

    def _known(self, row: Row) -> Row | None:
        # Two pauses may share a beat, so they must truly overlap to be one.
        slack_s = -_SLACK_S if row["kind"] == "pause" else _SLACK_S
        for known in reversed(self._recent):
            overlap_s = min(known["stop_s"], row["stop_s"]) - max(known["start_s"], row["start_s"])
            if known["kind"] == row["kind"] and overlap_s > -slack_s:
                return known
        return None

    def _is_long_enough(self, row: Row, settled_s: float, is_last: bool) -> bool:
        """Tell whether an episode counts. A view is short, but the recording need not be."""
        least_s = self._least_s.get(row["kind"], 0)
        is_short_recording = is_last and settled_s < 2 * least_s
        return row["duration_s"] >= least_s or row["resumed"] or is_short_recording

    def _note_arrest(self, beats_s: np.ndarray) -> None:
        """Let unreadable time say that it may hide an arrest whose start has passed out of view."""
        for row in sorted(self._recent, key=lambda row: row["stop_s"]):
            if row["kind"] in ("VF", "pause"):
                self._arrest = row["kind"]
        if len(beats_s):
            self._arrest = ""
        for row in self._recent:
            if self._arrest and row["kind"] == "unreadable" and row["ongoing"]:
                row["may_hide"] = _both(row["may_hide"], self._arrest)


def _extend(known: Row, row: Row, beats_s: np.ndarray) -> None:
    known["may_hide"] = _both(known["may_hide"], row["may_hide"])
    is_whole = abs(row["start_s"] - known["start_s"]) < _SLACK_S
    if abs(row["stop_s"] - known["stop_s"]) < 0.1 or not (
        is_whole or row["stop_s"] > known["stop_s"]
    ):
        return
    if is_whole:
        known["n_beats"], known["bpm"] = row["n_beats"], row["bpm"]
    elif row["n_beats"]:
        is_added = (beats_s > known["stop_s"] + 0.1) & (beats_s <= row["stop_s"] + 0.1)
        known["n_beats"] += int(is_added.sum())
        known["bpm"] = 60 * (known["n_beats"] - 1) / (row["stop_s"] - known["start_s"])
    known["stop_s"], known["duration_s"] = row["stop_s"], row["stop_s"] - known["start_s"]


def _both(kinds: str, others: str) -> str:
    named = {*kinds.split(", "), *others.split(", ")}
    return ", ".join(kind for kind in DEADLY if kind in named)


def _is_same(row: Row, other: Row | None) -> bool:
    return other is not None and all(
        row[key] == other[key] for key in ("stop_s", "ongoing", "may_hide")
    )
