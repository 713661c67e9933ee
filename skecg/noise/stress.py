"""A stress test from recordings that have no labels: their clean stretches, in their own noise."""

from collections.abc import Sequence

import numpy as np
from scipy.signal import windows

from skecg.core import gaps
from skecg.core.cache import cached
from skecg.core.fingerprint import fingerprint
from skecg.core.leads import has_signal
from skecg.core.recording import Recording
from skecg.denoising.bandpass import BandpassFilter
from skecg.denoising.noise_extractor import NoiseExtractor
from skecg.detection.neural import NeuralDetector
from skecg.detection.quality import signal_quality

CLEAN_DB, NOISY_DB = 15.0, 6.0
SHORTEST_S = 7.5  # of a clean stretch, and of all the noise
_WINDOW_S = 2.5
_FADE_S = 0.25
_REST_SHARE, _REST_S = 0.25, (2.5, 10.0)


def clean_stretches(recording: Recording, longest_s: float | None = None) -> list[Recording]:
    """Return the high-passed stretches that can stand for the truth, cut to ``longest_s``.

    Without that limit, a clean recording comes back whole. A piece of one begins with a
    ``rest``, since a method that calibrates would have found a clean stretch in the whole.
    """
    level, (edges_s, snr_db, is_usable) = _highpassed(recording), _graded(recording)
    is_clean = is_usable & (snr_db >= CLEAN_DB)
    if is_clean.all() and longest_s is None:
        return [level]
    stretches = []
    for start_s, stop_s in edges_s[gaps.runs(is_clean)]:
        if stop_s - start_s >= SHORTEST_S:
            n_pieces = int(np.ceil((stop_s - start_s) / longest_s)) if longest_s else 1
            cuts_s = np.linspace(start_s, stop_s, n_pieces + 1)
            stretches += [level.crop(*span) for span in zip(cuts_s, cuts_s[1:], strict=False)]
    rests_s = np.clip([_REST_SHARE * each.duration_s for each in stretches], *_REST_S)
    return [each.replace(rest=(0, s)) for each, s in zip(stretches, rests_s, strict=True)]


def noise_stretches(recording: Recording) -> list[Recording]:
    """Return the noisy stretches without their heartbeats, each with its sensors.

    The beats go by subtraction of a template. What a denoiser removes is no fair noise, as that
    denoiser would remove it again.
    """
    edges_s, snr_db, _ = _graded(recording)
    if not len(spans_s := edges_s[gaps.runs(snr_db < NOISY_DB)]):
        return []
    level = _highpassed(recording).replace(annotations=None)
    extractor = NoiseExtractor(detector=NeuralDetector(), protect_ectopic=False)
    noise = extractor.transform(level).aux["noise"]
    whole = level.replace(signal=noise) if noise.any() else level  # It has no beats to lose.
    stretches = (gaps.bridged(whole.crop(*span)) for span in spans_s)
    return [_faded(stretch) for stretch in stretches if stretch.signal.any()]


def too_little_clean(recordings: str, clean_s: float, needed_s: float) -> ValueError:
    """Return the error for recordings that cannot serve as the truth."""
    return ValueError(
        f"There is too little clean signal to score a denoiser on: {recordings} have {clean_s:.0f} "
        f"s in stretches of {SHORTEST_S:g} s or more, and it takes {needed_s:g} s. Add a recording "
        "of someone at rest. skecg.signal_quality shows how each stretch was graded."
    )


def in_own_noise(
    clean: Sequence[list[Recording]], noise: Sequence[list[Recording]], snr_db: float
) -> list[Recording] | None:
    """Return the clean stretches of some recordings, with their noise added at ``snr_db``.

    A recording's own noise comes first, and then that of the others with the same leads, sensors
    and rate. The noise keeps its spread over the leads, and its sensors replace the stretch's.
    Returns None if a recording has too little noise to draw on.
    """
    noisy = []
    for place, stretches in enumerate(clean):
        if not stretches:
            continue
        offered = [part for parts in [*noise[place:], *noise[:place]] for part in parts]
        pool = [part for part in offered if _layout(part) == _layout(stretches[0])]
        if sum(part.duration_s for part in pool) < SHORTEST_S:
            return None
        lengths = np.cumsum([stretch.n_times for stretch in stretches])
        pool = pool[: np.searchsorted(np.cumsum([part.n_times for part in pool]), lengths[-1]) + 1]
        channels = np.hstack([np.vstack([part.signal, *part.aux.values()]) for part in pool])
        looped = channels.take(np.arange(lengths[-1]), axis=1, mode="wrap")
        parts = np.split(looped, lengths[:-1], axis=1)
        noisy += [_mixed(*pair, snr_db) for pair in zip(stretches, parts, strict=True)]
    return noisy


def _mixed(clean: Recording, channels: np.ndarray, snr_db: float) -> Recording:
    """Add the first channels to the leads, outside the rest. The others are sensors."""
    is_moving = np.ones(clean.n_times)
    is_moving[slice(*(round(time_s * clean.fs) for time_s in clean.rest or (0, 0)))] = 0
    sizes = [clean.n_leads, *map(len, clean.aux.values())]
    noise, *sensors = np.split(channels * is_moving, np.cumsum(sizes)[:-1])
    ratio = np.nansum(clean.signal**2 * is_moving) / (np.sum(noise**2) or 1)
    signal = clean.signal + noise * np.sqrt(ratio) * 10 ** (-snr_db / 20)
    return clean.replace(signal=signal, aux=dict(zip(clean.aux, sensors, strict=True)))


def _faded(noise: Recording) -> Recording:
    """Give a stretch unit size and soft ends, so that stretches can follow each other."""
    weight = windows.tukey(noise.n_times, 2 * _FADE_S / noise.duration_s) / noise.signal.std()
    aux = {key: (rows - rows.mean(1, keepdims=True)) * weight for key, rows in noise.aux.items()}
    return noise.replace(signal=noise.signal * weight, aux=aux)


def _layout(recording: Recording) -> tuple:
    return recording.fs, recording.leads, [(key, len(rows)) for key, rows in recording.aux.items()]


def _highpassed(recording: Recording) -> Recording:
    return BandpassFilter(high_hz=None).transform(recording)


def _graded(recording: Recording) -> tuple[np.ndarray, ...]:
    """Return the edges of the windows, their SNR over all leads, and whether they show beats.

    The SNR is NaN where a lead that has signal elsewhere is lost.
    """

    def grade() -> dict[str, np.ndarray]:
        live = [row for row, lead in enumerate(recording.signal) if has_signal(lead)] or [0]
        table = signal_quality(recording.pick(*live), window_s=_WINDOW_S)
        starts_s, shape = table.start_s.unique(), (len(live), -1)
        squares = _highpassed(recording).signal[live].astype(float) ** 2
        energies = np.add.reduceat(squares, (starts_s * recording.fs).astype(int), axis=1) + 1e-200
        ratios = 10 ** (table.snr_db.to_numpy(float).reshape(shape) / 10)
        noise = energies / (1 + ratios)
        return {
            "edges_s": np.append(starts_s, recording.duration_s),
            "snr_db": 10 * np.log10((noise * ratios).sum(axis=0) / noise.sum(axis=0)),
            "is_usable": (table.grade != "unusable").to_numpy().reshape(shape).any(axis=0),
        }

    graded = cached(fingerprint("graded windows", recording), grade)
    return graded["edges_s"], graded["snr_db"], graded["is_usable"]
