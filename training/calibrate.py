"""The steps that fit every threshold, on the tuning part alone."""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import special

from skecg import NeuralDenoiser, Recording
from skecg.core.spans import touches
from skecg.detection.quality import readable_spans
from skecg.metrics import snr
from skecg.metrics.matching import match
from skecg.network.inference import infer
from skecg.network.maps import FRAME_HZ
from skecg.network.marks import find_beats
from skecg.network.preprocess import RATE_HZ
from skecg.network.rhythm import RHYTHMS, af_chance, rhythm_chances
from skecg.network.weights import Weights
from skecg.noise.models import unit_rms
from training.cases.examples import Example, tuning_examples
from training.cases.labels import rhythm_mask, unpacked
from training.parallel import mapped
from training.rhythm_network.batches import with_beats
from training.rng import RandomGenerator
from training.run import Facts, Run
from training.signals import artifact
from training.signals.corpus import Corpus
from training.signals.hearts import Heart, from_source

_LEVELS_DB = (24, 6, 0, -6, -12, None)  # None is noise with no heart.
_LENGTH_S = 60
_SURE = (0.97, 0.985, 0.993, 0.997, 1.0)
_SKIP_DB = (3, 6, 9, 12, 100)
_HEART = np.arange(0.05, 0.95, 0.05)
_READABLE = 1 - np.geomspace(0.3, 0.002, 30)


class _Trial(NamedTuple):
    """When the beats of a noisy lead were found, invented and missed, and the trust in them."""

    level_db: float | None
    hits_s: np.ndarray
    false_s: np.ndarray
    missed_s: np.ndarray
    trust: np.ndarray


def fit_trust_thresholds(run: Run) -> Facts:
    """Fit the three levels of trust that decide something.

    Beats are ``sure`` where the larger networks would hardly mend them. There is a ``heart`` where
    keeping the beats does more good than harm. A lead is ``readable`` where the beats reach the
    recipe's F1, at every level of noise.
    """
    settings = run.recipe["trust_thresholds"]

    def trials(**thresholds: float) -> list[_Trial]:
        work = partial(_trial, run.tuning_corpus, run.weights(**thresholds), run.seed("trials"))
        return mapped(work, range(settings["leads"]))

    by_sure = {sure: trials(sure=sure, heart=0) for sure in _SURE}
    scores = {
        sure: _f1([t for t in found if t.level_db is not None]) for sure, found in by_sure.items()
    }
    sure = min(sure for sure, f1 in scores.items() if f1 >= scores[1.0] - settings["f1_loss"])
    found = by_sure[sure]
    heart = max(_HEART, key=lambda bar: _f1([_with_heart(trial, bar) for trial in found]))

    def worst_f1(readable: float) -> float:
        weights = run.weights(readable=readable)
        parts = [_readable_part(trial, weights) for trial in found]
        return min(_f1([t for t in parts if t.level_db == level]) for level in _LEVELS_DB[:-1])

    readable = next((bar for bar in _READABLE if worst_f1(bar) >= settings["f1"]), _READABLE[-1])
    thresholds = {"sure": sure, "heart": heart, "readable": readable}
    thresholds["skip_db"] = _skip_db(run, thresholds)
    return {"thresholds": {name: round(float(bar), 4) for name, bar in thresholds.items()}}


def _skip_db(run: Run, thresholds: dict[str, float]) -> float:
    """Return how much cleaner than ``clean_db`` a stretch must seem, for the denoisers to skip it."""
    settings = run.recipe["trust_thresholds"]

    def output_snr(skip_db: float) -> float:
        stage = NeuralDenoiser(weights=run.weights(**thresholds, skip_db=skip_db))
        work = partial(_output_snr, run.tuning_corpus, stage, run.seed("skipping"))
        return float(np.mean(mapped(work, range(settings["leads"] // 6))))

    least = output_snr(_SKIP_DB[-1]) - settings["snr_loss_db"]
    return next(skip_db for skip_db in _SKIP_DB if output_snr(skip_db) >= least)


def _output_snr(corpus: Corpus, stage: NeuralDenoiser, seed: list[int], number: int) -> float:
    rng = RandomGenerator([*seed, number])
    clean = unit_rms(_heart(corpus, rng).lead)
    noise = artifact.draw_noise(corpus, len(clean), rng) * 10 ** (-rng.uniform(0, 15) / 20)
    return snr(Recording(clean, RATE_HZ), stage.transform(Recording(clean + noise, RATE_HZ)))


def _heart(corpus: Corpus, rng: RandomGenerator) -> Heart:
    patients = [each for name in ("mitdb", "svdb", "qtdb") for each in corpus.sources[name]]
    return from_source(rng.one_of(patients), round(_LENGTH_S * RATE_HZ), rng)


def fit_rhythm_thresholds(run: Run) -> Facts:
    """Fit the chance that each rhythm must pass, by the share of clips that may be falsely alarmed."""
    settings = run.recipe["rhythm_thresholds"]
    examples = [example for group in tuning_examples(run).values() for example in group]
    chances = mapped(partial(_rhythm_chances, run.weights()), examples)

    def bar(rhythms: str, false_share: float) -> float:
        mask = rhythm_mask(rhythms)
        highest = [
            rows[unpacked(np.array(mask), len(RHYTHMS))].sum(axis=0).max()
            for example, rows in zip(examples, chances, strict=True)
            if not (example.rhythms & mask).any()
        ]
        return round(float(np.quantile(highest, 1 - false_share)), 4)

    rhythms = {"ventricular": "VT VF", "run": "VT VF", "suspect": "VT VF pause"}
    rhythms |= {"pause": "pause", "svt": "SVT"}
    thresholds = {name: bar(rhythms[name], share) for name, share in settings.items()}
    return {"thresholds": thresholds | {"af": _af_threshold(examples, chances)}}


def _af_threshold(examples: list[Example], chances: list[np.ndarray]) -> float:
    """Return the chance of AF that best tells the clips that are all AF from those with none."""
    mask = rhythm_mask("AF")
    is_af = np.array([np.mean(example.rhythms == mask) > 0.9 for example in examples])
    is_other = np.array([not (example.rhythms & mask).any() for example in examples])
    is_other &= [example.rhythms[0] != rhythm_mask("noise") for example in examples]
    typical = np.array([np.median(af_chance(rows)) for rows in chances])

    def f1(bar: float) -> float:
        # A soft count, so that no single clip decides.
        found = special.expit(2 * (special.logit(typical) - special.logit(bar)))
        return 2 * found[is_af].sum() / (is_af.sum() + found[is_af | is_other].sum() + 1e-9)

    return round(float(max(np.arange(0.05, 0.96, 0.05), key=f1)), 2)


def _trial(corpus: Corpus, weights: Weights, seed: list[int], number: int) -> _Trial:
    rng, n_times = RandomGenerator([*seed, number]), round(_LENGTH_S * RATE_HZ)
    level_db = _LEVELS_DB[number % len(_LEVELS_DB)]
    lead, true_s = (
        artifact.draw_noise(corpus, n_times, rng, heartless=level_db is None),
        np.empty(0),
    )
    if level_db is not None:
        heart = _heart(corpus, rng)
        lead, true_s = unit_rms(heart.lead) + 10 ** (-level_db / 20) * lead, heart.beats_s
    inference = infer(lead[None], RATE_HZ, weights)
    found_s = find_beats(lead[None], RATE_HZ, inference, weights, 0) / RATE_HZ
    rows, columns = match(true_s, found_s, 0.15)
    groups = found_s[columns], np.delete(found_s, columns), np.delete(true_s, rows)
    hits_s, false_s, missed_s = (x[(x > 0.5) & (x < _LENGTH_S - 0.5)] for x in groups)
    return _Trial(level_db, hits_s, false_s, missed_s, inference.trust[0])


def _with_heart(trial: _Trial, bar: float) -> _Trial:
    is_hit_kept, is_false_kept = (
        trial.trust[(times_s * FRAME_HZ).astype(int)] >= bar for times_s in trial[1:3]
    )
    missed_s = np.append(trial.missed_s, trial.hits_s[~is_hit_kept])
    return trial._replace(
        hits_s=trial.hits_s[is_hit_kept], false_s=trial.false_s[is_false_kept], missed_s=missed_s
    )


def _readable_part(trial: _Trial, weights: Weights) -> _Trial:
    spans = readable_spans(trial.trust, np.empty((0, 2)), weights)
    hits_s, false_s, missed_s = (
        times_s[touches(spans, times_s, times_s)] for times_s in trial[1:4]
    )
    return trial._replace(hits_s=hits_s, false_s=false_s, missed_s=missed_s)


def _f1(trials: list[_Trial]) -> float:
    """Return the pooled F1 in %, which is 100 where there is nothing to get wrong."""
    n_hits = sum(len(trial.hits_s) for trial in trials)
    n_errors = sum(len(trial.false_s) + len(trial.missed_s) for trial in trials)
    return 100 - 100 * n_errors / max(2 * n_hits + n_errors, 1)


def _rhythm_chances(weights: Weights, example: Example) -> np.ndarray:
    return rhythm_chances(example.samples, example.steps, with_beats(weights, example), weights)
