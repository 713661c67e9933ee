"""Packets that a logger wrote twice, or in the order in which they arrived."""

from itertools import pairwise

import numpy as np
import pandas as pd

from skecg.io.request import warn
from skecg.io.tables.packets import is_in_packets

_LEAST_PACKET = 8  # Fewer samples may repeat by chance.
_MOST_REPEATS = 0.6  # More are a generator's signal, whose period is that of the packets.


def ordered_rows(seconds: np.ndarray, samples: np.ndarray) -> np.ndarray:
    """Return the rows in the order in which they were measured, each once."""
    rows = np.arange(len(seconds))
    if has_packets := is_in_packets(seconds):
        rows = _without_repeated_packets(seconds, samples)
    else:
        once = np.flatnonzero(~pd.DataFrame(samples).assign(time=seconds).duplicated())
        if _gaps(np.diff(np.sort(seconds[once]))) is not None:
            rows = once
    if n_repeats := len(seconds) - len(rows):
        warn(f"{n_repeats} rows were logged twice, and were read once.")

    # Sorting is right if it fills gaps. Times that only jitter do not come out even.
    times = seconds[rows]
    steps, sorted_steps = np.diff(times), np.diff(np.sort(times))
    if has_packets:
        steps, sorted_steps = steps[steps != 0], sorted_steps[sorted_steps != 0]
    n_gaps = _gaps(sorted_steps) if len(steps) == len(sorted_steps) else None
    if n_gaps is not None and n_gaps < np.sum(steps > 1.5 * np.median(sorted_steps)):
        return rows[np.argsort(times, kind="stable")]
    return rows


def _gaps(steps: np.ndarray) -> int | None:
    """Return the number of gaps among even steps, or None if they are not even."""
    if len(steps) < 2 or not (usual := np.median(steps)) > 0:
        return None
    multiples = steps / usual
    is_even = (np.abs(multiples - 1) < 0.4) | (multiples > 1.6)
    return int(np.sum(multiples > 1.6)) if is_even.all() else None


def _without_repeated_packets(seconds: np.ndarray, samples: np.ndarray) -> np.ndarray:
    """Drop the packets whose samples came just before, or came before with the same time."""
    edges = [0, *np.flatnonzero(np.diff(seconds)) + 1, len(seconds)]
    if len(edges) * _LEAST_PACKET > len(seconds):
        return np.arange(len(seconds))
    is_kept, seen, last = np.ones(len(seconds), bool), set(), 0
    for start, stop in pairwise(edges):
        packet = samples[start:stop]
        if len(packet) < _LEAST_PACKET or not np.ptp(packet, axis=0).max() > 0:
            continue
        size = _period(packet)
        content = hash(packet[:size].tobytes())
        is_repeat = content == last or (seconds[start], content) in seen
        is_kept[start + size * (not is_repeat) : stop] = False
        seen.add((seconds[start], last := content))
    return np.flatnonzero(is_kept if is_kept.mean() > 1 - _MOST_REPEATS else np.ones(len(seconds)))


def _period(rows: np.ndarray) -> int:
    """Return the size of the packet of which some rows are copies, end to end."""
    sizes = (len(rows) // n for n in (4, 3, 2) if len(rows) % n == 0)
    periods = (n for n in sizes if n >= _LEAST_PACKET and np.array_equal(rows[n:], rows[:-n]))
    return next(periods, len(rows))
