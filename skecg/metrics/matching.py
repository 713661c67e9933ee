"""Pairing detected beats with reference beats."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from skecg.core.annotations import Annotations
from skecg.core.inputs import as_positions, as_rate
from skecg.core.review import is_judged


class DetectionScores(NamedTuple):
    """Counts of matched, false and missed beats. A share of nothing is NaN.

    Parameters
    ----------
    tp : int
        Beats that were found.
    fp : int
        Detections that are no beat.
    fn : int
        Beats that were missed.
    """

    tp: int
    fp: int
    fn: int

    @property
    def sensitivity(self) -> float:
        """Se: the share of reference beats that were found."""
        return share(self.tp, self.tp + self.fn)

    @property
    def positive_predictivity(self) -> float:
        """+P: the share of detections that are beats."""
        return share(self.tp, self.tp + self.fp)

    @property
    def f1(self) -> float:
        """The harmonic mean of Se and +P."""
        return share(2 * self.tp, 2 * self.tp + self.fp + self.fn)


def share(part: float, whole: float) -> float:
    """Divide, with NaN for a share of nothing."""
    return part / whole if whole else np.nan


def match_window(tolerance_s: float, fs: float) -> int:
    """Return a tolerance in whole samples. As in WFDB's programs, a half is rounded up."""
    return int(tolerance_s * fs + 0.5)


def match(reference: np.ndarray, found: np.ndarray, tolerance: float) -> np.ndarray:
    """Pair positions one to one, nearest first. Return their indices, shape (2, n_pairs)."""
    order = np.argsort(found, kind="stable")
    first = np.searchsorted(found[order], reference - tolerance - 1e-9)
    counts = np.searchsorted(found[order], reference + tolerance + 1e-9) - first
    rows = np.repeat(np.arange(len(reference)), counts)
    columns = order[np.arange(len(rows)) - np.repeat(np.cumsum(counts) - counts - first, counts)]
    nearest = np.argsort(np.abs(reference[rows] - found[columns]), kind="stable")
    pairs: dict[int, int] = {}
    taken = set()
    for row, column in zip(rows[nearest].tolist(), columns[nearest].tolist(), strict=True):
        if row not in pairs and column not in taken:
            pairs[row] = column
            taken.add(column)
    return np.array(sorted(pairs.items()), np.intp).reshape(-1, 2).T


def in_flutter(positions: np.ndarray, reference: Annotations) -> np.ndarray:
    """Tell which positions lie from a ``[`` of the reference to the next ``]``, or to the end."""
    inside = np.zeros(len(positions), bool)
    for start, stop in flutter_spans(reference):
        inside |= (positions >= start) & (positions <= stop)
    return inside


def flutter_spans(labels: Annotations) -> np.ndarray:
    """Return the positions of each ``[`` and the next ``]``, or infinity if there is none.

    Labels whose first such mark is ``]`` were cut out of an episode, which then begins at 0.
    """
    starts, ends = (np.sort(labels.positions[labels.symbols == mark]) for mark in "[]")
    if len(ends) and not (starts <= ends[0]).any():
        starts = np.append(0, starts)
    return np.column_stack([starts, np.append(ends, np.inf)[np.searchsorted(ends, starts)]])


def detection_scores(
    reference: Annotations | ArrayLike,
    found: Annotations | ArrayLike,
    fs: float,
    *,
    tolerance_s: float = 0.15,
) -> DetectionScores:
    """Match detections to reference beats one to one, and count.

    Parameters
    ----------
    reference : Annotations or array-like of int
        Of annotations only the beats count, and flutter and what nobody reviewed are left out.
    found : Annotations or array-like of int
        The detections, or their sample positions.
    fs : float
        The sampling rate in Hz.
    tolerance_s : float, default=0.15
        The furthest that a match may be, inclusive, and rounded to samples.

    Returns
    -------
    DetectionScores
        The counts, with ``sensitivity``, ``positive_predictivity`` and ``f1``.

    Examples
    --------
    >>> detection_scores([100, 300, 500], [102, 104, 500], fs=200)
    DetectionScores(tp=2, fp=1, fn=1)
    """
    found = found.beats.positions if isinstance(found, Annotations) else as_positions(found)
    window = match_window(tolerance_s, as_rate(fs))
    if isinstance(reference, Annotations):
        beats = reference.beats.positions
        beats, found = (
            side[~in_flutter(side, reference) & is_judged(side, reference, window)]
            for side in (beats, found)
        )
    else:
        beats = as_positions(reference)
    tp = match(beats, found, window).shape[1]
    return DetectionScores(tp, len(found) - tp, len(beats) - tp)


def heart_rate_error(reference: ArrayLike, found: ArrayLike, fs: float) -> float:
    """Return the RMS error of instantaneous heart rate (60 / RR) over time, in bpm.

    Parameters
    ----------
    reference, found : array-like of int
        Sample positions of beats. With fewer than two found, the rate found is zero.
    fs : float
        The sampling rate in Hz.

    Returns
    -------
    float
        The error in bpm.
    """
    reference, found, fs = np.unique(reference), np.unique(found), as_rate(fs)
    if len(reference) < 2:
        raise ValueError("A heart rate needs at least two reference beats.")
    times = np.arange(reference[0], reference[-1], fs / 20)

    def rate(beats: np.ndarray) -> np.ndarray:
        if len(beats) < 2:
            return np.zeros(len(times))
        interval = np.clip(np.searchsorted(beats, times, "right") - 1, 0, len(beats) - 2)
        return 60 * fs / np.diff(beats)[interval]

    return float(np.sqrt(np.mean((rate(reference) - rate(found)) ** 2)))
