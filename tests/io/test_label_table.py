"""Tables with one label for each file."""

from pathlib import Path

import numpy as np
import pytest

import skecg
from skecg.datasets import load_strips
from tests.helpers import simulated

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(*names):
    for name in names:
        skecg.write(simulated(4, leads=("II",)).replace(annotations=None), name)


@pytest.mark.parametrize(
    "text",
    [
        "file,label\na.edf,AF\nb.edf,normal\n",
        "a,AF\nb,normal",
        "\ufeffStudy 7\r\n\r\nDiagnosis;Age;File name\r\nAF;70,5;A\r\nnormal;31;b\r\n;;\r\n",
        ",record,class\n0,C:\\data\\a.edf,AF\n1,old/b.edf,normal\n",
        '# exported\n"a"\t"AF"\n"b"\t"normal"\n"a"\t"AF"\n',
        "strip,verdict\na,AF\nb,normal\n",
        "which,what\na,AF\nb,normal\n",
    ],
)
def test_tables_as_people_write_them(text):
    write("a.edf", "b.edf")
    Path("table.csv").write_bytes(text.encode())
    X, y, groups = load_strips(".")
    assert [strip.name for strip in X] == groups.tolist() == ["a", "b"]
    assert y.tolist() == ["AF", "normal"]


def test_numbers_as_names_and_subjects_as_groups():
    write("0.csv", "1.csv", "2.csv")
    Path("labels.csv").write_text("label,patient_id,id\n1,p,2\n0,p,1\n2,q,0\n")
    X, y, groups = load_strips(".")
    assert [strip.name for strip in X] == ["2", "1", "0"]
    assert (y.tolist(), groups.tolist()) == (["1", "0", "2"], ["p", "p", "q"])


def test_samples_and_labels_of_beats_are_no_such_table():
    for name in ("100", "101"):
        np.savetxt(f"{name}.csv", np.arange(400).reshape(-1, 2) // 2, "%d", ",")
        Path(f"{name}.labels.csv").write_text("sample,label\n99,N\n100,N\n101,N\n")
    Path("findings.csv").write_text("file,beats\n100.csv,3\n101.csv,3\n")
    with pytest.raises(ValueError, match="no table that names"):
        load_strips(".")


def test_files_in_subfolders():
    for folder in ("af", "normal"):
        Path(folder).mkdir()
        write(f"{folder}/a.edf")
    Path("labels.csv").write_text("file,label\naf/a.edf,AF\nnormal/a.edf,normal\n")
    assert load_strips(".")[1].tolist() == ["AF", "normal"]


def test_what_is_left_out_is_told():
    write("a.edf", "b.edf", "c.edf")
    Path("labels.csv").write_text("file,label\na,AF\nb,\nd,AF\n")
    with pytest.warns(UserWarning) as caught:
        assert load_strips(".")[1].tolist() == ["AF"]
    rows, files = (str(each.message) for each in caught)
    assert "1 rows" in rows and "'d'" in rows and "2 files have no label" in files


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,AF\nb,AF\na,normal\n", "Line 3 .* second label"),
        ("file,age,sex\na,70,f\nb,31,m\n", "which column"),
        ("file,label\na,AF\nc,AF\n", "may mean c.csv or c.edf"),
        ("file,label\na,AF,PVC\nb,normal\n", "Line 2 .* more cells"),
        ("nothing here\n", "which column"),
        ("", "which column"),
    ],
)
def test_doubt_is_refused(text, message):
    write("a.edf", "b.edf", "c.edf", "c.csv")
    Path("labels.csv").write_text(text)
    with pytest.raises(ValueError, match=message):
        load_strips(".")


def test_of_two_tables_one_must_be_named():
    write("a.edf", "b.edf")
    for number in (1, 2):
        Path(f"labels{number}.csv").write_text(f"a,{number}\nb,0\n")
    with pytest.raises(ValueError, match="both name recordings.*--labels"):
        load_strips(".")
    assert load_strips(".", labels="labels2.csv")[1].tolist() == ["2", "0"]
