"""Spans of time: arrays of shape (n_spans, 2), with each start and stop in seconds."""

import numpy as np
from numpy.typing import ArrayLike


def as_spans(spans: ArrayLike, what: str) -> np.ndarray:
    """Check pairs of times, and return their `union`."""
    try:
        array = np.asarray(spans, float).reshape(len(spans), 2)  # type: ignore[arg-type]
    except (TypeError, ValueError):
        array = np.full((1, 2), np.nan)
    if not (np.isfinite(array).all() and (array[:, 0] <= array[:, 1]).all()):
        raise ValueError(f"{what} must be a list of (start_s, stop_s), not {spans!r:.80}.")
    return union(array)


def union(*all_spans: ArrayLike, apart: bool = False) -> np.ndarray:
    """Return sorted spans that do not touch, and cover the same time.

    With ``apart``, those that share no more than an end are not joined.
    """
    spans = np.vstack([np.reshape(each, (-1, 2)) for each in all_spans]).astype(float)
    spans = spans[spans[:, 1] > spans[:, 0]]
    if not len(spans):
        return spans
    starts, stops = spans[np.argsort(spans[:, 0])].T
    reach = np.maximum.accumulate(stops)
    is_first = np.append(True, starts[1:] >= reach[:-1] if apart else starts[1:] > reach[:-1])
    return np.column_stack([starts[is_first], reach[np.roll(is_first, -1)]])


def minus(spans: np.ndarray, holes: np.ndarray) -> np.ndarray:
    """Return what is left of some spans outside the holes. Both are as `union` gives them."""
    return _complement(union(_complement(spans), holes))


def shared(spans: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Return the time that lies in both. Both are as `union` gives them."""
    return minus(spans, _complement(others))


def _complement(spans: np.ndarray) -> np.ndarray:
    between = np.concatenate([[-np.inf], spans.ravel(), [np.inf]]).reshape(-1, 2)
    return between[between[:, 1] > between[:, 0]]


def covered_s(spans: np.ndarray, starts_s: ArrayLike, stops_s: ArrayLike) -> np.ndarray:
    """Return how much of the time from each start to its stop lies in a `union`."""
    if not len(spans):
        return np.zeros(np.shape(starts_s))
    totals = np.append(0, np.cumsum(np.diff(spans))).repeat(2)[1:-1]
    start, stop = (np.interp(np.asarray(t), spans.ravel(), totals) for t in (starts_s, stops_s))
    return stop - start


def touches(spans: np.ndarray, starts_s: ArrayLike, stops_s: ArrayLike) -> np.ndarray:
    """Tell whether the time from each start to its stop shares more than an end with a `union`."""
    next_span = np.searchsorted(spans[:, 1], starts_s, "right")
    return np.append(spans[:, 0], np.inf)[next_span] < np.asarray(stops_s)


def total_s(spans: np.ndarray) -> float:
    """Return the summed length."""
    return float(np.diff(spans).sum())
