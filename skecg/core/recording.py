"""The containers for a recording and its labels."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping, Sequence
from numbers import Real
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from skecg.core.labels import BEAT_SYMBOLS

if TYPE_CHECKING:
    import pandas as pd


def frozen(array: np.ndarray) -> np.ndarray:
    """Mark an array that nobody else holds as read-only, so containers need not copy it."""
    owner: Any = array
    while isinstance(owner, np.ndarray):
        owner.flags.writeable = False
        owner = owner.base
    return array


def _private(values: ArrayLike, dtype: Any) -> np.ndarray:
    """Return read-only values, copied if anyone else could still write to them."""
    owner: Any = values
    while isinstance(owner, np.ndarray) and not owner.flags.writeable:
        owner = owner.base
    is_safe = isinstance(values, np.ndarray) and not isinstance(owner, np.ndarray)
    return frozen(np.array(values, dtype=dtype, order="C", copy=None if is_safe else True))


def as_channels(values: ArrayLike, what: str) -> np.ndarray:
    """Check values and return them as a read-only ``(n_channels, n_times)`` float array."""
    if np.ma.isMaskedArray(values):
        values = np.ma.filled(np.ma.asarray(values, dtype=float), np.nan)
    try:
        if np.iscomplexobj(values):
            raise TypeError("they are complex")
        single = getattr(values, "dtype", None) == np.float32
        array = np.atleast_2d(_private(values, np.float32 if single else np.float64))
    except (TypeError, ValueError) as error:
        raise ValueError(f"{what} must be rows of real numbers, all one length: {error}") from error
    if array.ndim != 2 or array.size == 0:
        raise ValueError(f"{what} must be a non-empty (n_leads, n_times) array, not {array.shape}.")
    if array.shape[0] > array.shape[1]:
        raise ValueError(
            f"{what} has shape {array.shape}, which looks transposed: "
            "skecg takes (n_leads, n_times). Pass its transpose, array.T."
        )
    if any(np.isinf(row).any() for row in array):
        raise ValueError(f"{what} holds infinite values. Replace them with NaN to mark a gap.")
    return array


def as_positions(positions: ArrayLike, n_times: int | None = None) -> np.ndarray:
    """Check sample positions and return them as a read-only vector of integers."""
    array = np.asarray(positions)
    if array.ndim != 1 or (array.size and array.dtype.kind not in "iuf"):
        raise ValueError(f"positions must be a vector of sample numbers, not {array!r:.80}.")
    if array.dtype.kind == "f" and not (np.isfinite(array) & (array == np.round(array))).all():
        raise ValueError("positions must be whole sample numbers. For seconds, use round(t * fs).")
    if array.size and array.min() < 0:
        raise ValueError(f"positions must not be negative, but one is {array.min()}.")
    if array.size and n_times is not None and array.max() >= n_times:
        raise ValueError(
            f"position {array.max()} lies outside the recording, whose length is {n_times} "
            "samples. Were the positions counted at another sampling rate?"
        )
    return _private(array, np.int64)


def as_rate(fs: Any) -> float:
    """Check a sampling rate."""
    if fs is None:
        raise ValueError("The sampling rate is missing. Pass it in Hz, as in fs=360.")
    if isinstance(fs, bool) or not isinstance(fs, Real) or not 0 < float(fs) < np.inf:
        raise ValueError(f"fs, the sampling rate, must be a positive number of Hz, not {fs!r}.")
    return float(fs)


class Immutable:
    """A container whose attributes are set once, through ``__dict__``."""

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"{type(self).__name__} is immutable. Make a new one instead.")

    def __delattr__(self, name: str) -> None:
        self.__setattr__(name, None)

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Arrays come out of a pickle writeable.
        for value in state.values():
            for item in value.values() if isinstance(value, dict) else [value]:
                if isinstance(item, np.ndarray):
                    frozen(item)
        vars(self).update(state)

    def __deepcopy__(self, memo: dict) -> Any:
        return self

    def _with(self, **attributes: Any) -> Any:
        """Return a copy with other attributes, which the caller has already checked."""
        copy = object.__new__(type(self))
        vars(copy).update(vars(self), **attributes)
        return copy


class Annotations(Immutable):
    """Sample positions and their labels.

    Parameters
    ----------
    positions : array-like of int, shape (n_annotations,)
        Sample numbers.
    symbols : array-like of str, shape (n_annotations,)
        One label each: WFDB symbols, AAMI classes or your own.
    probabilities : array-like of float, shape (n_annotations,), optional
        How sure a model was of each label.
    """

    positions: np.ndarray
    symbols: np.ndarray
    probabilities: np.ndarray | None

    def __init__(
        self, positions: ArrayLike, symbols: ArrayLike, *, probabilities: ArrayLike | None = None
    ) -> None:
        positions = as_positions(positions)
        columns = {
            "symbols": _private(list(symbols) if isinstance(symbols, str) else symbols, str),
            "probabilities": None if probabilities is None else _private(probabilities, float),
        }
        for name, column in columns.items():
            if column is not None and column.shape != positions.shape:
                raise ValueError(
                    f"positions and {name} must have the same length, "
                    f"not {len(positions)} and {column.size}."
                )
        vars(self).update(positions=positions, **columns)

    def __len__(self) -> int:
        return len(self.positions)

    def __getitem__(self, key: Any) -> Annotations:
        rows = np.atleast_1d(np.arange(len(self))[key])
        sure = None if self.probabilities is None else self.probabilities[rows]
        return Annotations(self.positions[rows], self.symbols[rows], probabilities=sure)

    @property
    def beats(self) -> Annotations:
        """Those with a WFDB beat symbol: no rhythm changes, noise marks or comments."""
        return self[np.isin(self.symbols, list(BEAT_SYMBOLS))]

    def __repr__(self) -> str:
        counts = zip(*np.unique(self.symbols, return_counts=True), strict=True)
        return f"Annotations({', '.join(f'{symbol}: {count}' for symbol, count in counts)})"


class Recording(Immutable):
    """An immutable ECG recording.

    Parameters
    ----------
    signal : array-like, shape (n_leads, n_times) or (n_times,)
        The ECG in mV. NaN marks a gap. float32 stays float32; all else becomes float64.
    fs : float
        Sampling rate in Hz.
    leads : sequence of str, optional
        Lead names. By default ``ECG1``, ``ECG2`` and so on.
    aux : mapping of str to array-like of shape (n_channels, n_times), optional
        Other signals at the same rate, such as impedance or acceleration.
    rest : (float, float), optional
        Start and stop, in seconds, of a clean stretch that stages may calibrate on.
    annotations : Annotations, optional
        Labels. Signal stages and detectors never see them.
    name, subject : str, optional
        What the recording is called, and whose it is.

    Examples
    --------
    >>> Recording(np.zeros((2, 3600)), 360, leads=["MLII", "V1"])
    Recording(10 s at 360 Hz, leads MLII V1)
    """

    signal: np.ndarray
    fs: float
    leads: tuple[str, ...]
    rest: tuple[float, float] | None
    annotations: Annotations | None
    name: str | None
    subject: str | None
    _aux: dict[str, np.ndarray]
    # What the stage that made this signal learned on the way, for later stages to reuse.
    _notes: dict[str, np.ndarray]
    _hash: str | None

    def __init__(
        self,
        signal: ArrayLike,
        fs: float,
        *,
        leads: Sequence[str] | None = None,
        aux: Mapping[str, ArrayLike] | None = None,
        rest: tuple[float, float] | None = None,
        annotations: Annotations | None = None,
        name: str | None = None,
        subject: str | None = None,
    ) -> None:
        signal, fs = as_channels(signal, "signal"), as_rate(fs)
        n_leads, n_times = signal.shape
        if annotations is not None:
            if not isinstance(annotations, Annotations):
                raise TypeError("annotations must be an Annotations(positions, symbols).")
            as_positions(annotations.positions, n_times)
        vars(self).update(
            signal=signal,
            fs=fs,
            leads=_lead_names(leads, n_leads),
            rest=None if rest is None else _rest_span(rest, n_times / fs, fs),
            annotations=annotations,
            name=name,
            subject=subject,
            _aux={key: _aux_channels(values, key, n_times) for key, values in (aux or {}).items()},
            _notes={},
            _hash=None,
        )

    @property
    def aux(self) -> Mapping[str, np.ndarray]:
        """The non-ECG signals, by name."""
        return MappingProxyType(self._aux)

    @property
    def n_leads(self) -> int:
        """The number of leads."""
        return self.signal.shape[0]

    @property
    def n_times(self) -> int:
        """The number of samples in each lead."""
        return self.signal.shape[1]

    @property
    def duration_s(self) -> float:
        """The length in seconds."""
        return self.n_times / self.fs

    def replace(self, **changes: Any) -> Recording:
        """Return a copy with some of the constructor's arguments changed."""
        names = ("signal", "fs", "leads", "aux", "rest", "annotations", "name", "subject")
        return Recording(**{name: getattr(self, name) for name in names} | changes)

    def pick(self, *leads: str | int) -> Recording:
        """Return a copy with only the given leads, by name or number."""
        rows = [lead_index(self, lead) for lead in leads]
        return self.replace(signal=frozen(self.signal[rows]), leads=[self.leads[i] for i in rows])

    def crop(self, start_s: float = 0, stop_s: float | None = None) -> Recording:
        """Return the part between two times, with ``aux``, ``rest`` and labels cut to match."""
        start = round(start_s * self.fs)
        stop = self.n_times if stop_s is None else min(round(stop_s * self.fs), self.n_times)
        if not 0 <= start < stop:
            raise ValueError(f"{start_s} to {stop_s} s is not within 0 to {self.duration_s:g} s.")
        labels, rest = self.annotations, None
        if labels is not None:
            kept = labels[(labels.positions >= start) & (labels.positions < stop)]
            labels = kept._with(positions=frozen(kept.positions - start))
        if self.rest is not None:
            first, last = np.clip(np.array(self.rest) * self.fs, start, stop) - start
            rest = (first / self.fs, last / self.fs) if last - first >= 1 else None
        aux = {key: values[:, start:stop] for key, values in self.aux.items()}
        return self.replace(
            signal=self.signal[:, start:stop], aux=aux, rest=rest, annotations=labels
        )

    def to_pandas(self) -> pd.DataFrame:
        """Return a table indexed by time in seconds: a column per lead and per aux channel."""
        from skecg.core.frames import to_frame

        return to_frame(self)

    @staticmethod
    def from_pandas(
        frame: pd.DataFrame, fs: float | None = None, *, leads: Sequence[str] | None = None
    ) -> Recording:
        """Make a recording from a table with a row per sample, in mV.

        Parameters
        ----------
        frame : DataFrame or Series
            Columns named ``aux:name:0``, as `to_pandas` writes them, go to ``aux``.
        fs : float, optional
            Needed unless the index holds evenly spaced times: dates, durations, or seconds
            under the name ``time_s``.
        leads : sequence of str, optional
            The ECG columns. The others go to ``aux``.
        """
        from skecg.core.frames import from_frame

        return from_frame(frame, fs, leads)

    @property
    def _digest(self) -> str:
        """A hash of all that a signal stage may see."""
        if self._hash is None:
            arrays = [("", self.signal), *sorted(self._aux.items()), *sorted(self._notes.items())]
            digest = hashlib.sha256(repr((self.fs, self.leads, self.rest)).encode())
            for key, array in arrays:
                digest.update(repr((key, array.shape, array.dtype.str)).encode())
                digest.update(np.ascontiguousarray(array).data)
            vars(self)["_hash"] = digest.hexdigest()
        return str(self._hash)

    def __getstate__(self) -> dict[str, Any]:
        # Hash once here, so that workers do not do it for every task.
        return vars(self) | {"_hash": self._digest}

    def __sizeof__(self) -> int:
        arrays = [self.signal, *self._aux.values(), *self._notes.values()]
        return sum(array.nbytes for array in arrays)

    def __repr__(self) -> str:
        parts = [f"{self.duration_s:g} s at {self.fs:g} Hz", f"leads {' '.join(self.leads)}"]
        parts = [repr(self.name)] * bool(self.name) + parts
        parts += [f"aux {' '.join(self.aux)}"] * bool(self.aux)
        return f"Recording({', '.join(parts)})"


def lead_index(recording: Recording, lead: str | int | None = None) -> int:
    """Find a lead by name or number. By default MLII or II, else the first that has signal."""
    names = [name.casefold().removeprefix("ecg ") for name in recording.leads]
    if lead is None:
        preferred = [names.index(name) for name in ("mlii", "ii") if name in names]
        order = [*preferred, *range(len(names))]
        return next((row for row in order if has_signal(recording.signal[row])), order[0])
    if isinstance(lead, int | np.integer) and 0 <= lead < len(names):
        return int(lead)
    if lead in recording.leads:
        return recording.leads.index(lead)
    if (name := str(lead).casefold()) in names:
        return names.index(name)
    raise ValueError(f"Unknown lead {lead!r}: choose from {', '.join(recording.leads)}.")


def has_signal(lead: np.ndarray) -> bool:
    """Tell whether a lead is more than a flat line and gaps."""
    return any(np.fmax.reduce(part) > np.fmin.reduce(part) for part in (lead[:1000], lead))


def _lead_names(leads: Sequence[str] | None, n_leads: int) -> tuple[str, ...]:
    if leads is None:
        return tuple(f"ECG{number + 1}" for number in range(n_leads))
    names = (leads,) if isinstance(leads, str) else tuple(map(str, leads))
    if len(names) != n_leads:
        raise ValueError(f"leads has {len(names)} names, but the signal has {n_leads} leads.")
    return names


def _rest_span(rest: Any, duration_s: float, fs: float) -> tuple[float, float]:
    if np.shape(rest) != (2,) or not 0 <= rest[0] < rest[1] <= duration_s + 1 / fs:
        raise ValueError(
            f"rest must be (start_s, stop_s) within 0 to {duration_s:g} seconds, not {rest!r}."
        )
    return float(rest[0]), float(rest[1])


def _aux_channels(values: ArrayLike, key: str, n_times: int) -> np.ndarray:
    channels = as_channels(values, f"aux[{key!r}]")
    if channels.shape[1] != n_times:
        raise ValueError(
            f"aux[{key!r}] has length {channels.shape[1]}, but the signal has {n_times} samples. "
            "Resample it to the ECG's rate and length."
        )
    return channels
