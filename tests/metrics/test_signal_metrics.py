import numpy as np
import pytest
import wfdb
from numpy.testing import assert_allclose

import skecg
from skecg import metrics
from tests.helpers import highpassed, simulated

X = np.random.default_rng(0).normal(size=400)


def test_decibels_and_percent():
    assert metrics.snr(X, 1.1 * X) == pytest.approx(20)
    assert metrics.prmse(X, 1.1 * X) == pytest.approx(10)
    assert metrics.snr_improvement(X, 2 * X, 1.1 * X) == pytest.approx(20)
    assert metrics.snr(X, np.where(X > 1, np.nan, 1.1 * X)) == pytest.approx(20)
    assert metrics.spectral_snr(X, -np.sqrt(1.1) * X) == pytest.approx(10)
    with pytest.raises(ValueError, match="one shape and length"):
        metrics.snr(X, X[1:])


def test_cross_correlation():
    other = X + X[::-1] ** 2
    assert metrics.cross_correlation(X, other) == pytest.approx(np.corrcoef(X, other)[0, 1])
    assert (
        metrics.cross_correlation(X, np.roll(X, 3))
        < 0.2
        < 0.98
        < metrics.cross_correlation(X, np.roll(X, 3), max_lag=3)
    )


def test_dtw_equals_a_plain_loop():
    a, b, cost = X[:30], X[30:60], np.full((31, 31), np.inf)
    cost[0, 0] = 0
    for i, j in np.ndindex(30, 30):
        cost[i + 1, j + 1] = (a[i] - b[j]) ** 2 + min(cost[i, j], cost[i, j + 1], cost[i + 1, j])
    assert metrics.dtw_distance(a, b) == pytest.approx(np.sqrt(cost[-1, -1]))


def test_ar_spectra_ignore_gain_and_notice_tones():
    clean = simulated().replace(rest=None)
    assert metrics.ar_spectrum_correlation(clean, -3 * clean.signal) == pytest.approx(1)
    assert (
        metrics.ar_spectrum_correlation(
            clean, skecg.NoiseInjector(kind="sinusoids").transform(clean)
        )
        < 0.8
    )


def test_heart_rate_error():
    assert metrics.heart_rate_error(np.arange(0, 1001, 100), np.arange(0, 1001, 50), 100) == 60
    # One missed beat halves the rate for a fifth of the time.
    assert metrics.heart_rate_error(
        np.arange(0, 1001, 100), np.delete(np.arange(0, 1001, 100), 4), 100
    ) == pytest.approx(30 / np.sqrt(5))


@pytest.mark.parametrize(
    ("table_1", "table_2"),
    [
        ([52.56, 25.86, 30.63, 18.62, 11.29, 40.58, 47.01, 27.03], [1.93, 1.74, 1.87, 1.76]),
        ([59.91, 14.83, 26.99, 4.38, 6.37, 31.05, 52.24, 12.06], [2.10, 1.85, 2.05, 1.88]),
        ([42.03, 30.19, 20.56, 9.76, 9.62, 33.70, 53.36, 10.73], [2.09, 1.91, 2.02, 1.87]),
    ],
)
def test_rd_ica_table_2(table_1, table_2):
    cases = [None, *(np.where(np.arange(8) == stressed, 0.9, 0.4) for stressed in (0, 3, 6))]
    assert_allclose([metrics.wda(np.divide(table_1, 100), w) for w in cases], table_2, atol=0.011)


def test_feature_differences_see_a_change_of_size_only():
    recording = simulated(ectopy=0)
    rest, smaller = (
        metrics.ensemble_average(recording.replace(signal=gain * recording.signal))
        for gain in (1, 0.8)
    )
    assert_allclose(
        list(metrics.feature_differences(rest, smaller).values()),
        [0.2, 0, 0, 0.2, 0, 0, 0.2, 0],
        atol=1e-6,
    )


def test_waves_against_ludb_boundaries(data):
    errors = {"p": [], "N": [], "t": []}
    for number in range(1, 200, 4):
        labels = wfdb.rdann(str(data / "ludb" / str(number)), "ii")
        symbols, samples = np.array(labels.symbol), labels.sample
        beats, recording = samples[symbols == "N"], skecg.datasets.load_record("ludb", str(number))
        waves = metrics.measure_waves(metrics.ensemble_average(highpassed(recording), beats))
        for symbol, name in zip(errors, ("P", "QRS", "T"), strict=True):
            peaks = np.flatnonzero(symbols[1:-1] == symbol) + 1
            if len(peaks) >= 3:
                own = beats.take(
                    np.searchsorted(beats, samples[peaks]) - (symbol == "t"), mode="clip"
                )
                bounds = [np.median(samples[peaks + side] - own) / 500 for side in (-1, 1)]
                errors[symbol].append(
                    np.subtract([waves[name].onset_s, waves[name].offset_s], bounds)
                )
    medians_ms = {
        symbol: 1000 * np.median(np.abs(values), axis=0).max() for symbol, values in errors.items()
    }
    assert medians_ms["p"] < 10 and medians_ms["N"] < 10 and medians_ms["t"] < 20
