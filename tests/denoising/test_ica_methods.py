import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import skecg
from benchmarks.protocols import control_snr, p2_cases, p2_control, p2_snr
from skecg.denoising.reference_synth import bridge_rhythm
from skecg.denoising.selectors import normalised
from skecg.metrics import cross_correlation, detection_scores, snr
from tests.helpers import highpassed, real, simulated, with_em


@pytest.fixture(scope="module")
def twelve(data):
    clean = highpassed(skecg.datasets.load_ptb("s0014lre").pick(*range(12)).crop(0, 36)).replace(
        rest=(0, 8)
    )
    return clean, with_em(clean, electrode="RA")


def test_ttqa_table_1():
    kurtosis = np.array([0.0505, 0.0344, 0.3982, 0.5169])
    columns = [
        ([0.8248, 0.1111, 0.0419, 0.0221], [0.0018, 0.0093, 0.2856, 0.7032], 3e-4),
        ([0.9323, 0.0592, 0.0043, 0.0043], [0.0002, 0.0017, 0.4317, 0.5653], 3e-3),  # two digits
        ([0.1734, 0.2132, 0.2713, 0.3421], [0.0849, 0.0470, 0.4277, 0.4403], 3e-4),
    ]
    for spreads, printed, tolerance in columns:
        assert_allclose(normalised(kurtosis / spreads), printed, atol=tolerance)
    is_kept = normalised(kurtosis / columns[0][0]) >= skecg.KurtosisVarMean().threshold
    assert is_kept.tolist() == [False, True, True, True]


@pytest.mark.parametrize(
    ("statistic", "function"), [("mean", np.mean), ("median", np.median), ("variance", np.var)]
)
def test_indices_equal_a_plain_loop(statistic, function):
    components = stats.zscore(np.random.default_rng(0).laplace(size=(3, 400)), axis=1)
    ratios = [stats.kurtosis(c) / np.var([function(s) for s in np.split(c, 4)]) for c in components]
    assert_allclose(
        skecg.KurtosisVarMean(statistic=statistic).index(components, 100),
        ratios / np.sum(ratios),
        rtol=1e-6,
    )


@pytest.mark.parametrize("n_restarts", [1, 3])
def test_keeping_every_component_returns_the_input(twelve, n_restarts):
    stage = skecg.FastICADenoiser(
        selector=skecg.KurtosisVarMean(threshold=0), n_restarts=n_restarts
    )
    assert_allclose(stage.transform(twelve[1]).signal, twelve[1].signal, atol=1e-12)
    assert {len(frame.sources) for frame in stage.components(twelve[1])} == {8}


def test_max_kurtosis_recovers_a_source():
    ecg = simulated(ectopy=0).signal[0]
    swing = np.sin(np.arange(len(ecg)) / 9)
    mixed = skecg.Recording([ecg + swing, 0.5 * ecg - swing], 250)
    cleaned = skecg.FastICADenoiser(selector=skecg.MaxKurtosis()).transform(mixed).signal[0]
    assert np.corrcoef(cleaned, ecg)[0, 1] > 0.95


def test_frames_join_without_steps():
    """Whole frames are kept and dropped in turn, so that no error of ICA's can hide a step."""

    class Alternate(skecg.Selector):
        def select(self, components, fs):
            is_kept = np.arange(len(components))[:, None] % 2 == 0
            return np.broadcast_to(is_kept, components.shape[:-1])

    turns = 2 * np.pi * np.arange(8000) / 500  # The first lead peaks at each join.
    given = skecg.Recording([np.cos(turns), np.sin(turns)], 250)
    cleaned = skecg.FastICADenoiser(selector=Alternate()).transform(given).signal[0]
    assert_allclose(cleaned[[999, 1025, 1999, 2025]], [1, 0, 0, given.signal[0, 2025]], atol=1e-3)
    assert np.abs(np.diff(cleaned)).max() < 0.05


@pytest.mark.parametrize("features", ["spectral", "morphological"])
@pytest.mark.parametrize("centroid", ["dynamic", "markovian", "static"])
def test_ttqa_removes_a_moving_electrode(twelve, features, centroid):
    clean, noisy = twelve
    stage = skecg.TTQAClosedLoop(features=features, centroid=centroid)
    assert snr(clean.crop(8), stage.transform(noisy).crop(8)) > 4
    assert snr(clean, stage.transform(clean)) > 25
    trace = stage.trace(noisy)
    assert trace.start_s.tolist() == list(range(0, 36, 4))
    assert trace.cut[:2].sum() == 0 < trace.cut[2:].sum()


def test_ttqa_leaves_a_clean_holter_alone(data):
    assert snr(real("220"), skecg.TTQAClosedLoop().transform(real("220"))) > 25


@pytest.mark.parametrize("cls", [skecg.SpatialWienerDenoiser, skecg.AutoDenoiser])
def test_spatial_methods_on_a_moving_electrode(twelve, cls):
    clean, noisy = twelve
    assert snr(clean.crop(8), cls().transform(noisy).crop(8)) > 15


def test_rd_ica_is_ahead_of_its_baselines():
    clean, noisy = simulated(60), simulated(60, snr_db=-5)
    rd_ica, *others = (
        snr(clean, cls().transform(noisy))
        for cls in (skecg.RedundantICA, skecg.WaveletShrinkage, skecg.WaveletICA)
    )
    assert rd_ica > max(others) + 3


def test_the_reference_follows_the_beats_and_ignores_the_noise():
    noisy = simulated(snr_db=0, ectopy=0)
    done = skecg.AutoregressiveReferenceSynth().transform(noisy)
    assert done.signal is noisy.signal
    assert cross_correlation(simulated(ectopy=0), done.aux["reference"]) > 0.95


def test_the_ar_model_continues_an_alternating_rhythm():
    beats = np.cumsum(np.tile([200, 300], 40))
    assert_allclose(bridge_rhythm(np.delete(beats, np.s_[40:45]), 4), beats, atol=15)


def test_the_noise_of_each_frame_is_subtracted_as_in_plain_arrays():
    given = simulated(22, snr_db=0)  # The last frame is short, and so reaches back.
    stage = skecg.FastICADenoiser(selector=skecg.MaxKurtosis(), steady_level=False)
    leads, noises = given.signal, []
    for frame in stage.components(given):
        start = round(250 * frame.start_s)
        centred = leads - leads[:, start : start + 1000].mean(axis=1, keepdims=True)
        noises.append((frame.mixing * ~frame.kept) @ np.linalg.pinv(frame.mixing) @ centred)
    expected = leads - noises[0]
    for start, old, new in zip(range(1000, 5500, 1000), noises[:-1], noises[1:], strict=True):
        share = np.minimum(np.arange(5500 - start) / 24, 1)
        expected[:, start:] = (leads - old)[:, start:] - share * (new - old)[:, start:]
    assert np.abs(expected - leads).max() > 0.1
    assert_allclose(stage.transform(given).signal, expected, atol=1e-9)


@pytest.fixture(scope="module")
def motion(data):
    return highpassed(skecg.datasets.load_noise("em", part="train")).signal[0, 20_000:]


@pytest.mark.parametrize(
    ("n_leads", "electrodes", "least_db"),
    [(5, ("RA", "LA", "LL"), 0), (12, ("RA", "LA", "LL", "V2"), 9)],
)
def test_ttqa_beats_a_constant_gain_and_spares_clean_input(motion, n_leads, electrodes, least_db):
    cases, stage = p2_cases(electrodes, n_leads=n_leads, motion=motion), skecg.TTQAClosedLoop()
    gains = [p2_snr(a, stage.transform(b)) - p2_control(a, b) for a, b in cases]
    assert np.mean(gains) > least_db
    assert min(snr(clean, stage.transform(clean)) for clean, _ in cases) >= 25


@pytest.mark.parametrize(("name", "snr_db"), [("s0010_re", 10), ("s0014lre", -20)])
def test_a_steady_level_loses_no_beats(data, name, snr_db):
    clean = highpassed(skecg.datasets.load_ptb(name).pick("v2", "v3", "v4"))
    clean = skecg.Recording(clean.signal[:, ::4], 250, leads=clean.leads)
    noisy = [with_em(clean, snr_db, electrode="RA", random_state=seed) for seed in range(3)]
    truth, detect = skecg.PanTompkinsDetector().detect(clean), skecg.WaveletDetector().detect

    def n_missed(**options):
        stage = skecg.FastICADenoiser(selector=skecg.MaxKurtosis(), **options)
        return sum(detection_scores(truth, detect(each), 250).fn for each in stage.transform(noisy))

    assert n_missed() <= 2 < n_missed(steady_level=False)


def mixture(rng, weight):
    """Two sources of QRS complexes and a sway. The first lead holds ``weight`` of the sharper."""
    time_s = np.arange(3000) / 250
    from_beat = (time_s % 0.8 - 0.4) / 0.012
    sharp = np.exp(-(from_beat**2))
    broad = from_beat / 2 * np.exp(-((from_beat / 2) ** 2))
    sway = np.sin(2 * np.pi * 1.7 * time_s + rng.uniform(0, 6))
    mixing = np.array([[weight, 2, 0.1], [1, 0.2, 0.3], [0.2, -1, 0.5]])
    return skecg.Recording(mixing @ [sharp, broad, sway], 250)


@pytest.mark.parametrize("seed", range(3))
def test_a_lead_that_the_kept_component_misses_keeps_most_of_its_qrs(seed):
    given = mixture(np.random.default_rng(seed), 0.05)

    def sizes(**options):
        stage = skecg.FastICADenoiser(selector=skecg.MaxKurtosis(), **options)
        steps = (np.diff(each.signal) for each in (stage.transform(given), given))
        return np.divide(*(np.linalg.norm(each, axis=1) for each in steps))

    assert sizes(steady_level=False)[0] < 0.25
    assert 0.5 < sizes().min() <= sizes().max() < 1.05


def test_the_p_waves_of_a_standstill_are_not_raised_to_the_size_of_beats():
    given = mixture(np.random.default_rng(0), 1)
    time_s = np.arange(3000) / 250
    p_waves = np.outer([0.1, 0.05, 0.02], np.exp(-(((time_s % 0.8 - 0.2) / 0.03) ** 2)))
    sway = np.outer([0.1, 0.3, 0.5], np.sin(2 * np.pi * 1.7 * time_s))
    stopped = skecg.Recording(np.hstack([given.signal, p_waves + sway]), 250)
    cleaned = skecg.FastICADenoiser(selector=skecg.MaxKurtosis()).transform(stopped)
    assert np.ptp(cleaned.crop(13, 16).signal[0]) < 0.15


def test_rd_ica_does_more_than_turn_down_its_input(data):
    clean = highpassed(skecg.datasets.load_ptb("s0014lre").pick("ii", "vy"))
    clean = skecg.Recording(clean.signal[:, ::4], 250)
    noisy = with_em(clean, -4.64, reference="acceleration", reference_error=0.2)
    regressed, together = (
        snr(clean, skecg.RedundantICA(regress_motion=flag).transform(noisy))
        for flag in (True, False)
    )
    assert regressed > max(together, control_snr(clean, noisy) + 1)


def test_rd_ica_keeps_a_heartbeat_that_the_sensor_feels():
    clean = highpassed(simulated(60, ectopy=0)).pick(0)
    at_rest = skecg.NoiseInjector(snr_db=60, reference="acceleration", reference_heartbeat=10)
    assert snr(clean, skecg.RedundantICA().transform(at_rest.transform(clean))) > 18


@pytest.mark.parametrize("cls", [skecg.FastICADenoiser, skecg.TTQAClosedLoop, skecg.RedundantICA])
@pytest.mark.parametrize("gain", [0, -2])
def test_ica_warns_of_leads_that_hold_one_signal(cls, gain):
    leads = simulated(snr_db=0).signal
    with pytest.warns(UserWarning, match=f"{cls.__name__} has nothing to separate.*AutoDenoiser"):
        cls().transform(skecg.Recording([leads[0], gain * leads[0]], 250))
    late = np.where(np.arange(leads.shape[1]) > 5000, leads[1], gain * leads[0])
    with warnings.catch_warnings(action="error"):
        cls().transform(skecg.Recording([leads[0], late], 250))
