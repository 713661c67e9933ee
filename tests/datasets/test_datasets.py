import hashlib
import shutil
import threading
from collections import Counter
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler
from io import StringIO

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import skecg
from skecg import datasets
from tests.helpers import simulated


def test_ds2_has_the_published_counts(data):
    X, y, groups = datasets.load_mitdb("DS2")
    assert (Counter(y)["S"], Counter(y)["V"], len(set(groups)), len(X)) == (1837, 3221, 22, len(y))


def test_subjects_and_class_mappings(data):
    assert set(datasets.load_mitdb([201, "202"], data_home=data / "mitdb")[2]) == {"201"}
    symbols = Counter(datasets.load_mitdb(["201"], classes="symbols", data_home=data)[1])
    assert Counter(datasets.load_mitdb("201", classes="bxb")[1])["S"] == sum(
        symbols[s] for s in "AaJj"
    )
    X, y, _ = datasets.load_mitdb(["201"], classes={"V": 1})
    assert y.tolist() == [1] * symbols["V"]
    assert skecg.RRFeatures().transform(X)[:, 0].max() < 1.5  # The other beats still count.
    with pytest.raises(ValueError, match="Unknown MIT-BIH record 999"):
        datasets.load_mitdb([999])


def test_noise_halves_and_ptb(data):
    assert [datasets.load_noise("ma", part=part).n_times for part in ("train", "test")] == [
        325_000
    ] * 2
    assert datasets.load_ptb().signal.shape == (15, 38_400)


def list_checksums(folder):
    sums = [
        f"{hashlib.sha256(path.read_bytes()).hexdigest()} {path.name}" for path in folder.iterdir()
    ]
    (folder / "SHA256SUMS.txt").write_text("\n".join(sums))


@pytest.fixture
def mirror(tmp_path, monkeypatch):
    (folder := tmp_path / "mirror" / "mitdb" / "1.0.0").mkdir(parents=True)
    skecg.write(simulated(), folder / "100")
    list_checksums(folder)
    server = HTTPServer(
        ("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tmp_path / "mirror")
    )
    threading.Thread(target=server.serve_forever, daemon=True).start()
    monkeypatch.setenv("SKECG_MIRROR", f"http://127.0.0.1:{server.server_port}")
    yield folder
    server.shutdown()
    server.server_close()


def test_downloads_what_is_missing(mirror, tmp_path):
    assert_array_equal(
        datasets.load_mitdb(["100"], data_home=tmp_path / "home")[1],
        simulated().annotations.symbols,
    )


@pytest.mark.parametrize(
    ("is_terminal", "quiet", "shows"), [(True, "", True), (True, "1", False), (False, "", False)]
)
def test_a_download_shows_progress_as_other_long_work_does(
    mirror, tmp_path, monkeypatch, is_terminal, quiet, shows
):
    monkeypatch.setattr("sys.stderr", screen := StringIO())
    screen.isatty = lambda: is_terminal
    monkeypatch.setenv("SKECG_QUIET", quiet)
    datasets.load_record("mitdb", "100", data_home=tmp_path / "home")
    assert ("%|" in screen.getvalue()) == shows


def test_a_wrong_checksum_leaves_no_file(mirror, tmp_path):
    (mirror / "100.dat").write_bytes(b"damaged")
    with pytest.raises(ValueError, match="SHA256"):
        datasets.load_mitdb(["100"], data_home=tmp_path / "home")
    assert not list((tmp_path / "home").rglob("100.dat"))


def test_one_home_serves_several_databases(mirror, tmp_path):
    shutil.copytree(mirror, other := mirror.parents[1] / "svdb" / "1.0.0")
    skecg.write(simulated(12), other / "100", overwrite=True)
    list_checksums(other)
    for database, duration_s in [("mitdb", 40), ("svdb", 12), ("mitdb", 40)]:
        assert (
            datasets.load_record(database, "100", data_home=tmp_path / "home").duration_s
            == duration_s
        )


def test_a_record_of_another_database_is_not_taken_for_its_namesake(data, tmp_path):
    for file in (data / "mitdb").glob("100.*"):
        shutil.copyfile(file, tmp_path / file.name)
    assert datasets.load_record("mitdb", "100", data_home=tmp_path).fs == 360
    with pytest.raises(FileNotFoundError, match="files of ltafdb"):
        datasets.load_ltafdb([100], data_home=tmp_path)


def test_offline_it_says_where_to_put_the_files(tmp_path):
    with pytest.raises(FileNotFoundError, match=f"put them in {tmp_path}"):
        datasets.load_mitdb(["100"], data_home=tmp_path)


def test_simulated_patients_are_seeded_and_distinct():
    first, again = (datasets.simulate(2, duration_s=30)[0].recordings for _ in range(2))
    assert_array_equal(first[1].signal, again[1].signal)
    assert not np.allclose(first[0].signal, first[1].signal)
    assert set(first[0].aux) == {"impedance", "acceleration"}


def test_simulated_beats_have_their_timing():
    labels = simulated(400, bpm=60).annotations
    rr = np.diff(labels.positions) / 250
    before, both = (
        medians_by_class(values, labels.symbols[1:-1]) for values in (rr[:-1], rr[:-1] + rr[1:])
    )
    assert max(before["S"], before["V"]) < 0.8 < before["N"]
    assert_allclose(both["V"], 2, atol=0.06)  # a full compensatory pause
    # S beats come 0.66 to 0.92 of a cycle after the last, and the reset node then takes 1.08.
    assert_allclose(both["S"], (0.66 + 0.92) / 2 + 1.08, atol=0.03)
    assert both["S"] < both["V"] - 0.07


def medians_by_class(values, symbols):
    return {symbol: np.median(values[symbols == symbol]) for symbol in "NSV"}


def test_a_folder_with_its_own_labels_and_subjects(tmp_path):
    for name in "ab":
        skecg.write(simulated(10).replace(annotations=None), tmp_path / f"{name}.edf")
        (tmp_path / f"{name}.labels.csv").write_text(
            "time_s;label;subject\n1,0;ok;p1\n2,5;odd;p1\n"
        )
    X, y, groups = datasets.load_folder(tmp_path)
    assert (X.positions.tolist(), y.tolist(), set(groups)) == (
        [250, 625] * 2,
        ["ok", "odd"] * 2,
        {"p1"},
    )


@pytest.mark.parametrize(
    ("database", "names", "subject"),
    [
        ("nstdb", ["118e00", "118e_6"], "118"),
        ("ptbdb", ["s0010_re", "s0014lre"], "ptbdb"),
        ("ptbxl", ["00001_hr"], "15709"),
        ("qtdb", ["sel16265"], "16265"),
        ("wrist", ["s3_run", "s3_walk"], "s3"),
    ],
)
def test_records_of_one_person_share_a_subject(data, database, names, subject):
    assert {datasets.load_record(database, name).subject for name in names} == {subject}


def test_ptb_s_patients_are_told_by_physionet_s_folders(tmp_path):
    for patient, name in [("patient001", "s0010_re"), ("patient002", "s0015lre")]:
        (tmp_path / "ptbdb" / patient).mkdir(parents=True)
        skecg.write(simulated(8), tmp_path / "ptbdb" / patient / name)
    assert datasets.load_ptb("s0015lre", data_home=tmp_path).subject == "patient002"


@pytest.mark.parametrize("place", ["mitdb", "mitdb/1.0.0", "mit-bih-arrhythmia-database-1.0.0"])
def test_a_folder_keeps_one_person_s_files_in_one_group(tmp_path, place):
    (folder := tmp_path / place).mkdir(parents=True)
    for name in ("100", "100_clean", "201", "202"):
        skecg.write(simulated(8).replace(subject=None), folder / name)
    assert set(datasets.load_folder(folder)[2]) == {"100", "201"}


def test_a_qt_record_may_have_no_beat_labels(tmp_path):
    skecg.write(simulated(8).replace(annotations=None), tmp_path / "sel30")
    assert datasets.load_record("qtdb", "sel30", data_home=tmp_path).annotations is None
