"""Grading a recording, window by window."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy import ndimage

from skecg.core.gaps import runs
from skecg.core.recording import Recording
from skecg.core.spans import covered_s, minus, union
from skecg.core.stage import as_recording
from skecg.dsp.filters import block_means
from skecg.network.blocks import Block, over_blocks, own_frames
from skecg.network.inference import Inference, infer
from skecg.network.maps import FRAME, FRAME_HZ, STEP
from skecg.network.preprocess import rails, without_rails
from skecg.network.weights import Source, Weights, open_weights

if TYPE_CHECKING:
    import pandas as pd

GRADES = ("good", "distorted", "unusable")
WINDOW_S = 5.0
_GOOD_DB = 12.0
_SHORT_GAP_S = 0.05  # No beat is lost in a gap this short.
_SHORT_RAIL_S = 1.0  # A coarse converter can hold one value between two beats.
_SHORTEST_FRAMES = 5  # A readable stretch holds at least an interval.


class LeadQuality(NamedTuple):
    """For each frame of a lead, the trust in its beats and the power of its ECG and its noise."""

    trust: np.ndarray
    power: np.ndarray
    noise: np.ndarray


def signal_quality(
    recording: Recording, *, window_s: float = WINDOW_S, weights: Source = None
) -> pd.DataFrame:
    """Grade each window of each lead, by how far its beats can be trusted.

    The grades are the three artifact levels of Kwon (2013):

    - ``good``: at most the baseline wanders.
    - ``distorted``: the waves are distorted, but the beats can be found.
    - ``unusable``: in half of the window or more, the beats cannot be trusted or there are none.
      That includes a flat line, a gap, and a pause that fills the window.

    Grade the recording as it was made: a denoised one looks better than it is.

    Parameters
    ----------
    recording : Recording
        The recording.
    window_s : float, default=5
        At least 2, and rounded to half seconds. The last window takes in a short remainder.
    weights : path, optional
        A folder that ``python -m training`` has made. By default the shipped networks are used.

    Returns
    -------
    DataFrame
        A row per lead and window: ``lead``, ``start_s``, ``stop_s``, ``score``, ``snr_db``,
        ``grade`` and ``trust``. ``snr_db`` is an estimate that leaves out noise below 1 Hz.
        ``score`` is the ECG's share of the amplitude, from 0 to 1, and 0 where unusable. ``trust``
        is the F1 that a network expects of the beats there, from 0 to 1.

    See Also
    --------
    analyze : Calls the same time unreadable, unless it is a pause or a ventricular rhythm.

    Examples
    --------
    >>> recording = skecg.datasets.simulate(1, duration_s=10, snr_db=None)[0].recordings[0]
    >>> signal_quality(recording.pick("II")).grade.tolist()
    ['good', 'good']
    """
    recording = as_recording(recording, "signal_quality")
    if not 2 <= window_s < np.inf:
        raise ValueError(f"window_s must be at least 2 seconds, to hold a beat, not {window_s}.")
    bundle, fs = open_weights(weights), recording.fs

    def measure(block: Block) -> np.ndarray:
        leads = without_rails(recording.signal[:, block[0]], fs)
        return own_frames(frame_quality(infer(leads, fs, bundle)), fs, block)

    frames = np.concatenate(over_blocks(measure, recording.n_times, fs), axis=-1)
    lost = lost_spans(recording.signal, fs)
    return quality_table(recording.leads, recording.duration_s, frames, lost, bundle, window_s)


def frame_quality(inference: Inference) -> np.ndarray:
    """Return the rows of each lead's `LeadQuality`, shape (n_leads, 3, n_frames)."""
    powers = [block_means(np.square(maps.clean), FRAME) for maps in inference.leads]
    noises = [block_means(maps.noise, FRAME // STEP) for maps in inference.leads]
    return np.stack([inference.trust, powers, noises], axis=1, dtype=np.float32)


def lost_spans(leads: np.ndarray, fs: float) -> list[np.ndarray]:
    """Return for each lead the spans in seconds in which it is missing, or stuck at one value."""

    def longer(spans: np.ndarray, least_s: float) -> np.ndarray:
        return spans[np.diff(spans)[:, 0] > least_s * fs] / fs

    return [
        union(longer(runs(np.isnan(lead)), _SHORT_GAP_S), longer(rails(lead, fs), _SHORT_RAIL_S))
        for lead in leads
    ]


def readable_spans(trust: np.ndarray, lost: np.ndarray, weights: Weights) -> np.ndarray:
    """Return the spans in seconds in which a lead's beats can be trusted."""
    is_trusted = trust >= weights.thresholds["readable"]
    is_trusted = ndimage.grey_opening(is_trusted, _SHORTEST_FRAMES, mode="nearest")
    return minus(runs(is_trusted) / FRAME_HZ, lost)


def quality_table(
    leads: Sequence[str],
    duration_s: float,
    frames: np.ndarray,
    lost: list[np.ndarray],
    weights: Weights,
    window_s: float = WINDOW_S,
) -> pd.DataFrame:
    """Average the `frame_quality` over windows, and grade them."""
    import pandas as pd

    window_s = round(2 * window_s) / 2
    start_s = np.arange(0, max(duration_s - window_s / 2, 1e-9), window_s)
    stop_s, tables = np.append(start_s[1:], duration_s), []
    starts = np.minimum(np.round(start_s * FRAME_HZ).astype(int), frames.shape[-1] - 1)
    n_frames = np.maximum(np.diff(starts, append=frames.shape[-1]), 1)
    for name, spans, rows in zip(leads, lost, frames, strict=True):
        means = LeadQuality(*np.add.reduceat(rows, starts, axis=1, dtype=float) / n_frames)
        readable = readable_spans(LeadQuality(*rows).trust, spans, weights)
        is_usable = covered_s(readable, start_s, stop_s) > (stop_s - start_s) / 2
        is_lost = covered_s(spans, start_s, stop_s) >= (stop_s - start_s) / 2
        snr_db = 10 * np.log10((means.power + 1e-36) / (means.noise + 1e-36))
        columns = {
            "lead": name,
            "start_s": start_s,
            "stop_s": stop_s,
            "score": is_usable / (1 + 10 ** (-snr_db / 20)),
            "snr_db": np.where(is_lost, np.nan, snr_db),
            "grade": np.array(GRADES)[np.where(is_usable, snr_db < _GOOD_DB, 2)],
            "trust": np.where(is_lost, 0, means.trust),
        }
        tables.append(pd.DataFrame(columns))
    return pd.concat(tables, ignore_index=True)
