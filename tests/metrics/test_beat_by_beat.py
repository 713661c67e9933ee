"""Every rule of EC57, on cases small enough to work out by hand. The rate is 100 Hz."""

import numpy as np
import pytest
from sklearn.model_selection import GridSearchCV, GroupKFold

import skecg
from skecg import Annotations
from skecg.metrics import ec57, ec57_scorer
from tests.helpers import cohort


def marks(text):
    """One symbol a second; a dot is no mark."""
    return Annotations([100 * i for i, s in enumerate(text) if s != "."], text.replace(".", ""))


def gross(reference, found, **options):
    sides = (marks(side) if isinstance(side, str) else side for side in (reference, found))
    return ec57(*sides, 100, **{"start_s": 0} | options).loc["gross"]


def test_missed_and_false_beats():
    row = gross("NNVV.", "N.V.V")
    assert (row.qrs_n, row.qrs_se, round(row.qrs_pp), row.v_se, row.v_pp) == (4, 50, 67, 50, 50)


def test_fusion_and_unknown_beats_called_v_count_for_nothing():
    assert gross("VNSFQ.", "VVVVVV").v_pp == 25


def test_only_unknown_beats_called_s_count_for_nothing():
    assert gross("SNVFQ.", "SSSSSS").s_pp == 20


def test_any_other_call_is_a_miss():
    row = gross("VVVVVV", "VNSFQ.")
    assert row.v_se == pytest.approx(100 / 6)
    assert np.isnan(row.s_se)


@pytest.mark.parametrize(("offset", "se"), [(15, 100), (-15, 100), (16, 0), (-16, 0)])
def test_the_window_is_150_ms_inclusive(offset, se):
    assert gross(Annotations([100], "N"), Annotations([100 + offset], "N")).qrs_se == se


@pytest.mark.parametrize(("fs", "window"), [(250, 38), (130, 20), (128, 19), (360, 54)])
def test_the_window_is_rounded_to_samples(fs, window):
    for offset, se in ((window, 100), (window + 1, 0)):
        sides = Annotations([1000], "N"), Annotations([1000 + offset], "N")
        assert ec57(*sides, fs, start_s=0).qrs_se["gross"] == se
        assert 100 * skecg.metrics.detection_scores(*sides, fs).sensitivity == se


def test_beats_in_falsely_found_flutter_are_missed():
    assert gross("N.NN.N", "N[NN]N").qrs_se == 50


def test_labels_that_were_cut_out_of_flutter_begin_in_it():
    assert gross("..]NN", "VV.NN").qrs_pp == 100


def test_matching_is_one_to_one_and_nearest_first():
    row = gross(Annotations([100], "V"), Annotations([90, 103], "NV"))
    assert (row.qrs_pp, row.v_se) == (50, 100)
    assert gross(Annotations([90, 110], "NN"), Annotations([100], "N")).qrs_se == 50


def test_the_first_five_minutes_are_ignored():
    reference, found = (
        Annotations([100, 29_995, 30_100], "VNN"),
        Annotations([500, 30_005, 30_100], "VNN"),
    )
    row = ec57(reference, found, 100).loc["gross"]
    assert (row.qrs_n, row.qrs_f1, row.v_n) == (1, 100, 0)
    with pytest.raises(ValueError, match="start_s=0"):
        ec57(marks("NN"), marks("NN"), 100)


def test_flutter_and_other_marks_are_ignored():
    row = gross("N+[!V!]~N[.", "N..VNV..N.V")
    assert (row.qrs_n, row.qrs_f1) == (2, 100)


def test_the_two_mappings():
    assert gross("ejnBr", "SSSNV").s_se == 100
    assert gross("ejnBr", "SSSNV", classes="aami").s_pp == 0
    assert gross("ejnBr", "SSSNV").v_f1 == 100


def test_gross_pools_counts():
    table = ec57([marks("VVV"), marks("V")], [marks("VVV"), marks("N")], 100, start_s=0)
    assert table.v_se.tolist() == [100, 0, 75]


def test_the_scorer_counts_what_the_detector_misses():
    X, y, groups = cohort()
    model = skecg.make_beat_classifier(classifier="nb")
    search = GridSearchCV(
        model,
        {"denoise": ["passthrough", skecg.AutoDenoiser()]},
        scoring=ec57_scorer(),
        cv=GroupKFold(2),
    )
    assert search.fit(X, y, groups=groups).best_score_ > 0.8
    assert ec57_scorer(detector=skecg.NeuralDetector(threshold=1))(search, X, y) == 0


def test_the_scorer_refuses_a_cut_recording_but_not_a_left_out_class():
    X, y, _ = cohort()
    with pytest.raises(ValueError, match="cuts through recording"):
        ec57_scorer()(skecg.pretrained(), X[:30], y[:30])
    assert ec57_scorer("qrs_pp")(skecg.pretrained(), X[y != "S"], y[y != "S"]) > 0.99
