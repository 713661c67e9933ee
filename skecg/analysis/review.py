"""The signal behind the findings, a stretch at a time, for someone to look at."""

from collections.abc import Callable
from typing import Any

from skecg.analysis.routes import follow, recordings_of
from skecg.core.beats import Beats
from skecg.core.recording import Recording
from skecg.denoising.auto import AutoDenoiser

# From a start and a stop in seconds to that stretch, as recorded and as cleaned.
Fetch = Callable[[float, float], tuple[Recording, Recording]]

_MARGIN_S = 20.0  # Denoisers need some signal on either side.


def fetcher(model: Any, crop: Callable[[float, float], Recording]) -> Fetch:
    """Return what cleans any stretch with a model's own denoisers, and keeps nothing.

    ``crop`` works as `Recording.crop` does: it takes a stop beyond the end for the end.
    """

    model = AutoDenoiser() if model is None else model

    def fetch(start_s: float, stop_s: float) -> tuple[Recording, Recording]:
        margin_s = min(start_s, _MARGIN_S)
        raw = crop(start_s - margin_s, stop_s + _MARGIN_S)
        (cleaned,) = recordings_of(follow(model, Beats.at(raw, [raw.n_times // 2])).X)
        span = margin_s, margin_s + stop_s - start_s
        return raw.crop(*span), cleaned.crop(*span)

    return fetch
