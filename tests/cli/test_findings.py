import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import wfdb

import skecg
from benchmarks.holter import simulated_holter
from skecg.analysis.episodes import Signs
from skecg.analysis.result import assemble
from tests.cli.test_commands import run

RECORDING = simulated_holter(
    [("sinus", 20), ("VT", 3), ("sinus", 15), ("pause", 3.4), ("sinus", 15)], seed=6
)


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    skecg.write(RECORDING, "a.edf")


def test_findings_are_printed_and_written():
    output = run("annotate a.edf --format wfdb")
    assert re.search(r"VT +1 episode; 2.7 s at 0:00:2[01], 8 beats at 15\d bpm", output)
    assert re.search(r"pause +1 episode; 3.4 s", output) and "Warning" not in output
    episodes, summary = (
        pd.read_csv("a.episodes.csv"),
        json.loads(Path("a.summary.json").read_text()),
    )
    assert episodes.kind.tolist() == ["VT", "pause"] and "start_time" not in episodes
    assert summary["longest_pause_at_s"] == episodes.start_s[1]
    notes = wfdb.rdann("a", "rhythm")
    assert notes.aux_note == ["(N", "(VT", "(N", "(ASYS", "(N"]
    assert notes.sample[1::2] / 250 == pytest.approx(episodes.start_s)


def test_nn_intervals_are_written_for_other_programs():
    output = run("annotate . --nn")
    summary, nn_ms = json.loads(Path("a.summary.json").read_text()), np.loadtxt("a.nn.txt")
    assert "a.nn.txt" in output and len(nn_ms) == summary["nn_intervals"]
    assert nn_ms.std(ddof=1) == pytest.approx(summary["sdnn_ms"])
    assert "nn.txt" not in run("annotate . --force")


def test_what_noise_may_hide_follows_the_deadly_findings(monkeypatch):
    def analyze_stored(source, *_):
        signs = Signs([(5.5, 12.5)], suspected={"VF": [(6, 9)]})
        return assemble(RECORDING.annotations.beats, 250, RECORDING.duration_s, signs)

    monkeypatch.setattr("skecg.cli.annotate.analyze_stored", analyze_stored)
    skecg.write(RECORDING, "b.hea")
    output = run("annotate a.edf b.hea --n-jobs 1")
    assert re.search(r"pause +1 episode.*\n +may hide +VF in 7.0 s at 0:00:05", output)
    assert pd.read_csv("findings.csv").may_hide.tolist() == ["VF", "VF"]


def test_several_files_get_a_table_and_clock_times_where_they_have_a_start():
    Path("=off.txt").write_text("0\n" * 2000)
    output = run("annotate a.edf =off.txt --fs 250 --clock")
    assert "at 09:40:2" in output
    assert "Warning: =off.txt: The file has no start time" in output
    assert "Warning: =off.txt: Only 0% of the recording could be read" in output
    table = pd.read_csv("findings.csv")
    assert table.recording.tolist() == ["a", "'=off"] and table.vt_episodes.tolist() == [1, 0]
    assert pd.read_csv("a.episodes.csv").start_time[0].startswith("2024-05-06T09:40:2")


@pytest.mark.parametrize("victim", ["a.episodes.csv", "a.summary.json", "a.rhythm", "findings.csv"])
def test_no_new_output_replaces_an_input_or_an_earlier_file(victim):
    np.savetxt(victim, RECORDING.signal[0, :2000], "%.3f")
    before = Path(victim).read_bytes()
    if victim != "findings.csv":
        assert "--force" in run("annotate a.edf --format wfdb", 1)
        assert not Path("a.skecg").exists()
    command = f"annotate a.edf {victim} --format wfdb --fs 250 --force"
    assert "is an input" in run(command, int(victim != "findings.csv"))
    assert Path(victim).read_bytes() == before


def test_a_failure_leaves_none_of_the_files(monkeypatch):
    monkeypatch.setattr("skecg.cli.annotate.rhythm_notes", lambda _: int("full disk"))
    run("annotate a.edf --format wfdb --out new", 1)
    assert list(Path("new").iterdir()) == []


def test_corrected_labels_replace_the_model_s():
    output = run("annotate a.edf --corrected --out true")
    assert re.search(r"VT +1 episode; 2.\d s at 0:00:2\d, 8 beats at 1[56]\d bpm", output)
    labels = pd.read_csv("a.labels.csv").replace("V", "N")
    labels.to_csv("a.labels.csv", index=False)
    run("annotate a.edf --corrected")
    assert pd.read_csv("a.episodes.csv").kind.tolist() == ["pause"]
    Path("a.labels.csv").unlink()
    assert "Save a.labels.csv" in run("annotate a.edf --corrected --force", 1)


def test_vf_is_written_and_read_as_brackets():
    beats = [f"{time_s},N" for time_s in range(1, 30)]
    Path("a.labels.csv").write_text("\n".join(["time_s,label", *beats, "10.5,[", "20.5,]"]))
    run("annotate a.edf --corrected --format wfdb")
    assert "".join(wfdb.rdann("a", "skecg").symbol) == "N" * 10 + "[]" + "N" * 9
    notes = wfdb.rdann("a", "rhythm")
    assert notes.sample[np.isin(notes.symbol, ["[", "]"])].tolist() == [2625, 5125]
    assert re.search(r"VF +1 ", run("evaluate a.edf --start-s 0"))


def test_evaluate_scores_episodes_with_or_without_beat_labels():
    output = run("evaluate a.edf --start-s 0")
    assert re.search(r"V long run +1 +1 +100.0 +100.0", output)
    assert "gross" in output and re.search(r"VT +1 +1 +100.0 +100.0", output)
    pd.read_csv("a.labels.csv").dropna(subset="note").to_csv("a.labels.csv", index=False)
    output = run("evaluate a.edf --start-s 0")
    assert "gross" not in output and re.search(r"VT +1 +1 +100.0 +100.0", output)
