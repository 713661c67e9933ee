"""Signals that break other libraries, through every detector and denoiser."""

from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import skecg
from skecg.datasets import heart
from skecg.dsp.spikes import spikes
from skecg.metrics import cross_correlation, detection_scores
from tests.helpers import DETECTORS, SIGNAL_STAGES, f1, simulated

BASE = simulated(50).replace(rest=None)
TIME_S = np.arange(BASE.n_times) / BASE.fs


def changed(signal, without_s=(0, 0)):
    """BASE with another signal, and no labels within a span."""
    times = BASE.annotations.positions / BASE.fs
    labels = BASE.annotations[(times < without_s[0]) | (times >= without_s[1])]
    return BASE.replace(signal=signal, annotations=labels)


def reshaped(change):
    rng = np.random.default_rng(3)
    shapes, times = heart.draw_shapes(rng), np.arange(0.6, 29.5, 0.85)
    shapes["N"] = change(shapes)
    dipole = heart.trace_dipole(shapes, times, ["N"] * len(times), 500, 15_000, rng)
    leads = np.array([heart.LEAD_AXES[name] for name in BASE.leads]) @ dipole
    labels = skecg.Annotations(np.round(times * 500), ["N"] * len(times))
    return skecg.Recording(leads + rng.normal(0, 0.004, leads.shape), 500, annotations=labels)


def at_the_edges():
    first, last = BASE.annotations.positions[[1, 20]] / BASE.fs
    return BASE.crop(first - 0.03, last + 0.03)


CASES = {
    "inverted": lambda: changed(-BASE.signal),
    "volts": lambda: changed(BASE.signal / 1000),
    "microvolts": lambda: changed(BASE.signal * 1000),
    "counts": lambda: changed((BASE.signal * 2000 + 2**23).astype(np.int32)),
    "100 Hz": lambda: simulated(30, fs=100),
    "513.625 Hz": lambda: simulated(30, fs=513.625),
    "2 kHz": lambda: simulated(15, fs=2000),
    "gap": lambda: changed(np.where((TIME_S > 10) & (TIME_S < 40), np.nan, BASE.signal), (10, 40)),
    "flat start": lambda: changed(np.where(TIME_S < 20, 0, BASE.signal), (0, 20)),
    "dead lead": lambda: changed(BASE.signal * [[0], [1], [1]]),
    "missing lead": lambda: changed(BASE.signal * [[np.nan], [1], [1]]),
    "clipped": lambda: changed(np.clip(BASE.signal, -0.5, 0.5)),
    "two seconds": lambda: BASE.crop(0, 2),
    "edges": at_the_edges,
    "tall T": lambda: reshaped(
        lambda s: [*s["N"][:4], heart.Wave(0.28, 0.045, 1.1 * s["N"][2].dipole)]
    ),
    "paced": lambda: reshaped(lambda s: [heart.Wave(-0.06, 0.002, np.ones(3)), *s["V"]]),
    "180 bpm": lambda: simulated(30, bpm=180, ectopy=0),
}
# Each with the times between which errors are forgiven.
UPSETS = {
    "jolt": (
        lambda: changed(BASE.signal + 40 * np.exp(-0.5 * ((TIME_S - 0.5) / 0.04) ** 2)),
        (0, 4),
    ),
    "drop": (lambda: changed(BASE.signal * np.where(TIME_S < 25, 1, 0.15)), (25, 29)),
}
EMPTY = {
    "flat": lambda: skecg.Recording(np.full((2, 5000), 0.7), 250),
    "all gap": lambda: skecg.Recording(np.full((2, 5000), np.nan), 250),
    "hiss": lambda: skecg.Recording(np.random.default_rng(0).normal(0, 0.01, (2, 5000)), 250),
}
ALL = CASES | EMPTY | {name: make for name, (make, _) in UPSETS.items()}
ALL["600 bpm"] = lambda: simulated(40, bpm=100, ectopy=0).replace(fs=1500, rest=None)
DENOISERS = [cls for cls in SIGNAL_STAGES if cls is not skecg.NoiseInjector]


@cache
def with_sensor(case):
    recording = ALL[case]()
    return recording.replace(
        aux={"impedance": np.random.default_rng(1).normal(size=recording.n_times)}
    )


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("cls", DETECTORS)
def test_detects(cls, case):
    assert f1(cls(), CASES[case]()) >= 0.985


@pytest.mark.parametrize("case", UPSETS)
@pytest.mark.parametrize("cls", DETECTORS)
def test_recovers_in_seconds(cls, case):
    make, (start_s, stop_s) = UPSETS[case]
    sides = BASE.annotations.positions, cls().detect(make())
    sides = (side[(side < start_s * BASE.fs) | (side > stop_s * BASE.fs)] for side in sides)
    assert detection_scores(*sides, BASE.fs).f1 == 1


@pytest.mark.parametrize("case", EMPTY)
@pytest.mark.parametrize("cls", DETECTORS)
def test_no_beats_is_an_empty_result(cls, case):
    found = cls().detect(EMPTY[case]())
    assert (found.shape, found.dtype) == ((0,), np.int64)


@pytest.mark.parametrize("case", EMPTY)
@pytest.mark.parametrize("cls", DETECTORS)
def test_denoising_adds_no_beats_to_an_empty_recording(cls, case):
    assert len(skecg.annotate(skecg.pretrained(), EMPTY[case](), detector=cls())) == 0


@pytest.mark.parametrize("cls", DETECTORS)
def test_600_bpm_once_it_is_allowed(cls):
    assert f1(cls(max_bpm=700), ALL["600 bpm"]()) == 1


@pytest.mark.filterwarnings("ignore:.* cannot do its job on 2 s")
@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("case", ALL)
@pytest.mark.parametrize("cls", DENOISERS)
def test_denoises(cls, case):
    recording = with_sensor(case)
    cleaned = cls().transform(recording)
    assert_array_equal(np.isnan(cleaned.signal), np.isnan(recording.signal))
    before, after = np.nan_to_num(recording.signal), np.nan_to_num(cleaned.signal)
    assert (
        np.ptp(after) <= 2.5 * np.ptp(before) + 1e-9 or np.abs(after).max() <= np.abs(before).max()
    )
    if case not in CASES:
        return
    if cls is skecg.WaveletICA and case in ("tall T", "paced"):
        # The method drops whole bands that are not peaked, as its notes warn, and these two beats
        # have most of their power in such bands. What it must keep of them is the QRS.
        qrs = skecg.BandpassFilter(low_hz=8).transform([recording.pick(1), cleaned.pick(1)])
        assert cross_correlation(*qrs) > 0.8
    else:
        assert cross_correlation(recording.pick(1), cleaned.pick(1)) > 0.6


@pytest.mark.parametrize("gain", [-1, 1e-3, 1e3])
@pytest.mark.parametrize("cls", DENOISERS)
def test_gain_and_polarity_do_not_matter(cls, gain):
    noisy = simulated(30, snr_db=0)
    scaled = cls().transform(noisy.replace(signal=gain * noisy.signal)).signal / gain
    assert skecg.metrics.snr(cls().transform(noisy), scaled) > 25


def test_no_rr_interval_spans_a_gap():
    features = skecg.RRFeatures().transform(CASES["gap"]())
    assert features[:, :2].max() < 1.6


def test_a_filter_edge_above_nyquist_is_left_out():
    recording = simulated(30, fs=100)
    assert_allclose(
        skecg.BandpassFilter(high_hz=150, notch_hz=60).transform(recording).signal,
        skecg.BandpassFilter(high_hz=None).transform(recording).signal,
    )
    with pytest.raises(ValueError, match="Nyquist"):
        skecg.BandpassFilter(low_hz=60, high_hz=70).transform(recording)


def test_the_beats_of_a_mostly_quiet_lead_in_counts_are_no_spikes(data):
    counts = 200 * skecg.datasets.load_record("mitdb", "101").crop(0, 25).signal[0]
    quiet = counts[-1] + np.random.default_rng(0).normal(size=3 * len(counts))
    assert not len(spikes(np.append(counts, quiet), 360))


@pytest.mark.parametrize(
    ("height_mv", "width", "step"), [(-164, 3, 1050), (30, 3, 525), (-164, 15, 1050)]
)
def test_a_few_huge_spikes_do_not_blind_the_networks(height_mv, width, step):
    recording = simulated()
    signal = recording.signal.copy()
    for start in range(700, recording.n_times - width, step):
        signal[:, start : start + width] = height_mv
    found = skecg.analyze(recording.replace(signal=signal)).annotations
    assert skecg.metrics.detection_scores(recording.annotations, found, recording.fs).f1 == 1
