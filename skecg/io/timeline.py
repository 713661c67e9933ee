"""From a column of timestamps to a sampling rate and each row's sample number."""

import numpy as np
import pandas as pd
from scipy import ndimage

_PLAUSIBLE_HZ = (20, 10_000)  # Under a factor of 1,000 apart, so at most one unit of time fits.
_DAY_S = 86_400


def clock_seconds(cells: pd.Series) -> np.ndarray:
    """Return the seconds since the first of some dates, or times of day."""
    cells = cells.astype(str).str.strip("[]' ").str.replace(r"(:\d\d),(\d)", r"\1.\2", regex=True)
    if cells.str.fullmatch(r"\d+(:\d+){1,2}(\.\d*)?").all():
        parts = cells.str.split(":", expand=False).map(
            lambda p: sum(float(x) * 60**i for i, x in enumerate(p[::-1]))
        )
        return np.unwrap(parts.to_numpy(float) - parts.iloc[0], period=_DAY_S)
    readings = []
    for form in ("ISO8601", "%d/%m/%Y", "%m/%d/%Y", "%d/%m/%y", "%m/%d/%y", "%Y/%m/%d"):
        times = _parse_dates(cells, form)
        if times.notna().all():
            readings.append((times - times.iloc[0]).dt.total_seconds().to_numpy())
    if not readings:
        raise ValueError(
            f"not all its times can be read; the first is {cells.iloc[0]!r}. Use ISO 8601."
        )
    # Day and month can be swapped only within one day, or at the cost of a jump of weeks.
    return min(readings, key=np.ptp)


def _parse_dates(cells: pd.Series, form: str) -> pd.Series:
    if form == "ISO8601":
        return pd.to_datetime(cells, format=form, utc=True, errors="coerce")
    parts = cells.str.extract(r"^(\S+)\s+(\d+):(\d+)(?::([\d.]+))?\s*([AaPp][Mm])?$")
    hours, half = parts[1].astype(float), parts[4].fillna("").astype(str).str.lower()
    hours = hours.where(half == "", hours % 12 + 12 * (half == "pm"))
    seconds = 3600 * hours + 60 * parts[2].astype(float) + parts[3].astype(float).fillna(0)
    days = pd.to_datetime(
        parts[0].fillna("").astype(str).str.replace(r"[.-]", "/", regex=True),
        format=form,
        errors="coerce",
    )
    return days + pd.to_timedelta(seconds, unit="s")


def infer_unit(times: np.ndarray, fs: float | None) -> float | None:
    """Return the seconds in one unit of an unlabelled time column, or None for a row counter."""
    steps = np.diff(times)
    if np.median(steps) == 1 and (steps == np.round(steps)).all() and steps.min() >= 1:
        return None
    step = _usual_step(steps)
    low, high = (0.9 * fs, 1.1 * fs) if fs else _PLAUSIBLE_HZ
    for seconds in (1, 1e-3, 1e-6, 1e-9):
        if low * step * seconds <= 1 <= high * step * seconds:
            return seconds
    raise ValueError(
        f"its times have no unit, and steps of {step:g} fit no rate of {low:g} to {high:g} Hz. "
        "Put the unit in its name, as in 'time [ms]'."
    )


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
    multiples = steps / step
    is_tidy = ((np.abs(multiples - np.round(multiples)) < 0.3) & (multiples > 0.5)) | (
        multiples > 3
    )
    if is_tidy.all():
        step = steps[multiples < 1.5].mean()
        lost = np.round(steps / step) - 1
    else:
        lost = _lost_amid_jitter(seconds, step)
    if lost.sum() > max(100 * len(seconds), 1e7):
        raise ValueError(
            f"its time jumps by {steps.max():g} s at data row {steps.argmax() + 2}. "
            "Split the file there."
        )
    places = np.concatenate([[0], np.cumsum(1 + lost)]).astype(np.int64)
    found = _fitted_rate(seconds, places)
    if fs is not None and abs(found / fs - 1) > 0.02:
        raise ValueError(
            f"its times give a rate of {found:g} Hz, but {fs:g} Hz was stated. Correct one of them."
        )
    return fs or found, places


def _usual_step(steps: np.ndarray) -> float:
    """Return the mean step, without the gaps. Rows that come in packets share a timestamp."""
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
    centred = places - places.mean()
    step = centred @ seconds / (centred @ centred)
    misfit = seconds - seconds.mean() - step * centred
    if np.abs(misfit).max() > max(1.0, 1e-4 * seconds[-1]) or misfit.std() > 0.02 * seconds[-1]:
        raise ValueError(
            "its rows are not evenly spaced in time. "
            "Resample them, or remove the time column and pass fs."
        )
    doubt = max(6 * misfit.std() / np.linalg.norm(centred) / step, 1e-9) / step
    return next(
        rate for digits in range(12) if abs((rate := round(1 / step, digits)) - 1 / step) <= doubt
    )
