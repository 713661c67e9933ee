"""`annotate` and the SNR scorer follow the model that they are given, or say that they cannot."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.calibration import CalibratedClassifierCV
from sklearn.ensemble import StackingClassifier, VotingClassifier
from sklearn.frozen import FrozenEstimator
from sklearn.model_selection import GridSearchCV
from sklearn.multiclass import OneVsRestClassifier
from sklearn.naive_bayes import GaussianNB
from sklearn.pipeline import make_pipeline, make_union
from sklearn.preprocessing import FunctionTransformer

import skecg
from skecg.metrics import snr_scorer
from tests.helpers import cohort, simulated

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

X, y, _ = cohort()
NOISY, DETECTOR, LMS = simulated(snr_db=-15), skecg.PanTompkinsDetector(), skecg.LMSSignError()
RR = skecg.RRFeatures(detector=DETECTOR)


def chain(*steps):
    return make_pipeline(*steps, GaussianNB())


class OwnWrapper:
    """No estimator at all, and its part points back at it."""

    def __init__(self, *steps):
        self.parts = {"model": chain(FunctionTransformer(self.unchanged), *steps)}

    def unchanged(self, X):
        return X

    def fit(self, X, y):
        self.parts["model"].fit(X, y)
        return self

    def predict(self, X):
        return self.parts["model"].predict(X)


class OwnStep(TransformerMixin, BaseEstimator):
    """Uses a denoiser where nobody can see it."""

    def fit(self, X, y=None):
        self.is_fitted_ = True
        return self

    def transform(self, X):
        return skecg.LMSSignError().transform(X)


def behind_a_function():
    front = make_pipeline(LMS, RR)
    return chain(FunctionTransformer(lambda X: front.transform(X)))


def searched():
    grid = {"lmssignerror": [LMS]}
    return GridSearchCV(chain(skecg.LMSSignError(mu=1e-12), RR), grid, cv=2)


MODELS = {
    "calibrated": lambda: CalibratedClassifierCV(chain(LMS, RR), cv=2),
    "frozen": lambda: CalibratedClassifierCV(FrozenEstimator(chain(LMS, RR).fit(X, y)), cv=2),
    "calibrated search": lambda: CalibratedClassifierCV(searched(), cv=2, ensemble=False),
    "voting": lambda: VotingClassifier(
        [("a", chain(LMS, RR)), ("b", chain(LMS, RR)), ("c", "drop")]
    ),
    "stacking": lambda: StackingClassifier([("a", chain(LMS, RR))], GaussianNB(), cv=2),
    "one against the rest": lambda: OneVsRestClassifier(chain(LMS, RR)),
    "wrapper after a step": lambda: make_pipeline(LMS, CalibratedClassifierCV(chain(RR), cv=2)),
    "union": lambda: chain(LMS, make_union(skecg.TemplateFeatures(), RR)),
    "denoiser in a union": lambda: chain(make_union(make_pipeline(LMS, RR))),
    "frozen denoiser": lambda: chain(FrozenEstimator(LMS), RR),
    "method": lambda: chain(FunctionTransformer(LMS.transform), RR),
    "own step": lambda: chain(OwnStep(), RR),
}


@pytest.mark.parametrize("name", MODELS)
def test_annotate_uses_the_models_own_signal_and_detector(name):
    model, expected = MODELS[name]().fit(X, y), DETECTOR.detect(LMS.transform(NOISY))
    found = skecg.annotate(model, NOISY)
    assert_array_equal(found.positions, expected)
    assert_array_equal(found.symbols, model.predict(skecg.Beats.at(NOISY, expected)))
    assert len(expected) != len(DETECTOR.detect(NOISY))


@pytest.mark.parametrize("name", MODELS)
def test_the_snr_scorer_sees_the_models_own_signal(name):
    scorer = snr_scorer(skecg.NoiseInjector(reference="impedance"))
    assert scorer(MODELS[name]().fit(X, y), X) == scorer(LMS, X) > 5


@pytest.mark.parametrize("step", [OwnStep(), FunctionTransformer(LMS.transform)])
def test_the_snr_scorer_counts_other_peoples_steps_on_recordings(step):
    scorer, recordings = snr_scorer(skecg.NoiseInjector(reference="impedance")), [simulated()]
    model = make_pipeline(step, skecg.BandpassFilter())
    assert scorer(model, recordings) == scorer(make_pipeline(LMS, model[1]), recordings) > 5


@pytest.mark.parametrize("make", [behind_a_function, lambda: OwnWrapper(LMS, RR)])
def test_a_denoiser_that_no_parameter_leads_to_is_pointed_out(make):
    model = make().fit(X, y)
    with pytest.warns(UserWarning, match="reads the signal itself.*put a denoiser first"):
        found = skecg.annotate(model, NOISY, detector=DETECTOR)
    assert_array_equal(found.positions, DETECTOR.detect(NOISY))
    with pytest.raises(ValueError, match="cannot follow"):
        snr_scorer(skecg.NoiseInjector(reference="impedance"))(model, X)


def test_parts_that_clean_differently_are_pointed_out():
    model = VotingClassifier([("a", chain(LMS, RR)), ("b", chain(RR))]).fit(X, y)
    with pytest.warns(UserWarning, match="parts of VotingClassifier clean the signal differently"):
        assert_array_equal(skecg.annotate(model, NOISY).positions, DETECTOR.detect(NOISY))
    with pytest.raises(ValueError, match="cannot follow"):
        snr_scorer(skecg.NoiseInjector(reference="impedance"))(model, X)


def test_rival_detectors_are_pointed_out_unless_one_is_given():
    rival = skecg.RRFeatures(detector=skecg.NeuralDetector())
    model = chain(make_union(RR, rival)).fit(X, y)
    with pytest.warns(UserWarning, match="several detectors"):
        assert_array_equal(skecg.annotate(model, NOISY).positions, DETECTOR.detect(NOISY))
    skecg.annotate(model, NOISY, detector=DETECTOR)


def test_a_wrapped_injector_is_pointed_out():
    model = CalibratedClassifierCV(chain(skecg.NoiseInjector(), RR), cv=2).fit(X, y)
    with pytest.warns(UserWarning, match="adds noise"):
        skecg.annotate(model, NOISY)


def test_a_step_with_features_of_its_own_ends_the_route_quietly():
    model = chain(LMS, FunctionTransformer(lambda X: X.positions[:, None] % 7)).fit(X, y)
    found = skecg.annotate(model, NOISY, detector=DETECTOR)
    assert_array_equal(found.positions, DETECTOR.detect(LMS.transform(NOISY)))


@pytest.mark.parametrize(
    "first",
    [
        FunctionTransformer(lambda X: np.stack([recording.signal for recording in X])),
        FunctionTransformer(lambda X: [recording.crop(1) for recording in X]),
        FunctionTransformer(np.log),
        skecg.BeatSegmenter(),
    ],
    ids=["array", "shorter", "fails", "beats"],
)
def test_the_snr_scorer_refuses_what_it_cannot_follow(first):
    with pytest.raises(ValueError, match="cannot follow"):
        snr_scorer()(make_pipeline(first, skecg.BandpassFilter(fs=180)), [simulated()])
