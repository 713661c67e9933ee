"""Where each beat's P wave, QRS and T wave start and end."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from skecg.core.beats import Beats
from skecg.core.gaps import runs
from skecg.core.recording import Recording, lead_index
from skecg.core.stage import as_recordings
from skecg.detection.neural import NeuralDetector
from skecg.network.blocks import Block, over_blocks
from skecg.network.preprocess import RATE_HZ, preprocess, without_rails
from skecg.network.waves import BOUNDARIES, boundaries
from skecg.network.weights import Source, Weights, open_weights

if TYPE_CHECKING:
    import pandas as pd

_SHORT_GAP_S = 0.02  # A wave is still whole if no more than this is missing at a stretch.


def delineate(
    beats: Beats | Recording, *, lead: str | int | None = None, weights: Source = None
) -> pd.DataFrame:
    """Find the boundaries of each beat's waves in one lead, with a small network.

    A boundary is NaN where its wave is absent, as the P wave is in atrial fibrillation, where it
    runs into a gap or off the recording, and where noise leaves its place in doubt. The network
    knows human hearts only. Noisy recordings gain from `AutoDenoiser` first.

    Parameters
    ----------
    beats : Beats or Recording
        In a recording, `NeuralDetector` finds the beats first.
    lead : str or int, optional
        By default MLII or II, else the first lead that is not flat.
    weights : path, optional
        A folder that ``python -m training`` has made. By default the shipped networks are used.

    Returns
    -------
    DataFrame
        A row per beat, in order: ``p_on_s``, ``p_off_s``, ``qrs_on_s``, ``qrs_off_s`` and
        ``t_off_s``, as times in the beat's recording.

    See Also
    --------
    WaveFeatures : Intervals and amplitudes from these boundaries.

    Examples
    --------
    >>> beats = skecg.datasets.simulate(1, snr_db=None, ectopy=0)[0]
    >>> waves = delineate(beats)
    >>> bool(0.06 < (waves.qrs_off_s - waves.qrs_on_s).median() < 0.12)
    True
    """
    import pandas as pd

    if not isinstance(beats, Beats) and not as_recordings(beats):
        raise TypeError(
            f"delineate takes Beats or a Recording, not {type(beats).__name__}. For positions of "
            "your own, pass Beats.at(recording, positions)."
        )
    beats = NeuralDetector(weights=weights).transform(beats)
    table = np.empty((len(beats), len(BOUNDARIES)))
    for place, (recording, context) in enumerate(beats._sources):
        mine = beats.recording_index == place
        samples = recording.signal[lead_index(recording, lead)]
        times_s = wave_times(samples, recording.fs, context, open_weights(weights))
        table[mine] = times_s[np.searchsorted(context, beats.positions[mine])]
    return pd.DataFrame(table, columns=[f"{name}_s" for name in BOUNDARIES])


def wave_times(lead: np.ndarray, fs: float, beats: np.ndarray, weights: Weights) -> np.ndarray:
    """Return the boundaries of all the sorted beats of a lead, in seconds, shape (n_beats, 5)."""
    times_s = np.empty((len(beats), len(BOUNDARIES)))

    def find(block: Block) -> None:
        outer, _, span = block
        first, start, stop, last = np.searchsorted(
            beats, [outer.start, span.start, span.stop, outer.stop]
        )
        if stop > start:
            given = preprocess(without_rails(lead[None, outer], fs)[0], fs)
            marks = (beats[first:last] - outer.start) * (RATE_HZ / fs)
            places = boundaries(given.lead, marks, weights)
            times_s[start:stop] = places[start - first : stop - first] / RATE_HZ + outer.start / fs

    over_blocks(find, len(lead), fs)
    drop_lost_waves(times_s, lead, fs)
    return times_s


def drop_lost_waves(times_s: np.ndarray, lead: np.ndarray, fs: float) -> None:
    """Set the boundaries of the waves that touch a gap or an end to NaN."""
    gaps_s = runs(np.isnan(lead)) / fs
    gaps_s = gaps_s[np.diff(gaps_s)[:, 0] > _SHORT_GAP_S]
    starts_s, stops_s = np.vstack([[-np.inf, 0], gaps_s, [len(lead) / fs, np.inf]]).T

    def is_lost(on_s: np.ndarray, off_s: np.ndarray) -> np.ndarray:
        next_gap = np.searchsorted(stops_s, np.nan_to_num(on_s) - _SHORT_GAP_S)
        return starts_s[next_gap] < off_s + _SHORT_GAP_S

    p_on, p_off, qrs_on, qrs_off, t_off = times_s.T
    times_s[is_lost(p_on, p_off), :2] = np.nan
    times_s[is_lost(qrs_off, t_off), 4] = np.nan
    times_s[is_lost(qrs_on, qrs_off)] = np.nan
