"""Stretches of beats, as a detector and a classifier would report them."""

from collections.abc import Iterator

import numpy as np
import torch

from skecg.network.af_timing import channels
from training.af_network import simulation
from training.af_network.corpus import Patient, Series
from training.fitting import Batch
from training.rng import RandomGenerator

_LENGTH, _SPARE = 320, 120
_SOURCES = {"ltafdb": 71, "mitdb": 8, "nsrdb": 6, "sinus": 12, "flutter": 3}
_PIECES = {1: 6, 4: 1, 8: 2, 16: 1}  # Cut into this many, a stretch stands for short strips.
_RATES_HZ = (128, 200, 250, 360, 1000)

Patients = dict[str, list[Patient]]


def batches(patients: Patients, size: int, rng: RandomGenerator) -> Iterator[Batch]:
    """Yield ``(channels, af)``. Where ``af`` is NaN, nothing is to be learnt."""
    while True:
        n_pieces = rng.by_share(_PIECES)
        given, af = zip(*(draw_example(patients, n_pieces, rng) for _ in range(size)), strict=True)
        yield torch.tensor(np.concatenate(given)), torch.tensor(np.concatenate(af)).float()


def draw_example(
    patients: Patients, n_pieces: int, rng: RandomGenerator
) -> tuple[np.ndarray, np.ndarray]:
    """Return the channels and the labels of the pieces of one stretch."""
    beats = _detected(_rhythm(patients, rng), rng)
    while len(beats.af) < _LENGTH:
        beats = _detected(_rhythm(patients, rng), rng)
    beats, fs = beats.rows(slice(_LENGTH)), rng.one_of(_RATES_HZ)
    rr_s = np.diff(np.round(beats.times_s * fs) / fs, prepend=np.nan)
    if rng.happens(0.2):  # Unreadable stretches
        rr_s[rng.random(_LENGTH) < rng.between(0.005, 0.15)] = np.nan
    rr_s[:: _LENGTH // n_pieces] = np.nan
    pieces = zip(*(np.split(x, n_pieces) for x in (rr_s, _classified(beats, rng))), strict=True)
    return np.array([channels(*piece) for piece in pieces]), beats.af.reshape(n_pieces, -1)


def _rhythm(patients: Patients, rng: RandomGenerator) -> Series:
    source, n_beats = rng.by_share(_SOURCES), _LENGTH + _SPARE
    if source == "flutter":
        return simulation.flutter(n_beats, rng)
    if source == "sinus":
        beats = simulation.sinus(2 * n_beats, rng)
        if rng.happens(0.1) and np.diff(beats.times_s).mean() > 0.55:
            return simulation.with_block(beats, rng)
        beats = beats.rows(slice(n_beats))
    else:
        beats = _excerpt(rng.one_of(patients[source]), n_beats, rng)
    is_plain = (beats.af == 0).all() and np.abs(np.diff(beats.times_s, 2)).mean() < 0.05
    return simulation.with_ectopy(beats, rng) if is_plain and rng.happens(0.2) else beats


def _excerpt(patient: Patient, n_beats: int, rng: RandomGenerator) -> Series:
    n_all = len(patient.beats.af)
    hard = {"ectopic": patient.ectopic, "changes": patient.changes, "any": np.empty(0, int)}
    places = hard[rng.by_share({"ectopic": 3, "changes": 2, "any": 5})]
    start = rng.choice(places) - rng.integers(_LENGTH) if len(places) else rng.integers(n_all)
    start = np.clip(start, 0, n_all - n_beats)
    beats = patient.beats.rows(slice(start, start + n_beats))
    return beats._replace(times_s=(beats.times_s - beats.times_s[0]) * rng.around_one(1.3))


def _detected(beats: Series, rng: RandomGenerator) -> Series:
    """Shift, lose and add beats. Errors come in bursts, as noise does."""
    n_beats = len(beats.af)
    bursts = np.exp(rng.uniform(0, 1.5) * (rng.sway(n_beats, rng.between(5, 100)) - 0.5))

    def some(probability: float, most: float) -> np.ndarray:
        return rng.random(n_beats) < rng.happens(probability) * rng.between(0.004, most) * bursts

    shifts_s = rng.normal(0, rng.between(0.0005, 0.016), n_beats) + beats.is_v * rng.normal(0, 0.02)
    shifts_s += some(0.15, 0.3) * rng.normal(rng.normal(0, 0.03), 0.03, n_beats)
    beats = beats._replace(times_s=beats.times_s + shifts_s)

    extra = np.flatnonzero(some(0.25, 0.15)[:-1])
    shares = rng.uniform(0.25, 0.75, len(extra))
    false = Series(
        beats.times_s[extra] + shares * np.diff(beats.times_s)[extra],
        rng.random(len(extra)) < rng.random(),
        beats.af[extra],
    )
    kept = beats.rows(~(some(0.25, 0.12) | beats.is_v & rng.happens(0.05)))
    beats = Series(*map(np.concatenate, zip(kept, false, strict=True)))
    return beats.rows(np.argsort(beats.times_s))


def _classified(beats: Series, rng: RandomGenerator) -> np.ndarray:
    """Return which beats are labelled V: none, the right ones, or some right and some wrong."""
    kind, draws = rng.by_share({"none": 5, "right": 3, "faulty": 2}), rng.random(len(beats.af))
    if kind == "faulty":
        return draws < np.where(beats.is_v, rng.uniform(0.5, 1), rng.between(0.002, 0.1))
    return beats.is_v & (kind == "right")
