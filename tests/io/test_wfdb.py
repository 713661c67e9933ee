import gzip
import warnings
from datetime import datetime

import numpy as np
import pytest
import wfdb
from numpy.testing import assert_allclose, assert_array_equal

import skecg
from skecg.io.reading import opened
from tests.io.samples import MV

DIGITAL = np.round(1000 * MV).astype("<i2")
LINES = ["a.dat 16 1000/mV 16 0 0 0 0 I", "a.dat 16 1000/mV 16 0 0 0 0 II"]


@pytest.fixture
def record(tmp_path):
    def record(first="a 2 250 2000", lines=LINES):
        DIGITAL.repeat(2).tofile(tmp_path / "a.dat")
        (tmp_path / "a.hea").write_text("\n".join([first, *lines]))
        return tmp_path / "a.hea"

    return record


def word(code, value=0):
    return (code << 10 | value).to_bytes(2, "little")


@pytest.mark.parametrize("name", ["", " 16 0 0 0 0 ECG"])
def test_signals_of_one_name_keep_their_own_units(record, tmp_path, name):
    recording = skecg.read(record(lines=[f"a.dat 16 1000/mV{name}", f"a.dat 16 1/uV{name}"]))
    assert_allclose(recording.signal, [MV, MV])
    skecg.write(recording, tmp_path / "b")
    assert_allclose(wfdb.rdsamp(str(tmp_path / "b"))[0].T, [MV, MV], atol=1e-4)
    assert skecg.read(tmp_path / "b").leads == recording.leads


def test_segments_keep_their_own_units(record, tmp_path):
    record()
    (tmp_path / "b.hea").write_text("b 2 250 2000\n" + "\n".join(LINES).replace("1000/mV", "1/uV"))
    (tmp_path / "m.hea").write_text("m/2 2 250 4000\na 2000\nb 2000")
    assert_allclose(skecg.read(tmp_path / "m").signal[1], np.tile(MV, 2))


@pytest.mark.parametrize("first", ["a 2 250 0", "a 2 250", "a 2", "a 2 2.5E2/1000(3) 2000"])
def test_first_lines(record, first):
    recording = skecg.read(record(first))
    assert recording.fs == 250
    assert_allclose(recording.signal, [MV, MV])


@pytest.mark.parametrize("format", ["212", "80", "24", "32", "516"])
def test_formats_equal_wfdb(tmp_path, format):
    signal = np.c_[MV, -MV]
    wfdb.wrsamp(
        "a", 250, ["mV"] * 2, ["I", "II"], signal, fmt=[format] * 2, write_dir=str(tmp_path)
    )
    assert_array_equal(skecg.read(tmp_path / "a").signal.T, wfdb.rdsamp(str(tmp_path / "a"))[0])


@pytest.mark.parametrize("given", ["A.HEA", "A.DAT", "A"])
def test_names_in_capitals(record, tmp_path, given):
    record()
    (tmp_path / "a.atr").write_bytes(word(1, 7) + word(0))
    for file in list(tmp_path.iterdir()):
        file.rename(file.with_name(file.name.upper()))
    assert skecg.read(tmp_path / given).annotations.positions.tolist() == [7]


def test_compressed_files_of_a_record(record, tmp_path):
    for file in (record(), tmp_path / "a.dat"):
        file.with_name(f"{file.name}.gz").write_bytes(gzip.compress(file.read_bytes()))
        file.unlink()
    assert_allclose(skecg.read(tmp_path / "a.dat.gz").signal, [MV, MV])


def test_one_missing_signal_file_of_two(record):
    path = record("a 3 250 2000", [*LINES, "a.xyz 16 1000/mV 16 0 0 0 0 vx"])
    with pytest.warns(UserWarning, match="a.xyz is missing"):
        assert skecg.read(path).leads == ("I", "II")


@pytest.mark.parametrize(
    ("clock", "start"),
    [
        ("9:30:00 31/01/2003", datetime(2003, 1, 31, 9, 30)),
        ("15:00:00.5", datetime(1985, 1, 1, 15, 0, 0, 500_000)),
        ("0:0:0 0/0/0", None),
    ],
)
def test_start_times(record, clock, start):
    assert skecg.read(record(f"a 2 250 2000 {clock}")).start_time == start


def test_absurd_gaps_and_skews(record, tmp_path):
    with pytest.raises(ValueError, match="skew"):
        skecg.read(record(lines=[LINES[0], LINES[1].replace(" 16 ", " 16:1000000000000 ", 1)]))
    record()
    (tmp_path / "m.hea").write_text("m/3 2 250 700004000\na 2000\n~ 700000000\na 2000")
    with pytest.raises(ValueError, match="Split the file at its gaps"):
        skecg.read(tmp_path / "m")


def test_labels_at_and_after_the_end(record, tmp_path):
    wfdb.wrann("a", "atr", np.array([5, 2000, 2500]), list("NVN"), write_dir=str(tmp_path))
    with pytest.warns(UserWarning, match="1 labels of a.atr lie after"):
        assert skecg.read(record()).annotations.positions.tolist() == [5, 1999]


def test_codes_of_the_user_and_comments_survive(record, tmp_path):
    def comment(text):
        return word(22) + word(63, len(text)) + text + b"\0" * (len(text) % 2)

    top = [b"## by a program", b"## annotation type definitions", b"43 Z odd"]
    top += [b"## end of definitions", b"start"]
    (tmp_path / "a.atr").write_bytes(
        b"".join([*map(comment, top), word(42, 9), word(43, 9), word(0)])
    )
    skecg.write(skecg.read(record()), tmp_path / "b")
    labels = skecg.read(tmp_path / "b").annotations
    assert (labels.symbols.tolist(), labels.notes[0]) == (['"', "[42]", "Z"], "start")
    assert wfdb.rdann(str(tmp_path / "b"), "atr").symbol[-1] == "Z"


@pytest.mark.parametrize("name", ["mitdb/207", "vfdb/418"])
def test_notes_equal_wfdb_and_wfdb_reads_them_back(data, tmp_path, name):
    recording = skecg.read(data / name)
    skecg.write(recording, tmp_path / "a")
    for path in (data / name, tmp_path / "a"):
        theirs = wfdb.rdann(str(path), "atr")
        assert recording.annotations.positions.tolist() == theirs.sample.tolist()
        assert recording.annotations.symbols.tolist() == theirs.symbol
        assert recording.annotations.notes.tolist() == [n.strip("\0") for n in theirs.aux_note]


@pytest.mark.parametrize("format", ["16", "212", "516"])
def test_checksums_are_compared_also_when_a_record_is_read_in_pieces(tmp_path, format):
    options = {"fmt": [format], "adc_gain": [1000], "baseline": [0], "write_dir": str(tmp_path)}
    wfdb.wrsamp("a", 250, ["mV"], ["II"], d_signal=DIGITAL[:, None].astype(int), **options)

    def warnings_in_pieces():
        with warnings.catch_warnings(record=True, action="always") as caught:
            with opened(tmp_path / "a.hea") as (source,):
                for start in range(0, 2000, 500):
                    source.load(start, start + 700)
            return [str(each.message) for each in caught if each.category is UserWarning]

    assert not warnings_in_pieces()
    header, total = (tmp_path / "a.hea").read_text("ascii"), int(DIGITAL.sum()) % 2**16
    (tmp_path / "a.hea").write_text(header.replace(f" {total} ", f" {total + 1} "), "ascii")
    assert ["fails the checksum" in each for each in warnings_in_pieces()] == [True]


def test_a_segment_at_another_rate_is_refused(record, tmp_path):
    record("a 2 125 2000")
    (tmp_path / "all.hea").write_text("all/2 2 250 4000\na 2000\na 2000\n")
    with pytest.raises(ValueError, match="a.hea has a rate of 125 Hz, and the record 250"):
        skecg.read(tmp_path / "all.hea")


def test_differences_start_from_the_converter_s_zero(tmp_path):
    np.diff(DIGITAL // 20, prepend=0).astype("i1").tofile(tmp_path / "a.dat")
    (tmp_path / "a.hea").write_text("a 1 250 2000\na.dat 8 50 10 512\n")
    assert_allclose(skecg.read(tmp_path / "a.hea").signal, [DIGITAL // 20 / 50])
