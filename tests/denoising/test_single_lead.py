import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal

import skecg
from benchmarks.beats import beat_errors
from benchmarks.paper_chen import Annotated
from benchmarks.protocols import control_snr
from skecg.metrics import ar_spectrum_correlation, snr
from tests.helpers import real, simulated, with_em

KWON = [skecg.SingleLeadAdaptive, skecg.SingleLeadICA]


def share_made_normal(clean, cleaned):
    """The share of V beats that end up nearer the normal beat than their true shape."""
    sums = beat_errors(clean, cleaned)
    return sums["made normal"] / sums["n"]


@pytest.mark.parametrize("cls", KWON)
def test_kwon_sinusoids_and_recorded_motion(cls, data):
    clean = real("115").pick(0)
    noisy = [
        skecg.NoiseInjector(kind="sinusoids", random_state=seed).transform(clean)
        for seed in range(4)
    ]
    assert np.mean([ar_spectrum_correlation(clean, each) for each in cls().transform(noisy)]) > 0.94
    assert snr(clean, cls().transform(with_em(clean))) > 5


@pytest.mark.parametrize(
    "cls", [*KWON, skecg.NoiseInvariantDenoiser, skecg.RedundantICA, skecg.AutoDenoiser]
)
def test_v_beats_stay_v_beats(cls, data):
    clean = real("119").pick(0)
    assert (
        share_made_normal(clean, cls().transform(with_em(clean, 3, reference="acceleration"))) == 0
    )


def test_without_protection_the_template_overwrites_them(data):
    clean = real("119").pick(0)
    assert (
        share_made_normal(clean, skecg.SingleLeadAdaptive(protect_ectopic=False).transform(clean))
        > 0.8
    )


def test_extracted_noise_feeds_lms():
    clean = simulated(60, ectopy=0)
    noisy = skecg.NoiseInjector().transform(clean)
    extracted = skecg.NoiseExtractor().transform(noisy)
    assert snr(noisy.signal - clean.signal, extracted.aux["noise"]) > 10
    assert snr(clean, skecg.LMSSignError(reference="noise").transform(extracted)) > 8


@pytest.mark.parametrize(
    ("cls", "kind"),
    [
        (skecg.WaveletShrinkage, "white"),
        (skecg.WaveletICA, "wander"),
        *((skecg.NoiseInvariantDenoiser, kind) for kind in ("white", "wander", "motion", "mixed")),
    ],
)
def test_wavelet_methods_remove_their_noise(cls, kind):
    clean = simulated(60, ectopy=0).replace(rest=None)
    assert snr(clean, cls().transform(skecg.NoiseInjector(kind=kind).transform(clean))) > 2.5


def test_bandpass_equals_scipy_and_notches_mains():
    clean = simulated()
    expected = signal.sosfiltfilt(signal.butter(2, 0.5, "high", fs=250, output="sos"), clean.signal)
    assert_allclose(
        skecg.BandpassFilter(high_hz=None).transform(clean).signal[:, 2000:-2000],
        expected[:, 2000:-2000],
        atol=1e-6,
    )
    humming = clean.replace(
        signal=clean.signal + np.sin(2 * np.pi * 50 * np.arange(clean.n_times) / 250)
    )
    notched = skecg.BandpassFilter(low_hz=None, high_hz=None, notch_hz=50).transform(humming)
    assert snr(clean.crop(2, 38), notched.crop(2, 38)) > 30


@pytest.mark.parametrize("cls", [skecg.SingleLeadAdaptive, skecg.NoiseInvariantDenoiser])
@pytest.mark.parametrize(("name", "start_s"), [("106", 1400), ("208", 470)])
def test_ventricular_beats_survive_where_they_are_as_common_as_normal_ones(
    data, cls, name, start_s
):
    clean = real(name, start_s, start_s + 240).pick(0)
    assert share_made_normal(clean, cls().transform(clean)) == 0


def test_in_muscle_noise_the_guard_and_the_detector_cost_chens_method_much_of_its_gain(data):
    clean = real("209").pick(0)
    noisy = skecg.NoiseInjector(kind="muscle").transform(clean)
    told = Annotated(beats=clean.annotations.beats.positions)
    as_published = skecg.NoiseInvariantDenoiser(detector=told, protect_ectopic=False)
    default_db = snr(clean, skecg.NoiseInvariantDenoiser().transform(noisy))
    assert snr(clean, as_published.transform(noisy)) > max(default_db + 1, 6)
    assert default_db > control_snr(clean, noisy)


@pytest.mark.parametrize("name", ["106", "203", "208"])
def test_chens_method_improves_light_noise_and_spares_irregular_hearts(data, name):
    clean, stage = real(name).pick(0), skecg.NoiseInvariantDenoiser()
    assert snr(clean, stage.transform(clean)) > 20
    for kind in ("white", "wander", "motion"):
        for snr_db in (20, 10):
            noisy = skecg.NoiseInjector(kind=kind, snr_db=snr_db).transform(clean)
            assert snr(clean, stage.transform(noisy)) > snr_db


@pytest.mark.parametrize(
    ("cls", "name"),
    [
        (skecg.NoiseInvariantDenoiser, "protect_ectopic"),
        (skecg.TTQAClosedLoop, "beat_s"),
        (skecg.TTQAClosedLoop, "steady_level"),
        (skecg.FastICADenoiser, "steady_level"),
        (skecg.RedundantICA, "regress_motion"),
        (skecg.NoiseInjector, "part"),
    ],
)
def test_a_stage_saved_before_it_had_a_parameter_takes_the_default(cls, name):
    old = cls()
    delattr(old, name)
    assert pickle.loads(pickle.dumps(old)).get_params() == cls().get_params()
