"""What happens to a recording: arrests, artifact, and faults of its electrodes.

Each function changes a case in place. Its leads must be free of drift.
"""

import numpy as np
from scipy import ndimage, signal

from skecg.dsp.resample import resample
from skecg.network.preprocess import RATE_HZ
from skecg.noise.models import unit_rms
from training.cases.labels import Case, rhythm_mask
from training.rng import RandomGenerator
from training.signals import artifact
from training.signals.corpus import Corpus
from training.signals.events import p_wave
from training.signals.hearts import from_episode

_NOISE_SPAN_S = 60


def add_arrest(case: Case, corpus: Corpus, rng: RandomGenerator) -> None:
    """Stop a labelled heart, or give it another patient's fibrillation, for a while or for good."""
    if len(case.beats_s) < 12:
        return
    leads, fs = _leads(case), case.recording.fs
    rests_s = case.beats_s[:-1] + np.minimum(0.62 * np.diff(case.beats_s), 0.55)
    start_s = 0 if rng.happens(0.12) else rng.one_of(rests_s[3:-3])
    later_s = np.append(rests_s, case.recording.duration_s)
    stop_s = later_s[np.searchsorted(rests_s, start_s + rng.between(2.5, 150))]
    span = slice(round(start_s * fs), min(round(stop_s * fs), leads.shape[1]))
    n_times, sizes = span.stop - span.start, _qrs_sizes(leads, fs)
    if n_times < 2 * fs or n_times > leads.shape[1] - 4 * fs:
        return
    if rng.happens(0.55):
        waves, kind = _standstill(len(leads), n_times, fs, rng), "pause"
    else:
        waves, kind = _fibrillation(corpus, len(leads), n_times, fs, rng), "VT or VF"
    ends = leads[:, [span.start, span.stop - 1]]
    decay = np.exp(-np.arange(n_times) / (0.2 * fs))
    fade = signal.windows.tukey(n_times, 0.2 * fs / n_times)
    leads[:, span] = ends[:, :1] * decay + ends[:, 1:] * decay[::-1] + sizes * fade * waves
    case.recording = case.recording.replace(signal=leads)
    case.overwrite(start_s, stop_s, kind)


def add_noise(
    case: Case, corpus: Corpus, rng: RandomGenerator, low_db: float, high_db: float
) -> None:
    """Add noise whose kind and level change every minute. Some of it is shared by the leads."""
    leads, fs = _leads(case), case.recording.fs
    sizes, powers = np.nan_to_num(leads).std(axis=1, keepdims=True), np.zeros_like(leads)
    for start in range(0, leads.shape[1], round(_NOISE_SPAN_S * fs)):
        part = leads[:, start : start + round(_NOISE_SPAN_S * fs)]
        noises = np.array([_noise(corpus, part.shape[1], fs, rng) for _ in part])
        if rng.happens(0.35):
            noises = 0.3 * noises + rng.choice([-1, 1], sizes.shape) * noises[0]
        snr_db = rng.normal(rng.uniform(low_db, high_db), 3, sizes.shape)
        noises *= 10 ** (-snr_db / 20)
        part += noises * sizes
        powers[:, start : start + part.shape[1]] = np.square(noises)
    # An arrest under noise that is stronger than the ECG in every lead may be called noise.
    least = ndimage.uniform_filter1d(powers, round(3 * fs)).min(axis=0)
    is_drowned = least.take((case.frames_s * fs).astype(int), mode="clip") > 1
    is_drowned &= case.rhythms & rhythm_mask("sinus AF SVT") == 0
    case.rhythms[is_drowned] |= rhythm_mask("noise")
    case.recording = case.recording.replace(signal=leads)


def lose_leads(case: Case, corpus: Corpus, rng: RandomGenerator) -> None:
    """Let one lead or all of them come off, for a while or for the whole recording."""
    leads, fs, duration_s = _leads(case), case.recording.fs, case.recording.duration_s
    are_all_lost = len(leads) == 1 or rng.happens(0.4)
    start_s = rng.uniform(0, duration_s)
    stop_s = min(start_s + rng.between(1.5, 100), duration_s)
    if not are_all_lost and rng.happens(0.4):
        start_s, stop_s = 0, duration_s
    span, sizes = slice(int(start_s * fs), int(stop_s * fs)), _qrs_sizes(leads, fs)
    if span.stop - span.start < fs:
        return
    fault = rng.by_share(
        {"gap": 2, "flat": 2, "jolt": 4, "noise": 5, "quiet": 0 if are_all_lost else 3}
    )
    for row in range(len(leads)) if are_all_lost else [rng.integers(len(leads))]:
        leads[row, span] = sizes[row] * _off_lead(fault, corpus, span.stop - span.start, fs, rng)
    case.recording = case.recording.replace(signal=leads)
    if are_all_lost:
        case.overwrite(start_s, stop_s, "noise")


def move_electrodes(case: Case, rng: RandomGenerator) -> None:
    """From some moment on, give the leads another polarity, size or direction."""
    leads, fs = _leads(case), case.recording.fs
    at, n_leads = rng.integers(leads.shape[1]), len(leads)
    mix = np.diag(rng.choice([-1, -1, 1], n_leads) * 2.5 ** rng.uniform(-1, 1, n_leads))
    if rng.happens(0.4):
        mix = mix[rng.permutation(n_leads)] + rng.normal(0, 0.3, mix.shape)
    leads[:, at:] = mix @ leads[:, at:]
    if rng.happens(0.6):
        length_s = rng.between(0.5, 10)
        leads[:, at : at + round(length_s * fs)] = np.nan
        case.overwrite(at / fs, at / fs + length_s, "noise")
    case.recording = case.recording.replace(signal=leads)


def heartless(corpus: Corpus, n_leads: int, n_times: int, rng: RandomGenerator) -> np.ndarray:
    """Return leads at ``RATE_HZ`` that hold nothing but artifact."""
    leads = [artifact.draw_noise(corpus, n_times, rng, heartless=True) for _ in range(n_leads)]
    return leads * (artifact.bursts(n_times, rng) if rng.happens(0.3) else np.ones(n_times))


def _leads(case: Case) -> np.ndarray:
    return case.recording.signal.astype(float)


def _qrs_sizes(leads: np.ndarray, fs: float) -> np.ndarray:
    size = round(2 * fs)
    blocks = np.nan_to_num(leads[:, : leads.shape[1] // size * size]).reshape(len(leads), -1, size)
    return np.median(np.ptp(blocks, axis=2), axis=1, keepdims=True) + 1e-6


def _noise(
    corpus: Corpus, n_times: int, fs: float, rng: RandomGenerator, heartless: bool = False
) -> np.ndarray:
    length = max(round(n_times * RATE_HZ / fs) + 2, 1024)
    noise = artifact.draw_noise(corpus, length, rng, heartless=heartless)
    noise = noise * artifact.bursts(length, rng) if rng.happens(0.3) else noise
    return resample(noise, RATE_HZ, fs, n_times)


def _hiss(n_times: int, rng: RandomGenerator) -> np.ndarray:
    return unit_rms(ndimage.gaussian_filter1d(rng.normal(size=n_times), rng.between(0.3, 4)))


def _standstill(n_leads: int, n_times: int, fs: float, rng: RandomGenerator) -> np.ndarray:
    """Return living leads without a QRS, in units of its size. The atria may go on."""
    leads = np.array(
        [
            rng.between(0.001, 0.015) * _hiss(n_times, rng)
            + rng.between(0.002, 0.15) * rng.sway(n_times, rng.between(0.6, 3) * fs)
            for _ in range(n_leads)
        ]
    )
    leads = ndimage.gaussian_filter1d(leads, 0.004 * fs) if rng.happens(0.5) else leads
    if rng.happens(0.5):
        (after_s, shape), time_s = p_wave(rng), np.arange(n_times) / fs
        phase_s = (time_s + 0.05 * rng.sway(n_times, 3 * fs)) % rng.between(0.45, 1.5)
        leads += rng.normal(0, 0.7, (n_leads, 1)) * np.interp(phase_s + after_s[0], after_s, shape)
    return leads


def _fibrillation(
    corpus: Corpus, n_leads: int, n_times: int, fs: float, rng: RandomGenerator
) -> np.ndarray:
    """Return one patient's malignant rhythm, from another moment in each lead. It may fade."""
    episodes, length = rng.one_of(corpus.episodes), round(n_times * RATE_HZ / fs) + 2
    episode = episodes[rng.by_share({i: len(each.lead) for i, each in enumerate(episodes)})]
    fading = rng.between(0.25, 1) ** np.linspace(0, 1, n_times)
    size, leads = rng.between(0.15, 1.6), []
    for _ in range(n_leads):
        lead = from_episode(episode, length, rng, is_clean=True).lead
        lead = resample(np.pad(lead, (0, length - len(lead)), "reflect"), RATE_HZ, fs, n_times)
        leads.append(rng.sign() * size * rng.around_one(1.5) * fading * lead)
    return np.array(leads)


def _off_lead(
    fault: str, corpus: Corpus, n_times: int, fs: float, rng: RandomGenerator
) -> np.ndarray:
    """Return what a lead shows while it is off, in units of its QRS."""
    if fault in ("gap", "flat"):
        return np.full(n_times, np.nan if fault == "gap" else rng.normal(0, 3) * rng.happens(0.5))
    if fault == "noise":
        return rng.between(0.2, 6) * _noise(corpus, n_times, fs, rng, heartless=True)
    hiss = rng.between(0.001, 0.03) * _hiss(n_times, rng)
    if fault == "quiet":
        return hiss
    # An amplifier recovers from saturation.
    recovery = np.exp(-np.arange(n_times) / (rng.between(0.3, 4) * fs))
    return rng.sign() * rng.between(1.5, 15) * recovery + hiss * rng.happens(0.6)
