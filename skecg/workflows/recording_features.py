"""One row of numbers for each recording."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from skecg.analysis.analyze import analyze
from skecg.core.beats import Beats
from skecg.core.cache import cached
from skecg.core.fingerprint import fingerprint
from skecg.core.recording import Recording
from skecg.core.spans import touches, union
from skecg.core.stage import as_recordings, blind, map_recordings
from skecg.detection.bundled import UsesWeights
from skecg.features.neural import NeuralFeatures
from skecg.network.weights import Source, Weights

_CLASSES = "SVFQ"
_KINDS = "AF VT VF SVT pause bigeminy trigeminy couplet brady tachy unreadable".split()  # noqa: SIM905
_INTERVALS = ("pr_s", "qrs_s", "qt_s", "qtc_s")
_NAMES = [
    *("median_bpm", "bpm_under_55", "bpm_over_95"),
    *("rr_shortest", "rr_longest", "rr_spread", "rr_step_median", "rr_step_rms", "rr_step_share"),
    *("sdnn_ms", "rmssd_ms"),
    *(f"{name.lower()}_{what}" for name in _CLASSES for what in ("share", "any")),
    *("doubtful_share", "ectopic_probability", "af_probability"),
    *(f"{kind.lower()}_time" for kind in _KINDS),
    *_INTERVALS,
    *("p_wave_share", "pr_spread_s"),
    *("quality_mean", "quality_lowest", "good_share", "unusable_share"),
]
_LONGEST = 3.0  # times the median interval, so that one pause does not swamp a linear model
_LARGE_STEP = 0.08


class RecordingFeatures(UsesWeights):
    """Describe each recording by one row, to classify strips that have one label each.

    The columns sum up what `analyze` finds in the signal as it is given. To clean it first, put a
    denoiser before this stage; the columns of quality then describe the cleaned signal. Each row is
    computed once in a search. No value is NaN: what cannot be measured is 0, so a strip with no
    beats has 0 in every column but ``unreadable_time`` and those of quality.

    Parameters
    ----------
    lead : str or int, optional
        Use this lead alone. By default all are used, and recordings may differ in their leads.
    weights : path, optional
        A folder that ``python -m training`` has made. By default the shipped networks are used.
    n_jobs : int, optional
        How many recordings to work on at once.

    Attributes
    ----------
    weights_ : dict
        The checksum of each network that was in use at `fit`.

    See Also
    --------
    NeuralFeatures : A row for each beat.
    skecg.datasets.load_strips : Loads a folder with a table of labels by file name.

    Notes
    -----
    The task is that of [1]_. Beats and intervals in unreadable time do not count. The columns are:

    - Rate: ``median_bpm``, and how far that is out of the usual range, as ``bpm_under_55`` and
      ``bpm_over_95``.
    - Variability: of all RR intervals, relative to their median, ``rr_shortest``, ``rr_longest``
      (at most 3) and ``rr_spread``; of the steps between them, ``rr_step_median``, ``rr_step_rms``
      and ``rr_step_share``, the share of those over 8 %; of normal intervals, ``sdnn_ms`` and
      ``rmssd_ms``.
    - Beat classes: ``s_share`` and ``s_any``, and the same for V, F and Q; ``doubtful_share``; and
      ``ectopic_probability``, that of the surest beat that is not N.
    - Rhythm: the mean ``af_probability``, and the share of the time in each kind of episode, such
      as ``af_time``.
    - Intervals: the medians ``pr_s``, ``qrs_s``, ``qt_s`` and ``qtc_s``; ``p_wave_share``; and
      ``pr_spread_s``, a median deviation.
    - Quality, of the best lead in each window: ``quality_mean``, ``quality_lowest``,
      ``good_share`` and ``unusable_share``.
    - The mean and the standard deviation of each column of `NeuralFeatures`, such as
      ``mean_neural_0`` and ``sd_neural_0``.

    References
    ----------
    .. [1] G. D. Clifford et al., "AF classification from a short single lead ECG recording: the
       PhysioNet/Computing in Cardiology Challenge 2017", Computing in Cardiology 44, 2017.
       https://doi.org/10.22489/CinC.2017.065-469

    Examples
    --------
    >>> strips = skecg.datasets.simulate(2, duration_s=20, bpm=45, ectopy=0)[0].recordings
    >>> table = RecordingFeatures().set_output(transform="pandas").transform(strips)
    >>> table.median_bpm.between(42, 48).tolist()
    [True, True]
    """

    def __init__(
        self, *, lead: str | int | None = None, weights: Source = None, n_jobs: int | None = None
    ) -> None:
        self.lead = lead
        self.weights = weights
        self.n_jobs = n_jobs

    def transform(self, X: Any) -> np.ndarray:
        """Return a row per recording.

        Parameters
        ----------
        X : list of Recording
            They may differ in length, rate and leads. Their labels are not used.

        Returns
        -------
        ndarray, shape (n_recordings, n_features)
            No row depends on the other recordings.
        """
        recordings = as_recordings(X.to_numpy() if isinstance(X, pd.Series) else X)
        if recordings is None:
            cure = "Make one of [Recording(row, fs) for row in X]."
            if isinstance(X, Beats):
                cure = "A model of whole recordings labels no beats: call its predict([recording])."
            raise TypeError(
                f"RecordingFeatures takes a list of Recording, not {type(X).__name__}. {cure}"
            )
        stage_key, names = fingerprint(self), self.get_feature_names_out()

        def describe(recording: Recording) -> dict[str, np.ndarray]:
            given = blind(recording if self.lead is None else recording.pick(self.lead))
            facts = pd.Series(_facts(given, self._bundle()), dtype=float)
            return {"row": facts.reindex(names).fillna(0).to_numpy()}

        def row(recording: Recording) -> np.ndarray:
            key = stage_key and fingerprint(stage_key, recording)
            return cached(key, partial(describe, recording))["row"]

        return np.reshape(map_recordings(self, row, recordings), (-1, len(names)))

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """Return the name of each column.

        Parameters
        ----------
        input_features : None
            Not used.

        Returns
        -------
        ndarray of str
            The names, in order.
        """
        neural = NeuralFeatures().get_feature_names_out()
        pooled = [f"{how}_{name}" for how in ("mean", "sd") for name in neural]
        return np.array([*_NAMES, *pooled], dtype=object)


def _facts(recording: Recording, weights: Weights) -> dict[str, float]:
    """Return the features by name. Those that cannot be measured are missing, or NaN."""
    analysis = analyze(recording, weights=weights)
    episodes, beats = analysis.episodes, analysis.beats
    durations_s = (episodes.stop_s - episodes.start_s).groupby(episodes.kind).sum()
    facts = {f"{kind.lower()}_time": s / recording.duration_s for kind, s in durations_s.items()}
    facts |= _quality(analysis.quality)
    hidden = union(episodes[episodes.kind == "unreadable"][["start_s", "stop_s"]].to_numpy(float))
    times_s = beats.time_s.to_numpy(float)
    is_seen = ~touches(hidden, times_s, times_s)
    if not is_seen.any():
        return facts
    rr_s = pd.Series(np.diff(times_s)).mask(touches(hidden, times_s[:-1], times_s[1:]))
    facts |= _timing(rr_s) | _normal_timing(analysis.nn_intervals) | _beats(beats[is_seen])

    stage = NeuralFeatures(weights=weights)
    neural = stage.transform(Beats.at(recording, analysis.annotations.positions))
    for name, column in zip(
        stage.get_feature_names_out(), np.array(neural)[is_seen].T, strict=True
    ):
        facts |= {f"mean_{name}": column.mean(), f"sd_{name}": column.std()}
    return facts


def _timing(rr_s: pd.Series) -> dict[str, float]:
    if not rr_s.count():
        return {}
    bpm, relative = 60 / rr_s.median(), (rr_s / rr_s.median()).clip(upper=_LONGEST)
    steps = relative.diff().abs().dropna()
    return {
        "median_bpm": bpm,
        "bpm_under_55": max(55 - bpm, 0),
        "bpm_over_95": max(bpm - 95, 0),
        "rr_shortest": relative.min(),
        "rr_longest": relative.max(),
        "rr_spread": relative.std(),
        "rr_step_median": steps.median(),
        "rr_step_rms": np.sqrt((steps**2).mean()),
        "rr_step_share": (steps > _LARGE_STEP).mean(),
    }


def _normal_timing(intervals: pd.DataFrame) -> dict[str, float]:
    follows = np.isclose(1000 * intervals.RRI_Time.diff(), intervals.RRI)
    steps_ms = intervals.RRI.diff()[follows]
    return {"sdnn_ms": intervals.RRI.std(), "rmssd_ms": np.sqrt((steps_ms**2).mean())}


def _beats(beats: pd.DataFrame) -> dict[str, float]:
    facts = {name: beats[name].dropna().median() for name in _INTERVALS}
    for name in _CLASSES:
        is_member = beats["class"] == name
        facts |= {f"{name.lower()}_share": is_member.mean(), f"{name.lower()}_any": is_member.any()}
    return facts | {
        "doubtful_share": beats.doubtful.mean(),
        "ectopic_probability": beats.probability[beats["class"] != "N"].max(),
        "af_probability": beats.af.mean(),
        "p_wave_share": beats.pr_s.notna().mean(),
        "pr_spread_s": (beats.pr_s - facts["pr_s"]).abs().dropna().median(),
    }


def _quality(quality: pd.DataFrame) -> dict[str, float]:
    best = quality.sort_values("score", kind="stable").drop_duplicates("start_s", keep="last")
    return {
        "quality_mean": best.score.mean(),
        "quality_lowest": best.score.min(),
        "good_share": (best.grade == "good").mean(),
        "unusable_share": (best.grade == "unusable").mean(),
    }
