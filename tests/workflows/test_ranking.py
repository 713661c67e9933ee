import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.dummy import DummyClassifier
from sklearn.metrics import f1_score

import skecg
from skecg.workflows import ranking, tuning
from skecg.workflows.chain import detected
from tests.helpers import cohort


def result(name, errors, is_shipped=False, classifier="svm"):
    """A candidate that gives the wrong one of two classes to so many of each patient's beats."""
    errors = np.array(errors)
    columns = {"tp": 100 - errors, "fp": errors, "fn": errors}
    counts = pd.DataFrame({(k, c): v for k, v in columns.items() for c in "NV"})
    return ranking.Result(name, classifier, is_shipped, counts.rename(str))


def test_a_steady_lead_is_told_apart_and_a_lucky_one_is_not():
    table = ranking.rank(
        [result("worse", [12] * 8), result("best", [10] * 8), result("unlucky", [9] * 7 + [40])],
        set(),
    )
    assert table.denoiser.tolist() == ["best", "worse", "unlucky"]
    assert table.tied.tolist() == [True, False, True]
    assert table.iloc[2][["worst", "median"]].tolist() == pytest.approx([0.6, 0.91])


def test_three_patients_can_tell_nothing_apart():
    assert ranking.rank([result("a", [1] * 3), result("b", [50] * 3)], set()).tied.all()


def test_patients_that_the_weights_have_seen_do_not_rank():
    results = [result("auto", [0, 0, 0, 20, 20], True), result("none", [10] * 5)]
    table = ranking.rank(results, {"0", "1", "2"})
    assert table.denoiser.tolist() == ["none", "auto"]
    assert table.seen.tolist() == pytest.approx([0.9, 1])
    table = ranking.rank(results, set("01234"))
    assert ranking.choice(table).denoiser == "none"
    assert table["rank"].isna().tolist() == [False, True]


@pytest.mark.parametrize(("errors", "chosen"), [([9, 10, 9], "pretrained"), ([2, 3, 2], "svm")])
def test_the_shipped_model_is_kept_unless_it_is_beaten(errors, chosen):
    results = [result("auto", errors), result("auto", [10] * 3, True, "pretrained")]
    assert ranking.choice(ranking.rank(results, set())).classifier == chosen


def test_the_chain_counts_as_annotating_and_matching_do():
    X, y, groups = data = skecg.datasets.simulate(2, duration_s=40, snr_db=-24)
    model = skecg.pretrained().set_params(denoise="passthrough")
    counts = detected("passthrough", data, None).counts(model[2:], list("NSV"))
    true, given = [], []
    for recording in X.recordings:
        found, labels = skecg.annotate(model, recording), recording.annotations
        found = found[
            (found.positions > labels.positions[0] - 37.5)
            & (found.positions < labels.positions[-1] + 37.5)
        ]
        rows, columns = skecg.metrics.matching.match(labels.positions, found.positions, 37.5)
        missed, false = np.delete(labels.symbols, rows), np.delete(found.symbols, columns)
        true += [*labels.symbols[rows], *missed, *"-" * len(false)]
        given += [*found.symbols[columns], *"-" * len(missed), *false]
    assert "-" in given
    expected = 100 * f1_score(true, given, labels=list("NSV"), average=None)
    assert ranking.class_table(counts)["F1 %"].tolist() == pytest.approx(expected)


def test_beats_beyond_the_labels_are_not_false():
    recording = cohort()[0].recordings[0]
    data = skecg.datasets.from_recordings(
        [recording.replace(annotations=recording.annotations[:20])]
    )
    always_n = DummyClassifier().fit([[0]], ["N"])
    counts = detected("passthrough", data, None).counts(always_n, ["N"])
    assert counts.tp.N.sum() + counts.fp.N.sum() == 20


def test_a_denoisers_parameters_are_searched():
    found = tuning.variants(["none", "bandpass"], ["bandpass.high_hz=25,None", "bandpass.low_hz=1"])
    assert list(found) == ["none", "bandpass high_hz=25 low_hz=1", "bandpass high_hz=None low_hz=1"]
    assert found["bandpass high_hz=None low_hz=1"].high_hz is None
    for setting in ("high_hz=25", "ica.frame_s=4", "bandpass.high_hz"):
        with pytest.raises(ValueError, match="Write it like"):
            tuning.variants(["bandpass"], [setting])
    for setting in ("bandpass.colour=red", "bandpass.high_hz=-1"):
        with pytest.raises(ValueError, match="colour|high_hz must"):
            tuning.variants(["bandpass"], [setting])


def test_the_interval_of_a_score_is_that_of_a_plain_bootstrap():
    errors = np.random.default_rng(1).integers(0, 30, 40)
    expected = stats.bootstrap(
        [1 - errors / 100], np.mean, method="percentile", random_state=0
    ).confidence_interval
    score, interval = ranking.score_of(result("a", errors).counts)
    assert [score, *interval] == pytest.approx([1 - errors.mean() / 100, *expected], abs=0.004)
    assert np.isnan(ranking.score_of(result("a", errors[:4]).counts)[1]).all()
