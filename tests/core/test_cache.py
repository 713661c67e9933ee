import os
import subprocess
import sys
import tempfile
import threading
import uuid
from collections import Counter
from multiprocessing import AuthenticationError
from multiprocessing.connection import Client
from pathlib import Path

import numpy as np
import pytest
from joblib import Parallel, delayed
from sklearn.model_selection import GridSearchCV, GroupKFold
from sklearn.pipeline import make_pipeline

import skecg
from skecg.core import cache, cache_sharing, fingerprint
from tests.helpers import SIGNAL_STAGES, cohort, simulated

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs file modes and process groups")


@pytest.fixture(autouse=True)
def _fresh_cache():
    skecg.clear_cache()
    yield
    skecg.configure_cache()


def logging_denoiser():
    class Logging(skecg.Denoiser):
        """Leaves a file for each recording that it works on, whichever process it runs in."""

        cache_version = 1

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
    stage.transform(recording.replace(calibrated=False))
    assert calls(tmp_path).total() == 5


def scaler(gain, **attributes):
    class Scale(skecg.Denoiser):
        def __init__(self, *, lock=None):
            self.lock = lock

        def _denoise(self, recording):
            return gain[0] * recording.signal

    for name, value in attributes.items():
        setattr(Scale, name, value)
    return Scale


def gain_of(stage):
    return stage.transform(simulated()).signal.max() / simulated().signal.max()


def test_a_users_stage_is_run_anew_whatever_it_depends_on():
    gain = [1]
    stage = scaler(gain)()
    assert gain_of(stage) == 1
    gain[0] = 2
    assert (gain_of(stage), gain_of(scaler([4])())) == (2, 4)


def test_a_users_stage_is_cached_by_the_version_that_it_states():
    assert [gain_of(scaler([gain], cache_version="a")()) for gain in (1, 2)] == [1, 1]
    assert gain_of(scaler([2], cache_version="b")()) == 2


@pytest.mark.parametrize("attributes", [{}, {"cache_version": 1}])
def test_a_stage_that_holds_a_lock_works(attributes):
    assert gain_of(scaler([2], **attributes)(lock=threading.Lock())) == 2


@pytest.mark.parametrize("base", [skecg.BandpassFilter, scaler([1], cache_version=1)])
def test_a_subclass_does_not_inherit_its_place_in_the_cache(base):
    for gain in (1, 2):
        child = type("Child", (base,), {"_denoise": lambda _, given, by=gain: by * given.signal})
        assert gain_of(child()) == gain


def test_our_stage_is_not_cached_around_a_users_selector():
    class Keep(skecg.Selector):
        def select(self, components, fs):
            return np.full(components.shape[:-1], keeps)

    stage, keeps = skecg.FastICADenoiser(selector=Keep()), True
    assert gain_of(stage) == pytest.approx(1)
    keeps = False
    assert gain_of(stage) < 0.2


@pytest.mark.parametrize("cls", [*SIGNAL_STAGES, skecg.BeatSegmenter, skecg.TemplateFeatures])
def test_our_stages_have_one_key_fitted_or_not(cls):
    fitted = make_pipeline(cls()).set_output(transform="pandas").fit(cohort()[0])[0]
    assert fingerprint.fingerprint(fitted) == fingerprint.fingerprint(cls()) is not None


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


def test_what_is_not_configured_comes_from_the_environment(tmp_path, monkeypatch):
    with monkeypatch.context() as environment:
        environment.setenv("SKECG_CACHE_DIR", str(tmp_path))
        environment.setenv("SKECG_CACHE_MB", "0")
        skecg.configure_cache(folder_mb=100)
        with cache.memory_limit(50):
            skecg.BandpassFilter().transform(simulated())
        assert (len(list(tmp_path.glob("*.npz"))), len(cache._memory)) == (1, 0)
        environment.setenv("SKECG_CACHE_MB", "lots")
        with pytest.raises(ValueError, match="SKECG_CACHE_MB must be a number"):
            skecg.configure_cache()


@posix_only
def test_only_the_user_can_read_the_folder(tmp_path):
    umask = os.umask(0)
    try:
        skecg.configure_cache(folder=tmp_path / "cache")
        skecg.BandpassFilter().transform(simulated())
    finally:
        os.umask(umask)
    assert list(tmp_path.rglob("*.npz"))
    assert not any(path.stat().st_mode & 0o077 for path in tmp_path.rglob("*"))


def test_workers_fill_the_folder_that_the_parent_names(tmp_path):
    X, _, _ = cohort()
    skecg.configure_cache(memory_mb=0, folder=tmp_path)
    stage = skecg.BandpassFilter(high_hz=31.7)
    Parallel(2)(delayed(stage.transform)(X) for _ in range(2))
    assert len(list(tmp_path.glob("*.npz"))) == len(X.recordings)


KILLED_SEARCH = """
import os, signal, skecg
from sklearn.model_selection import GroupKFold, cross_val_score
X, y, groups = skecg.datasets.simulate(2, duration_s=30)
model = skecg.make_beat_classifier(skecg.BandpassFilter(), "nb")
kill_all = lambda *_: os.killpg(0, signal.SIGKILL)
cross_val_score(model, X, y, groups=groups, cv=GroupKFold(2), n_jobs=2, scoring=kill_all)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere an empty socket is left")
def test_a_killed_search_leaves_no_file(tmp_path):
    environment = os.environ | {"TMPDIR": str(tmp_path), "JOBLIB_TEMP_FOLDER": str(tmp_path)}
    command = [sys.executable, "-c", KILLED_SEARCH]
    assert subprocess.run(command, env=environment, start_new_session=True).returncode == -9
    assert [path for path in tmp_path.rglob("*") if path.is_file()] == []


SEARCH_ON_MACOS = """
import sys, skecg, tests.core.test_cache as tests
from skecg.core import cache_sharing
from types import SimpleNamespace
cache_sharing.sys = SimpleNamespace(platform="darwin")
cache_sharing.serve(lambda key, compute: (key, 0))
address = cache_sharing._address(tests.os.getpid())
with tests.Client(address, authkey=cache_sharing._secret()) as worker:
    worker.send("key")
    print(worker.recv()[0], tests.Path(address).is_socket())
"""


@posix_only
def test_where_sockets_are_files_the_parent_answers_and_removes_its_own():
    with tempfile.TemporaryDirectory() as folder:  # pytest's are too deep for a socket.
        command, environment = [sys.executable, "-c", SEARCH_ON_MACOS], {"TMPDIR": folder}
        printed = subprocess.check_output(command, env=os.environ | environment)
        assert (printed, os.listdir(folder)) == (b"key True\n", [])  # noqa: PTH208


def test_a_plain_pickle_of_beats_starts_no_thread():
    code = "import pickle, threading, skecg; pickle.dumps(skecg.datasets.simulate(1)[0])"
    command = [sys.executable, "-c", f"{code}; print(threading.active_count())"]
    assert subprocess.check_output(command).split() == [b"1"]


def test_the_parent_serves_on_after_a_stranger_and_a_lost_worker():
    cache.share_with_workers()
    address, secret = cache_sharing._address(os.getpid()), cache_sharing._secret()
    with pytest.raises(AuthenticationError):
        Client(address, authkey=b"a guess")
    with Client(address, authkey=secret) as lost:
        lost.send("key")
        assert lost.recv()[0] is None  # It is told to compute, and never reports back.
    assert cache.cached("key", lambda: {"rows": np.ones(1)})["rows"] == 1
    with Client(address, authkey=secret) as worker:
        worker.send("key")
        assert worker.recv()[0]["rows"] == 1


def test_a_shared_generator_is_drawn_from_in_order():
    recordings = list(cohort()[0].recordings)
    together, singly = (
        skecg.NoiseInjector(random_state=np.random.RandomState(0), n_jobs=2) for _ in range(2)
    )
    for done, recording in zip(together.transform(recordings), recordings, strict=True):
        assert np.array_equal(done.signal, singly.transform(recording).signal)


def test_n_jobs_keeps_the_order():
    recordings = list(cohort()[0].recordings)
    for done, recording in zip(
        skecg.BandpassFilter(n_jobs=2).transform(recordings), recordings, strict=True
    ):
        assert np.array_equal(done.signal, skecg.BandpassFilter().transform(recording).signal)
