"""Other people's functions as stages."""

import joblib
import neurokit2
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline

import skecg
from skecg import FunctionDenoiser
from tests.helpers import simulated

RECORDING = simulated(12)
CALLS = []


def scaled(signal, fs, gain=2):
    CALLS.append(gain)
    signal *= gain  # In place, which must not reach the recording.
    return signal


def applied(signal, fs, network):
    return network(network.weight.new_tensor(signal)[:, None])[:, 0]


def test_a_neurokit_call_is_one_line():
    stage = FunctionDenoiser(neurokit2.ecg_clean, per_lead=True, kw_args={"method": "biosppy"})
    expected = [neurokit2.ecg_clean(lead, 250, method="biosppy") for lead in RECORDING.signal]
    assert_array_equal(stage.transform(RECORDING).signal, expected)


def test_the_function_sees_no_gaps_and_cannot_change_its_input():
    signal = RECORDING.signal.copy()
    signal[0, 100:200] = np.nan
    recording = RECORDING.replace(signal=signal)
    assert_array_equal(FunctionDenoiser(scaled).transform(recording).signal, 2 * signal)
    assert_array_equal(recording.signal, signal)


@pytest.mark.parametrize(("version", "n_calls"), [(None, 4), (1, 2)])
def test_it_is_cached_on_request(version, n_calls):
    skecg.clear_cache()
    CALLS.clear()
    for gain in (2, 3, 2, 3):
        stage = FunctionDenoiser(scaled, kw_args={"gain": gain}, cache_version=version)
        assert_array_equal(clone(stage).transform(RECORDING).signal, gain * RECORDING.signal)
    assert len(CALLS) == n_calls


def test_namesakes_do_not_share_results():
    def times(gain):
        return lambda signal, fs: gain * signal

    for gain, func in [(2, times(2)), (3, times(3)), (-1, lambda signal, fs: -signal)]:
        cleaned = FunctionDenoiser(func, cache_version=1).transform(RECORDING)
        assert_array_equal(cleaned.signal, gain * RECORDING.signal)


def test_a_lambda_joins_a_search_in_other_processes():
    stages = [FunctionDenoiser(lambda x, fs, g=g: g * x, cache_version=1) for g in (0.1, 0.5, 2)]
    model = Pipeline([("denoise", stages[0])])

    def scorer(model, X):
        return skecg.metrics.snr(X[0], model.transform(X)[0])

    search = GridSearchCV(model, {"denoise": stages}, scoring=scorer, cv=2, n_jobs=2)
    assert search.fit([RECORDING, simulated(13)]).best_index_ == 1


def test_a_torch_model_is_cached_by_its_weights_and_stored_by_joblib(tmp_path):
    torch = pytest.importorskip("torch")
    network = torch.nn.Conv1d(1, 1, 1, bias=False)
    stage = FunctionDenoiser(applied, kw_args={"network": network}, cache_version=1)
    for weight in (2, 3):
        torch.nn.init.constant_(network.weight, weight)
        cleaned = stage.transform(RECORDING)
        assert_allclose(cleaned.signal, weight * RECORDING.signal, atol=1e-5)
        assert clone(stage).transform(RECORDING).signal is cleaned.signal
    with pytest.raises(TypeError, match="torch module.*joblib.dump"):
        skecg.save(stage, tmp_path / "model")
    assert not list(tmp_path.iterdir())
    joblib.dump(stage, tmp_path / "model")
    assert_array_equal(joblib.load(tmp_path / "model").transform(RECORDING).signal, cleaned.signal)


def test_only_a_function_with_a_name_is_saved(tmp_path):
    def local(signal, fs):
        return signal

    for func in (local, lambda signal, fs: signal):
        with pytest.raises(TypeError, match="def at the top of a module"):
            skecg.save(FunctionDenoiser(func), tmp_path / "model")
    with pytest.warns(UserWarning, match="trusted"):
        skecg.save(FunctionDenoiser(scaled, kw_args={"gain": 3}), tmp_path / "model")
    stage = skecg.load(tmp_path / "model", trusted=[f"{__name__}.scaled"])
    assert_array_equal(stage.transform(RECORDING).signal, 3 * RECORDING.signal)


@pytest.mark.parametrize(
    ("func", "message"),
    [
        (lambda signal, fs: signal.T, "the shape that it gets"),
        (lambda signal, fs: None, "real numbers"),
        (lambda signal, fs: signal + 1j, "real numbers"),
        (lambda signal, fs: signal * np.nan, "NaN"),
        (lambda signal, fs: np.convolve(signal, [1.0]), "per_lead=True"),
        ("median", "func must be a function"),
    ],
)
def test_a_wrong_function_is_named(func, message):
    with pytest.raises(ValueError, match=message):
        FunctionDenoiser(func).transform(RECORDING)
