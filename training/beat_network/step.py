"""The steps that train the beat network, and fit the temperature of its classes."""

from functools import partial

import numpy as np
import torch
from scipy import optimize, special

from skecg.network.beats import AFTER, BEFORE, CLASSES, N_TIMINGS, shapes, timings
from training.beat_network.batches import batches
from training.beat_network.model import BeatNetwork, losses
from training.cases.examples import Example, training_examples, tuning_examples
from training.cases.labels import NO_BEAT, unpacked
from training.exporting import export, write_arrays
from training.run import Facts, Run


def train_beats(run: Run) -> Facts:
    """Write the network, and its last layers for scikit-learn."""
    model = run.started("beats", BeatNetwork())
    facts = run.fit("beats", model, partial(batches, training_examples(run)), losses)
    tuning = tuning_examples(run)
    temperature = _temperature(model, tuning["mitdb"] + tuning["svdb"] + tuning["qtdb"])
    _write(run, model, temperature)
    return facts | {"thresholds": {"temperature": temperature}}


def refit_beats(run: Run) -> Facts:
    """Go on with svdb's tuning patients too, now that all is fitted. Few others have S beats."""
    model, examples = BeatNetwork(), training_examples(run)
    model.load_state_dict(torch.load(run.work / "beats.checkpoint")[1])
    examples["svdb"] += 2 * tuning_examples(run)["svdb"]
    model = model.to(memory_format=torch.channels_last)
    facts = run.fit("refit", model, partial(batches, examples), losses)
    _write(run, model, run.weights().thresholds["temperature"])
    return facts


def _write(run: Run, model: BeatNetwork, temperature: float) -> None:
    write_arrays(run.folder / "classes.npz", model.class_layers(temperature))

    axes = {1: torch.export.Dim("n_leads"), 2: torch.export.Dim("n_beats")}
    inputs = {
        name: (torch.zeros(1, 2, 9, BEFORE + AFTER), axes) for name in ("own", "near", "usual")
    }
    inputs["is_on"] = torch.ones(1, 2, 9), axes
    inputs["timing"] = torch.zeros(1, N_TIMINGS, 9), {2: axes[2]}
    export(model, inputs, ["features"], run.folder / "beats.onnx")


@torch.no_grad()
def _temperature(model: BeatNetwork, examples: list[Example]) -> float:
    """Return the divisor of the log odds that makes new patients' labels the likeliest."""

    def logits_of(example: Example) -> np.ndarray:
        given = [*shapes(example.windows.astype("f"), example.rr_s).values(), timings(example.rr_s)]
        features = model.features(*(torch.tensor(each[None]).float() for each in given))
        return model.class_head(features)[0].numpy()

    examples = [example for example in examples if len(example.rr_s)]
    classes = np.concatenate([example.classes for example in examples])
    logits = np.vstack([logits_of(example) for example in examples])[classes != NO_BEAT]
    allowed = unpacked(classes[classes != NO_BEAT], len(CLASSES))

    def loss(temperature: float) -> float:
        chances = special.softmax(logits / temperature, axis=1)
        return -np.mean(np.log(np.sum(chances * allowed, axis=1) + 1e-9))

    return round(float(optimize.minimize_scalar(loss, bounds=(0.5, 3)).x), 2)
