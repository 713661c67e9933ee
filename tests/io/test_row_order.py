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
    ],
)
def test_rows_of_another_sensor_are_left_out(read, key, ecg, other):
    leads = pd.DataFrame({"time_s": TIME_S, key: ecg, "mV": MV})
    rates = pd.DataFrame({"time_s": np.arange(8) + 0.001, key: other, "mV": 70})
    with pytest.warns(UserWarning, match=f"8 rows were left out, since their '{key}'"):
        recording = read(pd.concat([leads, rates]).sort_values("time_s"))
    assert recording.fs == 250
    assert_array_equal(recording.signal, [MV])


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
