"""The monitor says what `analyze` says, in time, whatever comes down the line."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import skecg
from benchmarks.events import with_standstill
from benchmarks.holter import simulated_holter
from benchmarks.monitor import replay
from skecg.core import cache
from skecg.datasets import load_record
from tests.helpers import simulated

STORY = (("sinus", 20), ("VT", 2.6), ("sinus", 10), ("AF", 85), ("sinus", 15), ("pause", 3.6))
STORY += (("sinus", 10), ("off", 8), ("sinus", 10))


def test_beats_and_episodes_are_those_of_analyze():
    recording = simulated_holter(STORY)
    (beats, episodes), whole = replay(recording), skecg.analyze(recording)
    assert list(beats.columns[:-1]) == list(whole.beats.columns)
    assert_allclose(beats.time_s, whole.beats.time_s, atol=0.01)
    assert np.mean(beats["class"] == whole.beats["class"]) >= 0.98
    assert (beats.told_s - beats.time_s).max() <= 5
    assert episodes.kind.tolist() == whole.episodes.kind.tolist()
    assert {"VT", "AF", "pause", "unreadable"} <= set(episodes.kind) and not episodes.ongoing.any()
    columns = ["start_s", "stop_s", "n_beats", "bpm"]
    assert_allclose(episodes[columns].astype(float), whole.episodes[columns], rtol=0.05, atol=3)


def test_neither_the_chunks_nor_a_pickle_matter():
    recording, rng = simulated(14, snr_db=0), np.random.default_rng(0)
    monitor, updates = skecg.Monitor(recording.fs, leads=recording.leads), []
    for chunk in np.split(
        recording.signal, np.sort(rng.integers(recording.n_times, size=40)), axis=1
    ):
        updates.append(monitor.push(chunk))
        monitor = pickle.loads(pickle.dumps(monitor))
    found = pd.concat(
        [u.beats for u in [*updates, monitor.flush()] if len(u.beats)], ignore_index=True
    )
    pd.testing.assert_frame_equal(found, replay(recording, 100)[0].drop(columns="told_s"))


def test_a_stopped_heart_raises_an_alarm_without_the_next_beat(data):
    record = load_record("mitdb", "220").crop(0, 60)
    stopped, blocked = with_standstill(record, 30, 25)
    beats = record.annotations.beats.positions
    last_s = beats[beats < blocked[0]].max() / record.fs
    (pause,) = replay(stopped.crop(0, 45))[1].itertuples()
    assert pause.kind == "pause" and pause.told_s - last_s <= 6
    assert (pause.start_s, pause.stop_s) == pytest.approx((last_s, 45), abs=0.1)


def test_fibrillation_raises_an_alarm_within_seconds(data):
    episodes = replay(load_record("cudb", "cu22").crop(320, 355))[1]  # It begins at 338 s.
    assert 18 - 3 < episodes.told_s[episodes.kind.isin(["VT", "VF"])].min() < 18 + 8


@pytest.mark.parametrize("silence", [np.nan, 0.0])
def test_a_silent_start_and_lost_packets_raise_no_alarm(silence):
    recording = simulated(30, ectopy=0)
    leads = recording.signal.copy()
    leads[:, :2500], leads[:, 5000:5100] = silence, np.nan
    beats, episodes = replay(recording.replace(signal=leads))
    assert set(episodes.kind) == {"unreadable"} and episodes.start_s.iloc[0] == 0
    truth = recording.annotations.positions
    assert abs(len(beats) - np.sum((truth > 2500) & ~np.isnan(leads[0, truth]))) <= 1


def test_a_users_model_labels_the_beats_and_nothing_piles_up():
    recording, model = simulated(12), skecg.pretrained()
    model["clf"].classes_ = np.array(list("fnqsv"))
    skecg.clear_cache()
    beats, _ = replay(recording, model=model)
    assert not cache._memory
    assert beats["class"].tolist() == np.char.lower(recording.annotations.symbols).tolist()


def test_what_it_holds_does_not_grow():
    monitor, sizes = skecg.Monitor(100), []
    for _ in range(2):
        monitor.push(np.full(7000, np.nan))
        sizes.append(len(pickle.dumps(monitor)))
    assert sizes[1] < 1.02 * sizes[0]


def test_bad_input_is_explained():
    with pytest.raises(TypeError, match="fitted pipeline"):
        skecg.Monitor(250, model="model.skops")
    with pytest.raises(ValueError, match="too low"):
        skecg.Monitor(25)
    with pytest.raises(ValueError, match="transposed"):
        skecg.Monitor(250).push(np.zeros((500, 2)))
    assert [len(table) for table in skecg.Monitor(250).flush()] == [0, 0]
