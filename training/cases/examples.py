"""Cases as the beat and rhythm networks meet them: after the very pass that `analyze` makes."""

from dataclasses import dataclass
from functools import partial

import numpy as np

import skecg
from skecg.analysis.examination import Inputs, inputs_of
from skecg.metrics.matching import match
from skecg.network import beats
from skecg.network.maps import FRAME_HZ
from skecg.network.preprocess import RATE_HZ
from skecg.network.weights import Weights
from training.cases.draws import Sources
from training.cases.labels import KINDS, NO_BEAT, PAUSE_S, Case, class_mask, rhythm_mask
from training.parallel import mapped
from training.records import Part
from training.rng import RandomGenerator
from training.run import Run
from training.signals.corpus import Corpus

# Users' pipelines clean more than `analyze` does, or not at all.
_CLEANING = {"as analyze": 6, "more": 2, "none": 2}


@dataclass
class Example:
    """A case's inputs to both networks, and a label for each beat that was found and each frame."""

    windows: np.ndarray
    times_s: np.ndarray
    rr_s: np.ndarray
    classes: np.ndarray
    samples: np.ndarray
    steps: np.ndarray
    rhythms: np.ndarray
    alarm: tuple[float, float, int] | None


Examples = dict[str, list[Example]]


def training_examples(run: Run) -> Examples:
    """Return as many examples of each source as the recipe says."""
    return _examples(run, run.train, run.corpus, run.recipe["cases"]["train"])


def tuning_examples(run: Run) -> Examples:
    """Return examples of the tuning part's patients and noise."""
    return _examples(run, run.tune, run.tuning_corpus, run.recipe["cases"]["tune"])


def _examples(run: Run, part: Part, corpus: Corpus, counts: dict[str, int]) -> Examples:
    loaded: list[Sources] = []

    def make(source: str) -> list[Example]:
        loaded[:] = loaded or [Sources(part, corpus)]
        seed = run.seed(f"{part.name} {source}")
        return mapped(
            partial(_example, loaded[0], source, run.weights(), seed), range(counts[source])
        )

    return {name: run.kept(f"cases.{part.name}.{name}", partial(make, name)) for name in counts}


def _example(
    sources: Sources, source: str, weights: Weights, seed: list[int], number: int
) -> Example:
    rng = RandomGenerator([*seed, number])
    case, cleaning = sources.draw(source, number, rng), rng.by_share(_CLEANING)
    limits_db = {"first_db": 24, "second_db": 15} if cleaning == "more" else {}
    found = inputs_of(case.recording, weights, _other_marks(case, rng), **limits_db)
    windows, times_s = found.windows, found.positions / case.recording.fs
    if cleaning == "none":
        raw = [maps.given.lead for maps in found.inference.leads]
        windows = np.array([beats.beat_windows(lead, times_s * RATE_HZ) for lead in raw])
    sizes = np.abs(windows).mean(axis=(1, 2), keepdims=True) if len(times_s) else 1
    windows = np.clip(windows / (sizes + 1e-9), -1e3, 1e3)
    return Example(
        windows.astype(np.float16),
        times_s,
        found.rr_s,
        _classes(case, times_s, windows, found.rr_s),
        np.clip(found.samples, -1e3, 1e3).astype(np.float16),
        found.steps.astype(np.float16),
        _rhythms(case, found, times_s),
        case.alarm,
    )


def _other_marks(case: Case, rng: RandomGenerator) -> np.ndarray | None:
    """Return the marks of a weaker detector, or None to have the networks find the beats."""
    if not (case.kinds == "labelled").all() or len(case.beats_s) < 8 or rng.happens(0.88):
        return None
    if rng.happens(0.5):
        return skecg.PanTompkinsDetector().detect(case.recording)
    # Marks between the beats, as on T waves and P waves
    room_s = np.diff(case.beats_s) - 0.4
    has_stray = (room_s > 0) & (rng.random(len(room_s)) < rng.between(0.02, 0.3))
    strays_s = (case.beats_s[:-1] + 0.2 + room_s * rng.random(len(room_s)))[has_stray]
    marks = np.union1d(case.beats_s[rng.random(len(case.beats_s)) > 0.01], strays_s)
    return np.minimum(marks * case.recording.fs, case.recording.n_times - 1).astype(int)


def _classes(case: Case, times_s: np.ndarray, windows: np.ndarray, rr_s: np.ndarray) -> np.ndarray:
    """Label the beats that were found. Where only the rhythm is known, they are model-labelled."""
    kinds, classes = case.kinds[(times_s * FRAME_HZ).astype(int)], np.full(len(times_s), NO_BEAT)
    if (kinds != "labelled").any():
        is_like, is_on_time = _are_like_usual(windows, rr_s), ~(beats.timings(rr_s)[2] < -0.75)
        for kind in set(kinds) - {"labelled"}:
            usual, other = map(class_mask, KINDS[kind][1:])
            is_usual = is_like & (is_on_time | (kind == "AF"))
            classes[kinds == kind] = np.where(is_usual, usual, other)[kinds == kind]
    rows, columns = match(case.beats_s, times_s, 0.15)
    classes[columns] = case.classes[rows]
    return classes.astype(np.uint8)


def _are_like_usual(windows: np.ndarray, rr_s: np.ndarray) -> np.ndarray:
    shapes = beats.shapes(windows.astype(np.float32), rr_s)
    own, usual = (shapes[name][..., beats.QRS] for name in ("own", "usual"))
    own, usual = (rows - rows.mean(axis=2, keepdims=True) for rows in (own, usual))
    products = [
        np.einsum("lbt,lbt->b", *pair) for pair in ((own, usual), (own, own), (usual, usual))
    ]
    return products[0] > 0.9 * np.sqrt(products[1] * products[2])


def _rhythms(case: Case, found: Inputs, times_s: np.ndarray) -> np.ndarray:
    bounds_s = np.concatenate([[0], times_s, [case.recording.duration_s]])
    after = np.searchsorted(bounds_s, case.frames_s).clip(1, len(bounds_s) - 1)
    is_empty = np.diff(bounds_s)[after - 1] > PAUSE_S[1]
    is_empty &= (case.frames_s > bounds_s[after - 1] + 0.3) & (
        case.frames_s < bounds_s[after] - 0.1
    )
    rhythms = np.where(is_empty & (case.kinds == "asystole"), rhythm_mask("pause"), case.rhythms)
    return rhythms[: found.inference.trust.shape[1]].astype(np.uint8)
