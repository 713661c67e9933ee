"""The beats that count, and the intervals between them."""

from typing import NamedTuple

import numpy as np

from skecg.core.labels import MAPPINGS
from skecg.core.spans import touches


class Rhythm(NamedTuple):
    """The beats in readable time, in order.

    ``rr_s`` is the interval before each, and NaN where a beat may have been lost in it. ``rows``
    are their places among all the beats given.
    """

    times_s: np.ndarray
    classes: np.ndarray
    rr_s: np.ndarray
    rows: np.ndarray


def rhythm_of(positions: np.ndarray, symbols: np.ndarray, fs: float, blind: np.ndarray) -> Rhythm:
    """Leave out the beats in the ``blind`` spans, and the intervals across them.

    A beat that is labelled twice counts once, and one with a label of the user's own counts as Q.
    """
    positions, rows = np.unique(positions, return_index=True)
    is_seen = ~touches(blind, positions / fs, positions / fs)
    positions, rows = positions[is_seen], rows[is_seen]
    times_s, rr_s = positions / fs, np.diff(positions, prepend=np.nan) / fs
    rr_s[1:][touches(blind, times_s[:-1], times_s[1:])] = np.nan
    return Rhythm(times_s, aami_classes(symbols[rows]), rr_s, rows)


def aami_classes(symbols: np.ndarray) -> np.ndarray:
    """Return the class of each beat."""
    names, places = np.unique(symbols, return_inverse=True)
    return np.array([MAPPINGS["aami"].get(name, "Q") for name in names.tolist()], "U1")[places]


def chains(is_member: np.ndarray, rr_s: np.ndarray, step: int = 1) -> np.ndarray:
    """Return the first and last beat of each row of members that lie ``step`` beats apart.

    An unknown interval ends a row. A member by itself is a row too.
    """
    members = np.flatnonzero(is_member)
    breaks = np.cumsum(np.isnan(rr_s))[members]
    is_first = np.ones(len(members), bool)
    is_first[1:] = (np.diff(members) != step) | (np.diff(breaks) > 0)
    return np.column_stack([members[is_first], members[np.roll(is_first, -1)]])


def runs_of(is_member: np.ndarray, rhythm: Rhythm, gap_s: float) -> np.ndarray:
    """Return the `chains` of members that follow each other within ``gap_s``."""
    return chains(is_member, np.where(rhythm.rr_s <= gap_s, rhythm.rr_s, np.nan))


def ventricular_runs(rhythm: Rhythm, gap_s: float) -> np.ndarray:
    """Return the runs of V beats. A fusion beat between two of them does not end one."""
    is_v, is_close = rhythm.classes == "V", rhythm.rr_s <= gap_s
    is_between = is_v[:-2] & is_close[1:-1] & is_close[2:] & is_v[2:]
    is_v[1:-1] |= (rhythm.classes[1:-1] == "F") & is_between
    return runs_of(is_v, rhythm, gap_s)
