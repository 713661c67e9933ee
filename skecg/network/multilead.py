"""Improving the network's estimates where several leads share their noise.

One moving electrode puts the same artifact in many leads. The network's estimates show in what
proportions, and the mix of leads that is weakest in clean ECG then isolates the artifact far
better than any one lead can. Where each lead has noise of its own, nothing changes.
"""

import numpy as np
from scipy import ndimage

from skecg.dsp.beats import cut, phases
from skecg.network.maps import Maps
from skecg.network.preprocess import RATE_HZ

_HOP = round(2 * RATE_HZ)
_SMOOTHING = 4.0  # frames
# In units of the network's expected error: a source's least power, the most that may be left
# outside the sources, and the largest change.
_SOURCE, _STRAY, _LIMIT = 6.0, 1.3, 16.0
_LEAK_COST = 1.2  # ECG that leaks into the artifact counts so many times the networks' error.
_IN_STEP = (0.03, 0.1)  # Between these squared correlations, a likeness stops being chance.
_QUIET = 0.03  # The most noise that a clean frame has, as a share of its ECG's power.


def pooled(all_maps: list[Maps], beats: np.ndarray, rest: slice | None) -> list[Maps]:
    """Return the maps with better ``clean`` leads. Positions are at ``RATE_HZ``."""
    n_leads, n_times = len(all_maps), len(all_maps[0].clean)
    if n_leads < 2 or n_times < 2 * _HOP:
        return all_maps
    leads = _framed(np.array([maps.given.lead for maps in all_maps]))
    cleans = np.array([maps.clean for maps in all_maps])
    noise = leads - _framed(cleans)
    errors = _framed(np.repeat(np.sum([a.error for a in all_maps], axis=0), 2)[None, :n_times])
    usual = _clean_covariance(leads, noise, rest)
    overlooked = _overlooked(noise, _framed(_unusual(cleans, beats)))
    noise += overlooked

    # Each of the strong directions of the noise is a source. At least one direction must be free.
    powers, directions = np.linalg.eigh(_smoothed(noise @ noise.mT / _HOP))
    error = _smoothed(errors.mean(axis=2)) + 1e-30
    is_source = (powers > _SOURCE * error) & (np.arange(n_leads) >= (n_leads + 1) // 2)
    stray = (powers * ~is_source).sum(axis=1, keepdims=True) / (
        _STRAY * error * np.mean(~is_source, axis=1, keepdims=True)
    )
    is_shared = is_source.any(axis=1, keepdims=True) / (1 + stray**4)

    # The artifact is estimated twice, from the leads and from the network's noise, and the first
    # is trusted as far as little ECG leaks into it.
    sources = (directions * (powers * is_source)[:, None]) @ directions.mT
    wiener = sources @ np.linalg.inv(sources + usual)
    spans = (directions * is_source[:, None]) @ directions.mT
    leak = np.trace(wiener @ usual, axis1=1, axis2=2)[:, None]
    trust = error / (error + _LEAK_COST * leak)

    def apply(matrices: np.ndarray, frames: np.ndarray) -> np.ndarray:
        """Multiply each frame by its matrix, gliding from the one before to the one after."""
        padded = np.concatenate([matrices[:1], matrices, matrices[-1:]]).astype(np.float32)
        ramp = np.linspace(-0.5, 0.5, _HOP, dtype=np.float32)
        before, own, after = (padded[i : i + len(frames)] for i in range(3))
        out, early, late = own @ frames, slice(_HOP // 2), slice(_HOP // 2, None)
        out[..., early] += (own - before) @ frames[..., early] * ramp[early]
        out[..., late] += (after - own) @ frames[..., late] * ramp[late]
        return out

    share, trust = is_shared[..., None], trust[..., None]
    change = apply(share * trust * wiener, leads)
    change += apply(share * ((1 - trust) * spans - np.eye(n_leads)), noise)
    # The mix can mistake an ectopic beat for artifact, so it may not overrule the network by much.
    size = np.einsum("flt,flt->ft", change, change)[:, None]
    limit = _LIMIT * errors
    change *= np.sqrt(limit / (np.maximum(size, limit) + 1e-30))
    change += overlooked
    changes = change.swapaxes(0, 1).reshape(n_leads, -1)[:, :n_times]
    return [a._replace(clean=a.clean - c) for a, c in zip(all_maps, changes, strict=True)]


def _unusual(cleans: np.ndarray, beats: np.ndarray) -> np.ndarray:
    """Return the leads less their mean beat."""
    if len(beats) < 5:
        return np.zeros_like(cleans)
    marks, before, after = np.round(beats).astype(int), round(0.5 * RATE_HZ), round(RATE_HZ)
    mean = cut(cleans, marks[:: len(marks) // 200 + 1], before, after).mean(axis=1)
    _, offsets = phases(marks, cleans.shape[1])
    return cleans - mean.take(offsets + before, axis=1, mode="clip")


def _overlooked(noise: np.ndarray, unusual: np.ndarray) -> np.ndarray:
    """Return the part of the strongest artifact that the networks have left in each lead.

    In a lead where it is weak, they may take it for the heart's own waves. It shows as what varies
    from beat to beat in step with the artifact of the other leads.
    """
    powers, directions = np.linalg.eigh(_smoothed(noise @ noise.mT))
    main, power = directions[..., -1:], powers[:, -1:, None] + 1e-30
    shared = _smoothed(unusual @ noise.mT) @ main
    likeness = shared**2 / (power * _smoothed(np.vecdot(unusual, unusual))[..., None] + 1e-30)
    is_clear = np.interp(likeness, _IN_STEP, [0, 1]) * (main**2 < 0.5)
    return (is_clear * shared / power @ main.mT).astype(np.float32) @ noise


def _smoothed(values: np.ndarray) -> np.ndarray:
    return ndimage.gaussian_filter1d(values.astype(float), _SMOOTHING, axis=0)


def _framed(channels: np.ndarray) -> np.ndarray:
    padded = np.pad(channels, [(0, 0), (0, -channels.shape[1] % _HOP)], "reflect")
    return np.ascontiguousarray(padded.reshape(len(channels), -1, _HOP).swapaxes(0, 1))


def _clean_covariance(leads: np.ndarray, noise: np.ndarray, rest: slice | None) -> np.ndarray:
    """Return the covariance of the ECG: of the quiet frames, if there are any."""
    clean = leads - noise
    is_quiet = np.square(noise).sum(axis=(1, 2)) < _QUIET * np.square(clean).sum(axis=(1, 2))
    if rest is not None:
        is_quiet[max(-(-rest.start // _HOP), 0) : max(rest.stop // _HOP, 0)] = True
    frames = (leads[is_quiet] if is_quiet.sum() >= 2 else clean).astype(float)
    usual = np.mean(frames @ frames.mT, axis=0) / _HOP
    return usual + (1e-4 * np.trace(usual) + 1e-30) * np.eye(len(usual))
