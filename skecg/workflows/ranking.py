"""Ranking candidates by their counts in each patient, as far as those patients can tell."""

from typing import NamedTuple

import numpy as np
import pandas as pd

PRETRAINED = "pretrained"
_N_SWAPS = 2000
_LEVEL = 0.05
_FEWEST_DRAWN = 8  # Redraws of fewer patients give too narrow a range.
_FEWEST_NEW = 2  # With fewer patients that are new to the shipped weights, all must serve.
_MARGIN = 0.02  # A lead over the shipped model that is in doubt must be this large to count.


class Result(NamedTuple):
    """A candidate's cross-validated ``tp``, ``fp`` and ``fn`` of each class, by patient.

    ``is_shipped`` tells whether it has shipped weights beyond those that all candidates share.
    """

    denoiser: str
    classifier: str
    is_shipped: bool
    counts: pd.DataFrame


def mean_f1(counts: np.ndarray) -> np.ndarray:
    """Return the mean F1 of the classes that occur, from counts of shape (..., 3, n_classes)."""
    tp, fp, fn = np.moveaxis(counts, -2, 0)
    occurs = tp + fn > 0
    return (2 * tp / np.maximum(2 * tp + fp + fn, 1)).sum(-1) / np.maximum(occurs.sum(-1), 1)


def is_ahead(first: np.ndarray, second: np.ndarray) -> bool:
    """Tell whether a lead is beyond chance, by swapping the two candidates in random patients."""
    swaps = np.random.default_rng(0).random((_N_SWAPS, len(first))) < 0.5
    moved = np.tensordot(swaps, second - first, 1)
    leads = mean_f1(first.sum(axis=0) + moved) - mean_f1(second.sum(axis=0) - moved)
    lead = mean_f1(first.sum(axis=0)) - mean_f1(second.sum(axis=0))
    return bool(np.mean(leads >= lead - 1e-12) < _LEVEL)


def interval(counts: np.ndarray) -> np.ndarray:
    """Return the range of the mean F1 in 95 % of redraws of the patients, or NaN for too few."""
    if (n_patients := len(counts)) < _FEWEST_DRAWN:
        return np.full(2, np.nan)
    draws = np.random.default_rng(0).multinomial(
        n_patients, [1 / n_patients] * n_patients, _N_SWAPS
    )
    return np.quantile(mean_f1(np.tensordot(draws, counts, 1)), [_LEVEL / 2, 1 - _LEVEL / 2])


def score_of(counts: pd.DataFrame) -> tuple[float, np.ndarray]:
    """Return the mean F1 of counts by patient, and its `interval`."""
    array = _as_array(counts, set(counts.index))
    return float(mean_f1(array.sum(axis=0))), interval(array)


def judges(patients: set[str], seen: set[str]) -> set[str]:
    """Return the patients to rank by: those that the shipped weights have not seen, if enough."""
    return patients - seen if len(patients - seen) >= _FEWEST_NEW else patients


def rank(results: list[Result], seen: set[str]) -> pd.DataFrame:
    """Return a row per candidate, the best first. Scores are from 0 to 1.

    ``tied`` marks the leader and those that it cannot be told from. Where the ranking has to use
    patients in ``seen``, candidates with more shipped weights than the others get no rank.
    """
    patients = set(results[0].counts.index)
    judging = judges(patients, seen)
    counts = [_as_array(result.counts, judging) for result in results]
    by_patient = pd.DataFrame([mean_f1(each) for each in counts])
    table = pd.DataFrame([result[:2] for result in results], columns=Result._fields[:2]).assign(
        score=[float(mean_f1(each.sum(axis=0))) for each in counts],
        worst=by_patient.min(axis=1),
        median=by_patient.median(axis=1),
    )
    table[["low", "high"]] = [interval(each) for each in counts]
    if others := patients - judging:
        table["seen"] = [float(mean_f1(_as_array(r.counts, others).sum(axis=0))) for r in results]
    is_ranked = np.array([not (result.is_shipped and judging & seen) for result in results])
    if not is_ranked.any():
        is_ranked = table.classifier.to_numpy() != PRETRAINED
    table["rank"] = table.score[is_ranked].rank(method="first", ascending=False)
    table = table.sort_values(["rank", "score"], ascending=[True, False], kind="stable")
    leader = counts[table.index[0]]
    table["tied"] = [is_ranked[row] and not is_ahead(leader, counts[row]) for row in table.index]
    return table


def choice(table: pd.DataFrame) -> pd.Series:
    """Return the leader of a ranking, unless it has failed to beat the shipped model."""
    is_close = table.tied & (table.score > table.score.iloc[0] - _MARGIN)
    shipped = table[is_close & (table.classifier == PRETRAINED)]
    return (shipped if len(shipped) else table).iloc[0]


def class_table(counts: pd.DataFrame) -> pd.DataFrame:
    """Return each class's number of beats, and its Se, +P and F1 in percent."""
    tp, fp, fn = (counts[kind].sum() for kind in ("tp", "fp", "fn"))
    columns = {"beats": tp + fn, "Se %": 100 * tp / (tp + fn), "+P %": 100 * tp / (tp + fp)}
    return pd.DataFrame(columns | {"F1 %": 200 * tp / (2 * tp + fp + fn)}).rename_axis("class")


def _as_array(counts: pd.DataFrame, patients: set[str]) -> np.ndarray:
    rows = counts.loc[sorted(patients)]
    return np.stack([rows[kind] for kind in ("tp", "fp", "fn")], axis=1)
