"""The sample loops of adaptive filters. State is updated in place, so a call can resume."""

import numpy as np

from skecg.dsp.jit import kernel

_NOW = 0.03  # The weight of the latest sample in a short-run power.


@kernel
def remove_baseline(
    channels: np.ndarray, rate: float, n_seen: int, baselines: np.ndarray
) -> np.ndarray:
    """Apply a causal first-order high-pass, which starts out by subtracting the mean so far."""
    out = np.empty(channels.shape)
    for row in range(len(channels)):
        baseline = baselines[row]
        for t in range(channels.shape[1]):
            n = n_seen + t + 1
            baseline += (channels[row, t] - baseline) * (rate if rate * n > 1 else 1 / n)
            out[row, t] = channels[row, t] - baseline
        baselines[row] = baseline
    return out


@kernel
def sign_error_lms(
    lead: np.ndarray,
    reference: np.ndarray,
    mu: float,
    gain: float,
    warm_up: float,
    forget: float,
    weights: np.ndarray,
    energies: np.ndarray,
    totals: np.ndarray,
) -> None:
    """Replace ``lead`` by the error of ``w += 2 * mu * sign(e) * x``.

    ``reference`` starts with ``n_taps - 1`` earlier samples. If ``mu`` is zero, each channel's
    step is ``gain`` times the mean size of the error over the channel's recent energy. It is
    damped for about ``warm_up`` samples, while that energy is a poor guide. Weights fitted to a
    near silent reference are huge, so when it wakes they are cut to what the lead could explain.
    """
    n_channels, n_taps = weights.shape
    size, count, lead_energy, lead_now = totals
    for t in range(len(lead)):
        error, count = lead[t], forget * count + 1
        lead_energy = forget * lead_energy + error**2
        lead_now += _NOW * (error**2 - lead_now)
        limit = lead_now + lead_energy / count
        for c in range(n_channels):
            power, norm, fitted = reference[c, np.uintp(t + n_taps - 1)] ** 2, 0.0, 0.0
            energies[c, 0] = forget * energies[c, 0] + power
            energies[c, 1] += _NOW * (power - energies[c, 1])
            for k in range(n_taps):
                norm += weights[c, k] ** 2
                fitted += weights[c, k] * reference[c, np.uintp(t + k)]
            if not mu and norm * energies[c, 1] > limit:
                cut = np.sqrt(limit / (norm * energies[c, 1]))
                weights[c] *= cut
                fitted *= cut
            error -= fitted
        lead[t] = error
        sign, size = (error > 0) - (error < 0), forget * size + abs(error)
        for c in range(n_channels):
            if energies[c, 0] > 1e-280:
                step = mu or size / ((warm_up + count / gain) * energies[c, 0])
                for k in range(n_taps):
                    weights[c, k] += 2 * step * sign * reference[c, np.uintp(t + k)]
    totals[0], totals[1], totals[2], totals[3] = size, count, lead_energy, lead_now


@kernel
def lms_fit(
    target: np.ndarray, reference: np.ndarray, adapt: np.ndarray, n_taps: int, step: float
) -> np.ndarray:
    """Return the output of an LMS filter with centred taps that starts as the identity.

    It adapts where ``adapt`` holds, with a step that is cut where it would overshoot.
    """
    weights, out = np.zeros(n_taps), reference.copy()
    reach = n_taps // 2
    weights[reach] = 1
    for t in range(reach, len(target) - n_taps + reach + 1):
        fitted = energy = 0.0
        for k in range(n_taps):
            value = reference[np.uintp(t - reach + k)]
            fitted += weights[k] * value
            energy += value * value
        out[t] = fitted
        if adapt[t]:
            change = (target[t] - fitted) * step / (1 + step * energy)
            for k in range(n_taps):
                weights[k] += change * reference[np.uintp(t - reach + k)]
    return out
