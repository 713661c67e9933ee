"""Workbooks, arrays and archives."""

import gzip
import sys
import zipfile

import h5py
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.io import savemat

import skecg
from tests.io.samples import BREATH, MV, TIME_S

FRAME = pd.DataFrame({"time_s": TIME_S, "II [uV]": 1000 * MV, "Resp": BREATH})
DATES = pd.Timestamp("2021-03-04") + pd.to_timedelta(np.round(1000 * TIME_S), "ms")


def save_mat_73(path):
    with h5py.File(path, "w", userblock_size=512) as file:
        file["ecg"], file["fs"] = MV[None], [[250.0]]
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


WRITERS = {
    "a.xlsx": lambda path: FRAME.to_excel(path, startrow=1, startcol=2, index=False),
    "a.parquet": FRAME.to_parquet,
    "dated.parquet": pd.DataFrame({"ecg": MV}, DATES).to_parquet,
    "a.npy": lambda path: np.save(path, np.c_[TIME_S, MV]),
    "records.npy": lambda path: np.save(path, FRAME.to_records(index=False)),
    "a.npz": lambda path: np.savez(path, signal=1000 * MV, fs=250, unit="uV"),
    "a.mat": lambda path: savemat(path, {"t": TIME_S, "ecg": MV, "age": 50}),
    "struct.mat": lambda path: savemat(path, {"ECG": {"data": MV, "Fs": 250, "name": "Secret"}}),
    "biopac.mat": lambda path: savemat(
        path,
        {
            "data": np.c_[BREATH, MV / 1000],
            "labels": ["RSP", "ECG100C"],
            "units": ["Volts", "Volts"],
            "isi": 4,
            "isi_units": "ms",
        },
    ),
    "longer sound.mat": lambda path: savemat(
        path, {"ecg": MV, "sound": MV.repeat(4), "fs": 1000, "fs_ecg": "250"}
    ),
    "sensors.mat": lambda path: savemat(
        path, {"ecg": {"data": MV, "fs": 250}, "resp": {"data": BREATH, "fs": 250}}
    ),
    "lists.parquet": pd.DataFrame({"fs": 250, "ecg": list(MV.reshape(-1, 50))}).to_parquet,
    "text.parquet": FRAME.astype({"II [uV]": str}).to_parquet,
    "new.mat": save_mat_73,
    "a.edf": lambda path: skecg.write(skecg.Recording(MV, 250), path),
    "a.csv": FRAME.to_csv,
}


def zipped(path, files):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return path


@pytest.mark.parametrize("name", WRITERS)
def test_each_format_bare_and_packed(tmp_path, name):
    WRITERS[name](path := tmp_path / name)
    (tmp_path / f"{name}.gz").write_bytes(gzip.compress(path.read_bytes()))
    zipped(tmp_path / f"{name}.zip", {f"x/{name}": path.read_bytes(), "__MACOSX/._a": "?"})
    for ending in ("", ".gz", ".zip"):
        recording = skecg.read(tmp_path / f"{name}{ending}")
        assert (recording.fs, recording.name, recording.calibrated) == (250, path.stem, True)
        assert_allclose(recording.signal, [MV], atol=1e-4)


def test_arrays_either_way_round_and_several_in_one(tmp_path):
    leads = np.round([200 * MV, -200 * MV]).astype(np.int16)
    for array in (leads, leads.T):
        np.save(tmp_path / "a.npy", array)
        assert_allclose(skecg.read(tmp_path / "a.npy", fs=250).signal, leads)
    with pytest.raises(ValueError, match="Pass fs"):
        skecg.read(tmp_path / "a.npy")
    np.save(tmp_path / "a.npy", [leads.T] * 3)
    assert [each.n_leads for each in skecg.read_all(tmp_path / "a.npy", fs=250)] == [2] * 3


def test_a_pickle_in_an_array_is_never_loaded(tmp_path):
    np.save(tmp_path / "a.npy", np.array([{}]))
    with pytest.raises(ValueError, match="Python objects"):
        skecg.read(tmp_path / "a.npy", fs=250)


def test_a_mat_file_is_read_by_its_header_if_it_has_one(tmp_path):
    savemat(tmp_path / "a.mat", {"val": np.round(1000 * MV).astype("<i2")}, format="4")
    assert not skecg.read(tmp_path / "a.mat", fs=250).calibrated
    (tmp_path / "a.hea").write_text("a 1 250 2000\na.mat 16+24 1000/mV 16 0 0 0 0 II")
    assert_allclose(skecg.read(tmp_path / "a.mat").signal, [MV])


def test_each_sheet_is_a_recording(tmp_path):
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        pd.DataFrame({"Notes": ["none", "at all"]}).to_excel(book, sheet_name="about", index=False)
        FRAME.to_excel(book, sheet_name="rest")
        FRAME[:500].to_excel(book, sheet_name="walk")
    with pytest.warns(UserWarning, match="1 of the file's parts"):
        assert [each.n_times for each in skecg.read_all(tmp_path / "a.xlsx")] == [2000, 500]


def test_an_archive_of_records_with_their_labels(tmp_path):
    (folder := tmp_path / "files").mkdir()
    for name in ("p.hea", "q.csv"):
        skecg.write(
            skecg.Recording(MV, 250, annotations=skecg.Annotations([9], "V")), folder / name
        )
    files = {f"../../{file.name}": file.read_bytes() for file in folder.iterdir()}
    recordings = skecg.read_all(zipped(tmp_path / "a.zip", files))
    assert [(each.name, len(each.annotations)) for each in recordings] == [("a_p", 1), ("a_q", 1)]
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.zip", "files"]


def test_a_file_of_an_archive_that_has_a_record_s_name_is_named(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        for name in ("r.hea", "r.edf"):
            skecg.write(skecg.Recording(MV, 250), tmp_path / name)
        for name in ("r.hea", "r.dat", "r.edf"):
            archive.write(tmp_path / name, name)
    with pytest.warns(UserWarning, match="r.edf in the archive was left out"):
        assert skecg.read(tmp_path / "a.zip").n_times == len(MV)


def test_packed_xml_may_unpack_to_less_than_other_files(tmp_path):
    content = b"<AnnotatedECG><digits>" + b"0 " * 3_000_000 + b"</digits></AnnotatedECG>"
    (tmp_path / "a.xml.gz").write_bytes(gzip.compress(content))
    with pytest.raises(ValueError, match="over 200 times its size"):
        skecg.read(tmp_path / "a.xml.gz")


def test_an_archive_that_would_fill_the_disk(tmp_path, monkeypatch):
    monkeypatch.setattr("skecg.io.archives._ALWAYS_ALLOWED_BYTES", 1000)
    (tmp_path / "a.gz").write_bytes(gzip.compress(b"0\n" * 10**6))
    for path in (tmp_path / "a.gz", zipped(tmp_path / "a.zip", {"a.csv": "0\n" * 10**6})):
        with pytest.raises(ValueError, match="200 times its size"):
            skecg.read(path, fs=250)


@pytest.mark.parametrize(
    ("name", "module"), [("a.xlsx", "openpyxl"), ("a.parquet", "pyarrow.parquet")]
)
def test_without_the_extra_the_error_says_what_to_install(tmp_path, monkeypatch, name, module):
    WRITERS[name](tmp_path / name)
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ImportError, match=r"skecg\[formats\]"):
        skecg.read(tmp_path / name)


@pytest.mark.parametrize(
    "variables",
    [
        {"rest": {"ecg": MV, "fs": 250}, "walk": {"ecg": -MV[:900], "fs": 250}},
        {"ecg": np.array([MV, -MV[:900]], object), "info": {"fs": 250}},
        {"trial": [{"ecg": MV}, {"ecg": -MV[:900]}], "fs": 250},
        {
            "data": np.r_[BREATH[::10], MV, -MV[:900]] / 1000,
            "datastart": [[1, -1], [201, 2201]],
            "dataend": [[200, -1], [2200, 3100]],
            "samplerate": [[25, 0], [250, 250]],
            "titles": ["Resp", "ECG"],
            "unittext": "V",
            "unittextmap": [[1, -1], [1, 1]],
        },
    ],
    ids=["structs", "cells", "array of structs", "LabChart"],
)
def test_several_recordings_in_a_mat_file(tmp_path, variables):
    savemat(tmp_path / "a.mat", variables)
    first, second = skecg.read_all(tmp_path / "a.mat")
    assert first.fs == second.fs == 250
    assert_allclose(first.signal, [MV])
    assert_allclose(second.signal, [-MV[:900]])


def test_the_rate_of_another_sensor_s_struct_is_not_the_ecg_s(tmp_path):
    savemat(
        tmp_path / "a.mat", {"ecg": {"data": MV, "fs": 250}, "resp": {"data": BREATH, "fs": 25}}
    )
    with pytest.warns(UserWarning, match="left out"):
        assert skecg.read(tmp_path / "a.mat").fs == 250


@pytest.mark.parametrize(
    ("dtype", "options"), [("i2", {}), ("i2", {"do_compression": True}), ("f8", {"format": "4"})]
)
def test_a_record_s_mat_file_that_was_saved_again(tmp_path, dtype, options):
    (tmp_path / "a.hea").write_text("a 1 250 2000\na.mat 16+24 1000/mV 16 0 0 0 0 I\n")
    savemat(tmp_path / "a.mat", {"val": np.round(1000 * MV).astype(dtype)}, **options)
    assert_allclose(skecg.read(tmp_path / "a.hea").signal, [MV])
    savemat(tmp_path / "a.mat", {"val": MV}, **options)
    with pytest.raises(ValueError, match="does not hold the counts"):
        skecg.read(tmp_path / "a.hea")
