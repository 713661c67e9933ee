"""One row per beat, each a pointer into whole recordings."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
from joblib.externals.loky.backend import reduction
from numpy.typing import ArrayLike

from skecg.core import cache
from skecg.core.immutable import Immutable, frozen
from skecg.core.inputs import as_positions
from skecg.core.recording import Recording


class Beats(Immutable):
    """The ``X`` of a pipeline: a row per beat, pointing into whole, shared recordings.

    Make one with `Beats.at` or `Beats.concat`, and index it like a vector. A subset holds only
    the recordings it has rows in, but still knows all their beats, so RR intervals and
    templates are the same under any split.

    Attributes
    ----------
    positions : ndarray of int, shape (n_beats,)
        Each beat's sample number in its recording.
    recordings : tuple of Recording
        The recordings that the rows point into.
    recording_index : ndarray of int, shape (n_beats,)
        Each beat's place in ``recordings``.

    Examples
    --------
    >>> beats = Beats.at(Recording(np.zeros(1000), 250), [100, 300, 500])
    >>> beats[1:].positions
    array([300, 500])
    """

    positions: np.ndarray
    recordings: tuple[Recording, ...]
    recording_index: np.ndarray
    # All beats of each recording, sorted, whichever of them are rows.
    _context: tuple[np.ndarray, ...]

    def __init__(self) -> None:
        raise TypeError("Make Beats with Beats.at(recording, positions) or Beats.concat([...]).")

    @classmethod
    def _of(cls, sources: list[tuple], index: np.ndarray, positions: np.ndarray) -> Beats:
        return object.__new__(cls)._with(
            recordings=tuple(recording for recording, _ in sources),
            _context=tuple(context for _, context in sources),
            recording_index=frozen(index),
            positions=frozen(positions),
        )

    @classmethod
    def at(cls, recording: Recording, positions: ArrayLike) -> Beats:
        """Return the beats of one recording, given all their sample positions.

        Parameters
        ----------
        recording : Recording
            The recording.
        positions : array-like of int
            The sample of each beat.
        """
        if not isinstance(recording, Recording):
            raise TypeError("Beats.at takes a Recording: wrap an array in Recording(signal, fs).")
        positions = as_positions(positions, recording.n_times)
        source = (recording, frozen(np.unique(positions)))
        return cls._of([source], np.zeros(len(positions), np.intp), positions)

    @classmethod
    def concat(cls, parts: Iterable[Beats]) -> Beats:
        """Join several `Beats`, in order.

        Parameters
        ----------
        parts : iterable of Beats
            What to join.
        """
        parts = list(parts)
        if not parts or not all(isinstance(part, Beats) for part in parts):
            raise ValueError("Beats.concat takes a list of one or more Beats.")
        sources: dict[tuple[int, int], tuple] = {}
        index = []
        for part in parts:
            keys = [(id(recording), id(context)) for recording, context in part._sources]
            sources.update(zip(keys, part._sources, strict=True))
            places = np.array([list(sources).index(key) for key in keys], np.intp)
            index.append(places[part.recording_index])
        positions = np.concatenate([part.positions for part in parts])
        return cls._of(list(sources.values()), np.concatenate(index), positions)

    @property
    def _sources(self) -> list[tuple[Recording, np.ndarray]]:
        return list(zip(self.recordings, self._context, strict=True))

    @property
    def shape(self) -> tuple[int]:
        """``(n_beats,)``."""
        return (len(self),)

    def __len__(self) -> int:
        return len(self.positions)

    def __getitem__(self, key: Any) -> Beats:
        if isinstance(key, tuple) and len(key) == 2 and key[1] is Ellipsis:
            key = key[0]
        index = np.atleast_1d(self.recording_index[key])
        is_used = np.bincount(index, minlength=len(self.recordings)) > 0
        sources = [source for source, used in zip(self._sources, is_used, strict=True) if used]
        places = np.cumsum(is_used) - 1
        return self._of(sources, places[index], np.atleast_1d(self.positions[key]))

    def __array__(self, dtype: Any = None, copy: Any = None) -> np.ndarray:
        raise TypeError(
            "Beats are pointers into recordings, not numbers. Add a BeatSegmenter (or RRFeatures "
            "or TemplateFeatures) to the pipeline before the step that needs an array. If it has "
            "one, a tool around the pipeline wants columns, so give that tool the features: "
            "permutation_importance(model[-1], model[:-1].transform(X), y), or a "
            "BaggingClassifier or the like as the pipeline's last step."
        )

    def __sizeof__(self) -> int:
        # Dask sends an argument once, rather than with every task, only if it knows it is large.
        return self.positions.nbytes + sum(r.__sizeof__() for r in self.recordings)

    def __repr__(self) -> str:
        return f"Beats({len(self)} beats in {len(self.recordings)} recordings)"


def _for_worker(beats: Beats) -> Any:
    """Pickle beats for one of joblib's worker processes, which then share this one's cache."""
    cache.share_with_workers()
    return beats.__reduce_ex__(2)


reduction.register(Beats, _for_worker)
