"""A review overrules the findings, and its labels know whether anyone looked."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import wfdb

import skecg
from skecg.analysis.episodes import Signs
from skecg.analysis.result import assemble
from skecg.core.review import is_reviewed, marks_of
from skecg.io.notes import joined
from skecg.metrics import detection_scores, ec57, episode_scores, run_scores
from tests.analysis.test_episodes import FS, SINUS, beats
from tests.cli.test_commands import run
from tests.cli.test_findings import RECORDING


def with_verdicts(labels, *verdicts, fs=FS):
    """Add verdicts such as ``("rejected VT", 40, 42)``."""
    positions = np.round([fs * at_s for _, *span in verdicts for at_s in span])
    notes = [f"{text} {side}" for text, *_ in verdicts for side in ("begins", "ends")]
    return joined([(0, labels), (0, skecg.Annotations(positions, '"' * len(notes), notes=notes))])


def partly(labels, rows):
    """Return the beats, of which only some rows were reviewed."""
    notes = np.full(len(labels), "unreviewed")
    notes[rows] = "confirmed"
    return skecg.Annotations(labels.positions, labels.symbols, notes=notes)


def rows(analysis):
    return analysis.episodes[["kind", "start_s", "stop_s"]].round(3).to_numpy().tolist()


def found(labels, duration_s, **signs):
    return assemble(labels, FS, duration_s, Signs(**{"af": np.zeros(len(labels))} | signs))


STORY = beats(SINUS, ("VVVV", 0.5), SINUS, ("N", 4), SINUS)  # VT from 40.5 s, a pause from 83 s
VT, PAUSE, NOISE = ["VT", 40.5, 42], ["pause", 83, 87], ["unreadable", 100.5, 110.5]


@pytest.mark.parametrize(
    ("verdicts", "expected"),
    [
        ([("confirmed VT", 40.5, 42), ("confirmed pause", 83, 87)], [VT, PAUSE, NOISE]),
        ([("rejected VT", 40.5, 42), ("rejected pause", 83, 87)], [NOISE]),
        ([("changed SVT", 40.5, 42)], [["SVT", 40.5, 42], PAUSE, NOISE]),
        ([("rejected VT", 40.5, 41), ("changed VT", 41, 42)], [["VT", 41, 42], PAUSE, NOISE]),
        ([("added unreadable", 80, 90)], [VT, ["unreadable", 80, 90], NOISE]),
        ([("rejected unreadable", 100, 105)], [VT, PAUSE, ["unreadable", 105, 110.5]]),
        ([("added VF", 100, 111)], [VT, PAUSE, ["VF", 100, 111]]),
        ([("added AF", 90, 120)], [VT, PAUSE, ["AF", 90, 100.5], NOISE, ["AF", 110.5, 120]]),
    ],
)
def test_verdicts_overrule_the_findings(verdicts, expected):
    before = found(STORY, 129, unreadable=[(100.5, 110.5)])
    after = before.with_beats(with_verdicts(STORY, *verdicts))
    assert rows(after) == expected
    assert set(after.episodes.review) - {""} == {
        text.split()[0] for text, *_ in verdicts if "rejected" not in text
    }
    assert rows(after.with_beats(STORY)) == rows(before) == [VT, PAUSE, NOISE]


def test_a_rejected_finding_leaves_no_false_one_behind():
    labels = beats(SINUS, ("N", 8), SINUS)
    for kind, sign in {"VT": "vt", "VF": "vf", "pause": "pauses"}.items():
        before = found(labels, 90, **{sign: [(40.3, 47.6)]})
        after = before.with_beats(with_verdicts(labels, (f"rejected {kind}", 40, 48)))
        assert before.episodes.kind.tolist() == [kind] and rows(after) == []
        assert after.summary["min_bpm"] == after.summary["mean_bpm"] == 60


def test_a_heart_that_stops_for_good_stays_a_pause_until_beats_are_added():
    labels = beats(("N", 1), ("N", 70), SINUS)[1:]
    before = found(labels, 200, pauses=[(0, 69.5), (111.5, 200)])
    assert rows(before) == [["pause", 0, 70], ["pause", 111, 200]]
    assert before.summary["readable_percent"] == 100 and before.summary["longest_pause_s"] == 89
    shifted = skecg.Annotations(labels.positions + 20, labels.symbols)
    assert rows(before.with_beats(shifted)) == [["pause", 0, 70.02], ["pause", 111.02, 200]]
    escape = skecg.Annotations([*range(500, 70_000, 1000), 120_000], "N" * 70 + "V")
    after = before.with_beats(joined([(0, labels), (0, escape)]))
    assert rows(after) == [["pause", 111, 120], ["pause", 120, 200]]
    assert rows(found(labels[:0], 20, pauses=[(0, 20)])) == [["pause", 0, 20]]


def test_noise_that_was_looked_at_hides_nothing():
    before = found(STORY, 129, unreadable=[(100.5, 110.5)], suspected={"VT": [(101, 104)]})
    assert before.with_beats(STORY).summary["may_hide"] == "VT"
    after = before.with_beats(with_verdicts(STORY, ("confirmed unreadable", 100.5, 110.5)))
    assert (after.summary["may_hide"], after.summary["may_hide_episodes"]) == ("", 0)


def test_a_misspelt_verdict_is_named():
    with pytest.raises(ValueError, match="Vt"):
        found(STORY, 129).with_beats(with_verdicts(STORY, ("rejected Vt", 40, 42)))


@pytest.mark.parametrize("name", ["a.hea", "a.edf", "a.csv"])
def test_a_review_survives_a_crop_and_every_format(tmp_path, name):
    labels = with_verdicts(partly(STORY, [42]), ("added AF", 10, 45), ("rejected VT", 41, 60))
    whole = skecg.Recording(np.sin(np.arange(129 * FS) / 30), FS, annotations=labels)
    skecg.write(whole.crop(40, 50), tmp_path / name)
    read = skecg.read(tmp_path / name).annotations
    assert marks_of(read) == [("added", "AF", 0, 5000), ("rejected", "VT", 1000, np.inf)]
    assert read.beats.positions[is_reviewed(read.beats)].tolist() == [1000]


def test_only_what_was_reviewed_is_scored_and_learned():
    truth = beats(("N" * 10 + "V" * 10, 1.0))
    deleted = skecg.Annotations([5500], "|", notes=["deleted"])
    labels = joined([(0, partly(truth, [10, 11, 12, 13, 18])), (0, deleted)])
    labels = with_verdicts(labels, ("added unreadable", 17.5, 18.5))
    # False beats: one that was deleted, one between reviewed beats, and one where nobody looked.
    extra = skecg.Annotations([5510, 10_500, 2500], "NNN")
    called = joined([(0, beats(("N" * 12 + "V" * 8, 1.0))), (0, extra)])
    assert detection_scores(labels, called, FS) == (4, 2, 0)
    scores = ec57(labels, called, FS, start_s=0).loc["gross"]
    assert (scores.qrs_n, scores.v_n, scores.v_se, scores.v_pp) == (4, 4, 50, 100)
    with pytest.raises(ValueError, match="every beat reviewed"):
        run_scores(labels, called, FS, start_s=0)

    recording = skecg.Recording(np.zeros(20 * FS), FS, annotations=labels)
    X, y, _ = skecg.datasets.from_recordings([recording])
    assert X.positions.tolist() == [10_000, 11_000, 12_000, 13_000] and set(y) == {"V"}
    guesses = recording.replace(annotations=partly(truth, []), name="b")
    with pytest.warns(UserWarning, match="beat of b, so those labels are left out"):
        assert len(skecg.datasets.from_recordings([recording, guesses])[1]) == 4
    with pytest.raises(ValueError, match="Nobody has reviewed"):
        skecg.datasets.from_recordings([guesses])


def test_episodes_are_scored_where_there_is_a_verdict():
    verdicts = [("confirmed VT", 10, 12), ("rejected VT", 20, 22), ("added VT", 30, 32)]
    labels = with_verdicts(partly(STORY, []), *verdicts)
    recording = skecg.Recording(np.zeros(129 * FS), FS, annotations=labels)
    called = pd.DataFrame({"kind": "VT", "start_s": [10, 20, 50], "stop_s": [12, 22, 52]})
    scores = episode_scores(recording, called, start_s=0).loc["VT"]
    assert scores.tolist() == [2, 2, 50, 50, 50, 50]


@pytest.fixture
def save(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def save(labels, name="a.edf"):
        skecg.write(RECORDING.replace(annotations=labels), name, overwrite=True)

    return save


def test_evaluate_says_how_much_was_reviewed(save):
    labels = RECORDING.annotations.beats
    save(partly(labels, []))
    assert "Nobody has reviewed a beat of a.labels.csv" in run("evaluate a.edf --start-s 0", 1)
    save(partly(labels, range(5)))
    output = run("evaluate a.edf --start-s 0")
    assert f"a.labels.csv. 5 of {len(labels)} beats were reviewed" in output
    assert "Warning: Little of a.labels.csv" in output and re.search(r"gross +5 ", output)
    assert "5 of the reviewed beats of a lie in the first 30 s" in run(
        "evaluate a.edf --start-s 30"
    )
    save(labels)
    output = run("evaluate a.edf --start-s 0")
    assert "a.labels.csv. All count as reviewed" in output and "Warning" not in output


def test_labels_that_hide_an_atr_file_say_so(save):
    save(RECORDING.annotations, "a.hea")
    Path("a.labels.csv").write_text("time_s,label\n1,N\n")
    with pytest.warns(UserWarning, match=r"those of a\.labels\.csv\. To use a\.atr"):
        assert len(skecg.read("a.hea").annotations) == 1


def test_the_wfdb_output_holds_the_review(save):
    comment = skecg.Annotations([500], '"', notes=["Felt dizzy"])
    labels = joined([(0, partly(RECORDING.annotations.beats, [0])), (0, comment)])
    save(with_verdicts(labels, ("rejected VT", 15, 30), ("added AF", 45, 50), fs=250))
    output = run("annotate a.edf --corrected --format wfdb")
    assert re.search(r"review +a.labels.csv: 1 of all \d+ beats reviewed, 2 verdicts, 1 c", output)
    notes = wfdb.rdann("a", "rhythm").aux_note
    assert {"(AFIB", "Felt dizzy", "rejected VT begins"} <= set(notes) and "(VT" not in notes
    first, second, *_ = wfdb.rdann("a", "skecg").aux_note
    assert first.endswith(" confirmed") and second.endswith(" unreviewed")
    summary = json.loads(Path("a.summary.json").read_text())
    assert summary["comments"] == [{"start_s": 2, "text": "Felt dizzy"}]
