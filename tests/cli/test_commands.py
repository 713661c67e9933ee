import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import wfdb
from typer.testing import CliRunner

import skecg
from skecg.cli.main import app
from tests.helpers import cohort, simulated


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    skecg.write(simulated(70, snr_db=-3), "a.edf")


def run(command, status=0):
    result = CliRunner().invoke(app, command, catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result.output


def test_tune_says_that_it_simulates():
    output = run("tune --denoiser none --denoiser auto")
    assert "simulated" in output
    assert len(re.findall(r"\d +(?:none|auto) +(?:svm|nn|nb|knn) ", output)) == 8
    assert re.search(r"V +\d+ +[\d.]+ +[\d.]+", output)


def test_tune_a_folder_then_use_the_model():
    Path("mine").mkdir()
    for recording in cohort()[0].recordings:
        skecg.write(recording.pick(0).replace(aux=None), f"mine/{recording.name}.csv")
    output = run("tune mine --save model.skops --report tune.html")
    assert "ttqa" not in output and "lms" not in output
    assert "data:image/png" in Path("tune.html").read_text("utf-8")
    assert "heart rate" in run("annotate a.edf --model model.skops")
    assert "exists" in run("tune mine --save model.skops", 1)
    assert "is an input" in run("tune mine --report mine/simulated-01.csv --force", 1)
    Path("empty").mkdir()
    assert "no labelled recording" in run("tune empty", 1)


def test_annotate_writes_csv_and_wfdb():
    output, truth = run("annotate a.edf"), simulated(70).annotations
    table = pd.read_csv("a.beats.csv")
    assert list(table) == ["time_s", "sample", "class", "probability", "quality", "grade"]
    assert (table["class"] == truth.symbols).mean() > 0.95
    assert int(re.search(r"mean (\d+) bpm", output)[1]) == pytest.approx(
        len(truth) * 60 / 70, abs=2
    )
    run("annotate a.edf --format wfdb --out beats")
    assert wfdb.rdann("beats/a", "skecg").sample.tolist() == table["sample"].tolist()


def test_a_recording_without_beats():
    Path("flat.txt").write_text("0\n" * 1000)
    assert "unknown" in run("annotate flat.txt --fs 250 --report flat.html")
    assert len(pd.read_csv("flat.beats.csv")) == 0


def test_the_report_is_self_contained_and_escapes_text():
    skecg.write(simulated(12).replace(leads=["ECG <script>", "I", "V2"]), "<b>.csv")
    run("annotate <b>.csv a.edf missing.csv --report out.html", 1)
    page = Path("out.html").read_text("utf-8")
    assert "&lt;script&gt;" in page and "ECG <script" not in page and "<b>" not in page
    assert "missing.csv does not exist" in page
    assert set(re.findall(r'(?:src|href)="(\w+)', page)) == {"data"}


def test_clean_goes_on_after_a_bad_file():
    Path("bad.edf").write_text("nonsense")
    output = run("clean bad.edf a.edf --out done", 1)
    assert "Cannot read bad.edf" in output and "1 of 2 files failed" in output
    assert skecg.metrics.snr(simulated(70), skecg.read("done/a_clean.edf")) > 12


@pytest.mark.parametrize("command", ["clean a.edf", "tune --denoiser auto"])
def test_an_unknown_denoiser_is_refused_by_name(command):
    assert "magic is not one of" in run(f"{command} --denoiser magic", 2)


def test_nothing_is_overwritten():
    run("clean a.edf --denoiser bandpass")
    before = Path("a_clean.edf").read_bytes()
    assert "--force" in run("clean a.edf", 1)
    assert "is an input" in run("clean a.edf a_clean.edf --force", 1)
    assert "is an input" in run("annotate a_clean.edf --report a_clean.edf --force", 1)
    assert Path("a_clean.edf").read_bytes() == before


def test_evaluate():
    assert re.search(
        rf"gross +{len(simulated(70).annotations)} +100.0 +100.0", run("evaluate a.edf --start-s 0")
    )
    assert "--start-s 0" in run("evaluate a.edf", 1)


@pytest.mark.parametrize("victim", ["part.hea", "other.bin", "whole.qrs", "whole_labels.csv"])
def test_no_file_of_an_input_is_replaced(victim):
    np.arange(500, dtype="<i2").tofile("other.bin")
    Path("part.hea").write_text("part 1 250 500\nother.bin 16")
    Path("whole.hea").write_text("whole/1 1 damaged\npart 500")
    Path("whole.qrs").write_bytes(b"\5\4\0\0")
    Path("whole_labels.csv").write_text("mine")
    before = Path(victim).read_bytes()
    assert "is an input" in run(f"annotate whole a.edf --report {victim} --force", 1)
    assert Path(victim).read_bytes() == before


def test_annotate_needs_no_labels_and_names_the_channels():
    Path("a.labels.csv").write_text("broken")
    skecg.write(simulated(12, snr_db=0), "b.edf")
    for command in ("annotate a.edf", "clean b.edf --denoiser bandpass"):
        assert "II, I, V2; not ECG: impedance, acceleration" in run(command)


def test_counts_are_never_called_millivolts():
    np.savetxt("board.txt", 200 * simulated(12).signal[0] + 512, "%d")
    output = run("annotate board.txt --fs 250 --report out.html")
    assert "uncalibrated" in output and '"calibrated":false' in Path("out.html").read_text("utf-8")
    run("clean board.txt --fs 250 --denoiser bandpass")
    assert "mV" not in output + Path("board_clean.csv").read_text()


def test_every_recording_of_a_file_is_worked_on():
    rows = [f"{n / 250},{value:.3f}" for n, value in enumerate(simulated(12).signal[0])]
    Path("two.csv").write_text("\n".join(["time_s,ecg", *rows, "paused", *rows]))
    assert "Warning: two.csv: Lines of text" in run("annotate two.csv")
    assert Path("two_1.beats.csv").read_text() == Path("two_2.beats.csv").read_text()


def test_no_exception_stops_a_batch(monkeypatch):
    def write(blocks, target, overwrite):
        (recording,) = blocks
        if recording.name == "a":
            raise KeyError("unforeseen")
        skecg.write(recording, target)

    skecg.write(simulated(12), "b.edf")
    monkeypatch.setattr("skecg.cli.clean.write_blocks", write)
    assert "unforeseen" in run("clean a.edf b.edf --denoiser bandpass", 1)
    assert Path("b_clean.edf").exists()
