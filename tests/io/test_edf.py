from datetime import date, datetime, time

import edfio
import numpy as np
import pyedflib
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import skecg
from tests.helpers import simulated
from tests.io.samples import BREATH, MV


def edf_bytes(notes=None, **options):
    signals = [
        edfio.EdfSignal(1000 * MV, 250, label="ECG", physical_dimension="uV"),
        edfio.EdfSignal(BREATH[::10], 25, label="Light", physical_range=(-1, 2)),
    ]
    notes = notes and [edfio.EdfAnnotation(*note) for note in notes]
    return edfio.Edf(signals, annotations=notes, **options).to_bytes()


@pytest.fixture
def read(tmp_path):
    def read(content):
        (tmp_path / "a.edf").write_bytes(content)
        return skecg.read(tmp_path / "a.edf")

    return read


def with_count(content, count):
    return content[:236] + count.ljust(8) + content[244:]


def test_equals_edfio(read):
    content = edf_bytes(recording=edfio.Recording(startdate=date(2021, 3, 4)), starttime=time(5, 6))
    recording, (ecg, light) = read(content), edfio.read_edf(content).signals
    assert_array_equal(recording.signal[0], ecg.data * 1e-3)
    assert_array_equal(recording.aux["Light"][0, ::10], light.data)
    assert recording.start_time == datetime(2021, 3, 4, 5, 6)
    assert read(edf_bytes()).start_time is None


@pytest.mark.parametrize("unit", [b"uV\0\0\0\0\0\0", b"   uV", b"\xb5V", "μV".encode(), b"\xe6V"])
def test_spellings_of_a_unit(read, unit):
    recording = read(edf_bytes().replace(b"uV      ", unit.ljust(8), 1))
    assert_allclose(recording.signal, [MV], atol=1e-4)


def test_an_empty_range_costs_a_channel_only_its_scale(read):
    recording = read(edf_bytes().replace(b"2       -32768", b"-1      -32768", 1))
    assert recording.calibrated and np.ptp(recording.aux["Light"]) > 1000


@pytest.mark.parametrize(
    ("change", "warning", "n_times"),
    [
        (lambda content: content + b"\0" * 700, "700 bytes after", 2000),
        (lambda content: with_count(content, b"-1")[:-100], "never closed", 1750),
        (lambda content: with_count(content, b"0"), "never closed", 2000),
    ],
)
def test_what_is_whole_is_read_with_a_warning(read, change, warning, n_times):
    with pytest.warns(UserWarning, match=warning):
        assert_allclose(read(change(edf_bytes())).signal, [MV[:n_times]], atol=1e-4)


def test_annotations_are_kept_even_in_latin_1(read, tmp_path):
    notes = [(1, None, "Xbelkeit"), (2, 1.5, "Arousal"), (3, None, "(AFIB"), (4, None, "R")]
    recording = read(edf_bytes(notes).replace(b"Xbel", b"\xdcbel"))
    assert recording.annotations.notes.tolist() == ["Übelkeit", "Arousal [1.5 s]", "(AFIB", "R"]
    assert recording.rhythms.values.tolist() == [["AFIB", 3, 8]]
    assert not len(recording.annotations.beats)
    skecg.write(recording, tmp_path / "b.edf")
    written = edfio.read_edf(tmp_path / "b.edf").annotations
    assert list(written[:4]) == [(1, None, "Übelkeit"), *notes[1:]]


def test_a_label_on_every_beat_is_a_beat_label(read):
    labels = read(edf_bytes([(n, None, "NV"[n % 2]) for n in range(8)])).annotations
    assert "".join(labels.beats.symbols) == "NV" * 4


@pytest.mark.parametrize("suffix", [".edf", ".bdf"])
@pytest.mark.parametrize("fs", [250, 511.562, 130.0317, 1000 / 3])
def test_other_readers_agree_with_what_is_written(tmp_path, fs, suffix):
    start = datetime(2021, 3, 4, 5, 6, 7, 250_000)
    recording = simulated(20, fs=fs).replace(start_time=start)
    skecg.write(recording, path := tmp_path / f"a{suffix}")
    with pyedflib.EdfReader(str(path)) as file:
        assert 19.99 < file.file_duration <= 21
        assert file.getSampleFrequency(0) == pytest.approx(fs, rel=1e-6)
        assert_allclose(file.readSignal(1)[: recording.n_times], recording.signal[1], atol=1e-4)
    other = (edfio.read_edf if suffix == ".edf" else edfio.read_bdf)(path)
    assert datetime.combine(other.startdate, other.starttime) == start
    back = skecg.read(path)
    assert (back.fs, back.n_times) == (fs, recording.n_times)


@pytest.mark.parametrize("gap_s", [0.002, 0.006, 0.25, 2.002])
def test_a_gap_of_any_length_between_data_records_loses_no_sample(read, gap_s):
    content = edf_bytes([(0, None, "x" * 30)]).replace(b"EDF+C", b"EDF+D")
    for second in range(3, 8):
        later = f"+{second + gap_s:.3f}\x14\x14".encode()
        content = content.replace(f"+{second}\x14\x14".encode().ljust(len(later), b"\0"), later)
    lead = read(content).signal[0]
    assert_allclose(lead[~np.isnan(lead)], MV, atol=1e-3)
    assert_array_equal(np.flatnonzero(np.isnan(lead)), 750 + np.arange(int(250 * gap_s + 0.501)))


@pytest.mark.parametrize("year", [1899, 1984, 1985, 2084, 2150])
def test_the_year_has_four_digits(tmp_path, year):
    start = datetime(year, 3, 4, 5, 6, 7)
    skecg.write(skecg.Recording(MV, 250, start_time=start), path := tmp_path / "a.edf")
    assert skecg.read(path).start_time == start
    assert edfio.read_edf(path).recording.startdate == start.date()
    path.write_bytes(path.read_bytes().replace(f"04.03.{year % 100:02}".encode(), b"04.03.yy"))
    assert skecg.read(path).start_time == start
