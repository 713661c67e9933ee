"""What a reviewer has said of a recording's labels.

It is all kept in their notes, so that it survives a crop and every file format. A beat's note says
whether anyone looked at it, and a pair of comments holds a verdict on the stretch between them.
"""

from __future__ import annotations

import re
from collections import defaultdict
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from skecg.core.labels import COMMENT, OTHER_SYMBOLS
from skecg.core.spans import touches, union

if TYPE_CHECKING:
    from skecg.core.annotations import Annotations

UNREVIEWED = "unreviewed"
DELETED = "|"  # WFDB's symbol for an artifact that looks like a beat.
PRESENT = ("changed", "added", "confirmed")
REJECTED = "rejected"
HOW_TO_REVIEW = "Confirm or correct some in the review page, and save the labels again."
_EDGE = re.compile(rf"({'|'.join([*PRESENT, REJECTED])}) (\w+) (begins|ends)")


class Mark(NamedTuple):
    """A verdict on one kind of episode between two samples. One that never ends stops at inf."""

    verdict: str
    kind: str
    start: float
    stop: float


def marks_of(labels: Annotations) -> list[Mark]:
    """Return the verdicts among some labels, by their start."""
    edges: dict[tuple[str, ...], list[int]] = defaultdict(list)
    for position, note in _remarks(labels):
        if edge := _EDGE.fullmatch(note):
            edges[edge.groups()].append(position)
    marks = []
    for (verdict, kind, side), starts in edges.items():
        if side == "begins":
            ends = np.append(edges.get((verdict, kind, "ends"), []), np.inf)
            stops = ends[np.searchsorted(ends, starts, "right")].tolist()
            marks += [Mark(verdict, kind, *span) for span in zip(starts, stops, strict=True)]
    return sorted(marks, key=lambda mark: mark.start)


def comments_of(labels: Annotations) -> list[tuple[int, str]]:
    """Return the position and the text of each comment that is no verdict."""
    return [(at, note) for at, note in _remarks(labels) if note and not is_edge(note)]


def is_edge(note: str) -> bool:
    """Tell whether a comment begins or ends a verdict."""
    return bool(_EDGE.fullmatch(note))


def _remarks(labels: Annotations) -> list[tuple[int, str]]:
    if labels.notes is None:
        return []
    rows = labels.symbols == COMMENT
    return sorted(zip(labels.positions[rows].tolist(), labels.notes[rows], strict=True))


def is_beat(labels: Annotations) -> np.ndarray:
    """Tell which labels are beats, those with a class of the user's own included."""
    return ~np.isin(labels.symbols, list(OTHER_SYMBOLS))


def is_reviewed(labels: Annotations) -> np.ndarray:
    """Tell which labels a person vouches for: all but those whose note says that nobody does."""
    if labels.notes is None:
        return np.ones(len(labels), bool)
    # In a WFDB file, the word follows the beat's probability and quality.
    is_guess = [UNREVIEWED in note.lower() for note in labels.notes]
    return ~np.array(is_guess, bool) | (labels.symbols == COMMENT)


def in_marked_noise(positions: np.ndarray, labels: Annotations) -> np.ndarray:
    """Tell which positions lie in a stretch that the reviewer called unreadable."""
    marks = [m for m in marks_of(labels) if m.kind == "unreadable" and m.verdict in PRESENT]
    return touches(union([mark[2:] for mark in marks]), positions, positions)


def is_judged(positions: np.ndarray, labels: Annotations, tolerance: float) -> np.ndarray:
    """Tell at which positions the labels can be trusted to say whether there is a beat.

    That is within ``tolerance`` samples of a reviewed or deleted beat, and between two of them.
    """
    rows = np.flatnonzero(is_beat(labels) | (labels.symbols == DELETED))
    rows = rows[np.argsort(labels.positions[rows], kind="stable")]
    places = np.concatenate([[-np.inf], labels.positions[rows], [np.inf]])
    is_known = np.concatenate([[True], is_reviewed(labels)[rows], [True]])
    after = np.searchsorted(places, positions)
    to_before, to_after = positions - places[after - 1], places[after] - positions
    nearest = after - (to_before < to_after)
    is_near = np.minimum(to_before, to_after) <= tolerance
    is_between = is_known[after - 1] & is_known[after]
    return np.where(is_near, is_known[nearest], is_between) & ~in_marked_noise(positions, labels)
