"""`NeuralFeatures` and the shipped classifier, on patients that they were not trained on."""

import numpy as np
import pytest
from sklearn.metrics import f1_score
from sklearn.neighbors import KNeighborsClassifier

import skecg
from benchmarks.classification import adapted
from benchmarks.events import with_tachycardia
from skecg.datasets import from_recordings, load_record
from skecg.network import beats as network
from skecg.network.weights import open_weights


def start_of(database, name, length_s=300):
    return from_recordings([load_record(database, name).crop(0, length_s)])[:2]


def test_gain_polarity_and_order_of_leads_do_not_matter():
    X = skecg.datasets.simulate(1, duration_s=40, snr_db=10)[0]
    (recording,) = X.recordings
    other = skecg.Recording(recording.signal[::-1] * [[-3], [0.2], [1000]] + 7, recording.fs)
    stage = skecg.NeuralFeatures()
    found = stage.transform(skecg.Beats.at(other, X.positions))
    np.testing.assert_allclose(found, stage.transform(X), atol=0.02)


@pytest.mark.parametrize("value", [np.nan, 0, 5])
def test_while_one_lead_is_off_the_other_gives_the_labels(value):
    X, y, _ = skecg.datasets.simulate(1, duration_s=90, snr_db=None, leads=["II", "V2"])
    signal = X.recordings[0].signal.copy()
    signal[0, 7000:15_000] = value
    beats = skecg.Beats.at(X.recordings[0].replace(signal=signal), X.positions)
    is_inside = (X.positions > 7500) & (X.positions < 14_500)
    labels = skecg.pretrained().predict(beats)
    np.testing.assert_array_equal(labels[is_inside] == "V", y[is_inside] == "V")


def test_chunks_of_beats_join_without_a_seam(monkeypatch):
    rng = np.random.default_rng(0)
    own = rng.normal(size=(1, 400, network.BEFORE + network.AFTER)).astype(np.float32)
    rr_s = rng.uniform(0.5, 1, 400)
    whole = network.describe(own, rr_s, open_weights())
    monkeypatch.setattr(network, "_CHUNK", 100)
    np.testing.assert_allclose(network.describe(own, rr_s, open_weights()), whole, atol=1e-3)


def test_few_labels_of_one_patient_serve_another(data):
    stage = skecg.NeuralFeatures()
    (X, y), (new, truth) = (start_of("svdb", name, 600) for name in ("863", "828"))
    classifier = KNeighborsClassifier(3).fit(stage.transform(X), y)
    assert f1_score(truth == "S", classifier.predict(stage.transform(new)) == "S") > 0.8


def test_a_sustained_tachycardia_is_labelled_v(data):
    recording, run = with_tachycardia(load_record("mitdb", "221"), 100, 30, 180)
    found = skecg.annotate(skecg.pretrained(), recording.crop(0, 200))
    is_inside = (found.positions > run[0] - 50) & (found.positions < run[-1] + 50)
    assert np.sum(found.symbols[is_inside] == "V") >= 0.9 * len(run)


def test_paced_beats_are_q(data):
    X, y = start_of("mitdb", "107", 60)
    assert np.mean(skecg.pretrained().predict(X)[y == "Q"] == "Q") > 0.8


def test_what_is_no_beat_gets_a_low_probability(data):
    X, _ = start_of("mitdb", "215", 60)
    between = (X.positions[10:-10:9] + X.positions[11:-9:9]) // 2
    positions = np.sort(np.r_[X.positions, between])
    model, beats = skecg.pretrained(), skecg.Beats.at(X.recordings[0], positions)
    sure, is_false = model.predict_proba(beats).max(axis=1), np.isin(positions, between)
    assert np.median(sure[is_false]) < 0.8 < np.median(sure[~is_false])
    assert np.mean(model.predict(beats)[is_false] == "V") < 0.2


@pytest.mark.parametrize("name", ["116", "215"])
def test_the_ends_of_a_strip_are_labelled_like_its_middle(data, name):
    recording, model = load_record("mitdb", name), skecg.pretrained()
    strips = [recording.crop(start_s, start_s + 10) for start_s in range(20, 420, 10)]
    normal = [strip for strip in strips if set(strip.annotations.beats.symbols) == {"N"}]
    ends = np.array([skecg.annotate(model, strip).symbols[[0, -1]] for strip in normal])
    assert len(normal) > 5 and np.sum(ends != "N") <= 1


def test_a_patients_own_labels_improve_the_rest_of_the_record(data):
    X, y = start_of("svdb", "855", 1200)
    is_early, model = X.positions < 300 * 128, skecg.pretrained()
    before = model.score(X[~is_early], y[~is_early])
    assert adapted(model, X[is_early], y[is_early]).score(X[~is_early], y[~is_early]) > before
