"""What is kept beside the samples, and whose files those are."""

from datetime import datetime
from itertools import permutations

import numpy as np
import pytest
from numpy.testing import assert_allclose

import skecg
from tests.io.samples import MV

SUFFIXES = [".hea", ".edf", ".bdf", ".csv"]
LABELS = skecg.Annotations(
    [10, 600, 900, 1200], ["+", "N", '"', "+"], notes=["(AFIB", "", '=Übel, "sehr"', "(N"]
)
PLAIN = skecg.Recording(MV, 250)


@pytest.mark.parametrize("annotations", [LABELS, None])
@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_crop_keeps_rhythm_clock_subject_and_unknown_units(tmp_path, suffix, annotations):
    start = datetime(2021, 3, 4, 23, 59, 59)
    whole = skecg.Recording(
        np.round(200 * MV),
        250,
        annotations=annotations,
        subject="007",
        start_time=start,
        calibrated=False,
    )
    skecg.write(part := whole.crop(1.5), tmp_path / f"a{suffix}")
    back = skecg.read(tmp_path / f"a{suffix}")
    assert (back.subject, back.calibrated) == ("007", False)
    assert back.start_time == datetime(2021, 3, 5, 0, 0, 0, 500_000)
    assert_allclose(back.signal, part.signal, atol=0.01)
    if annotations is None:
        assert back.annotations is None
    else:
        assert back.rhythms.values.tolist() == [["AFIB", 0, 3.3], ["N", 3.3, 6.5]]
        assert back.annotations.notes.tolist() == LABELS.notes.tolist()


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_leads_stay_leads_whatever_they_are_called_or_hold(tmp_path, suffix):
    flag = (MV > 0.5).astype(float)
    recording = skecg.Recording([flag, flag, MV, MV], 250, leads=["II", "ECG b", "Fp1", "Fp1"])
    for number, calibrated in enumerate([True, False]):
        skecg.write(
            recording.replace(calibrated=calibrated), path := tmp_path / f"{number}{suffix}"
        )
        assert skecg.read(path).leads == recording.leads


@pytest.mark.parametrize("labelled", [(True, True), (True, False), (False, True)])
@pytest.mark.parametrize("suffixes", list(permutations([".hea", ".edf", ".csv"], 2)))
def test_recordings_of_one_name_keep_their_own_labels(tmp_path, suffixes, labelled):
    for symbol, suffix, has_labels in zip("NV", suffixes, labelled, strict=True):
        before = {path: path.read_bytes() for path in tmp_path.iterdir()}
        labels = skecg.Annotations([5], symbol) if has_labels else None
        skecg.write(PLAIN.replace(annotations=labels), tmp_path / f"a{suffix}", overwrite=True)
        assert all(path.read_bytes() == content for path, content in before.items())
    found = [skecg.read(tmp_path / f"a{suffix}").annotations for suffix in suffixes]
    assert [each and each.symbols[0] for each in found] == [
        symbol if has_labels else None for symbol, has_labels in zip("NV", labelled, strict=True)
    ]


@pytest.mark.parametrize("content", ["activity,start\nwalk,3\n", "time,label\n9999,walk\n"])
def test_an_unrelated_file_of_labels_neither_blocks_nor_is_touched(tmp_path, content):
    skecg.write(PLAIN, tmp_path / "a.edf")
    (tmp_path / "a_labels.csv").write_text(content)
    with pytest.warns(UserWarning, match="a_labels.csv was not taken for labels"):
        assert skecg.read(tmp_path / "a.edf").annotations is None
    skecg.write(PLAIN, tmp_path / "a.edf", overwrite=True)
    assert (tmp_path / "a_labels.csv").read_text() == content


def test_broken_labels_are_an_error_unless_none_are_wanted(tmp_path):
    skecg.write(PLAIN, tmp_path / "a.edf")
    (tmp_path / "a.labels.csv").write_text("sample,label\n5000,N\n")
    with pytest.raises(ValueError, match="another sampling rate"):
        skecg.read(tmp_path / "a.edf")
    assert skecg.read(tmp_path / "a.edf", labels=False).annotations is None


@pytest.fixture
def labels_in(tmp_path):
    def labels_in(text, name="a.labels.csv"):
        skecg.write(PLAIN, tmp_path / "a.edf")
        (tmp_path / name).write_bytes(text.encode())
        return skecg.read(tmp_path / "a.edf").annotations

    return labels_in


def test_a_corrected_time_overrules_the_sample_and_says_so(labels_in):
    with pytest.warns(UserWarning, match="disagree on 1 lines, from line 3 on. time_s was used"):
        labels = labels_in("time_s,sample,class\n1.004,251,N\n2.5,633,V\n3,,S\n,1000,N\n")
    assert labels.positions.tolist() == [251, 625, 750, 1000]


def test_a_time_that_a_spreadsheet_rounded_does_not_move_its_sample(labels_in, recwarn):
    assert labels_in("time_s;sample;class\n1,0;261;N\n2,5;633;V\n").positions.tolist() == [261, 633]
    assert not recwarn


@pytest.mark.parametrize(
    "name", ["a.labels.CSV", "a.LABELS.CSV", "a_Labels.csv", "a.edf.labels.CSV"]
)
def test_labels_are_found_in_any_capitals(labels_in, name):
    assert len(labels_in("time_s,label\n1,N\n", name)) == 1


def test_a_quoted_note_may_span_lines(labels_in):
    labels = labels_in('time_s,note,label\r\n1,"a,\n""b""\n\n3 c",N\r\n2,,V\r\n')
    assert (labels.symbols.tolist(), labels.notes[0]) == (["N", "V"], 'a, "b"  3 c')


def test_a_stray_quote_swallows_no_label(labels_in):
    assert len(labels_in('time_s,label,note\n1,N,"a\n2,V,\n3,N,b"\n')) == 3
