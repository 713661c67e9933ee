"""What a channel's samples say about it, judged from a minute of them."""

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import ndimage

from skecg.io.channels import Channel

_N_WINDOWS, _WINDOW_S = 24, 2.5  # Long enough for a beat at 30 a minute.
_LAG_S = 0.02  # About the time that a QRS complex takes to rise.
_PEAK_OVER_MEDIAN = 8  # Gaussian noise reaches about 4.5.
_SHARPNESS = 0.6  # A pulse wave bends less than this, for its slope.
# A trigger stays within this share of its range of either level, but for a share of its samples.
_LEVEL_SHARE, _EDGE_SHARE = 0.02, 0.05
# P and T waves lie this near a pulse, and no nearer than its edges, and have this share of it.
_WAVES_S, _EDGE_S, _WAVE_SHARE = 0.4, 0.1, 0.015
_RINGING_SHARE, _LEAST_PULSES = 0.2, 5


class Waveform:
    """Windows from all over a channel, read only once a question needs them."""

    def __init__(self, channel: Channel) -> None:
        self.channel = channel

    @cached_property
    def windows(self) -> np.ndarray:
        """The samples, shape (n_windows, n_times)."""
        values = self.channel.values
        size = max(min(round(_WINDOW_S * self.channel.fs), len(values)), 1)
        starts = np.linspace(0, len(values) - size, min(-(-len(values) // size), _N_WINDOWS))
        windows = np.array([values[s : s + size] for s in starts.astype(int)], float, ndmin=2)
        return np.where(np.abs(windows) < 1e100, windows, np.nan)

    @cached_property
    def levels(self) -> np.ndarray:
        """The distinct values."""
        return np.unique(self.windows[~np.isnan(self.windows)])

    @property
    def span(self) -> float:
        """The range of the values, without their rare extremes."""
        if not self.levels.size:
            return 0.0
        return float(np.ptp(np.nanpercentile(self.windows, [0.5, 99.5])))

    @property
    def is_offset(self) -> bool:
        """Whether it never crosses zero."""
        return bool(self.levels.size and self.levels[0] * self.levels[-1] >= 0)

    @property
    def is_whole(self) -> bool:
        """Whether all values are whole numbers."""
        return bool((self.levels == np.round(self.levels)).all())

    @property
    def is_flag(self) -> bool:
        """Whether it only switches between a few whole numbers."""
        return 1 < len(self.levels) <= 4 and self.is_whole

    @property
    def is_stepped(self) -> bool:
        """Whether it mostly stands still, counts, or is missing, as markers and rates do."""
        _, counts = np.unique(np.diff(self.windows), return_counts=True)
        return counts.max(initial=0) >= 0.95 * counts.sum()

    @cached_property
    def _slopes_and_bends(self) -> tuple[np.ndarray, np.ndarray]:
        lag = max(round(_LAG_S * self.channel.fs), 1)
        whole = self.windows[~np.isnan(self.windows).any(axis=1)]
        if whole.shape[1] <= 4 * lag:
            return np.empty((0, 1)), np.empty((0, 1))
        smooth = ndimage.uniform_filter1d(whole - whole[:, :1], lag)
        slopes = smooth[:, lag:] - smooth[:, :-lag]
        return np.abs(slopes), np.abs(slopes[:, lag:] - slopes[:, :-lag])

    @property
    def has_beats(self) -> bool:
        """Whether sharp peaks stand out, as QRS complexes do, in a third of the windows or more."""
        slopes, bends = self._slopes_and_bends
        if not len(bends) or self.is_stepped:
            return False
        peaks = bends.max(axis=1)
        stands_out = peaks > _PEAK_OVER_MEDIAN * np.median(bends, axis=1)
        return bool(np.mean(stands_out & (peaks > _SHARPNESS * slopes.max(axis=1))) >= 1 / 3)

    @property
    def beat_size(self) -> float:
        """The usual height of its sharpest peaks."""
        _, bends = self._slopes_and_bends
        return float(np.median(bends.max(axis=1))) if len(bends) else 0.0

    @cached_property
    def is_pulsed(self) -> bool:
        """Whether it holds pulses and nothing of a heart between them, as a trigger does."""
        if len(self.levels) < 2 or self.windows.size * _EDGE_SHARE < 2:
            return False
        is_pulse = self._switches()
        is_pulse = self._bare_pulses() if is_pulse is None else is_pulse
        if is_pulse is None:
            return False
        # An ECG with a few huge spikes is also near one level, but has beats between them.
        # They are joined by their steps, so that hum and drift leave no edge at the cuts.
        lag = max(round(_LAG_S * self.channel.fs), 1)
        is_cut = is_pulse.reshape(self.windows.shape) | np.isnan(self.windows)
        is_cut = ndimage.maximum_filter1d(is_cut, lag + 3, mode="constant", cval=True)
        smooth = ndimage.uniform_filter1d(np.nan_to_num(self.windows), lag)
        between = np.cumsum(np.diff(smooth, prepend=0)[~is_cut])
        return not Waveform(replace(self.channel, values=between)).has_beats

    def _switches(self) -> np.ndarray | None:
        """Mark the samples off the usual level, if nearly all lie at one of two."""
        values, low, high = self.windows.ravel(), self.levels[0], self.levels[-1]
        near = _LEVEL_SHARE * (high - low)
        if np.mean((values > low + near) & (values < high - near)) > _EDGE_SHARE:
            return None
        return ndimage.maximum_filter1d(np.abs(values - np.nanmedian(values)) > near, 9)

    def _bare_pulses(self) -> np.ndarray | None:
        """Mark the pulses, if their mean points one way and has no P or T wave beside it.

        Noise, hum and drift average out, and a filter only rounds a trigger's edges.
        """
        if np.isnan(self.windows).any() or not self.has_beats:
            return None
        values = self.windows - np.median(self.windows, axis=1, keepdims=True)
        values = values * np.sign(values.mean())
        is_high = values.ravel() > np.quantile(values.max(axis=1), 0.75) / 2
        reach, edge = (max(round(s * self.channel.fs), 1) for s in (_WAVES_S, _EDGE_S))
        starts = np.flatnonzero(is_high[1:] & ~is_high[:-1])
        starts = starts[(starts >= reach) & (starts + reach < len(is_high))]
        if len(starts) < _LEAST_PULSES:
            return None
        around = starts[:, None] + np.arange(-reach, reach)
        mean, is_pulse = values.ravel()[around].mean(0), ndimage.maximum_filter1d(is_high, 2 * edge)
        is_beside = is_pulse[around].mean(0) < 0.1
        if is_beside.sum() < edge:
            return None
        beside = np.ma.array(values.ravel()[around], mask=is_pulse[around]).mean(0)[is_beside]
        waves = np.ptp(ndimage.uniform_filter1d(beside, edge // 2 + 1))
        is_bare = waves < _WAVE_SHARE * mean.max() and -mean.min() < _RINGING_SHARE * mean.max()
        return is_pulse if is_bare else None

    @property
    def is_slow(self) -> bool:
        """Whether it is as smooth as breathing or a pulse."""
        _, bends = self._slopes_and_bends
        return bool(len(bends) and bends.mean() < 0.03 * self.span and not self.has_beats)

    def beats_with(self, other: "Waveform") -> bool:
        """Tell whether it has beats, and at the same moments as another channel."""
        ours, theirs = self._slopes_and_bends[1], other._slopes_and_bends[1]
        if ours.shape != theirs.shape or not (self.has_beats and other.has_beats):
            return False
        width = max(round(5 * _LAG_S * self.channel.fs), 1)
        envelopes = [ndimage.uniform_filter1d(bends, width).ravel() for bends in (ours, theirs)]
        return bool(np.corrcoef(envelopes)[0, 1] > 0.7)
