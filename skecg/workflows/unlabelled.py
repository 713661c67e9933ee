"""The search behind ``skecg tune`` for recordings that have no labels."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import stats
from sklearn.utils.parallel import Parallel, delayed

from skecg.core.recording import Recording
from skecg.metrics.fidelity import snr
from skecg.metrics.matching import DetectionScores
from skecg.metrics.scorers import beats_found
from skecg.noise import stress

LEAST_CLEAN_S = 30.0
_STRETCH_S = 60.0
_ENOUGH_S = 1800.0  # More signal would make the search slower, and little surer.
_LOST_BEATS = 0.01  # Whatever its SNR, a denoiser that is further behind in F1 ranks lower.
_LEVEL = 0.05


class Sample(NamedTuple):
    """What the search keeps of a recording."""

    clean: list[Recording]
    noise: list[Recording]


def sample_of(recording: Recording, n_recordings: int, needs_noise: bool) -> Sample:
    """Return a recording's share of the clean and the noisy stretches, from all over it."""

    def spread(stretches: list[Recording]) -> list[Recording]:
        step = max(int(sum(stretch.duration_s for stretch in stretches) / share_s), 1)
        # A copy, so that the whole recording can be freed.
        return [stretch.replace(signal=stretch.signal.copy()) for stretch in stretches[::step]]

    share_s = max(_ENOUGH_S / n_recordings, _STRETCH_S)
    clean = stress.clean_stretches(recording, _STRETCH_S)
    return Sample(spread(clean), spread(stress.noise_stretches(recording) if needs_noise else []))


def outcomes(
    denoiser: Any, clean: Sequence[Recording], noisy: Sequence[Recording], n_jobs: int | None
) -> pd.DataFrame:
    """Return each stretch's output ``snr_db``, and the ``tp``, ``fp`` and ``fn`` of its beats."""
    tasks = (delayed(_outcome)(denoiser, *pair) for pair in zip(clean, noisy, strict=True))
    return pd.DataFrame(Parallel(n_jobs)(tasks))


def _outcome(denoiser: Any, clean: Recording, noisy: Recording) -> dict[str, float]:
    cleaned = noisy if denoiser == "passthrough" else denoiser.transform(noisy)
    clean, cleaned = map(after_rest, (clean, cleaned))
    return {"snr_db": snr(clean, cleaned)} | beats_found(clean, cleaned)._asdict()


def after_rest(stretch: Recording) -> Recording:
    """Return the part of a stretch that gets noise."""
    return stretch.crop(stretch.rest[1]) if stretch.rest else stretch


def constant_gain_db(clean: Sequence[Recording], noisy: Sequence[Recording]) -> float:
    """Return the mean SNR that is reached by just turning each noisy stretch down."""
    pairs = (
        (after_rest(a).signal, after_rest(b).signal) for a, b in zip(clean, noisy, strict=True)
    )
    return float(np.mean([snr(a, b * np.nansum(a * b) / np.nansum(b**2)) for a, b in pairs]))


def rank_denoisers(results: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """Return a row per denoiser: by SNR, but first those that find about the most beats.

    ``n_behind`` counts the stretches in which the leader has the higher SNR, and ``tied`` tells if
    that may be chance, by a sign test.
    """
    rows = {}
    for title, result in results.items():
        beats = DetectionScores(*result[["tp", "fp", "fn"]].sum())
        rows[title] = {
            "snr_db": result.snr_db.mean(),
            "worst_db": result.snr_db.min(),
            "best_db": result.snr_db.max(),
            "se": beats.sensitivity,
            "pp": beats.positive_predictivity,
            "f1": beats.f1,
        }
    table = pd.DataFrame.from_dict(rows, orient="index")
    table["loses_beats"] = table.f1 < table.f1.max() - _LOST_BEATS
    table = table.sort_values(["loses_beats", "snr_db"], ascending=[True, False], kind="stable")
    leader = results[table.index[0]].snr_db
    # Two denoisers that do the same thing differ by rounding alone.
    table["n_behind"] = [(leader > results[title].snr_db + 0.01).sum() for title in table.index]
    is_chance = stats.binom.sf(table.n_behind - 1, len(leader), 0.5) >= _LEVEL
    table["tied"] = is_chance & ~table.loses_beats
    return table.rename_axis("denoiser").reset_index()
