"""From timestamps to a sampling rate and each row's sample number."""

import numpy as np
from scipy import ndimage

from skecg.io.tables.packets import is_in_packets, mean_step, packet_places

_PLAUSIBLE_HZ = (20, 10_000)  # Under a factor of 1,000 apart, so at most one unit of time fits.


def infer_unit(times: np.ndarray, fs: float | None, units: list[float]) -> float | None:
    """Return which of ``units``, in seconds, a time column has; or None for a row counter."""
    steps = np.diff(times)
    if np.median(steps) == 1 and (steps == np.round(steps)).all() and not is_in_packets(times):
        return None
    step = mean_step(times) if is_in_packets(times) else _usual_step(steps)
    low, high = (0.9 * fs, 1.1 * fs) if fs else _PLAUSIBLE_HZ
    for seconds in units:
        if low * step * seconds <= 1 <= high * step * seconds:
            return seconds
    raise ValueError(
        f"its times have no unit, and steps of {step:g} fit no rate of {low:g} to {high:g} Hz. "
        "Put the unit in its name, as in 'time [ms]'."
    )


def restarts(seconds: np.ndarray) -> list[int]:
    """Return the rows where the time begins anew, and so another recording."""
    steps = np.diff(seconds)
    rows = np.flatnonzero(steps[:-1] < -1) + 1
    landings = np.flatnonzero(steps > 0.5) + 1

    def is_new(row: int) -> bool:
        # A single wrong time, or a packet that came late, is followed by a leap forward.
        resumes = np.abs(seconds[landings[landings > row][:1]] - seconds[row - 1] - 0.5) < 0.5
        is_brief = seconds[landings[landings > row][:1] - 1] < seconds[row] + 2
        is_wrong = (resumes & is_brief).any() or not 0 <= steps[row] <= 1
        return seconds[row] < seconds[0] + 1 and not is_wrong

    return list(filter(is_new, rows.tolist()))


def place_rows(seconds: np.ndarray, fs: float | None) -> tuple[float, np.ndarray]:
    """Return the rate and each row's sample number: lost rows leave room, jitter does not."""
    steps = np.diff(seconds)
    step = _usual_step(steps) if len(steps) else 0
    if not step > 0:
        raise ValueError("its times do not increase. Sort the rows, or remove the time column.")
    if steps.min() < -max(1.0, 2 * step):
        row = int(steps.argmin()) + 2
        raise ValueError(
            f"its time jumps back by {-steps.min():g} s at data row {row}. Split the file there."
        )
    if is_coarse := is_in_packets(seconds):
        places, timed = packet_places(seconds)
    else:
        places, timed = np.append(0, np.cumsum(1 + _lost(seconds, step))), np.arange(len(seconds))
    if not places[-1] - len(seconds) < max(100 * len(seconds), 1e7):
        raise ValueError(
            f"its time jumps by {steps.max():g} s at data row {steps.argmax() + 2}. "
            "Split the file there."
        )
    if len(timed) < 2 and fs is None:
        raise ValueError("its times are too coarse for a rate. Pass fs (--fs on the command line).")
    found = fs if fs and len(timed) < 3 else _fitted_rate(seconds[timed], places[timed])
    if fs is not None and abs(found / fs - 1) > (0.1 if is_coarse else 0.02):
        raise ValueError(
            f"its times give a rate of {found:g} Hz, but {fs:g} Hz was stated. Correct one of them."
        )
    return fs or found, places.astype(np.int64)


def _lost(seconds: np.ndarray, step: float) -> np.ndarray:
    """Return how many rows are lost after each."""
    steps = np.diff(seconds)
    multiples = steps / step
    is_whole = (np.abs(multiples - np.round(multiples)) < 0.3) & (multiples > 0.5)
    if (is_whole | (multiples > 3)).all():
        return np.round(steps / steps[multiples < 1.5].mean()) - 1
    return _lost_amid_jitter(seconds, step)


def _usual_step(steps: np.ndarray) -> float:
    """Return the mean step, without the gaps."""
    forward = steps[steps > 0]
    if not len(forward):
        return 0.0
    typical = np.median(forward)
    is_steady = np.mean(np.abs(steps - typical) < 0.3 * typical) > 0.9
    limit = 1.5 * typical if is_steady else 1.5 * max(typical, np.quantile(steps, 0.995))
    # Both halves of a late timestamp, a long step and a short one, must count or neither.
    return float(steps[(steps <= limit) & ((steps > 0.5 * typical) | (not is_steady))].mean())


def _lost_amid_jitter(seconds: np.ndarray, step: float) -> np.ndarray:
    """Count lost rows as lasting shifts of the lateness. Jitter shifts it only for a moment."""
    steps, reach = np.diff(seconds), min(100, max(len(seconds) // 8, 1))
    lateness = np.pad(seconds / step - np.arange(len(seconds)), reach + 1, "edge")
    levels = ndimage.median_filter(lateness, 2 * (reach // 2) + 1, mode="nearest")
    rows = np.arange(len(steps)) + reach + 1
    shifts = levels[rows + 1 + reach // 2] - levels[rows - reach // 2]
    is_shift = shifts > max(0.7, 6 * np.median(np.abs(shifts)))
    lost = np.zeros(len(steps))
    for (run,) in ndimage.find_objects(ndimage.label(is_shift)[0]):
        row = run.start + int(steps[run].argmax())
        if steps[row] > step and reach // 2 <= row < len(steps) - reach // 2 or steps[row] > 0.25:
            lost[row] = max(round(shifts[row]), 0)
    return lost


def _fitted_rate(seconds: np.ndarray, places: np.ndarray) -> float:
    """Fit a line, and return the roundest rate that it cannot rule out."""
    seconds, centred = seconds - seconds[0], places - places.mean()
    step = centred @ seconds / (centred @ centred)
    misfit = seconds - seconds.mean() - step * centred
    if np.abs(misfit).max() > max(1.0, 1e-4 * seconds[-1]) or misfit.std() > 0.02 * seconds[-1]:
        raise ValueError(
            "its rows are not evenly spaced in time. "
            "Resample them, or remove the time column and pass fs."
        )
    doubt = max(6 * misfit.std() / np.linalg.norm(centred) / step, 1e-9) / step
    rounded = (round(1 / step, digits) for digits in range(12))
    return next((rate for rate in rounded if abs(rate - 1 / step) <= doubt), 1 / step)
