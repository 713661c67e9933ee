"""From the beat maps of one lead or several to candidates for beats."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from skecg.dsp.filters import block_means, from_blocks, moving_mean
from skecg.dsp.qrs import local_peaks
from skecg.network.maps import FRAME, STEP, STEP_HZ, Maps

LOWEST_CHANCE = 0.05
_REACH, _WHOLE_BEAT = 4, 5.43  # How far a beat's heat lies from its peak, and its sum if certain.
_FLAT, _EMPTY_S = 1e-7, 2.0


class Candidates(NamedTuple):
    """Possible beats, at ``RATE_HZ``. ``lead_chances`` has a row for each lead.

    ``noise`` is the expected error around each, as a share of the ECG's power, in the best lead.
    """

    positions: np.ndarray
    chances: np.ndarray
    lead_chances: np.ndarray
    noise: np.ndarray


def candidates(leads: list[Maps], trust: np.ndarray | None = None) -> Candidates:
    """Find the peaks of the leads' joint beat map. Each lead counts by the odds of its trust."""
    heats, n_times = [maps.heat for maps in leads], len(leads[0].heat)
    if trust is None or len(leads) == 1:
        (heat,) = heats
        peaks = _peaks(heat)
        shares = np.ones((1, len(peaks)))
    else:
        odds = (trust + 0.01) / (1.01 - trust)
        odds = from_blocks(odds, FRAME // STEP, len(leads[0].noise)) * [_sight(m) for m in leads]
        shares = from_blocks(odds / odds.sum(axis=0), STEP // 2, n_times)
        peaks = _peaks(np.einsum("lt,lt->t", shares, heats))
        shares = shares[:, peaks]
    # Leads peak at slightly different times.
    near = np.clip(peaks + np.arange(-1, 2)[:, None], 0, n_times - 1).ravel()
    chances = np.array([_chances(heat, near).reshape(3, -1).max(axis=0) for heat in heats])
    noise = np.min([_relative_error(maps)[2 * peaks // STEP] for maps in leads], axis=0)
    return Candidates(2 * peaks, np.sum(shares * chances, axis=0), chances, noise)


def step_chances(heat: np.ndarray) -> np.ndarray:
    """Return the chance of the beat whose peak lies in each step, or zero if none does."""
    chances, peaks = np.zeros(-(-2 * len(heat) // STEP), np.float32), _peaks(heat)
    np.maximum.at(chances, 2 * peaks // STEP, _chances(heat, peaks))
    return chances


def _sight(maps: Maps) -> np.ndarray:
    """Tell for each step whether a lead's silence counts: not if it is flat, or has long been empty.

    A lead that is off or blinded must not outvote one that shows a beat.
    """
    lead = maps.given.lead
    bends = block_means(np.square(np.diff(lead, 2, prepend=lead[:1], append=lead[-1:])), STEP)
    is_flat = bends < _FLAT * np.square(maps.given.far_level[::STEP])
    heat = ndimage.maximum_filter1d(block_means(maps.heat, STEP // 2), round(_EMPTY_S * STEP_HZ))
    return np.where(is_flat | (heat < 0.1), np.float32(1e-3), np.float32(1))


def _peaks(heat: np.ndarray) -> np.ndarray:
    return local_peaks(moving_mean(heat, 5), 5, LOWEST_CHANCE / 2)


def _chances(heat: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Return the chance of a beat at some places. A wide beat's heat is low, but spread out."""
    around = np.abs(places + np.arange(-_REACH, _REACH + 1)[:, None] + 0.5)
    mirrored = np.minimum(around, 2 * len(heat) - around).astype(int)
    return np.minimum(heat.take(mirrored, mode="clip").sum(axis=0) / _WHOLE_BEAT, 1)


def _relative_error(maps: Maps) -> np.ndarray:
    error = moving_mean(block_means(maps.error, STEP // 2), 0.5 * STEP_HZ)
    power = moving_mean(block_means(np.square(maps.clean), STEP), 4 * STEP_HZ)
    return np.abs(error) / (np.abs(power) + 1e-30) + 0.01
