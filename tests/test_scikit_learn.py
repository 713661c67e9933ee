"""Beats under stock scikit-learn, imbalanced-learn and sktime."""

import pickle
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn import config_context
from sklearn.calibration import CalibratedClassifierCV
from sklearn.ensemble import BaggingClassifier, StackingClassifier, VotingClassifier
from sklearn.experimental import enable_halving_search_cv  # noqa: F401
from sklearn.inspection import permutation_importance
from sklearn.metrics import accuracy_score, make_scorer
from sklearn.model_selection import (
    GridSearchCV,
    GroupKFold,
    HalvingGridSearchCV,
    cross_val_predict,
    learning_curve,
    train_test_split,
)
from sklearn.naive_bayes import GaussianNB
from sklearn.pipeline import FeatureUnion, Pipeline, make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

import skecg
from tests.helpers import SIGNAL_STAGES, cohort, real

X, y, groups = cohort()
CV = GroupKFold(2)
GRID = {"denoise": ["passthrough", skecg.BandpassFilter()], "clf__var_smoothing": [1e-9, 0.1]}


def pipeline(classifier=None, **options):
    shape = Pipeline([("beats", skecg.BeatSegmenter()), ("wavelet", skecg.NoiseInvariantWavelet())])
    features = FeatureUnion([("rr", skecg.RRFeatures()), ("shape", shape)])
    steps = [
        ("denoise", skecg.BandpassFilter()),
        ("features", features),
        ("clf", GaussianNB() if classifier is None else classifier),
    ]
    return Pipeline(steps, **options)


def members():
    return [("nb", pipeline()), ("svm", pipeline(SVC()))]


def searched(search, n_jobs, **options):
    return (
        search(pipeline(), GRID, cv=CV, n_jobs=n_jobs, **options)
        .fit(X, y, groups=groups)
        .cv_results_["mean_test_score"]
    )


TOOLS = {
    "grid": lambda n: searched(GridSearchCV, n),
    "halving": lambda n: searched(HalvingGridSearchCV, n, random_state=0),
    "predict": lambda n: cross_val_predict(pipeline(), X, y, groups=groups, cv=CV, n_jobs=n) == y,
    "curve": lambda n: learning_curve(
        pipeline(), X, y, groups=groups, cv=CV, train_sizes=[0.7, 1.0], n_jobs=n
    )[2],
    "union": lambda n: pipeline().set_params(features__n_jobs=n).fit(X, y).predict(X) == y,
    "voting": lambda n: VotingClassifier(members(), n_jobs=n).fit(X, y).predict(X) == y,
    "stacking": lambda n: StackingClassifier(members(), cv=2, n_jobs=n).fit(X, y).predict(X) == y,
    "calibration": lambda n: (
        CalibratedClassifierCV(pipeline(), cv=2, n_jobs=n).fit(X, y).predict(X) == y
    ),
}


@pytest.mark.parametrize("tool", TOOLS)
def test_two_jobs_give_the_serial_result(tool):
    serial = TOOLS[tool](None)
    assert np.mean(serial) > 0.6
    assert_allclose(TOOLS[tool](2), serial)


def test_features_are_the_same_under_any_split():
    train, _, rows, _ = train_test_split(X, np.arange(len(X)), random_state=0)
    for stage in (skecg.RRFeatures(), skecg.TemplateFeatures(), skecg.BeatSegmenter()):
        skecg.clear_cache()
        part = stage.transform(train)
        skecg.clear_cache()
        assert_array_equal(part, stage.transform(X)[rows])


def test_pipeline_memory(tmp_path):
    for _ in range(2):
        assert_array_equal(
            pipeline(memory=str(tmp_path)).fit(X, y).predict(X), pipeline().fit(X, y).predict(X)
        )
    assert len(list(tmp_path.rglob("output.pkl"))) == 2


def test_smote():
    from imblearn.over_sampling import SMOTE
    from imblearn.pipeline import Pipeline

    *steps, last = pipeline().steps
    model = Pipeline([*steps, ("smote", SMOTE(random_state=0)), last]).fit(X, y)
    assert_allclose(model["clf"].class_prior_, 1 / 3)
    assert set(skecg.annotate(model, X.recordings[0]).symbols) == {"N", "S", "V"}


@pytest.mark.parametrize("n_jobs", [2, None])
def test_a_sktime_classifier_ends_a_search(n_jobs):
    from sktime.classification.distance_based import KNeighborsTimeSeriesClassifier

    segmenter = skecg.BeatSegmenter(flatten=False, lead="all", rate_hz=40)
    steps = [("denoise", skecg.AutoDenoiser()), ("beats", segmenter)]
    model = Pipeline([*steps, ("clf", KNeighborsTimeSeriesClassifier(distance="euclidean"))])
    grid = {"clf__n_neighbors": [1, 3]}
    search = GridSearchCV(model, grid, cv=CV, n_jobs=n_jobs, error_score="raise")
    assert search.fit(X[::3], y[::3], groups=groups[::3]).score(X[1::3], y[1::3]) > 0.8


def in_a_new_process(code, *arguments):
    subprocess.run([sys.executable, "-c", code, *map(str, arguments)], check=True)


def test_a_pickled_sktime_pipeline_predicts_in_a_new_process(tmp_path):
    from sktime.classification.distance_based import KNeighborsTimeSeriesClassifier

    last, few = KNeighborsTimeSeriesClassifier(distance="euclidean"), X[:40]
    model = Pipeline([("beats", skecg.BeatSegmenter()), ("clf", last)]).fit(few, y[:40])
    (tmp_path / "model").write_bytes(pickle.dumps((model, few, y[:40])))
    code = "import pickle, sys; model, X, y = pickle.load(open(sys.argv[1], 'rb'))"
    in_a_new_process(code + "; assert model.score(X, y) == 1", tmp_path / "model")


@pytest.mark.parametrize(("version", "is_patched"), [("1.3.0", True), ("1.10.0", False)])
def test_only_faulty_versions_of_sktime_are_patched(monkeypatch, version, is_patched):
    import sktime.classification.base

    unpatched = type("BaseClassifier", (), {})
    monkeypatch.setattr(sktime.classification.base, "BaseClassifier", unpatched)
    monkeypatch.setattr(sktime, "__version__", version)
    older = skecg.BeatSegmenter(flatten=False)  # As version 0.1 pickled it: with no note.
    pickle.loads(pickle.dumps(older))
    assert hasattr(unpatched, "__sklearn_tags__") == is_patched


@pytest.mark.parametrize("name", ["svm", "nn", "nb"])
def test_presets_take_weights_by_name_and_by_routing(name, tmp_path):
    weights = np.where(y == "S", 1e-3, 1.0) * np.where(y == "N", 30, 1)
    plain = skecg.make_beat_classifier(None, name).fit(X, y)
    named = skecg.make_beat_classifier(None, name).fit(X, y, clf__sample_weight=weights)
    assert np.sum(named.predict(X) == "S") < 0.9 * np.sum(plain.predict(X) == "S")
    with config_context(enable_metadata_routing=True):
        scorer = make_scorer(accuracy_score).set_score_request(sample_weight=False)
        search = GridSearchCV(skecg.make_beat_classifier(None, name), {}, scoring=scorer, cv=CV)
        search.fit(X, y, groups=groups, sample_weight=weights)
        assert_array_equal(search.predict(X), named.predict(X))
        assert search.best_estimator_.score(X, y) == named.score(X, y)
        skecg.save(search, tmp_path / "model.skops")
    assert_array_equal(skecg.load(tmp_path / "model.skops").predict(X), named.predict(X))


def test_denoisers_run_in_a_sktime_pipeline():
    from sktime.classification.distance_based import KNeighborsTimeSeriesClassifier
    from sktime.pipeline import make_pipeline
    from sktime.transformations.exponent import ExponentTransformer

    panel = np.stack([recording.signal[:, :500] for recording in X.recordings])
    stage = skecg.BandpassFilter(fs=250)
    squared = make_pipeline(stage, ExponentTransformer(2, offset=0)).fit_transform(panel)
    assert_allclose(np.abs(squared), stage.transform(panel) ** 2)
    model = make_pipeline(stage, KNeighborsTimeSeriesClassifier(distance="euclidean"))
    assert_array_equal(model.fit(panel, np.arange(4)).predict(panel), np.arange(4))


def test_the_main_example_on_real_records(data):
    X, y, groups = skecg.datasets.from_recordings(
        real(name) for name in ("106", "119", "208", "223")
    )
    pipe = Pipeline(
        [
            ("denoise", skecg.FastICADenoiser(selector=skecg.KurtosisVarMean())),
            ("beats", skecg.BeatSegmenter()),
            ("features", skecg.NoiseInvariantWavelet()),
            ("scale", StandardScaler()),
            ("clf", SVC()),
        ]
    )
    grid = {
        "denoise": [
            "passthrough",
            skecg.TTQAClosedLoop(),
            skecg.FastICADenoiser(selector=skecg.MaxKurtosis()),
        ]
    }
    search = GridSearchCV(pipe, grid, cv=CV, scoring="f1_macro").fit(X, y, groups=groups)
    found = skecg.annotate(search, X.recordings[1])
    assert skecg.metrics.ec57(X.recordings[1], found, start_s=0).v_f1["gross"] > 95


def test_one_search_over_all_denoisers_in_injected_noise(data):
    X, y, groups = skecg.datasets.from_recordings(
        real(name) for name in ("106", "119", "208", "223")
    )
    model = skecg.make_beat_classifier(classifier="nb")
    model.steps.insert(
        0, ("noise", skecg.NoiseInjector(snr_db=-6, reference=["impedance", "acceleration"]))
    )
    denoisers = ["passthrough", *(cls() for cls in SIGNAL_STAGES if cls is not skecg.NoiseInjector)]
    search = GridSearchCV(model, {"denoise": denoisers}, cv=CV, error_score="raise").fit(
        X, y, groups=groups
    )
    scores = search.cv_results_["mean_test_score"]
    assert scores.min() > 0.4
    assert search.best_score_ > scores[0]


def test_feature_names_pass_through_denoisers_and_detectors():
    steps = [skecg.BandpassFilter(), skecg.PanTompkinsDetector(), skecg.RRFeatures()]
    model = make_pipeline(*steps)
    with config_context(transform_output="pandas"):
        table = model.fit_transform(list(X.recordings))
    assert list(model.get_feature_names_out()) == list(table)
    assert "rr__pre_s" in skecg.pretrained()[:-1].get_feature_names_out()
    on_rows = make_pipeline(skecg.BandpassFilter(fs=2), StandardScaler()).fit(np.eye(4))
    assert list(on_rows.get_feature_names_out()) == ["x0", "x1", "x2", "x3"]


def test_tools_that_want_columns_are_given_a_cure_that_works():
    model = pipeline().fit(X, y)
    with pytest.raises(TypeError, match=r"permutation_importance\(model\[-1\], model\[:-1\]"):
        permutation_importance(model, X, y)
    found = permutation_importance(model[-1], model[:-1].transform(X), y, random_state=0)
    assert len(found.importances_mean) == len(model[:-1].get_feature_names_out())
    with pytest.raises(TypeError, match="BaggingClassifier or the like as the pipeline's last"):
        BaggingClassifier(pipeline()).fit(X, y)
    assert pipeline(BaggingClassifier(random_state=0)).fit(X, y).score(X, y) > 0.9
