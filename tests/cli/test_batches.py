"""Folders, other processes, and files that are too long to hold."""

import gzip

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import skecg
from skecg.analysis import pieces
from skecg.cli.main import app
from skecg.io.source import Source
from skecg.network import analysis
from tests.io.samples import MV, ishne, kardia


def run(*words, status=0):
    result = CliRunner().invoke(app, list(map(str, words)))
    assert result.exit_code == status, result.output
    return result.output


@pytest.fixture
def folder(tmp_path):
    """Three recordings in three formats, a broken one, and files that are no recordings."""
    (folder := tmp_path / "in").mkdir()
    recordings = skecg.datasets.simulate(3, duration_s=20, snr_db=10)[0].recordings
    for recording, name in zip(recordings, ["a.edf", "b.hea", "c.csv"], strict=True):
        skecg.write(recording.replace(aux=None), folder / name)
    (folder / "broken.edf").write_bytes(b"0       no EDF")
    (folder / "README.txt").write_text("Three patients.")
    return folder


def findings(folder, out, *options):
    text = run("annotate", folder, "--out", out, *options, status=1)
    assert "broken.edf" in text and "1 of 4 files failed" in text
    assert pd.read_csv(out / "findings.csv").recording.tolist() == ["a", "b", "c"]
    return {file.name: file.read_bytes() for file in out.iterdir()}


def test_other_processes_write_what_one_does(folder, tmp_path):
    alone = findings(folder, tmp_path / "one")
    assert findings(folder, tmp_path / "two", "--n-jobs=2") == alone


def test_a_cluster_writes_what_one_process_does(folder, tmp_path):
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with distributed.LocalCluster(n_workers=1, **options) as cluster:
        found = findings(folder, tmp_path / "two", "--scheduler", cluster.scheduler_address)
    assert found == findings(folder, tmp_path / "one")


def test_earlier_findings_in_the_folder_are_neither_read_nor_replaced(folder):
    (folder / "broken.edf").unlink()
    run("annotate", folder, "--out", folder)
    assert "3 of 3 files failed" in run("annotate", folder, "--out", folder, status=1)
    run("annotate", folder, "--out", folder, "--force")


def test_every_file_that_shares_a_name_is_analysed_or_named(tmp_path):
    (folder := tmp_path / "in").mkdir()
    (folder / "p1.ecg").write_bytes(ishne(np.round(1000 * np.array([MV, -MV]))))
    (folder / "p1.txt").write_text("Diary: a walk at nine.")
    skecg.write(skecg.Recording(MV, 250), folder / "p2.edf")
    (folder / "p2.edf.gz").write_bytes(gzip.compress((folder / "p2.edf").read_bytes()))
    (folder / "p2.atc").write_bytes(kardia(ecg=MV[::-1]))
    text = run("annotate", folder, "--out", tmp_path)
    assert (
        "p1.txt was taken for notes on p1.ecg" in text and "gz was left out: it is a copy" in text
    )
    assert pd.read_csv(tmp_path / "findings.csv").recording.tolist() == ["p1", "p2", "p2.atc"]


def test_a_recording_whose_name_ends_as_a_label_file_s_is_analysed(tmp_path):
    skecg.write(skecg.Recording(MV, 250), tmp_path / "ecg_with_labels.csv")
    skecg.write(skecg.Recording(MV, 250), tmp_path / "a.csv")
    (tmp_path / "a_labels.csv").write_text("time_s,label\n1,N\n")
    run("clean", tmp_path, "--out", out := tmp_path / "out", "--denoiser", "bandpass")
    assert {file.stem for file in out.glob("*_clean.csv")} == {"a_clean", "ecg_with_labels_clean"}


def test_an_empty_folder_is_named(tmp_path):
    assert "no file of a kind" in run("clean", tmp_path, status=1)


@pytest.mark.parametrize("name", ["long.edf", "long.hea"])
def test_a_long_file_is_never_loaded_whole(tmp_path, monkeypatch, name):
    recording = skecg.datasets.simulate(1, duration_s=1000, leads=["II"], snr_db=6)[0].recordings[0]
    lead = recording.signal.copy()
    lead[:, 80_000:170_000] = np.nan  # longer than a block and its margins
    skecg.write(skecg.Recording(lead, recording.fs), path := tmp_path / name)
    for module in (pieces, analysis):
        monkeypatch.setattr(module, "BLOCK_S", 200)
    monkeypatch.setattr(pieces, "_MOST_BLOCKS", 1)
    expected = skecg.AutoDenoiser().transform(skecg.read(path)).signal
    skecg.clear_cache()

    lengths, load = [], Source.load
    monkeypatch.setattr(
        Source, "load", lambda self, a, b: lengths.append(b - a) or load(self, a, b)
    )
    run("clean", path, "--out", tmp_path, "--format", "bdf")
    run("annotate", path, "--out", tmp_path)
    monkeypatch.undo()

    assert max(lengths) < 0.6 * recording.n_times
    cleaned = skecg.read(tmp_path / "long_clean.bdf").signal
    assert np.array_equal(np.isnan(cleaned), np.isnan(expected))
    far = np.r_[:50_000, 200_000:250_000]  # The other blocks end in the gap, and bridge it flat.
    np.testing.assert_allclose(cleaned[:, far], expected[:, far], atol=1e-3)
    beats = recording.annotations.positions
    found = pd.read_csv(tmp_path / "long.beats.csv")["sample"]
    kept = beats[~np.isnan(lead[0, beats])]
    assert skecg.metrics.detection_scores(kept, found, recording.fs).f1 > 0.995
