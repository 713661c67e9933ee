import json
import multiprocessing
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import skecg
from skecg.network import maps
from skecg.network.preprocess import preprocess
from skecg.network.weights import MANIFEST, SHIPPED, open_weights
from skecg.workflows.seen import was_trained_on
from tests.helpers import cohort, other_bundle, simulated

FILES = [path for path in SHIPPED.parent.rglob("*") if path.suffix in (".onnx", ".npz", ".json")]


def test_all_weights_are_under_10_mb():
    assert 5e6 < sum(path.stat().st_size for path in FILES) < 10e6


def test_no_weights_name_the_machine_they_were_made_on():
    assert all(
        b'.py"' not in path.read_bytes() and b"/training" not in path.read_bytes() for path in FILES
    )


def test_the_cache_tells_what_a_folder_holds_now(tmp_path):
    X, folder = cohort()[0], other_bundle(tmp_path / "own")
    own = skecg.NeuralFeatures(weights=folder).transform(X)
    for path in SHIPPED.iterdir():
        (folder / path.name).write_bytes(path.read_bytes())
    again = skecg.NeuralFeatures(weights=folder).transform(X)
    assert_array_equal(again, skecg.NeuralFeatures().transform(X))
    assert np.abs(own - again).max() > 0.5


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        (MANIFEST, None, "has none.*let that command finish"),
        (MANIFEST, b"{", "is damaged"),
        (MANIFEST, json.dumps({"layout": 99, "files": {}}).encode(), "Upgrade skecg"),
        ("first.onnx", None, "first.onnx.*is missing"),
        ("trust.onnx", b"half", "trust.onnx.*not the file"),
    ],
)
def test_a_broken_bundle_is_refused(tmp_path, name, content, message):
    path = other_bundle(tmp_path / "own") / name
    path.write_bytes(content) if content else path.unlink()
    with pytest.raises(ValueError, match=message):
        skecg.NeuralDetector(weights=tmp_path / "own").fit([])


def test_skecg_knows_whom_it_was_trained_on():
    def is_known(name, fs):
        return was_trained_on(skecg.Recording([0, 0], fs, name=name))

    assert is_known("101", 360) and is_known("800", 128) and is_known("A00002", 300)
    assert not any(is_known(name, 360) for name in (*skecg.datasets.DS2, "118", "116", "800"))


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="cannot fork")
@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_used_detector_survives_a_pickle_and_a_fork():
    detector, recording = skecg.NeuralDetector(), simulated(snr_db=-6)
    here = detector.detect(recording)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        copy = pickle.loads(pickle.dumps(detector))
        assert_array_equal(pool.apply_async(copy.detect, [recording]).get(60), here)


def test_chunks_leave_no_seams(monkeypatch):
    given = preprocess(simulated(60, snr_db=0).signal[0], 250)
    whole = maps.run_first(maps.blank_maps(given), open_weights())
    monkeypatch.setattr(maps, "_CHUNK", 10)
    parts = maps.run_first(maps.blank_maps(given), open_weights())
    assert skecg.metrics.snr(whole.clean, parts.clean) > 35
    assert_allclose(parts.heat, whole.heat, atol=0.1)
