import base64
import gzip
import pickle
import sys
import zipfile
from datetime import datetime

import numpy as np
import pydicom
import pytest
import sierraecg
from numpy.testing import assert_allclose

import skecg
from tests.io.samples import MV, ishne

MUSE = """<?xml version="1.0" encoding="{encoding}"?>{doctype}
<RestingECG>
<PatientDemographics><PatientLastName>{name}</PatientLastName></PatientDemographics>
<TestDemographics>
<AcquisitionTime>05:06:07</AcquisitionTime><AcquisitionDate>03-24-2021</AcquisitionDate>
</TestDemographics>
<Waveform><WaveformType>Rhythm</WaveformType><SampleBase>250</SampleBase>
<LeadData><LeadAmplitudeUnitsPerBit>2</LeadAmplitudeUnitsPerBit>
<LeadAmplitudeUnits>MICROVOLTS</LeadAmplitudeUnits><LeadID>V5</LeadID>
<WaveFormData>{samples}</WaveFormData></LeadData></Waveform></RestingECG>"""


def muse(tmp_path, name="Secret", encoding="ISO-8859-1", doctype=""):
    samples = base64.b64encode(np.round(500 * MV).astype("<i2")).decode()
    text = MUSE.format(name=name, encoding=encoding, doctype=doctype, samples=samples)
    (tmp_path / "a.xml").write_text(text, encoding)
    return tmp_path / "a.xml"


@pytest.mark.parametrize(
    ("name", "fs", "n_times", "span_mv"),
    [
        ("ishne.ecg", 1000, 95_573, 3.34),
        ("example.scp", 500, 5000, 1.0),
        ("aecg.xml", 500, 5000, 1.0),
        ("philips.xml", 500, 5500, 2.32),
        ("waveform_ecg.dcm", 1000, 10_000, 1.35),
    ],
)
def test_demonstration_files(inputs, name, fs, n_times, span_mv):
    recording = skecg.read(inputs / "formats" / name)
    assert (recording.fs, recording.signal.shape, recording.subject) == (fs, (12, n_times), None)
    assert np.ptp(recording.pick("II").signal) == pytest.approx(span_mv, abs=0.01)


def test_second_opinions(inputs):
    path = inputs / "formats" / "waveform_ecg.dcm"
    assert_allclose(skecg.read(path).signal, pydicom.dcmread(path).waveform_array(0).T / 1000)
    path = inputs / "formats" / "philips.xml"
    counts = np.array([lead.samples for lead in sierraecg.read_file(str(path)).leads])
    assert_allclose(skecg.read(path).signal, counts * 0.005, atol=0.0051)  # 5 µV a count.


@pytest.mark.parametrize(("name", "encoding"), [("Secret", "ISO-8859-1"), ("秘密", "Shift_JIS")])
def test_muse_keeps_the_start_and_not_the_patient(tmp_path, name, encoding):
    recording = skecg.read(muse(tmp_path, name, encoding))
    assert_allclose(recording.pick("V5").signal, [MV], atol=0.0011)
    assert recording.start_time == datetime(2021, 3, 24, 5, 6, 7)
    assert name.encode() not in pickle.dumps(recording)


def test_xml_entities_are_refused(tmp_path):
    (tmp_path / "private.txt").write_text("Secret")
    doctype = f'<!DOCTYPE a [<!ENTITY x SYSTEM "{(tmp_path / "private.txt").as_uri()}">]>'
    with pytest.raises(ValueError, match="entity declarations are not allowed"):
        skecg.read(muse(tmp_path, "&x;", doctype=doctype))


def test_without_the_extra_the_error_says_what_to_install(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "ecgdatakit", None)
    with pytest.raises(ImportError, match=r"skecg\[formats\]"):
        skecg.read(muse(tmp_path))


def test_ishne_lead_faults_are_gaps_and_a_cut_file_is_told(tmp_path):
    counts = np.round(1000 * np.array([MV, -MV]))
    counts[0, 100:104] = -32768
    (path := tmp_path / "a.ecg").write_bytes(ishne(counts))
    assert_allclose(skecg.read(path).signal, np.where(counts == -32768, np.nan, counts / 1000))
    path.write_bytes(ishne(counts[:, :1000], claimed=2000))
    with pytest.warns(UserWarning, match="1000 samples of each lead.*2000.*cut"):
        skecg.read(path)


@pytest.mark.parametrize("originality", ["DERIVED", "ORIGINAL"])
def test_an_unlabelled_median_beat_is_not_the_rhythm(inputs, tmp_path, originality):
    dataset = pydicom.dcmread(inputs / "formats" / "waveform_ecg.dcm")
    rhythm, median = dataset.WaveformSequence
    del rhythm.MultiplexGroupLabel, median.MultiplexGroupLabel
    median.WaveformOriginality, dataset.WaveformSequence = originality, [median, rhythm]
    dataset.save_as(tmp_path / "a.dcm")
    assert skecg.read(tmp_path / "a.dcm").duration_s == 10
    median.WaveformOriginality, dataset.WaveformSequence = "DERIVED", [median]
    dataset.save_as(tmp_path / "a.dcm")
    with pytest.raises(ValueError, match="median"):
        skecg.read(tmp_path / "a.dcm")


@pytest.mark.parametrize("part", [b"<a/>", b' b=""'], ids=["tags", "attributes"])
def test_xml_that_would_fill_the_memory_is_refused_before_it_is_parsed(tmp_path, part):
    (tmp_path / "a.xml.gz").write_bytes(gzip.compress(b"<AnnotatedECG " + part * 600_000))
    with pytest.raises(ValueError, match="over 500,000 XML tags"):
        skecg.read(tmp_path / "a.xml.gz")


def test_a_workbook_that_would_fill_the_memory_is_refused(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.xlsx", "w", zipfile.ZIP_DEFLATED) as book:
        book.writestr("xl/workbook.xml", b"<a/>" * 3_000_000)
    with pytest.raises(ValueError, match="over 200 times its size"):
        skecg.read(tmp_path / "a.xlsx")
