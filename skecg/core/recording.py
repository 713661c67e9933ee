"""The container for a recording."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta
from importlib import import_module
from types import MappingProxyType, ModuleType
from typing import TYPE_CHECKING, Any

import numpy as np
import xxhash
from numpy.typing import ArrayLike

from skecg.core.annotations import Annotations
from skecg.core.immutable import Immutable, frozen
from skecg.core.inputs import as_channels, as_positions, as_rate
from skecg.core.leads import find_lead, lead_names, main_lead

if TYPE_CHECKING:
    import pandas as pd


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
    start_time : datetime, optional
        When the first sample was taken. A file that tells only the time of day gets the date
        1 January 1985, as in EDF.
    calibrated : bool, default=True
        False if ``signal`` is in unknown units, such as a converter's counts, and not in mV.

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
    # Older pickles lack these two.
    start_time: datetime | None = None
    calibrated: bool = True
    _aux: dict[str, np.ndarray]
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
        start_time: datetime | None = None,
        calibrated: bool = True,
    ) -> None:
        signal, fs = as_channels(signal, "signal"), as_rate(fs)
        n_leads, n_times = signal.shape
        if annotations is not None:
            if not isinstance(annotations, Annotations):
                raise TypeError("annotations must be an Annotations(positions, symbols).")
            as_positions(annotations.positions, n_times)
        if not isinstance(start_time, datetime | None):
            raise TypeError(f"start_time must be a datetime.datetime, not {start_time!r}.")
        vars(self).update(
            signal=signal,
            fs=fs,
            leads=lead_names(leads, n_leads),
            rest=None if rest is None else _rest_span(rest, n_times / fs, fs),
            annotations=annotations,
            name=name,
            subject=subject,
            start_time=start_time,
            calibrated=bool(calibrated),
            _aux={key: _aux_channels(values, key, n_times) for key, values in (aux or {}).items()},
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

    @property
    def rhythms(self) -> pd.DataFrame:
        """The spans of its rhythm labels. See `Annotations.rhythms`."""
        labels = Annotations([], []) if self.annotations is None else self.annotations
        return labels.rhythms(self.fs, self.duration_s)

    def replace(self, **changes: Any) -> Recording:
        """Return a copy with some of the constructor's arguments changed.

        Parameters
        ----------
        **changes
            The new values, such as ``signal=``.

        Returns
        -------
        Recording
            The changed copy.
        """
        names = ["signal", "fs", "leads", "aux", "rest", "annotations"]
        names += ["name", "subject", "start_time", "calibrated"]
        return Recording(**{name: getattr(self, name) for name in names} | changes)

    def pick(self, *leads: str | int) -> Recording:
        """Return a copy with only the given leads, by name or number.

        Parameters
        ----------
        *leads : str or int
            The leads to keep.

        Returns
        -------
        Recording
            With the leads in the order given.
        """
        rows = [lead_index(self, lead) for lead in leads]
        return self.replace(signal=frozen(self.signal[rows]), leads=[self.leads[i] for i in rows])

    def crop(self, start_s: float = 0, stop_s: float | None = None) -> Recording:
        """Return the part between two times, with ``aux``, ``rest``, labels and clock to match.

        Parameters
        ----------
        start_s : float, default=0
            The first moment to keep.
        stop_s : float, optional
            By default the end.

        Returns
        -------
        Recording
            Its times count from ``start_s``.
        """
        start = round(start_s * self.fs)
        stop = self.n_times if stop_s is None else min(round(stop_s * self.fs), self.n_times)
        if not 0 <= start < stop:
            raise ValueError(f"{start_s} to {stop_s} s is not within 0 to {self.duration_s:g} s.")
        rest = None
        if self.rest is not None:
            first, last = np.clip(np.array(self.rest) * self.fs, start, stop) - start
            rest = (first / self.fs, last / self.fs) if last - first >= 1 else None
        aux = {key: values[:, start:stop] for key, values in self.aux.items()}
        return self.replace(
            signal=self.signal[:, start:stop],
            aux=aux,
            rest=rest,
            annotations=None
            if self.annotations is None
            else self.annotations._between(start, stop),
            start_time=self.start_time and self.start_time + timedelta(seconds=start / self.fs),
        )

    def to_pandas(self) -> pd.DataFrame:
        """Return a table indexed by time in seconds: a column per lead and per aux channel.

        Returns
        -------
        DataFrame
            A row per sample.
        """
        return _converter("frames").to_frame(self)

    @staticmethod
    def from_pandas(
        frame: pd.DataFrame, fs: float | None = None, *, leads: Sequence[str] | None = None
    ) -> Recording:
        """Make a recording from a table with a row per sample.

        Parameters
        ----------
        frame : DataFrame or Series
            Leads are in mV, unless a heading such as ``ECG (uV)`` gives their unit. Columns named
            ``aux:name:0``, as `to_pandas` writes them, go to ``aux``.
        fs : float, optional
            Needed unless the index holds evenly spaced times: dates, durations, or seconds
            under the name ``time_s``.
        leads : sequence of str, optional
            The ECG columns. By default those that `read` would take, so no flag, rate or sensor.
            The other columns of numbers go to ``aux``.

        Returns
        -------
        Recording
            With the columns' names as its leads.
        """
        return _converter("frames").from_frame(frame, fs, leads)

    def to_mne(self) -> Any:
        """Return the recording as MNE holds it. This needs the extra ``formats``.

        Returns
        -------
        mne.io.RawArray
            The leads are of the type ``ecg``, in volts, or with no unit if they are not
            ``calibrated``. The ``aux`` channels are of the type ``misc``. Labels become
            annotations, and gaps stay NaN.
        """
        return _converter("mne_raw").to_raw(self)

    @staticmethod
    def from_mne(raw: Any, *, leads: Sequence[str] | None = None) -> Recording:
        """Make a recording from MNE's continuous data, converted from volts to mV.

        Parameters
        ----------
        raw : mne.io.Raw
            Its annotations are taken as those of an EDF+ file are.
        leads : sequence of str, optional
            The ECG channels. By default those of the type ``ecg``; if there are none, those that
            `read` would take. The others go to ``aux``, in MNE's units.

        Returns
        -------
        Recording
            Its times count from the first sample of ``raw``.
        """
        return _converter("mne_raw").from_raw(raw, leads)

    @property
    def _digest(self) -> str:
        """A hash of all that a signal stage may see. SHA-256 would take longer than some stages."""
        if self._hash is None:
            arrays = [("", self.signal), *sorted(self._aux.items())]
            digest = xxhash.xxh3_128(repr((self.fs, self.leads, self.rest)).encode())
            for key, array in arrays:
                digest.update(repr((key, array.shape, array.dtype.str)).encode())
                digest.update(np.ascontiguousarray(array).data)
            vars(self)["_hash"] = digest.hexdigest()
        return str(self._hash)

    def __getstate__(self) -> dict[str, Any]:
        # Hash once here, so that workers do not do it for every task.
        return vars(self) | {"_hash": self._digest}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state.pop("_notes", None) is not None:  # Version 0.1 had these, and hashed them too.
            state["_hash"] = None
        super().__setstate__(state)

    def __sizeof__(self) -> int:
        return sum(array.nbytes for array in (self.signal, *self._aux.values()))

    def __repr__(self) -> str:
        parts = [f"{self.duration_s:g} s at {self.fs:g} Hz", f"leads {' '.join(self.leads)}"]
        parts = [repr(self.name)] * bool(self.name) + parts
        parts += [f"aux {' '.join(self.aux)}"] * bool(self.aux)
        parts += ["uncalibrated"] * (not self.calibrated)
        return f"Recording({', '.join(parts)})"


def lead_index(recording: Recording, lead: str | int | None = None) -> int:
    """Find a lead by name or number. By default MLII or II, else the first that has signal."""
    if lead is None:
        return main_lead(recording.leads, recording.signal)
    return find_lead(recording.leads, lead)


def _converter(module: str) -> ModuleType:
    """Return a module of `skecg.io`. It lies above this one, but knows which channels are ECG."""
    return import_module(f"skecg.io.{module}")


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
