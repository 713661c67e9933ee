"""Covariances across leads."""

import numpy as np


def covariance(channels: np.ndarray) -> np.ndarray:
    """Return the covariance of the rows of each (n_channels, n_times) matrix."""
    centred = channels - channels.mean(axis=-1, keepdims=True, dtype=float)
    return centred @ centred.mT / channels.shape[-1]


def excess_directions(
    observed: np.ndarray, usual: np.ndarray, loading: float = 1e-5
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Solve the generalised eigenproblem of two covariances, or stacks of them.

    Returns how many times its usual power each direction has, in rising order, and the matrices
    from leads to directions and back. ``usual`` may be singular.
    """
    variances, axes = np.linalg.eigh(usual)
    spreads = np.sqrt(np.maximum(variances, 0) + loading * variances[..., -1:] + 1e-60)
    whitening = (axes / spreads[..., None, :]).mT
    ratios, turn = np.linalg.eigh(whitening @ observed @ whitening.mT)
    return ratios, turn.mT @ whitening, (axes * spreads[..., None, :]) @ turn
