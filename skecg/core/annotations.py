"""The container for a recording's labels."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from skecg.core.immutable import Immutable, frozen, unshared
from skecg.core.inputs import as_positions
from skecg.core.labels import BEAT_SYMBOLS, COMMENT
from skecg.core.review import marks_of

if TYPE_CHECKING:
    import pandas as pd

RHYTHM = "+"  # WFDB's symbol for a change of rhythm.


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
    notes : array-like of str, shape (n_annotations,), optional
        Text for each label, or ``""``. As in WFDB, a rhythm begins at the symbol ``+`` with a note
        such as ``(AFIB``. A beat with the note ``unreviewed`` is a model's guess: it is neither
        scored nor learned from.
    rhythm_before : str, optional
        The rhythm that is already going on at sample 0, such as ``"AFIB"``. `Recording.crop` sets
        it, and a selection of rows drops it.

    Examples
    --------
    >>> Annotations([0, 90, 500], "+N+", notes=["(N", "", "(AFIB"]).rhythms(100, 8)
      rhythm  start_s  stop_s
    0      N      0.0     5.0
    1   AFIB      5.0     8.0
    """

    positions: np.ndarray
    symbols: np.ndarray
    probabilities: np.ndarray | None
    # Older pickles lack these.
    notes: np.ndarray | None = None
    rhythm_before: str | None = None
    _file: str | None = None  # The name of the file that they were read from.

    def __init__(
        self,
        positions: ArrayLike,
        symbols: ArrayLike,
        *,
        probabilities: ArrayLike | None = None,
        notes: ArrayLike | None = None,
        rhythm_before: str | None = None,
    ) -> None:
        positions = as_positions(positions)
        columns = {
            "symbols": unshared(list(symbols) if isinstance(symbols, str) else symbols, str),
            "probabilities": None if probabilities is None else unshared(probabilities, float),
            "notes": None if notes is None else _as_notes(notes),
        }
        for name, column in columns.items():
            if column is not None and column.shape != positions.shape:
                raise ValueError(
                    f"positions and {name} must have the same length, "
                    f"not {len(positions)} and {column.size}."
                )
        vars(self).update(positions=positions, rhythm_before=rhythm_before, **columns)

    def __len__(self) -> int:
        return len(self.positions)

    def __getitem__(self, key: Any) -> Annotations:
        rows = np.atleast_1d(np.arange(len(self))[key])
        sure = None if self.probabilities is None else self.probabilities[rows]
        notes = None if self.notes is None else self.notes[rows]
        return Annotations(
            self.positions[rows], self.symbols[rows], probabilities=sure, notes=notes
        )

    @property
    def beats(self) -> Annotations:
        """Those with a WFDB beat symbol: no rhythm changes, noise marks or comments."""
        return self[np.isin(self.symbols, list(BEAT_SYMBOLS))]

    def rhythms(self, fs: float, duration_s: float) -> pd.DataFrame:
        """Return a row for each span of one rhythm: ``rhythm``, ``start_s`` and ``stop_s``.

        A rhythm is named as in its note, without the bracket, and the last ends at ``duration_s``.

        Parameters
        ----------
        fs : float
            The sampling rate in Hz.
        duration_s : float
            The length of the recording.

        Returns
        -------
        DataFrame
            The spans, in order.
        """
        import pandas as pd

        starts = self._rhythm_starts()
        spans = pd.DataFrame({"rhythm": list(starts.values())}, dtype=str)
        spans["start_s"] = np.array(list(starts)) / fs
        spans = spans[(spans.rhythm != spans.rhythm.shift()) & (spans.start_s < duration_s)]
        stops = spans.start_s.shift(-1, fill_value=duration_s)
        return spans.assign(stop_s=stops).reset_index(drop=True)

    def _rhythm_starts(self) -> dict[int, str]:
        starts = {0: self.rhythm_before} if self.rhythm_before else {}
        if self.notes is not None:
            rows = self.symbols == RHYTHM
            changes = zip(self.positions[rows].tolist(), self.notes[rows], strict=True)
            starts |= {position: note[1:] for position, note in changes if note.startswith("(")}
        return dict(sorted(starts.items()))

    def _between(self, start: int, stop: int) -> Annotations:
        """Return the labels of some samples, counted from the first of them."""
        kept = self[(self.positions >= start) & (self.positions < stop)]
        if begun := [mark for mark in marks_of(self) if mark.start < start < mark.stop]:
            kept = kept._after(start, [f"{mark.verdict} {mark.kind} begins" for mark in begun])
        earlier = [rhythm for at, rhythm in self._rhythm_starts().items() if at < start]
        return kept._with(
            positions=frozen(kept.positions - start),
            rhythm_before=earlier[-1] if earlier else self.rhythm_before,
            _file=self._file,
        )

    def _after(self, position: int, comments: list[str]) -> Annotations:
        """Return the labels, which have notes, with some comments before them."""
        sure, n = self.probabilities, len(comments)
        return Annotations(
            np.append([position] * n, self.positions),
            np.append([COMMENT] * n, self.symbols),
            probabilities=None if sure is None else np.append([np.nan] * n, sure),
            notes=[*comments, *self.notes],  # type: ignore[misc]
        )

    def __repr__(self) -> str:
        counts = zip(*np.unique(self.symbols, return_counts=True), strict=True)
        return f"Annotations({', '.join(f'{symbol}: {count}' for symbol, count in counts)})"


def _as_notes(notes: Any) -> np.ndarray:
    # As objects, so that one long note does not widen every row.
    texts = [notes] if isinstance(notes, str) else notes
    return frozen(np.array([text if isinstance(text, str) else "" for text in texts], object))
