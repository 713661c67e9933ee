"""A reviewer's verdicts on episodes, which overrule what was found."""

from collections.abc import Iterable

import numpy as np

from skecg.core.review import PRESENT, REJECTED, Mark
from skecg.core.spans import covered_s, minus, touches, union

# Where the reviewer says that there is one of these, there is none of the kind before the colon.
RIVALS = {
    "unreadable": ("VF", "VT", "pause"),
    "VF": ("VT", "pause"),
    "VT": ("SVT", "pause"),
    "SVT": ("VT",),
    "pause": ("VT",),
}


class Verdicts:
    """Marks as spans of seconds. With none, nothing is overruled."""

    def __init__(self, marks: Iterable[Mark] = (), fs: float = 1, duration_s: float = 0) -> None:
        self._marks = [
            (mark.verdict, mark.kind, (mark.start / fs, min(mark.stop / fs, duration_s)))
            for mark in marks
        ]

    def rows(self, kind: str, verdicts: Iterable[str] = PRESENT) -> np.ndarray:
        """Return the span of each mark of a kind that has one of these verdicts."""
        spans = [span for verdict, of, span in self._marks if of == kind and verdict in verdicts]
        return np.reshape(spans, (-1, 2)).astype(float)

    def present(self, kind: str) -> np.ndarray:
        """Return where the reviewer says that there is a kind of episode."""
        return union(self.rows(kind))

    def absent(self, kind: str) -> np.ndarray:
        """Return where the reviewer has rejected it, or has put a rival in its place."""
        return union(self.rows(kind, [REJECTED]), *map(self.rows, RIVALS.get(kind, ())))

    def overrule(self, kind: str, found: np.ndarray) -> np.ndarray:
        """Return the spans of a kind as the reviewer has them."""
        return union(minus(union(found), self.absent(kind)), self.rows(kind))

    def on(self, kind: str, spans: np.ndarray) -> np.ndarray:
        """Return the verdict on each episode, or ``""``. Judged in part, it counts as changed."""
        said = np.full(len(spans), "", object)
        for verdict in reversed(PRESENT):
            said[touches(union(self.rows(kind, [verdict])), *spans.T)] = verdict
        is_whole = covered_s(self.present(kind), *spans.T) > np.diff(spans)[:, 0] - 1e-6
        said[(said != "") & ~is_whole] = "changed"
        return said
