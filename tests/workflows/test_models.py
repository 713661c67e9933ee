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
from tests.helpers import ESTIMATORS, cohort, real

X, y, groups = cohort()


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
    assert Counter(balanced_sample(np.zeros((5430, 1)), labels)[1]) == {
        "N": 1200,
        "V": 400,
        "S": 30,
    }


@pytest.mark.parametrize(("fs", "leads"), [(360, [0, 1]), (130, [0]), (1000, [1, 0, 1])])
def test_pretrained_on_a_patient_it_has_not_seen(data, fs, leads):
    source = real("119")
    labels = skecg.Annotations(
        np.floor(source.annotations.positions * fs / 360), source.annotations.symbols
    )
    recording = skecg.Recording(
        [resample(source.signal[row], 360, fs) for row in leads], fs, annotations=labels
    )
    found = skecg.annotate(skecg.pretrained(), recording)
    assert skecg.metrics.ec57(recording, found, start_s=0).v_f1["gross"] > 97
    assert np.median(found.probabilities) > 0.9


@pytest.mark.filterwarnings("error")
def test_every_stage_and_the_shipped_model_can_be_saved(tmp_path):
    for model in (make_pipeline(*(cls() for cls in ESTIMATORS)), skecg.pretrained()):
        skecg.save(model, tmp_path / "model.skops")
        assert repr(skecg.load(tmp_path / "model.skops")) == repr(model)
    assert_allclose(skecg.load(tmp_path / "model.skops").predict_proba(X), model.predict_proba(X))


def test_a_file_of_format_1_still_opens_and_means_the_same():
    """It holds every stage, and a model that was fitted on ``cohort()``. Never write it anew."""
    model = skecg.load(Path(__file__).with_name("format_1.skops"))
    assert len(model.every_stage_) == 26
    features = model[:2].transform(X)
    assert_allclose(features.mean(axis=0), model["scale"].mean_, atol=0.01)
    assert model.score(X, y) > 0.9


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
