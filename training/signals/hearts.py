"""Clean leads of any length, drawn from real patients and varied in rate, axis and shape."""

from dataclasses import dataclass, field

import numpy as np

from skecg.network.preprocess import RATE_HZ
from training.rng import RandomGenerator
from training.signals.malignant import Episode
from training.signals.sources import FS, Source


@dataclass
class Heart:
    """A clean lead at ``RATE_HZ``, whose usual QRS is about one high, and what is known of it.

    ``is_odd`` has a value for each beat. The other masks have one for each sample: whether the
    lead is free of noise, whether its beats are marked, and whether it is in a fast ventricular
    rhythm.
    """

    lead: np.ndarray
    beats_s: np.ndarray
    is_odd: np.ndarray
    is_clean: np.ndarray
    is_labelled: np.ndarray
    is_ventricular: np.ndarray
    time_s: np.ndarray = field(init=False)

    def __post_init__(self) -> None:
        self.time_s = np.arange(len(self.lead)) / RATE_HZ

    def span(self, start_s: float, stop_s: float) -> slice:
        """Return the samples between two times."""
        return slice(*(min(max(round(t * RATE_HZ), 0), len(self.lead)) for t in (start_s, stop_s)))

    def erase(self, start_s: float, stop_s: float) -> None:
        """Replace a stretch by a line that soon settles, and forget its beats."""
        span = self.span(start_s, stop_s)
        if span.stop - span.start > 1:
            ends, settle_s = (
                self.lead[[span.start, span.stop - 1]],
                min((stop_s - start_s) / 2, 0.4),
            )
            corners = [start_s, start_s + settle_s, stop_s - settle_s, stop_s]
            self.lead[span] = np.interp(
                self.time_s[span], corners, [ends[0], *[ends.mean()] * 2, ends[1]]
            )
            self.is_ventricular[span], self.is_labelled[span] = False, True
        is_kept = (self.beats_s < start_s) | (self.beats_s > stop_s)
        self.beats_s, self.is_odd = self.beats_s[is_kept], self.is_odd[is_kept]

    def add(self, at_s: float, after_s: np.ndarray, shape: np.ndarray) -> None:
        """Add a wave that is given at some times after ``at_s``."""
        span = self.span(at_s + after_s[0], at_s + after_s[-1])
        self.lead[span] += np.interp(self.time_s[span] - at_s, after_s, shape)

    def mark(self, beats_s: np.ndarray) -> None:
        """Note some odd beats."""
        order = np.argsort(np.append(self.beats_s, beats_s))
        self.beats_s = np.append(self.beats_s, beats_s)[order]
        self.is_odd = np.append(self.is_odd, np.ones(len(beats_s), bool))[order]


def no_heart(n_times: int) -> Heart:
    """Return a flat line."""
    masks = (np.full(n_times, value) for value in (True, True, False))
    return Heart(np.zeros(n_times), np.empty(0), np.empty(0, bool), *masks)


def from_source(source: Source, n_times: int, rng: RandomGenerator) -> Heart:
    """Draw a stretch of a patient, often around an odd beat, at another rate and axis."""
    n_beats, period = 4 * round(n_times / RATE_HZ) + 8, source.leads.shape[1]
    odd = np.flatnonzero(np.isin(source.symbols, list("VEF!")))
    first = rng.integers(len(source.beats))
    if len(odd) and rng.happens(0.35):
        first = rng.choice(odd) - rng.integers(n_beats // 4)
    turns, numbers = np.divmod(first + np.arange(n_beats), len(source.beats))
    beats = (source.beats[numbers] + turns * period) / FS
    knots, knots_s = _retimed(beats, rng)
    knots_s -= rng.uniform(0.1, 1.5)
    time_s = np.arange(n_times) / RATE_HZ
    samples = np.interp(time_s, knots_s, knots) * FS

    row = rng.integers(len(source.leads))
    if rng.happens(0.6):
        row = np.argmin(
            source.is_rough[:, numbers[: n_beats // 3]].mean(axis=1)
            + 0.05 * (np.arange(len(source.leads)) != row)
        )
    lead, is_rough = _read(source.leads[row], samples), source.is_rough[row, numbers]
    other = rng.integers(len(source.leads))
    if other != row and rng.happens(0.6) and source.is_rough[other, numbers].mean() < 0.2:
        share = rng.normal(0, 0.6) + rng.uniform(0, 0.15) * rng.sway(n_times, 500)
        lead = lead + share * _read(source.leads[other], samples)
        is_rough = is_rough | source.is_rough[other, numbers]

    beats_s = np.interp(beats, knots, knots_s)
    is_odd = np.isin(source.symbols[numbers], list("VEF!"))
    nearest = np.searchsorted((beats_s[1:] + beats_s[:-1]) / 2, time_s)
    is_fast = np.isin(source.symbols[numbers], list("V!")) & (np.diff(beats_s, prepend=-9) < 0.6)
    is_run = np.convolve(np.convolve(is_fast, np.ones(3), "same") == 3, np.ones(3), "same") > 0
    is_inside = (beats_s > -0.5) & (beats_s < time_s[-1] + 0.5)
    around = np.round(beats_s[is_inside, None] * RATE_HZ).astype(int) + np.arange(-14, 15)
    size = np.median(np.ptp(lead.take(around, mode="clip"), axis=1)) + 1e-6
    masks = ~is_rough[nearest], np.ones(n_times, bool), is_run[nearest]
    return Heart(lead / size, beats_s[is_inside], is_odd[is_inside], *masks)


def from_episode(episode: Episode, n_times: int, rng: RandomGenerator, *, is_clean: bool) -> Heart:
    """Draw at most ``n_times`` of a malignant rhythm or its surroundings, a little retimed."""
    step = FS / RATE_HZ * rng.around_one(1.25)
    n_times = min(n_times, int((len(episode.lead) - 2) / step))
    latest = len(episode.lead) - 1 - n_times * step
    start = rng.uniform(0, latest)
    if not is_clean and rng.happens(0.5):  # The surroundings are long, and their episodes short.
        start = np.clip(
            rng.choice(np.flatnonzero(episode.is_ventricular[::FS])) * FS
            - rng.uniform(0, n_times * step),
            0,
            latest,
        )
    samples = start + step * np.arange(n_times)
    lead, whole = _read(episode.lead, samples), samples.astype(int)
    beats_s = (episode.beats - start) / (step * RATE_HZ)
    beats_s = beats_s[(beats_s >= 0) & (beats_s < n_times / RATE_HZ)]
    masks = np.full(n_times, is_clean), episode.is_labelled[whole], episode.is_ventricular[whole]
    return Heart(lead / (3 * lead.std() + 1e-6), beats_s, np.ones(len(beats_s), bool), *masks)


def _read(lead: np.ndarray, samples: np.ndarray) -> np.ndarray:
    """Interpolate a lead that repeats for ever."""
    whole = np.floor(samples).astype(int)
    left, right = lead[whole % len(lead)], lead[(whole + 1) % len(lead)]
    return left + (samples - whole) * (right - left)


def _retimed(beats: np.ndarray, rng: RandomGenerator) -> tuple[np.ndarray, np.ndarray]:
    """Return times in the source and what they become. The rest gives most, the QRS least."""
    rr = np.diff(beats)
    qrs_end, t_end = np.minimum(0.07, 0.25 * rr), np.minimum(0.44 * np.sqrt(rr), 0.62 * rr)
    p_start, qrs_start = rr - np.minimum(0.25, 0.3 * rr), rr - np.minimum(0.06, 0.12 * rr)
    parts = np.diff([0 * rr, qrs_end, t_end, p_start, qrs_start, rr], axis=0).T
    lengths = parts * rng.around_one(1.25)
    if rng.happens(0.17):  # exercise, or a tachycardia from above the ventricles
        ratio = min(rng.between(0.28, 0.6) / np.median(rr), 1)
        lengths *= ratio ** np.array([0.1, 0.8, 3, 0.8, 0.1])
    elif rng.happens(0.3):  # slow, or as irregular as atrial fibrillation
        wobble = np.exp(rng.normal(0, rng.uniform(0, 0.8), len(rr)))
        lengths[:, 2] = (lengths[:, 2] + rng.uniform(0, 0.1)) * rng.around_one(3) * wobble
    elif rng.happens(0.12):  # wide complexes, or a child's narrow ones
        lengths[:, [0, 4]] *= rng.around_one(1.7)
    if rng.happens(0.3):  # early beats from the atria, alone or in runs, on the last T wave
        is_early = (
            np.convolve(
                rng.random(len(rr)) < rng.between(0.03, 0.2),
                np.ones(rng.one_of([1, 1, 2, 2, 3, 6])),
                "same",
            )
            > 0
        )
        lengths[is_early, 1:4] *= rng.uniform(0.5, 1, (is_early.sum(), 1)) ** np.array(
            [0.7, 5, 1.3]
        )
    # No heart beats faster than this, and the source must last as long as the lead.
    lengths *= np.maximum(0.255 / lengths.sum(axis=1, keepdims=True), 1)
    return beats[0] + np.r_[0, np.cumsum(parts)], np.r_[0, np.cumsum(lengths)]
