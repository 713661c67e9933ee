"""What `analyze` reads from the signal: real events are reported, and noise raises no alarm."""

import numpy as np
import pytest

import skecg
from benchmarks.events import with_standstill, with_tachycardia
from benchmarks.findings import inside
from benchmarks.rhythm import VENTRICULAR
from skecg.analysis import pieces
from skecg.datasets import load_noise, load_record

ALARMS = {"AF", "VT", "VF", "pause"}


def healthy(duration_s=60, **options):
    options = {"snr_db": None, "ectopy": 0, "leads": ["II"]} | options
    return skecg.datasets.simulate(1, duration_s=duration_s, **options)[0].recordings[0]


def only(analysis, kind):
    (episode,) = analysis.episodes[analysis.episodes.kind == kind].itertuples()
    return episode


@pytest.mark.parametrize("fault", ["gap", "flat", "rail", "noise", "jolt"])
def test_a_lost_lead_is_unreadable_and_no_pause(fault):
    recording = healthy()
    lead, lost, time_s = recording.signal[0].copy(), slice(5000, 7000), np.arange(2000) / 250
    lead[lost] = {
        "gap": np.nan,
        "flat": 0,
        "rail": 5,
        "noise": np.random.default_rng(0).normal(0, 2, 2000),
        "jolt": 4 * np.exp(-time_s / 2),  # An amplifier recovers from saturation.
    }[fault]
    analysis = skecg.analyze(recording.replace(signal=lead))
    assert not ALARMS & set(analysis.episodes.kind)
    assert inside(analysis.episodes, ["unreadable"], np.arange(21, 27.5, 0.5)).all()
    assert analysis.summary["readable_percent"] > 70


def test_one_good_lead_is_enough():
    recording = healthy(leads=["II", "V2"])
    leads = recording.signal.copy()
    leads[0, 5000:10_000] = np.nan
    analysis = skecg.analyze(recording.replace(signal=leads))
    assert analysis.summary["readable_percent"] == 100
    assert len(analysis.beats) == len(recording.annotations)


@pytest.mark.parametrize("kind", ["em", "ma", "bw"])
def test_recorded_noise_alone_raises_no_alarm(data, kind):
    analysis = skecg.analyze(load_noise(kind, part="test").crop(0, 180))
    assert set(analysis.episodes.kind) == {"unreadable"}
    assert analysis.summary["readable_percent"] < 5


@pytest.mark.parametrize("length_s", [4, 15, 50])
def test_a_standstill_is_a_pause_of_the_right_length(data, length_s):
    whole = load_record("mitdb", "103").crop(0, 180)
    recording, blocked = with_standstill(whole, 60, length_s)
    beats = np.setdiff1d(whole.annotations.beats.positions, blocked)
    pause = only(skecg.analyze(recording), "pause")
    assert pause.duration_s == pytest.approx(np.diff(beats).max() / whole.fs, abs=0.05)


def test_a_tachycardia_is_reported_with_its_length_and_rate(data):
    recording, _ = with_tachycardia(load_record("mitdb", "233"), 100, 20, 180)
    episodes = skecg.analyze(recording.crop(60, 160)).episodes
    run = episodes[episodes.kind == "VT"].nlargest(1, "duration_s").iloc[0]
    assert run.duration_s == pytest.approx(20, abs=2) and run.bpm == pytest.approx(180, rel=0.05)


def test_real_flutter_is_reported_and_not_taken_for_noise(data):
    recording = load_record("vfdb", "429").crop(1700)  # a patient who was held back
    times_s = np.arange(0, recording.duration_s, 0.5)
    is_true = inside(recording.rhythms, VENTRICULAR, times_s)
    is_found = inside(skecg.analyze(recording).episodes, ["VT", "VF"], times_s)
    assert is_true.sum() > 40 and is_found[is_true].mean() > 0.85 > 0.05 > is_found[~is_true].mean()


def test_real_atrial_fibrillation_is_found_and_atrial_beats_are_not_taken_for_it(data):
    in_af, with_early_beats = (load_record("mitdb", name).crop(0, 300) for name in ("221", "220"))
    assert skecg.analyze(in_af).summary["af_percent"] > 90
    assert skecg.analyze(with_early_beats).summary["af_percent"] == 0


def test_pieces_give_what_the_whole_gives(monkeypatch):
    recording = healthy(900, ectopy=0.1).replace(rest=None)
    whole = skecg.analyze(recording)
    monkeypatch.setattr(pieces, "BLOCK_S", 50)
    assert len(pieces.blocks_of(recording)) == 3
    parts = skecg.analyze(recording)
    np.testing.assert_allclose(parts.annotations.positions, whole.annotations.positions, atol=1)
    assert np.mean(parts.annotations.symbols == whole.annotations.symbols) > 0.99
    assert parts.quality.grade.tolist() == whole.quality.grade.tolist()
    assert np.array_equal(
        skecg.annotate(skecg.pretrained(), recording).positions, parts.annotations.positions
    )


def test_the_beats_are_those_of_the_cleaned_samples():
    recording = healthy(snr_db=-6, leads=["II", "V2"], ectopy=0.2)
    cleaned = skecg.Recording(skecg.AutoDenoiser().transform(recording).signal, recording.fs)
    found = skecg.analyze(recording).annotations.positions
    assert np.array_equal(found, skecg.NeuralDetector().detect(cleaned))
