import pickle
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
import skops.io
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

import skecg
from skecg.dsp.resample import resample
from skecg.workflows.classifiers import CLASSIFIERS, balanced_sample
from skecg.workflows.file_names import named, present_name, public_name
from tests.helpers import ESTIMATORS, cohort, other_bundle, real

X, y, groups = cohort()
HERE = Path(__file__).parent  # Its files of formats 1 and 2 must never be written anew.


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", CLASSIFIERS)
def test_each_classifier_learns_and_survives_a_file(tmp_path, name):
    train = groups != groups[0]
    model = skecg.make_beat_classifier(classifier=name).fit(X[train], y[train])
    assert model.score(X[~train], y[~train]) > 0.9
    skecg.save(model, tmp_path / "model.skops")
    assert_array_equal(skecg.load(tmp_path / "model.skops").predict(X), model.predict(X))


def test_the_commonest_class_is_thinned():
    labels = np.repeat(["N", "V", "S"], [5000, 400, 30])
    rows = np.arange(len(labels))
    kept, kept_labels, weights = balanced_sample(rows[:, None], labels, 2.0 * rows)
    assert Counter(kept_labels) == {"N": 1200, "V": 400, "S": 30}
    assert_array_equal(kept_labels, labels[kept[:, 0]])
    assert_array_equal(weights, 2 * kept[:, 0])


@pytest.mark.parametrize(("fs", "leads"), [(360, [0, 1]), (130, [0]), (1000, [1, 0, 1])])
def test_pretrained_on_a_patient_it_has_not_seen(data, fs, leads):
    source = real("233")
    labels = skecg.Annotations(
        np.floor(source.annotations.positions * fs / 360), source.annotations.symbols
    )
    recording = skecg.Recording(
        [resample(source.signal[row], 360, fs) for row in leads], fs, annotations=labels
    )
    found = skecg.annotate(skecg.pretrained(), recording)
    assert skecg.metrics.ec57(recording, found, start_s=0).v_f1["gross"] > 97
    assert np.median(found.probabilities) > 0.9


def test_a_file_carries_its_networks_into_a_skecg_that_ships_others(tmp_path, monkeypatch):
    model = make_pipeline(skecg.NeuralFeatures(), CLASSIFIERS["nb"]).fit(X, y)
    features = model[0].transform(X)
    skecg.save(model, tmp_path / "model.skops")
    later = other_bundle(tmp_path / "later")
    monkeypatch.setattr("skecg.network.weights.SHIPPED", later)
    assert np.abs(skecg.NeuralFeatures().transform(X) - features).max() > 0.5

    loaded = skecg.load(tmp_path / "model.skops")
    for copy in (loaded, pickle.loads(pickle.dumps(loaded))):
        assert_array_equal(copy[0].transform(X), features)
    assert_array_equal(loaded.fit(X, y)[0].transform(X), skecg.NeuralFeatures().transform(X))


def test_a_file_needs_no_folder_of_weights(tmp_path):
    model = skecg.pretrained(weights=other_bundle(tmp_path / "own"))
    expected = model.predict_proba(X)
    assert np.abs(expected - skecg.pretrained().predict_proba(X)).max() > 0.1
    skecg.save(model, tmp_path / "model.skops")
    (tmp_path / "own").rename(tmp_path / "gone")
    assert_array_equal(skecg.load(tmp_path / "model.skops").predict_proba(X), expected)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["pretrained", "neural", "waves"])
def test_a_model_of_format_2_predicts_as_it_did(name, tmp_path):
    """The file holds what that release made of a simulated recording in noise."""
    model = skecg.load(HERE / "format_2_fitted.skops").models_[name]
    with np.load(HERE / "format_2_fitted.npz") as stored:
        recording = skecg.Recording(stored["counts"] / 200, 250, leads=["II", "V2"])
        beats, expected = skecg.Beats.at(recording, stored["positions"]), stored[name]
    assert_allclose(model.predict_proba(beats), expected, atol=1e-3)
    skecg.save(model, tmp_path / "again.skops")
    assert_allclose(skecg.load(tmp_path / "again.skops").predict_proba(beats), expected, atol=1e-3)


def test_every_stage_and_the_shipped_model_can_be_saved(tmp_path):
    for model in (make_pipeline(*(cls() for cls in ESTIMATORS)), skecg.pretrained()):
        skecg.save(model, tmp_path / "model.skops")
        assert repr(skecg.load(tmp_path / "model.skops")) == repr(model)
    assert_allclose(skecg.load(tmp_path / "model.skops").predict_proba(X), model.predict_proba(X))


def test_a_file_of_format_1_still_opens_with_every_stage():
    """It also holds a model that was fitted on a cohort like this one, in other noise."""
    model = skecg.load(HERE / "format_1.skops")
    assert len({type(stage) for stage in model.every_stage_} & set(ESTIMATORS)) == 26
    assert all(repr(stage) == repr(type(stage)()) for stage in model.every_stage_)
    assert model.score(X, y) > 0.9


@pytest.fixture(scope="module")
def stored():
    """Models of version 0.1, their input as integers, and what that version made of it."""
    as_0_1_asked = ["skecg.core.recording.Annotations", "skecg.inference.annotate"]
    holder = skecg.load(HERE / "format_1_fitted.skops", trusted=as_0_1_asked)
    with np.load(HERE / "format_1_fitted.npz") as arrays:
        expected = dict(arrays)
    aux = {"impedance": expected["sensor"] / 10}
    recording = skecg.Recording(
        expected["counts"] / 200, 128, leads=["II", "V2"], aux=aux, rest=(0, 8)
    )
    return holder, skecg.Beats.at(recording, expected["positions"]), expected


@pytest.mark.parametrize("name", [*CLASSIFIERS, "wavelet", "auto"])
def test_a_model_of_format_1_predicts_as_it_did(stored, name):
    holder, beats, expected = stored
    model = holder.models_[name]
    assert_array_equal(model.predict(beats), expected[f"{name} labels"])
    scores = model.decision_function(beats) if name == "svm" else model.predict_proba(beats)
    # "auto" now runs on retrained networks, as `load` warns, so only its labels are the same.
    assert_allclose(scores, expected[f"{name} scores"], atol=0.05 if name == "auto" else 1e-5)


def test_features_and_parameters_of_format_1_mean_the_same(stored):
    holder, beats, expected = stored
    assert_allclose(holder.models_["svm"][:2].transform(beats), expected["features"], atol=1e-5)
    ica, rr, injector, function = holder.nested_
    assert (ica.selector.threshold, ica.frame_s, rr.detector.lead) == (0.7, 6, "V2")
    assert injector.kind.annotations.symbols.tolist() == ["N"]
    assert skecg.metrics.snr(*beats.recordings, injector.transform(beats).recordings[0]) > 3
    assert function.func is skecg.annotate


@pytest.mark.filterwarnings("error")
def test_a_file_names_nothing_of_ours_by_its_module(tmp_path):
    stages = [*(cls() for cls in ESTIMATORS), skecg.NoiseInjector(kind=X.recordings[0].crop(0, 2))]
    skecg.save(make_pipeline(*stages, *CLASSIFIERS.values()), tmp_path / "model.skops")
    names = skops.io.get_untrusted_types(file=tmp_path / "model.skops")
    expected = [*ESTIMATORS, *map(type, CLASSIFIERS.values()), skecg.Recording, skecg.Annotations]
    assert {name for name in names if "skecg" in name} == {f"skecg.{c.__name__}" for c in expected}
    assert len(skecg.load(tmp_path / "model.skops")) == len(stages) + len(CLASSIFIERS)


def test_every_public_name_leads_back_to_itself():
    assert all(public_name(present_name(name)) == name for name in named())


def test_our_functions_need_trust(tmp_path):
    with pytest.warns(UserWarning, match=r"trusted=\['skecg.write'\]"):
        skecg.save(FunctionTransformer(skecg.write), tmp_path / "model.skops")
    with pytest.raises(ValueError, match="not trusted.*skecg.write"):
        skecg.load(tmp_path / "model.skops")
    assert skecg.load(tmp_path / "model.skops", trusted=["skecg.write"]).func is skecg.write


def test_foreign_code_needs_trust(tmp_path):
    with pytest.warns(UserWarning, match="trusted="):
        skecg.save(FunctionTransformer(print), tmp_path / "model.skops")
    with pytest.raises(ValueError, match="not trusted.*builtins.print"):
        skecg.load(tmp_path / "model.skops")
    assert skecg.load(tmp_path / "model.skops", trusted=["builtins.print"]).func is print


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (pickle.dumps(1), "not a skecg model"),
        (skops.io.dumps([1]), "not a skecg model"),
        (skops.io.dumps({"skecg_format": 1, "model": 1})[:-30], "damaged"),
        (skops.io.dumps({"skecg_format": 99, "model": 1}), "Upgrade skecg"),
    ],
    ids=["pickle", "foreign", "truncated", "newer"],
)
def test_other_files_are_refused(tmp_path, content, message):
    (tmp_path / "model.skops").write_bytes(content)
    with pytest.raises(ValueError, match=message):
        skecg.load(tmp_path / "model.skops")


def test_a_failed_save_keeps_the_old_file(tmp_path, monkeypatch):
    def fail(_, path, **options):
        path.write_text("half")
        raise OSError("disk full")

    (tmp_path / "model.skops").write_text("old")
    monkeypatch.setattr(skops.io, "dump", fail)
    with pytest.raises(OSError, match="disk full"):
        skecg.save(skecg.pretrained(), tmp_path / "model.skops")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
