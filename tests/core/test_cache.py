import os
import subprocess
import sys
import uuid
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from sklearn.model_selection import GridSearchCV, GroupKFold

import skecg
from skecg.core import cache, fingerprint
from tests.helpers import cohort, simulated


@pytest.fixture(autouse=True)
def _fresh_cache():
    skecg.clear_cache()
    yield
    skecg.configure_cache()


def logging_denoiser():
    class Logging(skecg.Denoiser):
        """Leaves a file for each recording that it works on, whichever process it runs in."""

        def __init__(self, *, log=None, gain=1):
            self.log = log
            self.gain = gain

        def _denoise(self, recording):
            assert recording.annotations is None
            Path(self.log, f"{self.gain} {recording.signal.sum()}_{uuid.uuid4().hex}").touch()
            return self.gain * recording.signal

    return Logging


def calls(folder):
    return Counter(path.name.partition("_")[0] for path in folder.iterdir())


@pytest.mark.parametrize("n_jobs", [None, 2])
def test_a_search_denoises_each_recording_once_per_parameter_set(tmp_path, n_jobs):
    X, y, groups = cohort()
    model = skecg.make_beat_classifier(logging_denoiser()(log=str(tmp_path)), "nb")
    grid = {"denoise__gain": [1, 2], "clf__var_smoothing": [0.1, 1]}
    GridSearchCV(model, grid, cv=GroupKFold(4), n_jobs=n_jobs).fit(X, y, groups=groups)
    assert list(calls(tmp_path).values()) == [1] * 2 * len(X.recordings)


def test_the_key_is_the_content(tmp_path):
    stage, recording = logging_denoiser()(log=str(tmp_path)), simulated()
    stage.transform([recording, recording.replace(signal=recording.signal.copy(), name="other")])
    assert calls(tmp_path).total() == 1
    stage.transform(
        [recording.replace(rest=None), recording.replace(fs=251), recording.pick(1, 0, 2)]
    )
    assert calls(tmp_path).total() == 4


def test_an_edited_class_meets_no_old_result():
    class Edited(skecg.Denoiser):
        def _denoise(self, recording):
            return recording.signal * 0

    Edited().transform(simulated())
    Edited._denoise = lambda self, recording: recording.signal * 0 + 1
    assert Edited().transform(simulated()).signal.min() == 1


def test_unseeded_stages_are_not_cached():
    stage = skecg.NoiseInjector(random_state=None)
    assert not np.array_equal(*(stage.transform(simulated()).signal for _ in range(2)))


def test_limits_hold_and_other_files_are_spared(tmp_path):
    (tmp_path / "mine.npz").write_text("not the cache's")
    skecg.configure_cache(memory_mb=0.5, folder=tmp_path, folder_mb=0.8)
    for high_hz in range(20, 30):
        skecg.BandpassFilter(high_hz=high_hz).transform(simulated())  # 0.24 MB each
    assert len(cache._memory) == 2
    assert len(list(tmp_path.glob("*.npz"))) == 3 + 1
    skecg.clear_cache()
    assert [path.name for path in tmp_path.iterdir()] == ["mine.npz"]


def test_the_folder_serves_again_unless_damaged_or_from_other_code(tmp_path, monkeypatch):
    (log := tmp_path / "log").mkdir()
    skecg.configure_cache(memory_mb=0, folder=tmp_path)
    stage = logging_denoiser()(log=str(log))
    stage.transform([simulated(), simulated()])
    assert calls(log).total() == 1
    (entry,) = tmp_path.glob("*.npz")
    entry.write_bytes(entry.read_bytes()[:1000])
    assert np.array_equal(stage.transform(simulated()).signal, simulated().signal)
    monkeypatch.setattr(fingerprint, "_installed_code", lambda: "the next version")
    stage.transform(simulated())
    assert calls(log).total() == 3


def test_nothing_is_left_in_the_temporary_folder(tmp_path):
    code = "import skecg, pickle, os; pickle.dumps(skecg.Beats.at(skecg.Recording([1], 1), [0]))"
    code += "; assert os.listdir(os.environ['TMPDIR'])"
    subprocess.run(
        [sys.executable, "-c", code], check=True, env=os.environ | {"TMPDIR": str(tmp_path)}
    )
    assert not list(tmp_path.iterdir())


def test_n_jobs_keeps_the_order():
    recordings = list(cohort()[0].recordings)
    for done, recording in zip(
        skecg.BandpassFilter(n_jobs=2).transform(recordings), recordings, strict=True
    ):
        assert np.array_equal(done.signal, skecg.BandpassFilter().transform(recording).signal)
