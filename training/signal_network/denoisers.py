"""The steps that train the two denoising networks."""

from functools import partial

import numpy as np
import torch

from skecg.network.maps import blank_maps, run_first, second_channels
from skecg.network.peaks import candidates
from skecg.network.preprocess import Preprocessed
from skecg.network.selection import template_beats
from skecg.network.weights import Weights
from training.rng import RandomGenerator
from training.run import Facts, Run
from training.signal_network.batches import WINDOW, Draw, batches
from training.signal_network.model import (
    SignalNetwork,
    export_network,
    first_network,
    grown,
    losses,
    second_network,
)
from training.signals.corpus import Corpus
from training.signals.examples import draw_example

# The second network meets short strips and long recordings. These are lengths in windows.
_LENGTHS = {1: 2, 2: 2, 5: 3, 9: 4}


def train_first(run: Run) -> Facts:
    """Train the network that sees the lead alone."""
    model = run.started("first", first_network(run.recipe["first"]["widths"]))
    return _train(run, "first", model, partial(_first_example, run.corpus, model))


def train_second(run: Run) -> Facts:
    """Train the network that also sees the templates, from where the first has got to."""
    first = run.finished("first", first_network(run.recipe["first"]["widths"]))
    model = run.started("second", grown(first, second_network(run.recipe["second"]["widths"])))
    return _train(run, "second", model, partial(_second_example, run.corpus, run.weights()))


def denoised(weights: Weights, given: Preprocessed) -> np.ndarray:
    """Return what the first network makes of a lead."""
    return run_first(blank_maps(given), weights).clean


def _train(run: Run, step: str, model: SignalNetwork, draw: Draw) -> Facts:
    facts = run.fit(step, model, partial(batches, draw, run.recipe[step]), losses)
    export_network(model, ["clean", "maps"], run.folder / f"{step}.onnx")
    return facts


def _first_example(
    corpus: Corpus, model: SignalNetwork, rng: RandomGenerator
) -> tuple[np.ndarray, np.ndarray]:
    @torch.no_grad()
    def denoise(given: Preprocessed) -> np.ndarray:
        return model(torch.from_numpy(given.channels())[None])[0][0].numpy() * given.level

    example = draw_example(corpus, 5 * WINDOW, rng, denoise)
    return example.preprocessed.channels(), example.targets


def _second_example(
    corpus: Corpus, weights: Weights, rng: RandomGenerator
) -> tuple[np.ndarray, np.ndarray]:
    """Draw an example, and pass it through the very code that users run."""
    n_times = rng.by_share(_LENGTHS) * WINDOW
    example = draw_example(corpus, n_times, rng, partial(denoised, weights))
    first = run_first(blank_maps(example.preprocessed), weights)
    channels = second_channels(first, template_beats(candidates([first])))
    return channels(slice(0, n_times)), example.targets
