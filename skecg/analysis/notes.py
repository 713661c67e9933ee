"""Episodes as WFDB's rhythm notes."""

import heapq
from collections.abc import Iterable, Iterator

import numpy as np

from skecg.analysis.episodes import spans_of
from skecg.analysis.result import Analysis
from skecg.core.annotations import RHYTHM, Annotations
from skecg.core.labels import COMMENT

Row = tuple[int, str, str]  # A position, a symbol and a note.

# WFDB has one rhythm at a time, so the first of these that holds is written.
_NOTES = {
    "unreadable": "NOISE",
    "VF": "VF",
    "VT": "VT",
    "pause": "ASYS",
    "AF": "AFIB",
    "SVT": "SVTA",
    "bigeminy": "B",
    "trigeminy": "T",
    "brady": "SBR",
}


def rhythm_notes(analysis: Analysis) -> Annotations:
    """Return the episodes as WFDB's changes of rhythm, with ``[`` and ``]`` around VF.

    ``(N`` stands for none of the others.
    """
    n_times, notes = round(analysis.duration_s * analysis.fs), ["(N"]
    spans = [np.array([[0, n_times]])]
    for kind, note in reversed(_NOTES.items()):
        spans.append(np.round(spans_of(analysis.episodes, kind) * analysis.fs))
        notes.append(f"({note}")
    edges = np.unique(np.concatenate(spans, axis=None))
    edges, levels = edges[edges < n_times], np.zeros(np.count_nonzero(edges < n_times), int)
    for level, each in enumerate(spans):
        levels[np.searchsorted(each.ravel(), edges, "right") % 2 == 1] = level
    is_change = np.diff(levels, prepend=-1) != 0
    texts = np.array(notes)[levels[is_change]].tolist()
    changes = zip(edges[is_change].astype(int).tolist(), RHYTHM * len(texts), texts, strict=True)
    rows = list(heapq.merge(changes, _vf_marks(analysis), key=lambda row: row[0]))
    positions, symbols, remarks = ([row[column] for row in rows] for column in range(3))
    return Annotations(positions, symbols, notes=remarks)


def review_notes(analysis: Analysis) -> Annotations:
    """Return the reviewer's verdicts and comments, which WFDB keeps as comments."""
    labels = analysis._corrections
    return Annotations([], []) if labels is None else labels[labels.symbols == COMMENT]


def with_vf_marks(beats: Iterable[Row], analysis: Analysis) -> Iterator[Row]:
    """Put ``[`` and ``]`` in place of the beats of each VF episode, as WFDB's programs expect."""
    is_in_vf = False
    for row in heapq.merge(_vf_marks(analysis), beats, key=lambda row: row[0]):
        if is_mark := row[1] in ("[", "]"):
            is_in_vf = row[1] == "["
        if is_mark or not is_in_vf:
            yield row


def _vf_marks(analysis: Analysis) -> list[Row]:
    last = round(analysis.duration_s * analysis.fs) - 1
    spans = np.minimum(np.round(spans_of(analysis.episodes, "VF") * analysis.fs), last)
    return [(int(at), mark, "") for span in spans for at, mark in zip(span, "[]", strict=True)]
