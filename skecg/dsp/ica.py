"""FastICA with the cubic contrast, over a batch of frames."""

from typing import NamedTuple

import numpy as np

from skecg.dsp.jit import kernel

# A direction with under this share of the strongest one's variance holds only rounding noise.
_RANK_TOLERANCE = 1e-6


class Limits(NamedTuple):
    """When to stop iterating, and the most principal components to separate."""

    tol: float = 1e-4
    max_iter: int = 100
    n_components: int | None = None


class Separation(NamedTuple):
    """Per frame: ``frame ≈ mixing @ sources + means``. Beyond ``ranks``, components are zero."""

    sources: np.ndarray
    unmixing: np.ndarray
    mixing: np.ndarray
    means: np.ndarray
    ranks: np.ndarray
    iterations: np.ndarray


def separate(
    frames: np.ndarray, start: np.ndarray, limits: Limits, warm_start: bool = False
) -> Separation:
    """Separate frames of shape (n_frames, n_channels, n_times).

    The first starts from the unmixing matrix ``start``. With ``warm_start``, each other starts
    from the result before it.
    """
    sources = np.array(frames, float, order="C")
    means = sources.mean(axis=2, keepdims=True)
    sources -= means
    variances, axes = np.linalg.eigh(sources @ sources.mT / sources.shape[2])
    variances, axes = variances[:, ::-1], axes[:, :, ::-1]
    floor = _RANK_TOLERANCE * variances[:, :1] + 1e-24 * np.square(means).max(axis=1)
    is_real = (variances > floor) & (np.arange(frames.shape[1]) < (limits.n_components or np.inf))
    spreads = np.sqrt(np.where(is_real, variances, 1))[:, None]
    whitening = (axes / spreads * is_real[:, None]).mT
    colouring = np.ascontiguousarray(axes * spreads * is_real[:, None])
    white, ranks = whitening @ sources, is_real.sum(axis=1)
    rotations, iterations = _rotations(
        white,
        ranks,
        np.ascontiguousarray(whitening),
        colouring,
        np.array(start, float, order="C"),
        bool(warm_start),
        float(limits.tol),
        int(limits.max_iter),
    )
    np.matmul(rotations, white, out=sources)
    unmixing, mixing = rotations @ whitening, colouring @ rotations.mT
    return Separation(sources, unmixing, mixing, means, ranks, iterations)


def icasso(frame: np.ndarray, starts: np.ndarray, limits: Limits) -> tuple[Separation, np.ndarray]:
    """Separate one frame from several starts, and keep the centre of each cluster of components.

    Also returns each cluster's stability: its mean likeness within, less that to the others.
    """
    from scipy.cluster.hierarchy import cut_tree, linkage

    runs = [separate(frame[None], start, limits) for start in starts]
    first, rank = runs[0], runs[0].ranks[0]
    stability = (np.arange(len(frame)) < rank).astype(float)
    if rank < 2:
        return first, stability
    # In the first run's orthonormal components, a dot product is a correlation.
    found = np.vstack([run.unmixing[0, :rank] for run in runs]) @ first.mixing[0, :, :rank]
    likeness = np.minimum(np.abs(found @ found.T), 1)
    tree = linkage(1 - likeness[np.triu_indices(len(found), 1)], "average")
    clusters, centres = cut_tree(tree, rank)[:, 0], np.eye(len(frame))
    for cluster in range(rank):
        inside = clusters == cluster
        within = likeness[inside][:, inside]
        stability[cluster] = within.mean() - likeness[inside][:, ~inside].mean()
        centres[cluster, :rank] = found[inside][within.sum(axis=1).argmax()]
    left, _, right = np.linalg.svd(centres)
    turn = left @ right
    return first._replace(
        sources=turn @ first.sources, unmixing=turn @ first.unmixing, mixing=first.mixing @ turn.T
    ), stability


def excess_kurtosis(values: np.ndarray) -> np.ndarray:
    """Return the excess kurtosis of zero-mean, unit-variance rows; -3 for a row of zeros."""
    squares = np.square(values)
    return np.vecdot(squares, squares) / values.shape[-1] - 3


@kernel
def _product(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Multiply matrices too small to be worth a call to BLAS."""
    out = np.zeros((a.shape[0], b.shape[1]))
    for i in range(a.shape[0]):
        for k in range(a.shape[1]):
            for j in range(b.shape[1]):
                out[i, j] += a[i, k] * b[k, j]
    return out


@kernel
def _orthonormalise(w: np.ndarray) -> None:
    """Replace ``w`` by the nearest orthogonal matrix, by Newton-Schulz steps."""
    n = len(w)
    step = np.empty((n, n))
    for attempt in range(200):
        error = widest = 0.0
        for i in range(n):
            width = 0.0
            for j in range(n):
                total = 0.0
                for k in range(n):
                    total += w[i, k] * w[j, k]
                step[i, j] = (1.5 if i == j else 0.0) - 0.5 * total
                error = max(error, abs(total - (i == j)))
                width += abs(total)
            widest = max(widest, width)
        if error < 1e-13:
            return
        # The steps converge only if no singular value is much above one.
        source, scale = (w, 1 / np.sqrt(widest)) if attempt == 0 else (_product(step, w), 1.0)
        for i in range(n):
            for j in range(n):
                w[i, j] = source[i, j] * scale
    for i in range(n):  # It was singular, so start afresh.
        for j in range(n):
            w[i, j] = i == j


@kernel
def _iterate(white: np.ndarray, w: np.ndarray, tol: float, max_iter: int) -> tuple[np.ndarray, int]:
    """Run the symmetric fixed-point iteration on whitened rows."""
    n, n_times = len(w), white.shape[1]
    cubes = np.empty(n_times)
    for iteration in range(max_iter):
        new = np.empty((n, n))
        for i in range(n):
            cubes[:] = 0
            for j in range(n):
                weight = w[i, j]
                for t in range(n_times):
                    cubes[t] += weight * white[j, t]
            for t in range(n_times):
                cubes[t] *= cubes[t] * cubes[t]
            for j in range(n):
                total = 0.0
                for t in range(n_times):
                    total += cubes[t] * white[j, t]
                new[i, j] = total / n_times - 3 * w[i, j]
        _orthonormalise(new)
        turned = 0.0
        for i in range(n):
            cosine = 0.0
            for j in range(n):
                cosine += new[i, j] * w[i, j]
            turned = max(turned, 1 - abs(cosine))
        w = new
        if turned < tol:
            return w, iteration + 1
    return w, max_iter


@kernel
def _rotations(
    white: np.ndarray,
    ranks: np.ndarray,
    whitening: np.ndarray,
    colouring: np.ndarray,
    start: np.ndarray,
    warm_start: bool,
    tol: float,
    max_iter: int,
) -> tuple[np.ndarray, np.ndarray]:
    rotations, iterations = np.zeros(whitening.shape), np.zeros(len(white), np.int64)
    for frame, rank in enumerate(ranks):
        w = _product(start[:rank], colouring[frame, :, :rank])
        for i in range(rank):
            norm = 0.0
            for j in range(rank):
                norm += w[i, j] ** 2
            for j in range(rank):
                w[i, j] = w[i, j] / np.sqrt(norm) if norm > 0 else i == j
        _orthonormalise(w)
        w, iterations[frame] = _iterate(white[frame], w, tol, max_iter)
        for i in range(rank):
            for j in range(rank):
                rotations[frame, i, j] = w[i, j]
        if warm_start:
            start = _product(rotations[frame], whitening[frame])
    return rotations, iterations
