import numpy as np
import pandas as pd
import pytest

import skecg
from skecg.metrics import episode_scores


def table(column, *rows):
    return pd.DataFrame(rows, columns=[column, "start_s", "stop_s"])


TRUTH = table(
    "rhythm",
    ("AFIB", 0, 100),  # In the learning period
    ("N", 100, 400),
    ("AFIB", 400, 500),
    ("AFL", 500, 600),  # One episode with the last
    ("NOISE", 600, 700),
    ("N", 700, 800),
    ("AFIB", 800, 850),
    ("VT", 850, 860),
)
FOUND = table("kind", ("AF", 380, 450), ("AF", 460, 650), ("AF", 660, 690), ("AF", 750, 800))


def test_scores_worked_out_by_hand():
    scores = episode_scores(TRUTH, FOUND)
    assert scores.loc["AF"].tolist() == pytest.approx([2, 3, 50, 200 / 3, 76, 19_000 / 260])
    assert scores.loc["VT"].tolist() == pytest.approx([1, 0, 0, np.nan, 0, np.nan], nan_ok=True)
    assert episode_scores(TRUTH, FOUND, start_s=0).n_reference["AF"] == 3


def test_records_are_pooled():
    scores = episode_scores([TRUTH, TRUTH], [FOUND, TRUTH], kinds="AF")
    assert scores.duration_se.tolist() == [88] and scores.episode_pp.tolist() == [80]


def record(symbols, seconds, notes=None):
    labels = skecg.Annotations(np.multiply(seconds, 10), symbols, notes=notes)
    return skecg.Recording(np.zeros(10_000), 10, annotations=labels)


def test_vf_lasts_from_bracket_to_bracket_or_to_the_end():
    found = table("kind", ("VF", 400, 420), ("VF", 900, 1000), ("AF", 500, 600))
    scores = episode_scores(record("[][", [400, 440, 940]), found)
    assert scores.loc["VF"].tolist() == pytest.approx([2, 2, 100, 100, 80, 200 / 3])
    assert scores.n_found["AF"] == 0  # Such a record does not say whether there is AF.


def test_brackets_overrule_the_notes_of_vf_and_no_others():
    labelled = record("+[+]+", [310, 400, 405, 440, 460], ["(AFIB", "", "(VFL", "", "(N"])
    scores = episode_scores(labelled, table("kind", ("VF", 400, 440), ("AF", 310, 405)))
    assert (scores.loc[["VF", "AF"], ["duration_se", "duration_pp"]] == 100).all(axis=None)


def test_reference_beats_give_the_reference_s_own_vt(data):
    record = skecg.datasets.load_record("mitdb", "205")
    scores = episode_scores(record, skecg.find_episodes(record.annotations, 360), start_s=0)
    assert scores.loc["VT", ["n_reference", "episode_se", "episode_pp"]].tolist() == [6, 100, 100]


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        (([TRUTH], [FOUND, FOUND]), {}, "1 references and 2"),
        ((TRUTH, "AF"), {}, "pass .episodes"),
        ((TRUTH, FOUND), {"kinds": "pause"}, "choose from"),
        ((skecg.Recording(np.zeros(9), 1), FOUND), {}, "no rhythm labels"),
    ],
)
def test_bad_input_is_named(arguments, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        episode_scores(*arguments, **options)
