import json

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from typer.testing import CliRunner

import skecg
from benchmarks.holter import simulated_holter
from skecg.cli.main import app
from skecg.io.live import LiveRows
from tests.helpers import simulated

VALUES = np.round(500 * np.sin(np.arange(100) * 0.7)).astype(int)
FORMS = {
    "one column": ([], "{v}"),
    "a title and a clock": (["# logger", "time_ms,ecg_uV,acc_x"], "{t},{v},{w}"),
    "a counter": ([], "{n} {v}"),
    "named values": (["Starting..."], "ecg:{v},temp:{w}"),
    "decimal commas": (["Zeit;EKG"], "{t},5;{v},0"),
    "a strap": (
        ["Phone timestamp;sensor timestamp [ns];ecg [uV]"],
        "2024-05-06T09:40:00;{t}000000;{v}",
    ),
}


def lines_of(form):
    head, row = FORMS[form]
    return head + [row.format(n=n, t=1000 + 4 * n, v=v, w=n % 3) for n, v in enumerate(VALUES)]


@pytest.mark.parametrize("form", FORMS)
def test_rows_give_their_ecg_and_a_bad_one_is_a_gap(form):
    lines, expected = lines_of(form), VALUES.astype(float)
    lines[-70], lines[-10] = "\ufffd\x00 1;2,3;4,5;6,7", "oops"
    expected[[-70, -10]] = np.nan
    assert_array_equal(np.ravel(list(LiveRows(lines, 250))), expected)


def test_a_clock_shows_lost_packets():
    lines, expected = lines_of("a title and a clock"), VALUES.astype(float)
    del lines[-30:-20]
    expected[-30:-20] = np.nan
    assert_array_equal(np.ravel(list(LiveRows(lines, 250))), expected)


def test_beats_from_standard_input_come_as_json_lines():
    recording = simulated(12)
    rows = [",".join(f"{value:.3f}" for value in row).encode() for row in recording.signal.T]
    rows[1000] = b"\xff\xfe garbled"
    result = CliRunner().invoke(app, ["monitor", "--fs", "250", "--json"], input=b"\r\n".join(rows))
    found = [json.loads(line) for line in result.stdout.splitlines()]
    assert_allclose([row["sample"] for row in found], recording.annotations.positions, atol=10)
    assert [row["class"] for row in found] == recording.annotations.symbols.tolist()


def test_a_replay_shows_the_rate_and_the_alarm(tmp_path):
    skecg.write(simulated_holter((("sinus", 14), ("pause", 5), ("sinus", 12))), tmp_path / "a.edf")
    printed = CliRunner().invoke(app, ["monitor", str(tmp_path / "a.edf")]).stdout
    assert " bpm, good" in printed and printed.count("ALARM: pause, since 0:00:1") == 1
    assert "pause ended after 5.0 s" in printed


@pytest.mark.parametrize(
    ("options", "text", "message"),
    [
        ([], "1\n2", "Pass --fs"),
        (["--fs=250"], "a\nb", "no numbers"),
        (["--fs=250", "--lead=V5"], "1", "no column"),
    ],
)
def test_bad_input_is_explained(options, text, message):
    result = CliRunner().invoke(app, ["monitor", *options], input=text)
    assert result.exit_code == 1 and message in result.output
