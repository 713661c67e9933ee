from functools import cache
from itertools import cycle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import skecg
from skecg.metrics import detection_scores, snr
from tests.helpers import DETECTORS, quick, simulated

NOISY = simulated(26.3, snr_db=-9).replace(rest=(0, 4))
EXACT = [
    skecg.LMSSignError,
    skecg.FastICADenoiser,
    skecg.TTQAClosedLoop,
    skecg.MotionSwitch,
    skecg.SpatialWienerDenoiser,
]
STAGES = [*EXACT, skecg.BandpassFilter, skecg.NeuralDenoiser, *DETECTORS]


def streamed(cls, sizes, recording=NOISY):
    stream, start, outputs = cls().stream(recording.fs), 0, []
    for size in cycle(sizes):
        if start >= recording.n_times:
            return np.concatenate([*outputs, stream.flush()], axis=-1)
        span, start = slice(start, start + size), start + size
        aux = {"impedance": recording.aux["impedance"][:, span]}
        outputs.append(stream.push(recording.signal[:, span], aux))


@cache
def at_once(cls):
    return streamed(cls, [NOISY.n_times])


@pytest.mark.parametrize("cls", STAGES)
@settings(quick, max_examples=4)
@given(sizes=st.lists(st.integers(0, 1500), max_size=5).map(lambda sizes: [*sizes, 1, 37]))
def test_chunk_sizes_do_not_matter(cls, sizes):
    assert_array_equal(streamed(cls, sizes), at_once(cls))


@pytest.mark.parametrize("cls", STAGES)
def test_matches_the_whole_recording(cls):
    if cls in DETECTORS:
        assert detection_scores(cls().detect(NOISY), at_once(cls), NOISY.fs).f1 > 0.95
    elif cls in EXACT:
        assert_allclose(at_once(cls), cls().transform(NOISY).signal, atol=1e-7)
    else:
        assert snr(cls().transform(NOISY), at_once(cls)) > 12


@pytest.mark.parametrize("cls", STAGES)
def test_delay_is_as_stated_and_memory_constant(cls):
    stream, n_out = cls().stream(NOISY.fs), 0
    for stop in range(50, NOISY.n_times, 50):
        chunk = slice(stop - 50, stop)
        out = stream.push(NOISY.signal[:, chunk], {"impedance": NOISY.aux["impedance"][:, chunk]})
        n_out += out.shape[-1]
        oldest = out.min(initial=stop) + 50 if cls in DETECTORS else n_out
        assert stop - oldest <= stream.delay_s * NOISY.fs
        assert stream._held[None].shape[1] <= 17 * NOISY.fs


def test_a_gap_stays_a_gap():
    signal = NOISY.signal.copy()
    signal[:, 900:2500] = np.nan
    assert_array_equal(
        np.isnan(streamed(skecg.MotionSwitch, [333], NOISY.replace(signal=signal))),
        np.isnan(signal),
    )


def test_misuse():
    with pytest.raises(ValueError, match="whole recording.*NeuralDenoiser"):
        skecg.AutoDenoiser().stream(250)
    stream = skecg.BandpassFilter().stream(250)
    stream.push(np.zeros((2, 10)))
    with pytest.raises(ValueError, match="2 leads"):
        stream.push(np.zeros((10, 2)))
    assert stream.flush().shape == (2, 10)
    with pytest.raises(ValueError, match="flushed"):
        stream.push(np.zeros((2, 10)))
