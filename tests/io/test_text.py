import json
from datetime import UTC, datetime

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
    "two decimals": (["time_s,ecg"], rows("{:.2f},{}", TIME_S, MV)),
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
    "leads=": (["time_s,a,b"], rows("{0:.3f},{1},{1}", TIME_S, MV), {}),
    "one number or two": ([], commas(rows("{}", MV)), {"fs": 250}),
    "decimals or thousands": (["n;ecg [uV]"], rows("1;{:,.0f}", 2000 * MV), {"fs": 250}),
    "250 Hz, but 500": (["time_s,ecg"], PLAIN, {"fs": 500}),
    "but unit='V'": (["time_s,ecg [mV]"], PLAIN, {"unit": "V"}),
    "line 12 has a cell": (["time_s,ecg"], [*PLAIN[:10], "0.040,#REF!", *PLAIN[11:]], {}),
    "line 3 has a cell": ([], ["0.1", "0.2", "#DIV/0!", *rows("{}", MV)], {"fs": 250}),
    "line 11 is empty": ([], [*rows("{}", MV[:10]), "", *rows("{}", MV)], {"fs": 250}),
    "truncated": (["time_s,I,II"], [*rows("{0:.3f},{1},{1}", TIME_S, MV), "8.0"], {}),
    "jumps back by": (["time_s,ecg"], PLAIN + rows("{:.3f},{}", TIME_S, -MV)[1000:], {}),
    "holds 2 recordings": (["time_s,ecg"], PLAIN + PLAIN, {}),
    "line 2 has a cell": (["time_s,ecg"], ["about 0,0.1", *PLAIN[1:]], {}),
    "has more than 2 cells": (["time_s,ecg"], [*PLAIN[:10], "0.040,0,1", *PLAIN[11:]], {}),
    "below one another": (
        ["time_s,lead,mV"],
        rows("{0:.3f},I,{1}\n{0:.3f},II,{1}", TIME_S, MV),
        {},
    ),
    "too coarse": (["time,ecg"], rows("{},{}", DATES.strftime("%Y-%m-%d %H:%M"), MV), {}),
    "jumps by": (["time_s,ecg"], [*PLAIN, "1e12,0.1"], {}),
    "split at their commas": (["Rate;511;562 Hz", "EKG [µV]"], ["-345;231"] * 50, {}),
    "no rows": (["time_s,ecg"], [], {}),
}


def test_a_summary_with_a_row_for_each_day(read):
    days = rows("2024-03-0{} 12:00:00,300,{}", [1, 2, 3], [12, 30, 30])
    with pytest.raises(ValueError, match="not clear which"):
        read(["date,frequency,duration"], days)


@pytest.mark.parametrize("message", REFUSED)
def test_never_guesses(read, message):
    head, body, options = REFUSED[message]
    with pytest.raises(ValueError, match=message):
        read(head, body, **options)


@pytest.mark.parametrize(
    ("title", "fs"),
    [
        ("# fs = 2.5e+02", 250),
        ("Sample rate: 1,024 Hz", 1024),
        ("Abtastrate: 1.024 Hz", 1024),
        ("Sampling frequency 2 048 Hz", 2048),
        ("Sample Rate:\t1,000.0", 1000),
        ("sample rate (Hz), 10,000", 10_000),
        ("Sample rate: 0,5 kHz", 500),
        ("Sample rate: 250.000 Hz", 250),
        ("fs,500,16,1", 500),
        ("Sample rate: 1k SPS", 1000),
        ("Sampling interval: 2.77778 ms", 360),
        ("Sampling period (s): 0.004", 250),
        ("ECG recorded at 250 Hz", 250),
        ("Samples per second: 250", 250),
        ("Samplingsfrekvens: 250 Hz", 250),
        ("Notch 50 Hz, sample rate 250 Hz", 250),
        ("Sampling: 12 bit, 250 Hz", 250),
        ("Sample rate CH1: 250 Hz", 250),
        ("Sample rate (lead 2): 250 Hz", 250),
        ("Rate: 72\nSample rate: 250", 250),
        ("Powerline freq: 60\nRate: 250", 250),
        ("ACC sample rate: 25 Hz\nECG sample rate: 250 Hz", 250),
    ],
)
def test_spellings_of_a_rate(read, title, fs):
    assert read([title, "ECG [mV]"], rows("{}", MV)).fs == fs


@pytest.mark.parametrize(
    "title", ["Rate: 72 bpm", "Ventricular rate: 72", "fs = 1/0.004", "fs = 2.5×10^2", "50 Hz"]
)
def test_other_numbers_are_not_taken_for_the_rate(read, title):
    with pytest.raises(ValueError, match="Pass fs"):
        read([title, "ECG [mV]"], rows("{}", MV))


COUNTS = np.round(200 * MV + 512).astype(int)


@pytest.mark.parametrize("head", [[], ["ecg"], ["ECG [counts]"], ["ECG (a.u.)"], ["value"]])
def test_counts_stay_as_they_are_and_are_marked(read, head):
    recording = read(head, rows("{}", COUNTS), fs=250)
    assert_array_equal(recording.signal, [COUNTS])
    assert not recording.calibrated
    assert read(head, rows("{}", COUNTS), fs=250, unit="uV").calibrated


@pytest.mark.parametrize(("gain", "offset"), [(200, 512), (40_000, -3e6)])
def test_counts_get_the_labels_that_millivolts_get(gain, offset):
    recording = simulated(40).pick(0).replace(aux=None)
    counts = recording.replace(signal=recording.signal * gain + offset, calibrated=False)
    ours, expected = (skecg.annotate(skecg.pretrained(), each) for each in (counts, recording))
    assert_allclose(ours.positions, expected.positions, atol=1)
    assert_array_equal(ours.symbols, expected.symbols)


@pytest.mark.parametrize(
    "mark", ["!", "Leads off!", "LO+", "NaN", '""', "Electrodes disconnected", "-nan(ind)"]
)
@pytest.mark.parametrize("start", [0, 900])
@pytest.mark.parametrize("form", ["{1}", "{0:.3f},{1}", "{0:.3f} {1}"])
def test_lead_off_marks_are_a_gap(read, mark, start, form):
    start += 10 * (form != "{1}")  # Before the first time, nothing tells how long a mark lasts.
    body, expected = rows(form, TIME_S, COUNTS), COUNTS.astype(float)
    body[start : start + 300], expected[start : start + 300] = [mark] * 300, np.nan
    assert_array_equal(read([], body, fs=250).signal, [expected])


def test_zero_bytes_may_pad_a_log_but_not_stand_among_its_rows(tmp_path):
    content = ("\n".join(rows("{}", COUNTS)) + "\n").encode()
    (path := tmp_path / "a.txt").write_bytes(b"\0\0" + content + b"\0" * 9000)
    assert_array_equal(skecg.read(path, fs=250).signal, [COUNTS])
    path.write_bytes(50 * content + b"\0" * 512 + content)
    with pytest.raises(ValueError, match="line 100001 has zero bytes"):
        skecg.read(path, fs=250)


def test_comments_and_ragged_rows(read):
    body = list(PLAIN)
    body[500] += ",66"
    body[600] += ",67,stand up,again"
    body[700] += " # slipped"
    body[800:800] = ["# a, b, c, d, e, f, g", "// more"]
    recording = read(["time_s,ecg,hr,marker"], body)
    assert_array_equal(recording.signal, [MV])
    assert recording.aux["hr"][0, 500] == 66
    body[1:1] = body[900:900] = ["Connection is back"]
    with pytest.warns(UserWarning, match="left out: 2, from line 3"):
        assert_array_equal(read(["time_s,ecg,hr,marker"], body).signal, [MV])


@pytest.mark.parametrize("head", [[], ["time_s,ecg"]])
def test_numbers_in_no_column_are_left_out_with_a_warning(read, head):
    body = [row + ",66,900" * (n % 250 == 5) for n, row in enumerate(PLAIN)]
    with pytest.warns(UserWarning, match="Numbers in no column"):
        assert_array_equal(read(head, body).signal, [MV])


def test_a_first_row_that_is_short_is_no_header(read):
    body = [row + ",66" * (n > 0) for n, row in enumerate(PLAIN)]
    assert_array_equal(read(["time_s,ecg,hr"], body).pick("ecg").signal, [MV])


def test_an_open_quote_in_a_comment_swallows_no_rows(read):
    body = [*PLAIN[:500], '# said, "stop', *PLAIN[500:900], '# and, "go', *PLAIN[900:]]
    assert_array_equal(read(["time_s,ecg"], body).signal, [MV])


def test_a_board_s_clock_and_counts_need_no_header(read):
    recording = read([], ["12", *rows("{:.0f},{}", 1e3 * TIME_S + 1234, COUNTS)])
    assert recording.fs == 250
    assert_array_equal(recording.signal, [COUNTS])


@pytest.mark.parametrize("period", [2**8, 2**16])
def test_a_counter_that_overflows(read, period):
    counts = np.tile(COUNTS, 40)
    body = rows("{},{}", np.arange(len(counts)) % period, counts)
    assert_array_equal(read([], body, fs=250).signal, [counts])


def test_recordings_below_one_another_with_no_times(tmp_path):
    body = [*rows("1,{}", MV), *rows("2,{}", MV[:700])]
    (tmp_path / "a.csv").write_text("\n".join(["record_id,ecg", *body]))
    assert [each.n_times for each in skecg.read_all(tmp_path / "a.csv", fs=250)] == [2000, 700]


def test_a_list_of_samples_in_each_row(read):
    packets = LONG.reshape(-1, 16).tolist()
    recording = read(["time_s,samples"], rows('{:.3f},"{}"', TRUE_S[::16], packets))
    assert recording.fs == 250
    assert_array_equal(recording.signal, [LONG])


def test_a_marker_beside_a_single_column(read):
    body = rows("{}", COUNTS)
    body[1500] += ",1"
    assert_array_equal(read(["ecg,marker"], body, fs=250).signal, [COUNTS])


def test_a_last_line_that_was_cut_off(tmp_path):
    (tmp_path / "a.csv").write_text("\n".join(["time_s,ecg", *PLAIN, "8.0"]))
    with pytest.warns(UserWarning, match="truncated within line 2002"):
        assert_array_equal(skecg.read(tmp_path / "a.csv").signal, [MV])


def test_a_comment_deep_in_a_long_file_with_decimal_commas(read):
    body = commas(rows("{};1", np.tile(MV, 150)))
    body[-9:-9] = ["# end"]
    assert_array_equal(read(["ecg;marker"], body, fs=250).signal[0], np.tile(MV, 150))


LONG = np.tile(MV, 4)
TRUE_S = 1_700_000_000.37 + np.arange(len(LONG)) / 250
ARRIVALS = TRUE_S[19::20] + np.random.default_rng(0).uniform(0, 0.015, len(LONG) // 20)
STAMPS = {
    "whole seconds": rows("{:.0f}", TRUE_S // 1),
    "whole seconds as dates": pd.to_datetime(TRUE_S // 1, unit="s").astype(str),
    "late packets": rows("{:.0f}", 1e3 * ARRIVALS.repeat(20)),
    "bursts": rows("{:.6f}", ARRIVALS.repeat(20) + np.arange(len(LONG)) % 20 * 2e-5),
    "first rows only": [f"{t:.3f}" if n % 20 == 0 else "" for n, t in enumerate(TRUE_S)],
}


@pytest.mark.parametrize("lost", [slice(0, 0), slice(3000, 3700)])
@pytest.mark.parametrize("kind", STAMPS)
def test_coarse_timestamps(read, kind, lost):
    recording = read(["timestamp,ecg"], np.delete(rows("{},{}", STAMPS[kind], LONG), lost))
    assert recording.fs == pytest.approx(250, abs=0.3)
    assert recording.start_time.replace(tzinfo=None, microsecond=0) == datetime(
        2023, 11, 14, 22, 13, 20
    )
    gap = np.flatnonzero(np.isnan(recording.signal[0]))
    # Late packets blur the length of a gap by as much as they are late: 15 ms.
    assert len(gap) == pytest.approx(lost.stop - lost.start, abs=4 * bool(lost.start))
    assert_array_equal(gap, lost.start + np.arange(len(gap)))
    assert_array_equal(np.delete(recording.signal[0], gap), np.delete(LONG, lost))


def test_a_row_for_each_packet(read):
    head = ["timestamp," + ",".join(f"ecg_{n}" for n in range(16))]
    body = [
        f"{1e3 * t:.0f}," + ",".join(map(str, v))
        for t, v in zip(TRUE_S[::16], LONG.reshape(-1, 16), strict=True)
    ]
    recording = read(head, body)
    assert recording.fs == 250
    assert_array_equal(recording.signal, [LONG])


@pytest.mark.parametrize(
    "form",
    [
        "%d-%b-%Y %H:%M:%S.%f",
        "Tue %b %d %H:%M:%S.%f %Y",
        "%Y-%m-%d %H:%M:%S.%f UTC",
        "%d/%m/%y %H:%M:%S.%f +0100",
        "'[%H:%M:%S.%f %d/%m/%Y]'",
        "%I:%M:%S.%f %p",
        "%M:%S.%f",
    ],
)
def test_spellings_of_a_time_across_midnight(read, form):
    recording = read(["time;ecg"], rows("{};{}", DATES.strftime(form), MV))
    assert recording.fs == 250
    assert_array_equal(recording.signal, [MV])


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("packet,timestamp", rows("{:.0f},{:.2f}", TIME_S // 0.08, 1.7e9 + TIME_S // 0.08 * 0.08)),
        ("time,ms", rows("{:%H:%M:%S},{}", DATES, DATES.round("ms").microsecond // 1000)),
        ("sampling_rate", ["250"] * len(MV)),
        ("'sample interval',ecg\n'0.004 sec'", range(len(MV))),
    ],
)
def test_the_right_column_tells_the_rate(read, header, cells):
    recording = read([f"{header},{'mV' if 'sec' in header else 'ecg'}"], rows("{},{}", cells, MV))
    assert recording.fs == pytest.approx(250, rel=1e-3)
    assert_array_equal(recording.signal, [MV])


def test_a_lead_that_fills_only_every_other_row(read):
    cells = [cell for value in MV for cell in (value, "")]
    recording = read(["time_s,ecg,resp"], rows("{:.3f},{},1", np.arange(len(cells)) / 500, cells))
    assert recording.fs == 250
    assert_array_equal(recording.signal, [MV])


def test_another_subject_is_another_recording_though_the_time_goes_on(read):
    with pytest.raises(ValueError, match="holds 2 recordings"):
        read(["subject,time_s,ecg"], rows("p{:.0f},{}", TIME_S // 4, PLAIN))


def test_dates_as_a_spreadsheet_counts_them(read):
    recording = read(["date,ecg"], rows("{:.10f},{}", 45356.5 + TIME_S / 86_400, MV))
    assert (recording.fs, recording.n_times) == (250, len(MV))


@pytest.mark.parametrize(
    ("layout", "start"),
    [
        ("iso dates", datetime(2020, 1, 31, 23, 59, 57)),
        ("german dates", datetime(2020, 1, 31, 23, 59, 57)),
        ("us dates", datetime(2020, 1, 31, 23, 59, 57)),
        ("epoch ns", datetime(2020, 1, 31, 23, 59, 57, tzinfo=UTC)),
        ("over midnight", datetime(1985, 1, 1, 23, 59, 57)),
        ("seconds", None),
    ],
)
def test_start_times(read, layout, start):
    assert read(*LAYOUTS[layout]).start_time == start


def test_a_time_that_begins_anew_begins_a_recording(tmp_path):
    (tmp_path / "a.csv").write_text("\n".join(["time_s,ecg", *PLAIN, *PLAIN[:700]]))
    (tmp_path / "a_2.labels.csv").write_text("sample,label\n5,V\n")
    first, second = skecg.read_all(tmp_path / "a.csv")
    assert (first.name, first.n_times, first.annotations) == ("a_1", 2000, None)
    assert (second.name, second.n_times, len(second.annotations)) == ("a_2", 700, 1)


@pytest.mark.parametrize("separator", [",", " ", ";"])
@pytest.mark.parametrize("names", [[], ["II"], ["I", "V5"]])
def test_a_row_for_each_lead(read, separator, names):
    body = [separator.join([*name, *map(str, LONG)]) for name in [[n] for n in names] or [[]] * 3]
    recording = read([], body, fs=250)
    assert_array_equal(recording.signal, [LONG] * len(body))
    assert list(recording.leads) == (names or ["ECG1", "ECG2", "ECG3"])


def test_a_table_that_is_wide_and_long_gets_a_short_answer(read):
    with pytest.raises(ValueError, match="100 rows of 1000 cells"):
        read([], [",".join(["0.5"] * 1000)] * 100, fs=250)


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
