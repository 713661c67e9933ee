"""Any function as a denoiser."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from skecg.core import checks
from skecg.core.denoiser import Denoiser
from skecg.core.fingerprint import code_digest
from skecg.core.recording import Recording


class FunctionDenoiser(Denoiser):
    """Make a stage of your own function, so that it can join a pipeline or a search.

    The function gets a copy of each recording's signal, with its gaps bridged. It never sees
    labels. This is scikit-learn's `~sklearn.preprocessing.FunctionTransformer` [1]_ for recordings.

    Parameters
    ----------
    func : callable, default=None
        Called as ``func(signal, fs, **kw_args)``, with a signal of shape (n_leads, n_times) in mV.
        It returns an array, a list of leads or a torch tensor of that shape. None changes nothing.
    kw_args : dict, default=None
        Further arguments. A search can try several.
    per_lead : bool, default=False
        Call the function for each lead, with the shape (n_times,), as NeuroKit2's functions need.
    cache_version : str or int, default=None
        Set it to have each recording cleaned once in a search, rather than in every fold. That is
        a promise that the function draws no random numbers and reads no changing state. Results are
        kept apart by the function, the values that it holds and ``kw_args``. An imported function
        is known by its name alone, so change this value when you edit one.
    fs : float, default=None
        The sampling rate in Hz of bare arrays. Recordings carry their own.
    n_jobs : int, default=None
        How many recordings to work on at once, in threads. None means one, and -1 one for each
        core.

    See Also
    --------
    Denoiser : The base class, for a method that also needs lead names or sensors.
    skecg.metrics.snr_scorer : Compares denoisers on recordings that have no labels.

    Notes
    -----
    `save` stores the function's name, so it takes one that is defined with ``def`` at the top of a
    module, and `load` needs that name in ``trusted``.

    References
    ----------
    .. [1] L. Buitinck et al., "API design for machine learning software: experiences from the
       scikit-learn project", 2013. https://arxiv.org/abs/1309.0238

    Examples
    --------
    >>> import numpy as np
    >>> stage = FunctionDenoiser(lambda lead, fs: lead - np.median(lead), per_lead=True)
    >>> stage.transform(skecg.Recording([1.0, 2.0, 6.0], fs=250)).signal.tolist()
    [[-1.0, 0.0, 4.0]]
    """

    _shortest_s = 0.0

    def __init__(
        self,
        func: Callable | None = None,
        *,
        kw_args: Mapping[str, Any] | None = None,
        per_lead: bool = False,
        cache_version: str | int | None = None,
        fs: float | None = None,
        n_jobs: int | None = None,
    ) -> None:
        super().__init__(fs=fs, n_jobs=n_jobs)
        self.func = func
        self.kw_args = kw_args
        self.per_lead = per_lead
        self.cache_version = cache_version

    def _check_params(self) -> None:
        is_function = self.func is None or callable(self.func)
        checks.require(self, "func", is_function, "a function of a signal and its rate")
        checks.require(self, "kw_args", isinstance(self.kw_args, Mapping | None), "a dict")

    @property
    def _stand_ins(self) -> dict[str, Any]:
        """What a cache key holds in place of the attributes that are no plain data."""
        if self.cache_version is None:
            return {}
        digests = {name: code_digest(getattr(self, name)) for name in ("func", "kw_args")}
        return digests if all(digests.values()) else {}

    def _denoise(self, recording: Recording) -> np.ndarray:
        if self.func is None:
            return recording.signal
        if self.per_lead:
            return np.array([self._call(self.func, row, recording.fs) for row in recording.signal])
        return self._call(self.func, recording.signal, recording.fs)

    def _call(self, func: Callable, signal: np.ndarray, fs: float) -> np.ndarray:
        try:
            # Some libraries make array sizes of the rate.
            result = func(signal.copy(), int(fs) if fs.is_integer() else fs, **self.kw_args or {})
        except Exception as error:
            advice = "" if self.per_lead else " If it takes one lead, pass per_lead=True."
            error.add_note(f"FunctionDenoiser gave it a signal of shape {signal.shape}.{advice}")
            raise
        return _as_signal(result, signal.shape)


def _as_signal(result: Any, shape: tuple[int, ...]) -> np.ndarray:
    """Return a checked copy of what the function gave, which may be a buffer that it reuses."""
    if hasattr(result, "detach"):
        result = result.detach().cpu().double().numpy()
    try:
        signal = np.asarray(result).astype(float, casting="same_kind")
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"FunctionDenoiser: func must return real numbers of shape {shape}, not {result!r:.60}."
        ) from error
    if signal.squeeze().shape != tuple(size for size in shape if size != 1):
        raise ValueError(
            f"FunctionDenoiser: func must return the shape that it gets, {shape}, not "
            f"{signal.shape}. Keep every lead and sample, at the same rate."
        )
    if not np.isfinite(signal).all():
        raise ValueError(
            "FunctionDenoiser: func returned NaN or infinite values for a signal that has none. "
            "Make it fill them, also at the ends and for a flat lead."
        )
    return signal.reshape(shape)
