import json
from datetime import datetime

import numpy as np
import pandas as pd
import pytest

import skecg
from benchmarks.holter import simulated_holter
from benchmarks.plain_summary import neurokit_spectrum, plain_summary
from skecg.analysis.episodes import Signs
from skecg.analysis.notes import rhythm_notes
from skecg.analysis.result import assemble
from skecg.plot.prose import lines
from tests.analysis.test_episodes import FS, SINUS, beats, irregular

from_annotations = skecg.Analysis.from_annotations


@pytest.mark.filterwarnings("ignore::RuntimeWarning")  # from measures that are not compared
@pytest.mark.parametrize("name", ["201", "207", "208", "223"])
def test_the_summary_equals_a_plain_calculation_and_neurokit(data, name):
    neurokit2 = pytest.importorskip("neurokit2")
    record = skecg.datasets.load_record("mitdb", name)
    labels, noise = record.annotations, [(100.3, 171.7), (900.001, 900.002)]
    analysis = from_annotations(labels, 360, duration_s=record.duration_s, unreadable=noise)
    figures, nn = plain_summary(labels, 360, record.duration_s, analysis.episodes)
    assert {key: analysis.summary[key] for key in figures} == pytest.approx(figures)
    pd.testing.assert_frame_equal(analysis.nn_intervals, pd.DataFrame(nn))
    for intervals in (nn, analysis.nn_intervals):
        theirs = neurokit2.hrv_time(intervals).iloc[0]
        ours = [analysis.summary[key] for key in ("sdnn_ms", "rmssd_ms", "pnn50_percent")]
        assert ours == pytest.approx(theirs[["HRV_SDNN", "HRV_RMSSD", "HRV_pNN50"]].tolist())


def two_hours():
    slow, fast = ("N" * 24, 1.25), ("N" * 60, 0.5)
    labels = beats(("N" * 3001, 1.0), slow, ("N" * 970, 1.0), fast, ("VVVVN", 0.8), ("N", 4), SINUS)
    return from_annotations(labels, FS, duration_s=7300)


def test_times_and_hours():
    summary = two_hours().summary
    assert (summary["min_bpm"], summary["min_at_s"]) == pytest.approx((48, 3015))
    assert (summary["max_bpm"], summary["max_at_s"]) == pytest.approx((120, 4015))
    assert (summary["longest_v_run_beats"], summary["longest_v_run_at_s"]) == (4, 4030.8)
    assert (summary["longest_pause_s"], summary["longest_pause_at_s"]) == (4, 4034)
    hours = pd.DataFrame(summary["hours"])
    assert hours.readable_s.tolist() == [3600, 479, 0]  # The beats end at 4079 s.
    assert hours.v_beats.tolist() == [0, 4, 0] and hours.beats.sum() == summary["beats"]
    assert summary["hours"][2]["mean_bpm"] is None
    assert json.loads(json.dumps(summary, allow_nan=False)) == summary


def test_clock_times_come_only_on_request():
    plain = two_hours()
    timed = plain.with_clock(datetime(2024, 2, 28, 23, 30))
    assert not any(key.endswith("_time") for key in [*plain.summary, *plain.episodes])
    assert timed.summary["longest_pause_time"] == "2024-02-29T00:37:14.000"
    assert timed.episodes.query("kind == 'pause'").stop_time.item() == "2024-02-29T00:37:18.000"
    starts = [hour["start_time"][11:16] for hour in timed.summary["hours"]]
    assert starts == ["23:30", "00:00", "01:00"]
    with pytest.raises(TypeError, match="datetime"):
        plain.with_clock(None)


def test_noise_does_not_multiply_af_episodes():
    analysis = from_annotations(beats(irregular(400)), FS, unreadable=[(50, 60), (100, 140)])
    assert (analysis.episodes.kind == "AF").sum() == 3
    assert analysis.summary["af_episodes"] == 1 and analysis.summary["af_percent"] > 99
    assert analysis.summary["sdnn_ms"] is None
    assert analysis.episodes.query("kind == 'AF'").resumed.tolist() == [False, True, True]
    assert "1 AF" in repr(analysis)


def with_waves(labels, duration_s, values=0.4, **signs):
    columns = dict.fromkeys(["pr_s", "qrs_s", "qt_s", "qtc_s"], np.resize(values, len(labels)))
    signs = Signs(**{"af": np.zeros(len(labels))} | signs)
    return assemble(labels, FS, duration_s, signs, waves=pd.DataFrame(columns))


def test_wave_intervals_are_medians_over_readable_normal_beats():
    values = [0.1, 0.2, np.nan, 0.6, 9, 0.1, 0.7, np.nan, np.nan, 9, 9]
    analysis = with_waves(beats(("NNNNVNNNNNN", 1.0)), 11, values, unreadable=[(8.5, 11)])
    assert analysis.summary["qtc_s"] == 0.2


@pytest.mark.parametrize(
    ("length_s", "known"),
    [
        (6, []),
        (10, ["qtc_s", "af_percent"]),
        (20, ["qtc_s", "af_percent", "rmssd_ms"]),
        (239, ["qtc_s", "af_percent", "rmssd_ms", "sdnn_ms"]),
        (245, ["qtc_s", "af_percent", "rmssd_ms", "sdnn_ms", "lf_ms2"]),
    ],
)
def test_no_figure_comes_from_too_few_seconds(length_s, known):
    summary = with_waves(beats(("N" * length_s, [0.98, 1.02])), length_s).summary
    names = ["qtc_s", "af_percent", "rmssd_ms", "sdnn_ms", "lf_ms2"]
    assert [name for name in names if summary[name] is not None] == known


@pytest.mark.parametrize(("af_from_s", "pr_s"), [(90, 0.1), (60, 0.1), (12, None), (0, None)])
def test_pr_is_measured_outside_af_only(af_from_s, pr_s):
    labels = beats(("N" * 200, 1.0))
    in_af = labels.positions > af_from_s * FS
    summary = with_waves(labels, 200, np.where(in_af, 0.3, 0.1), af=1.0 * in_af).summary
    assert (summary["pr_s"], summary["qrs_s"]) == (pr_s, 0.3)


def test_af_is_not_ruled_out_where_little_was_readable():
    analysis = with_waves(beats(("N" * 200, 1.0)), 200, unreadable=[(60, 200)])
    assert analysis.summary["af_percent"] is None and "unknown" in lines(analysis)["AF"]
    assert lines(analysis)["beats"] == "61, 61 N; 139 more in unreadable time or VF do not count"
    found = with_waves(beats(("N" * 200, 1.0)), 200, unreadable=[(60, 200)], af=np.ones(200))
    assert found.summary["af_percent"] == 100


def test_an_interval_that_skips_a_beat_is_not_normal():
    breathing = 0.8 + 0.12 * np.sin(np.arange(300) * 1.3)
    labels = beats(("N" * 300, breathing))
    whole = with_waves(labels, 245).summary
    blocked = with_waves(labels[np.arange(300) % 15 != 7], 245).summary
    assert (whole["nn_intervals"], blocked["nn_intervals"]) == (299, 299 - 2 * 20)
    assert blocked["rmssd_ms"] == pytest.approx(whole["rmssd_ms"], rel=0.05)


def test_two_waves_of_known_size_have_their_power():
    times_s = [0.0]
    while (now_s := times_s[-1]) < 900:
        waves = np.sin(2 * np.pi * now_s * np.array([0.1, 0.25]))
        times_s.append(now_s + 0.7 + waves @ [0.04, 0.02])
    labels = skecg.Annotations(np.round(np.array(times_s) * FS), "N" * len(times_s))
    for noise, n_windows in ([], 3), ([(100, 120), (400, 480)], 2):
        summary = with_waves(labels, 901, unreadable=noise).summary
        assert summary["spectrum_windows"] == n_windows
        powers = [summary["lf_ms2"], summary["hf_ms2"]]
        assert powers == pytest.approx([40**2 / 2, 20**2 / 2], rel=0.08 if noise else 0.02)


@pytest.mark.parametrize("name", ["112", "115", "122"])
def test_the_spectrum_is_neurokit_s(data, name):
    pytest.importorskip("neurokit2")
    record = skecg.datasets.load_record("mitdb", name).crop(0, 600)
    analysis = from_annotations(record.annotations, 360, duration_s=600)
    ours = [analysis.summary[key] for key in ("lf_ms2", "hf_ms2")]
    assert ours == pytest.approx(neurokit_spectrum(analysis.nn_intervals), rel=0.05)


def test_rhythm_notes_give_the_most_urgent_rhythm():
    labels = beats(("N" * 101, 1.0), ("VVV", 0.5), ("N", 3), SINUS)
    signs = Signs(unreadable=[(60.5, 62.5)], af=(labels.positions > 20 * FS) * 1.0)
    spans = rhythm_notes(assemble(labels, FS, 146, signs)).rhythms(FS, 146)
    assert spans.rhythm.tolist() == ["N", "AFIB", "NOISE", "AFIB", "VT", "ASYS", "AFIB", "N"]
    assert spans.start_s.tolist() == [0, 20, 60.5, 62.5, 100.5, 101.5, 104.5, 145.5]


def test_corrected_beats_renew_the_findings():
    before = from_annotations(beats(SINUS, ("VVV", 0.5), SINUS), FS, unreadable=[(5.5, 7.5)])
    after = before.with_beats(beats(SINUS, ("N", 1.5), SINUS)[np.r_[:20, 23:83]])
    assert before.episodes.kind.tolist() == ["unreadable", "VT"]
    assert after.episodes.kind.tolist() == ["unreadable", "pause"]
    with pytest.raises(ValueError, match="of this recording"):
        before.with_beats(beats(SINUS, SINUS, SINUS))


def test_corrections_keep_the_thresholds_and_a_vt_that_has_no_beats():
    labels = beats(SINUS, ("N", 8), SINUS)
    assert from_annotations(labels, FS, pause_s=9).with_beats(labels).episodes.empty
    before = assemble(labels, FS, 90, Signs(vt=[(40.3, 47.6)]))
    assert before.with_beats(labels[1:]).episodes.kind.tolist() == ["VT"]
    assert before.with_beats(beats(SINUS, ("N" * 8, 1.0), SINUS)).episodes.empty


def test_analyze_finds_the_story_of_a_simulated_recording():
    story = [("sinus", 40), ("VT", 3), ("sinus", 20), ("pause", 3.4), ("sinus", 20), ("off", 12)]
    recording = simulated_holter([*story, ("sinus", 20)], seed=6)
    analysis = skecg.analyze(recording)
    episodes = analysis.episodes.set_index("kind")
    assert episodes.index.tolist() == ["VT", "pause", "unreadable"]
    assert episodes.duration_s["pause"] == pytest.approx(3.4, abs=0.05)
    is_gap = np.isnan(recording.signal[0])
    first_s, last_s = np.flatnonzero(is_gap)[[0, -1]] / recording.fs
    assert 0 <= first_s - episodes.start_s["unreadable"] < 5
    assert 0 <= episodes.stop_s["unreadable"] - last_s < 5
    assert list(analysis.beats) == [
        *("time_s", "sample", "class", "probability", "quality", "grade", "doubtful", "af"),
        *("pr_s", "qrs_s", "qt_s", "qtc_s"),
    ]
    assert analysis.beats.doubtful.dtype == bool and analysis.beats.af.median() < 0.5


def test_a_flat_line_is_unreadable_and_no_pause():
    analysis = skecg.analyze(skecg.Recording(np.zeros(5000), 250))
    assert analysis.episodes[["kind", "duration_s"]].to_numpy().tolist() == [["unreadable", 20]]
    assert analysis.summary["readable_s"] == 0 and analysis.summary["af_percent"] is None
