import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import skecg
from tests.helpers import quick, simulated

MV = np.round(1.3 * simulated(8).signal[0], 3)
TIME_S = np.arange(len(MV)) / 250


@pytest.fixture
def read(tmp_path):
    def read(head, rows, encoding="utf-8", **options):
        (tmp_path / "ecg.csv").write_text("\n".join([*head, *rows]) + "\n", encoding)
        return skecg.read(tmp_path / "ecg.csv", **options)

    return read


def rows(form, *columns):
    return [form.format(*cells) for cells in zip(*columns, strict=True)]


def commas(lines):
    return [line.replace(".", ",") for line in lines]


DATES = pd.Timestamp("2020-01-31 23:59:57") + pd.to_timedelta(TIME_S, "s")
LAYOUTS = {
    "seconds": (["time_s,II"], rows("{:.3f},{}", TIME_S, MV)),
    "no header": ([], rows("{:.3f} {}", TIME_S, MV)),
    "titles": (
        ["Holter 3", "", "Patient: 12", "t [ms]\tECG (µV)"],
        rows("{:.0f}\t{:.0f}", 1e3 * TIME_S, 1e3 * MV),
    ),
    "decimal commas": (["Zeit in s;EKG in V"], commas(rows("{:.3f};{:.6f}", TIME_S, MV / 1e3))),
    "quoted commas": (
        ["time,ECG mV"],
        rows('"{}","{}"', *(commas(map(str, c)) for c in (TIME_S, MV))),
    ),
    "thousands": (
        ["ms;ECG [uV]"],
        [
            r.translate(str.maketrans(",.", ".,"))
            for r in rows("{:,.1f};{:,.1f}", 1e3 * TIME_S, 1e3 * MV)
        ],
    ),
    "units row": (["'Elapsed time','II'", "'seconds','mV'"], rows("{:.3f},{}", TIME_S, MV)),
    "epoch ns": (["timestamp,ecg"], rows("{},{}", DATES.as_unit("ns").asi8, MV)),
    "iso dates": (["when,ecg,comment"], rows("{},{},fine", DATES.map(pd.Timestamp.isoformat), MV)),
    "german dates": (
        ["Datum;ecg"],
        rows("{};{}", DATES.strftime("%d.%m.%Y %H:%M:%S,%f"), commas(map(str, MV))),
    ),
    "us dates": (["date,ecg"], rows("{},{}", DATES.strftime("%m/%d/%Y %I:%M:%S.%f %p"), MV)),
    "over midnight": (["time|ecg"], rows("{}|{}", DATES.strftime("%H:%M:%S.%f"), MV)),
    "pandas index": ([",time_s,II"], rows("{},{:.3f},{}", range(len(MV)), TIME_S, MV)),
    "stated rate": (
        ["# Notch: 50 Hz", "# Sampling rate: 250 Hz, 1 channel", "sample,ECG"],
        rows("{},{}", range(len(MV)), MV),
    ),
    "watch": (
        ["Name,A B", "Sample Rate,250 hertz", "", "Lead,Lead I", "Unit,µV", ""],
        rows("{:.3f}", 1e3 * MV),
    ),
    "french watch": (
        ["Nom,A B", 'Fréquence d’échantillonnage,"250,0 hertz"', "", "Unité,µV", ""],
        commas(rows('"{:.3f}"', 1e3 * MV)),
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(read, layout):
    recording = read(*LAYOUTS[layout])
    assert (recording.fs, dict(recording.aux)) == (250, {})
    assert_allclose(recording.signal, [MV], atol=1e-9)
    assert "A B" not in repr(vars(recording))


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings(read, encoding):
    assert_allclose(read(*LAYOUTS["titles"], encoding).signal, [MV], atol=1e-9)


def test_other_channels_go_to_aux(read):
    recording = read(
        ["time_s,acc_x [g],V1 [mV],acc_y [g],Resp [mV]"], rows("{0:.3f},1,{1},2,3", TIME_S, MV)
    )
    assert recording.leads == ("V1",)
    assert {key: value[:, 0].tolist() for key, value in recording.aux.items()} == {
        "acceleration": [1, 2],
        "Resp": [3],
    }


@quick
@given(st.sampled_from([0, 0.1, 0.45, 2]), st.integers(300, 1200), st.sampled_from([0, 1, 40, 400]))
def test_lost_rows_make_a_gap_and_jitter_makes_none(tmp_path_factory, jitter, start, n_lost):
    n_lost *= n_lost > 4 * jitter
    times = TIME_S + np.random.default_rng(start).uniform(-jitter, jitter, len(MV)) / 250
    path, lost = tmp_path_factory.mktemp("jitter") / "a.csv", np.arange(start, start + n_lost)
    path.write_text("\n".join(["time_s,ecg", *np.delete(rows("{:.6f},{}", times, MV), lost)]))
    recording = skecg.read(path)
    assert recording.fs == pytest.approx(250, abs=0.2)
    assert abs(np.isnan(recording.signal).sum() - n_lost) <= (jitter > 1 and n_lost > 0)
    assert_array_equal(recording.signal[0, : start - 20], MV[: start - 20])


def test_packets_that_share_a_timestamp(read):
    recording = read(["time_s,ecg"], rows("{:.3f},{}", np.arange(len(MV)) // 20 * 0.08, MV))
    assert recording.fs == pytest.approx(250, abs=0.5)
    assert_array_equal(recording.signal[0], MV)


@pytest.mark.parametrize(
    ("device", "bits", "span_mv"), [("bitalino_rev", 10, 3), ("biosignalsplux", 16, 3000 / 1019)]
)
def test_opensignals(read, device, bits, span_mv):
    header = {
        "device": device,
        "sampling rate": 250,
        "sensor": ["ACC", "ECG"],
        "resolution": [bits, bits],
        "column": ["nSeq", "DI", "A1", "A2"],
    }
    counts = np.round((MV / 2 / span_mv + 0.5) * 2**bits).astype(int)
    body = rows("{}\t0\t7\t{}\t", np.arange(len(MV)) % (16 if bits == 10 else 2**16), counts)
    head = ["# OpenSignals Text File Format", f"# {json.dumps({'00:07': header})}", "# EndOfHeader"]
    recording, expected = read(head, body[:100] + body[103:]), MV / 2
    expected[100:103] = np.nan
    assert_allclose(recording.signal, [expected], atol=0.002)
    assert (recording.fs, list(recording.aux)) == (250, ["acceleration"])


PLAIN = rows("{:.3f},{}", TIME_S, MV)
REFUSED = {
    "Pass fs": ([], rows("{}", MV), {}),
    "no times with a unit": (["time,ecg"], rows("{},{}", range(len(MV)), MV), {}),
    "Pass unit": (["time_s,ecg"], rows("{:.3f},{}", TIME_S, 1e3 * MV), {}),
    "no voltage": (["time_s,ecg [counts]"], PLAIN, {}),
    "leads=": (["time_s,a,b"], rows("{0:.3f},{1},{1}", TIME_S, MV), {}),
    "one number or two": ([], commas(rows("{}", MV)), {"fs": 250}),
    "decimals or thousands": (["n;ecg [uV]"], rows("1;{:,.0f}", 2000 * MV), {"fs": 250}),
    "250 Hz, but 500": (["time_s,ecg"], PLAIN, {"fs": 500}),
    "but unit='V'": (["time_s,ecg [mV]"], PLAIN, {"unit": "V"}),
    "line 12 has a cell": (["time_s,ecg"], [*PLAIN[:10], "0.040,#REF!", *PLAIN[11:]], {}),
    "line 3 has a cell": ([], ["0.1", "0.2", "#DIV/0!", *rows("{}", MV)], {"fs": 250}),
    "line 11 is empty": ([], [*rows("{}", MV[:10]), "", *rows("{}", MV)], {"fs": 250}),
    "truncated": (["time_s,I,II"], [*rows("{0:.3f},{1},{1}", TIME_S, MV), "8.0"], {}),
    "jumps back": (["time_s,ecg"], PLAIN + PLAIN, {}),
    "jumps by": (["time_s,ecg"], [*PLAIN, "1e12,0.1"], {}),
    "split at their decimal": (["Messrate;511;562 Hertz", "Einheit;µV"], ["-345;231"] * 50, {}),
    "no rows": (["time_s,ecg"], [], {}),
}


@pytest.mark.parametrize("message", REFUSED)
def test_never_guesses(read, message):
    head, body, options = REFUSED[message]
    with pytest.raises(ValueError, match=message):
        read(head, body, **options)


def test_the_cures_work(read):
    assert_allclose(read([], commas(rows("{}", MV)), fs=250, decimal=",").signal, [MV])
    assert_allclose(
        read(["time_s,a,b"], rows("{:.3f},1,{}", TIME_S, 1e3 * MV), unit="uV", leads=["b"]).signal,
        [MV],
    )


@pytest.mark.parametrize(
    ("name", "fs", "n_leads"),
    [
        ("plain.csv", 360, 2),
        ("spreadsheet_de.csv", 360, 2),
        ("no_rate.txt", 360, 1),
        ("watch_en.csv", 513.625, 1),
        ("watch_de.csv", 511.562, 1),
        ("strap_dropout.txt", 130, 1),
        ("patch.edf", 500, 1),
    ],
)
def test_device_files(inputs, name, fs, n_leads):
    recording = skecg.read(inputs / name, fs=360 if name == "no_rate.txt" else None)
    assert (recording.fs, recording.n_leads, round(recording.duration_s, 2)) == (fs, n_leads, 20)
    assert np.nanmax(recording.signal[0]) - np.nanmin(recording.signal[0]) == pytest.approx(
        2, abs=0.05
    )
    times = np.loadtxt(inputs / "beat_times_s.txt")
    times = times[~np.isnan(recording.signal[0, np.round(times * fs).astype(int)])]
    found = skecg.annotate(skecg.pretrained(), recording)
    assert_allclose(found.positions / fs, times, atol=0.02)
    assert set(found.symbols) == {"N"}
