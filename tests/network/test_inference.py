"""The shortcuts that save the networks' time must not change what they find."""

from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import skecg
from benchmarks.ablation import with_thresholds
from skecg.network import maps
from skecg.network.peaks import candidates
from skecg.network.preprocess import preprocess, rails
from skecg.network.selection import template_beats
from skecg.network.weights import Weights, open_weights
from tests.helpers import quick, real, simulated, with_em


def samples_seen(monkeypatch, recording):
    seen, run = Counter(), Weights.run

    def counted(weights, name, channels):
        seen[name] += channels.shape[-1]
        return run(weights, name, channels=channels)

    monkeypatch.setattr(Weights, "run", counted)
    skecg.NeuralDetector().detect(recording)
    return seen


def test_plain_beats_are_left_to_the_scout_and_heavy_noise_is_not(monkeypatch):
    quiet = samples_seen(monkeypatch, simulated(120, ectopy=0).pick(0))
    assert quiet["first"] + quiet["second"] < 0.2 * quiet["scout"]
    loud = samples_seen(monkeypatch, simulated(120, snr_db=-9).pick(0))
    assert loud["first"] > 0.5 * loud["scout"]


@pytest.mark.parametrize("snr_db", [40, 6, -3])
@pytest.mark.parametrize("name", ["116", "220", "215"])
def test_the_scout_costs_no_beat(data, name, snr_db):
    recording = with_em(real(name).pick(0), snr_db)
    found = skecg.NeuralDetector().detect(recording)
    thorough = skecg.NeuralDetector(weights=with_thresholds(sure=2))
    assert_allclose(found, thorough.detect(recording), atol=0.05 * recording.fs)


def test_templates_do_not_depend_on_what_was_asked_before():
    given = preprocess(simulated(300, snr_db=0).signal[0], 250)
    first = maps.run_first(maps.blank_maps(given), open_weights())
    beats, late = template_beats(candidates([first])), slice(40_000, 45_000)
    used = maps.second_channels(first, beats)
    used(slice(20_000, 25_000))
    assert_allclose(used(late), maps.second_channels(first, beats)(late), atol=1e-5)


@quick
@given(st.lists(st.integers(1, 45), min_size=1, max_size=12))
def test_rails_are_the_runs_of_one_value_that_outlast_a_fifth_of_a_second(lengths):
    lead, stops = np.repeat(np.arange(len(lengths), dtype=float), lengths), np.cumsum(lengths)
    expected = [(stop - n, stop) for stop, n in zip(stops, lengths, strict=True) if n > 20]
    assert_array_equal(rails(lead, 100), np.reshape(expected, (-1, 2)))
