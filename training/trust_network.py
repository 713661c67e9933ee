"""The step that learns how far a lead's beats can be trusted, from the errors that skecg makes."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import torch
from torch import nn
from torch.nn import functional

from skecg.metrics.matching import match
from skecg.network import trust
from skecg.network.maps import FRAME, FRAME_HZ, STEP, Maps, run_first, run_scout, run_second
from skecg.network.peaks import candidates
from skecg.network.preprocess import RATE_HZ
from skecg.network.selection import pick_beats, template_beats
from skecg.network.weights import Weights
from training.exporting import export
from training.fitting import Batch
from training.layers import DilatedStack, conv
from training.parallel import mapped
from training.rng import RandomGenerator
from training.run import Facts, Run
from training.signal_network.denoisers import denoised
from training.signals.corpus import Corpus
from training.signals.examples import draw_example

_STEPS = FRAME // STEP
_LENGTHS = {28: 2, 84: 3, 196: 3}  # in frames: strips of 10 and 30 s, and longer stretches
_QUIETER_DB = {-6: 3, 0: 6, 8: 2, 24: 2}
_N_PASSES = {0: 3, 1: 2, 2: 5}  # of the denoising networks, after the scout's
_REACH_S, _TOLERANCE_S = 1.8, 0.1


class TrustNetwork(nn.Module):
    """From a lead's maps in each step to the log odds of its trust in each frame."""

    def __init__(self) -> None:
        super().__init__()
        self.stem = conv(trust.N_CHANNELS, 16, 5)
        self.down = conv(16, 32, 2 * _STEPS, _STEPS)
        self.context = DilatedStack(32, (1, 2, 4, 8, 1))
        self.head = conv(32, 1, 1)

    def forward(self, channels: torch.Tensor) -> torch.Tensor:
        x = self.down(self.stem(channels[:, :, None]).relu())
        return self.head(self.context(x))[:, 0, 0]


def train_trust(run: Run) -> Facts:
    """Pass noisy leads through the finished signal networks, and learn where their beats err."""
    settings = run.recipe["trust"]
    draw = partial(_example, run.corpus, run.weights(), run.seed("trust examples"))
    examples = run.kept("trust.examples", partial(mapped, draw, range(settings["examples"])))
    model = run.started("trust", TrustNetwork())
    facts = run.fit("trust", model, partial(_batches, examples, settings["batch"]), _losses)
    channels = torch.zeros(1, trust.N_CHANNELS, 20 * _STEPS)
    axes = {2: _STEPS * torch.export.Dim("n_frames")}
    export(model, {"channels": (channels, axes)}, ["logits"], run.folder / "trust.onnx")
    return facts


def local_f1(true_s: np.ndarray, found_s: np.ndarray, n_frames: int) -> np.ndarray:
    """Return the F1 of the beats around each frame, of which the nearer count more."""
    frames_s = (np.arange(n_frames) + 0.5) / FRAME_HZ

    def count(times_s: np.ndarray) -> np.ndarray:
        distances = np.minimum(np.abs(frames_s[:, None] - times_s) / _REACH_S, 1)
        return np.sum(1 - distances**2, axis=1)

    rows, columns = match(true_s, found_s, _TOLERANCE_S)
    hits = count(true_s[rows]) + count(found_s[columns])
    return hits / np.maximum(count(true_s) + count(found_s), 0.05)


def _example(
    corpus: Corpus, weights: Weights, seed: list[int], number: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return a lead's channels, and its F1 in each frame, which is NaN where beats are unmarked."""
    rng = RandomGenerator([*seed, number])
    n_frames, quieter_db = rng.by_share(_LENGTHS), rng.by_share(_QUIETER_DB)
    example = draw_example(corpus, n_frames * FRAME, rng, partial(denoised, weights), quieter_db)
    maps = _passed(run_scout(example.preprocessed, weights), weights, rng.by_share(_N_PASSES))
    found = candidates([maps])
    found_s = found.positions[pick_beats(found)] / RATE_HZ
    # A beat that an end cuts through may or may not be found.
    duration_s, true_s = n_frames / FRAME_HZ, example.beats_s
    edges_s = true_s[(true_s < 0.06) | (true_s > duration_s - 0.06)]
    true_s, found_s = (
        times_s[~(np.abs(times_s[:, None] - edges_s) < _TOLERANCE_S).any(axis=1)]
        for times_s in (true_s, found_s)
    )
    is_unmarked = np.convolve(example.targets[3, ::FRAME] == 0, np.ones(11), "same") > 0
    f1 = np.where(is_unmarked, np.nan, local_f1(true_s, found_s, n_frames))
    return trust.channels(maps).astype(np.float16), f1.astype(np.float32)


def _passed(maps: Maps, weights: Weights, n_passes: int) -> Maps:
    if n_passes > 0:
        maps = run_first(maps, weights)
    if n_passes > 1:
        maps = run_second(maps, weights, template_beats(candidates([maps])))
    return maps


def _batches(examples: list, size: int, rng: RandomGenerator) -> Iterator[Batch]:
    by_length = [[each for each in examples if len(each[1]) == length] for length in _LENGTHS]
    while True:
        group = rng.one_of([group for group in by_length if group])
        rows = [rng.one_of(group) for _ in range(size * max(_LENGTHS) // len(group[0][1]))]
        yield tuple(torch.tensor(np.stack(column)).float() for column in zip(*rows, strict=True))


def _losses(model: nn.Module, batch: Batch) -> torch.Tensor:
    channels, f1 = batch
    entropy = functional.binary_cross_entropy_with_logits
    return entropy(model(channels), f1.nan_to_num(), f1.isfinite().float())[None]
