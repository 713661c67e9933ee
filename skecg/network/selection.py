"""Choosing beats from the network's candidates, with the help of the rhythm around them.

The network sees a few seconds. In heavy noise it doubts beats that the minute around makes likely.
A candidate that comes on time therefore needs less evidence, the more so in a regular rhythm. One
that comes early needs no more than before, and none is ever placed where the network sees nothing.
"""

import numpy as np
from scipy import ndimage, special

from skecg.dsp.jit import kernel
from skecg.network.peaks import Candidates
from skecg.network.preprocess import RATE_HZ

_BONUS = 2.5  # in log odds, for an interval just like the usual one in a steady rhythm
# Between these noise levels the bonus grows to its full size. In a clean lead a doubtful wave that
# comes on time is as likely to be a blocked P wave.
_NOISY = (0.03, 0.1)
_LEAST_SPREAD = 0.1
_ALL_BUT_SURE = 0.93
_TEMPLATE_CHANCE = 0.35  # A template weighs each beat by its chance, so doubtful ones may join.


def pick_beats(found: Candidates, bar: float = 0.5, refractory_s: float = 0.2) -> np.ndarray:
    """Tell which candidates make the likeliest series of beats."""
    times_s, chances = found.positions / RATE_HZ, found.chances
    usual_s, spread = _local_rhythm(times_s, chances, refractory_s)
    evidence = special.logit(np.clip(chances, 1e-4, 1 - 1e-4)) - special.logit(bar)
    bonus = _BONUS * np.sqrt(_LEAST_SPREAD / spread) * np.interp(found.noise, _NOISY, [0.2, 1])
    # Leaving out every other beat of a fast run must not pay.
    evidence += bonus * (chances > _ALL_BUT_SURE)
    return _best_series(times_s, evidence, usual_s, spread, bonus, refractory_s)


def template_beats(found: Candidates) -> np.ndarray:
    """Return the position and the chance of the beats that templates are made of, as two rows."""
    return np.array([found.positions, found.chances])[:, pick_beats(found, _TEMPLATE_CHANCE)]


def _above(times_s: np.ndarray, chances: np.ndarray, bar: float, refractory_s: float) -> np.ndarray:
    """Return which candidates are above ``bar`` and not too soon after another that is."""
    rows = np.flatnonzero(chances > bar)
    return rows[np.diff(times_s[rows], prepend=-np.inf) >= refractory_s]


def _local_rhythm(
    times_s: np.ndarray, chances: np.ndarray, refractory_s: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return the usual RR interval at each candidate, and the spread of its log."""
    sure = times_s[_above(times_s, chances, 0.8, refractory_s)]
    if len(sure) < 6:
        return np.ones(len(times_s)), np.full(len(times_s), np.inf)
    logs, size = np.log(np.diff(sure)), min(41, len(sure) - 1)
    usual = ndimage.percentile_filter(logs, 45, size)
    spread = _LEAST_SPREAD + 1.5 * ndimage.median_filter(np.abs(logs - usual), size)
    return np.exp(np.interp(times_s, sure[1:], usual)), np.interp(times_s, sure[1:], spread)


@kernel
def _best_series(
    times_s: np.ndarray,
    evidence: np.ndarray,
    usual_s: np.ndarray,
    spread: np.ndarray,
    bonus: np.ndarray,
    refractory_s: float,
) -> np.ndarray:
    """Mark the series with the most evidence plus bonus, by dynamic programming."""
    totals, previous = np.zeros(len(times_s) + 1), np.full(len(times_s), -1)  # totals[-1] stays 0
    leader, n_earlier = -1, 0  # the best end of a series among the candidates that may precede
    for i in range(len(times_s)):
        while times_s[i] - times_s[n_earlier] >= refractory_s:
            leader = n_earlier if totals[n_earlier] > totals[leader] else leader
            n_earlier += 1
        best, previous[i] = totals[leader], leader
        for j in range(n_earlier - 1, -1, -1):
            interval_s = times_s[i] - times_s[j]
            if interval_s > min(1.6 * usual_s[i], 3):
                break
            total = totals[j] + bonus[i] * np.exp(
                -0.5 * (np.log(interval_s / usual_s[i]) / spread[i]) ** 2
            )
            if total > best:
                best, previous[i] = total, j
        totals[i] = best + evidence[i]
    for i in range(n_earlier, len(times_s)):
        leader = i if totals[i] > totals[leader] else leader
    is_beat = np.zeros(len(times_s), np.bool_)
    while leader >= 0:
        is_beat[leader], leader = True, previous[leader]
    return is_beat
