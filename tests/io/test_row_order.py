"""Rows that a logger repeated, mixed up, or took from several sensors."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import skecg
from tests.io.samples import MV, TIME_S

PACKETS = np.arange(len(MV)).reshape(-1, 50)
ORDERS = {
    "swapped": [*range(5), 6, 5, *range(7, 40)],
    "first two swapped": [1, 0, *range(2, 40)],
    "late by two seconds": [0, *range(2, 12), 1, *range(12, 40)],
    "twice": [*range(6), *range(5, 40)],
    "three times": [*range(6), 5, *range(5, 40)],
    "again later": [*range(20), 11, *range(20, 40)],
    "all twice": np.repeat(range(40), 2),
    "twice and swapped": [*range(6), 5, 7, 6, *range(8, 40)],
}
CLOCKS = {
    "each row": {"time_s": TIME_S},
    "each packet": {"time_s": TIME_S[PACKETS[:, -1]].repeat(50)},
    "counter": {"sample": np.arange(len(MV))},
}


@pytest.fixture
def read(tmp_path):
    def read(table, **options):
        table.to_csv(tmp_path / "a.csv", index=False)
        return skecg.read(tmp_path / "a.csv", **options)

    return read


@pytest.mark.parametrize("clock", CLOCKS)
@pytest.mark.parametrize("order", ORDERS)
def test_each_packet_is_read_once_and_in_its_place(read, recwarn, order, clock):
    table = pd.DataFrame(CLOCKS[clock] | {"ECG": MV}).iloc[PACKETS[ORDERS[order]].ravel()]
    recording = read(table, fs=250 if clock == "counter" else None)
    assert recording.fs == 250
    assert_array_equal(recording.signal, [MV])
    assert any("logged twice" in str(each.message) for each in recwarn) == (len(table) > len(MV))


@pytest.mark.filterwarnings("ignore:.*logged twice")
@pytest.mark.parametrize("order", ["swapped", "twice", "all twice"])
@pytest.mark.parametrize("form", ["columns", "list", "beside a rate"])
def test_other_forms_of_packets_are_read_once_too(read, order, form):
    rows = PACKETS[ORDERS[order]]
    samples = {
        "columns": {f"ecg_{n}": column for n, column in enumerate(MV[rows].T)},
        "list": {"ecg": [str(packet) for packet in MV[rows].tolist()]},
        "beside a rate": {"ecg": MV[rows].ravel(), "hr": 60 + np.arange(rows.size) % 7},
    }
    times_s = TIME_S[rows.ravel() if form == "beside a rate" else rows[:, 0]]
    recording = read(pd.DataFrame({"time_s": times_s} | samples[form]))
    assert recording.fs == 250
    assert_array_equal(recording.signal, [MV])


def test_times_that_only_jitter_do_not_sort_the_rows(read):
    times_s = TIME_S + np.random.default_rng(0).normal(0, 0.003, len(MV))
    assert_array_equal(read(pd.DataFrame({"time_s": times_s, "ECG": MV})).signal, [MV])


def test_a_generator_s_equal_seconds_are_no_repeats(read):
    lead = np.tile(MV[:250], 8)
    assert_array_equal(read(pd.DataFrame({"time_s": TIME_S // 1, "ECG": lead})).signal, [lead])


@pytest.mark.parametrize(
    ("key", "ecg", "other"),
    [
        ("source", "ECG", "Heart Rate"),
        ("x", "ecg", "ACC"),
        ("type", "raw", "RR"),
        ("stream", "EKG", "HF"),
        ("stream_id", 1, 2),
        ("unit", "mV", "bpm"),
        ("type", "E", "H"),
    ],
)
def test_rows_of_another_sensor_are_left_out(read, key, ecg, other):
    leads = pd.DataFrame({"time_s": TIME_S, key: ecg, "mV": MV})
    rates = pd.DataFrame({"time_s": np.arange(8) + 0.001, key: other, "mV": 70})
    with pytest.warns(UserWarning, match=f"8 rows were left out, since their '{key}'"):
        recording = read(pd.concat([leads, rates]).sort_values("time_s"))
    assert recording.fs == 250
    assert_array_equal(recording.signal, [MV])


@pytest.mark.parametrize("key", [{}, {"type": "ECG"}])
def test_rows_that_hold_only_a_heart_rate_are_left_out(read, key):
    leads = pd.DataFrame(key | {"time_s": TIME_S, "ECG": MV})
    rates = pd.DataFrame(dict.fromkeys(key, "HR") | {"time_s": np.arange(8) + 0.001, "hr": 70})
    with pytest.warns(UserWarning, match="8 rows were left out"):
        recording = read(pd.concat([leads, rates]).sort_values("time_s"))
    assert recording.fs == 250
    assert_array_equal(recording.signal, [MV])


def test_a_code_or_a_flag_on_the_ecg_s_own_rows_drops_none(read):
    is_marked = np.arange(len(MV)) % 200 == 50
    table = pd.DataFrame({"time_s": TIME_S, "ECG": MV, "type": 1 * is_marked})
    assert_array_equal(read(table).signal, [MV])
    table = pd.DataFrame({"time_s": TIME_S, "ECG": MV, "leads_off": 1}).mask(
        np.c_[0 * is_marked, is_marked, ~is_marked] > 0
    )
    assert_array_equal(read(table).signal, [table.ECG])


def test_two_unnamed_signals_on_alternate_rows_are_refused(read):
    table = pd.DataFrame(
        {"time_s": TIME_S.repeat(2), "source": [0, 1] * len(MV), "mV": MV.repeat(2)}
    )
    with pytest.raises(ValueError, match="'source' says"):
        read(table)


@pytest.mark.parametrize(
    ("key", "names"),
    [("type", ["rest", "run"]), ("phase", ["none", "marker"]), ("type", ["N", "V"])],
)
def test_a_column_of_labels_drops_no_row(read, key, names):
    table = pd.DataFrame({"time_s": TIME_S, "ECG": MV, key: np.repeat(names, 1000)})
    assert_array_equal(read(table).signal, [MV])


def test_a_note_with_a_line_break_is_one_cell(read):
    notes = np.full(len(MV), "", object)
    notes[[3, 900]] = 'dizzy,\n"very"\n\n2 min', "sat\r\ndown"
    recording = read(pd.DataFrame({"time_s": TIME_S, "note": notes, "ECG": MV}))
    assert_array_equal(recording.signal, [MV])
