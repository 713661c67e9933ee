"""Rare events written into real leads at 360 Hz. The events are simulated; the waves are real."""

import numpy as np
from scipy.signal.windows import tukey

import skecg
from benchmarks.beats import beats_of
from skecg.dsp.beats import cut

FS = 360


def lead_of(recording):
    return skecg.BandpassFilter().transform(recording.pick(0)).signal[0].copy()


def with_standstill(recording, start_s, length_s):
    """Take the QRS and T out of some beats. Return the lead, and where those beats were."""
    lead, beats = lead_of(recording), recording.annotations.beats.positions
    rng = np.random.default_rng(0)
    blocked = beats[(beats > start_s * FS) & (beats < (start_s + length_s) * FS)]
    for at, following in zip(blocked, beats[np.searchsorted(beats, blocked) + 1], strict=True):
        start, stop = at - 27, min(at + 175, following - 80)
        lead[start:stop] = np.linspace(lead[start], lead[stop], stop - start)
        lead[start:stop] += rng.normal(0, 0.005, stop - start)
    return skecg.Recording(lead, FS), blocked


def with_tachycardia(recording, start_s, length_s, bpm):
    """Put in a run of the patient's median V beat. Return the lead, and the run's beats."""
    lead, beats = lead_of(recording), recording.annotations.beats.positions
    shape = np.median(cut(lead, beats_of(recording, "V"), 40, 140), axis=0) * tukey(180, 0.25)
    start, stop = beats[np.searchsorted(beats, np.array([start_s, start_s + length_s]) * FS)]
    start, stop = start + 170, stop - 110
    lead[start:stop] = np.random.default_rng(0).normal(0, 0.01, stop - start)
    places = np.arange(start + 40, stop - 140, 60 * FS / bpm).astype(int)
    for at in places:
        lead[at - 40 : at + 140] += shape
    return skecg.Recording(lead, FS), places


def with_tall_t_waves(recording, height):
    """Add to each beat a T wave that is ``height`` times as tall as the R wave."""
    lead, beats = lead_of(recording), recording.annotations.beats.positions
    spikes = np.bincount(beats + round(0.27 * FS), minlength=len(lead))[: len(lead)]
    wave = np.exp(-0.5 * (np.arange(-72, 73) / (0.04 * FS)) ** 2)
    lead += height * np.median(lead[beats]) * np.convolve(spikes, wave, "same")
    return skecg.Recording(lead, FS), beats


def in_rhythm(recording, times_s):
    """Lay a patient's normal beats out at other times. All but the QRS follows the rate."""
    lead, beats = lead_of(recording), recording.annotations.beats
    is_normal = np.convolve(np.isin(beats.symbols, list("NLR")), np.ones(3), "same") == 3
    sources, own_s = beats.positions[is_normal][1:-1], np.median(np.diff(beats.positions)) / FS
    laid = np.random.default_rng(0).normal(0, 0.005, round((times_s[-1] + 1) * FS)).astype("f")
    offsets = np.arange(-110, 180)
    qrs, taper = offsets.clip(-22, 22), tukey(len(offsets), 0.1)
    shapes = cut(lead, sources, 110, 180)
    shapes = taper * (shapes - np.linspace(shapes[:, 0], shapes[:, -1], len(offsets), axis=1))
    paces = np.sqrt(own_s / np.diff(times_s, prepend=times_s[0] - 1).clip(0.3, 1.1)).clip(min=1)
    for number, (at, pace) in enumerate(
        zip(np.round(times_s * FS).astype(int), paces, strict=True)
    ):
        warped = qrs + (offsets - qrs) * pace
        laid[at + offsets] += np.interp(warped, offsets, shapes[number % len(shapes)])
    return skecg.Recording(laid, FS)
