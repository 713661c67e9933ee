"""Scores for signals, beats and classes, and scorers for searches."""

from skecg.dsp.waves import Ensemble, Wave
from skecg.metrics.beat_by_beat import ec57
from skecg.metrics.episodes import episode_scores
from skecg.metrics.fidelity import (
    ar_spectrum_correlation,
    cross_correlation,
    dtw_distance,
    prmse,
    snr,
    snr_improvement,
    spectral_snr,
)
from skecg.metrics.matching import DetectionScores, detection_scores, heart_rate_error
from skecg.metrics.morphology import (
    ensemble_average,
    ensemble_features,
    feature_differences,
    measure_waves,
    wda,
)
from skecg.metrics.runs import run_scores
from skecg.metrics.scorers import ec57_scorer, snr_scorer

__all__ = [
    "DetectionScores",
    "Ensemble",
    "Wave",
    "ar_spectrum_correlation",
    "cross_correlation",
    "detection_scores",
    "dtw_distance",
    "ec57",
    "ec57_scorer",
    "ensemble_average",
    "ensemble_features",
    "episode_scores",
    "feature_differences",
    "heart_rate_error",
    "measure_waves",
    "prmse",
    "run_scores",
    "snr",
    "snr_improvement",
    "snr_scorer",
    "spectral_snr",
    "wda",
]
