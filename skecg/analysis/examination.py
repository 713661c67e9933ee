"""One pass of all the networks over a recording: its beats, their trust, and its rhythm."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from skecg.core.annotations import Annotations
from skecg.core.gaps import rr_intervals
from skecg.core.leads import telling_leads
from skecg.core.recording import Recording
from skecg.core.spans import touches, union
from skecg.denoising.auto import without_sensed_artifact
from skecg.detection.quality import frame_quality, lost_spans
from skecg.detection.waves import drop_lost_waves
from skecg.network import beats, rhythm, waves
from skecg.network.blocks import Block, joined_beats, over_blocks, own_frames
from skecg.network.inference import Inference, infer
from skecg.network.maps import STEP_HZ
from skecg.network.marks import find_beats
from skecg.network.preprocess import RATE_HZ, without_rails
from skecg.network.weights import Weights

# From the beats' times in seconds to those whose waves are to be measured.
Sampler = Callable[[np.ndarray], np.ndarray]


class Examination(NamedTuple):
    """What the networks find in a recording.

    ``waves`` has each beat's ``WAVE_INTERVALS``, ``quality`` each lead's `frame_quality`, ``rhythm``
    the chance of each of the ``RHYTHMS`` in each frame, and ``lost`` each lead's `lost_spans`.
    """

    beats: Annotations
    waves: np.ndarray
    quality: np.ndarray
    rhythm: np.ndarray
    lost: list[np.ndarray]


class Inputs(NamedTuple):
    """What the beat and rhythm networks read of a recording, and the pass that it comes from."""

    inference: Inference
    positions: np.ndarray
    windows: np.ndarray
    rr_s: np.ndarray
    samples: np.ndarray
    steps: np.ndarray
    lost: list[np.ndarray]


def examine(
    recording: Recording, weights: Weights, sampler: Sampler, labels: Annotations | None = None
) -> Examination:
    """Run the networks, a block at a time. Beats that are given as ``labels`` are not sought."""

    def work(block: Block) -> tuple[Block, Examination]:
        outer, given = block[0], None
        if labels is not None:
            rows = slice(*np.searchsorted(labels.positions, [outer.start, outer.stop]))
            given = _moved(labels[rows], -outer.start)
        return block, _examine_block(part_of(recording, outer), weights, sampler, given)

    return joined(over_blocks(work, recording.n_times, recording.fs), recording.fs)


def joined(parts: Sequence[tuple[Block, Examination]], fs: float) -> Examination:
    """Join the examinations of overlapping blocks."""
    labels, is_kept = joined_labels([(block, part.beats) for block, part in parts], fs)
    lost = [[spans + block[0].start / fs for spans in part.lost] for block, part in parts]
    return Examination(
        labels,
        np.vstack([part.waves for _, part in parts])[is_kept],
        np.concatenate([own_frames(part.quality, fs, block) for block, part in parts], axis=-1),
        np.concatenate([own_frames(part.rhythm, fs, block) for block, part in parts], axis=-1),
        [union(*spans) for spans in zip(*lost, strict=True)],
    )


def joined_labels(
    parts: Sequence[tuple[Block, Annotations]], fs: float
) -> tuple[Annotations, np.ndarray]:
    """Join the labelled beats of overlapping blocks. Also return which of their rows are kept."""
    positions, is_kept = joined_beats([(block, part.positions) for block, part in parts], fs)
    symbols = np.concatenate([part.symbols for _, part in parts])[is_kept]
    given = [part.probabilities for _, part in parts if part.probabilities is not None]
    probabilities = np.concatenate(given)[is_kept] if given else None
    return Annotations(positions, symbols, probabilities=probabilities), is_kept


def part_of(recording: Recording, span: slice) -> Recording:
    """Return some samples of a recording."""
    if span.start == 0 and span.stop >= recording.n_times:
        return recording
    return recording.crop(span.start / recording.fs, span.stop / recording.fs)


def inputs_of(
    recording: Recording,
    weights: Weights,
    positions: np.ndarray | None = None,
    **limits_db: float,
) -> Inputs:
    """Run the signal networks on a recording, and find its beats unless they are given."""
    fs, rows = recording.fs, telling_leads(recording.leads, recording.signal)
    leads = without_rails(recording.signal, fs)
    leads = without_sensed_artifact(leads, recording, slice(None), weights)
    inference = infer(leads, fs, weights, **limits_db)
    if positions is None:
        positions = find_beats(leads, fs, inference, weights, rows[0])
        positions = positions[~np.isnan(recording.signal[:, positions]).all(axis=0)]
    cleaned = [inference.leads[row].clean for row in rows[: beats.MOST_LEADS]]
    windows = np.array([beats.beat_windows(lead, positions * (RATE_HZ / fs)) for lead in cleaned])
    rr_s = np.append(np.nan, rr_intervals(recording, positions))[: len(positions)]

    lost = lost_spans(recording.signal, fs)
    steps_s = np.arange(len(inference.leads[0].noise)) / STEP_HZ
    is_lost = [touches(spans, steps_s, steps_s + 1 / STEP_HZ) for spans in lost]
    samples, steps = zip(*map(rhythm.lead_inputs, *inference, is_lost), strict=True)
    return Inputs(inference, positions, windows, rr_s, np.array(samples), np.array(steps), lost)


def _examine_block(
    recording: Recording, weights: Weights, sampler: Sampler, labels: Annotations | None
) -> Examination:
    found = inputs_of(recording, weights, None if labels is None else labels.positions)
    features = beats.describe(found.windows, found.rr_s, weights)
    chances = beats.class_chances(features, weights)
    if labels is None:
        symbols = np.array(list(beats.CLASSES))[chances.argmax(axis=1)]
        labels = Annotations(found.positions, symbols, probabilities=chances.max(axis=1))

    times_s, n_frames = found.positions / recording.fs, found.inference.trust.shape[1]
    by_beats = rhythm.beat_inputs(times_s, chances, features[:, -1], n_frames, weights)
    return Examination(
        labels,
        _wave_intervals(recording, found, sampler(times_s), weights),
        frame_quality(found.inference),
        rhythm.rhythm_chances(found.samples, found.steps, by_beats, weights),
        found.lost,
    )


def _wave_intervals(
    recording: Recording, found: Inputs, is_measured: np.ndarray, weights: Weights
) -> np.ndarray:
    """Return PR, QRS, QT and Fridericia's QTc in the main lead, or NaN where not measured."""
    times_s = np.full((len(is_measured), len(waves.BOUNDARIES)), np.nan)
    if is_measured.any():
        main = telling_leads(recording.leads, recording.signal)[0]
        marks = found.positions[is_measured] * (RATE_HZ / recording.fs)
        lead = found.inference.leads[main].clean
        times_s[is_measured] = waves.boundaries(lead, marks, weights) / RATE_HZ
        drop_lost_waves(times_s, recording.signal[main], recording.fs)
    p_on, _, qrs_on, qrs_off, t_off = times_s.T
    qt_s = t_off - qrs_on
    return np.column_stack([qrs_on - p_on, qrs_off - qrs_on, qt_s, qt_s / np.cbrt(found.rr_s)])


def _moved(labels: Annotations, shift: int) -> Annotations:
    return Annotations(labels.positions + shift, labels.symbols, probabilities=labels.probabilities)
