"""Run-by-run comparison after ANSI/AAMI EC57."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from skecg.analysis.result import Analysis
from skecg.core.annotations import RHYTHM, Annotations
from skecg.core.recording import Recording
from skecg.core.review import in_marked_noise, is_reviewed
from skecg.io.notes import as_rows
from skecg.metrics.beat_by_beat import paired, with_classes
from skecg.metrics.matching import match_window, share

if TYPE_CHECKING:
    import pandas as pd

_LONG = 6
_LENGTHS = {"couplet": (2, 2), "short run": (3, 5), "long run": (_LONG, _LONG)}
# A side is spelled with a letter for each beat, [ and ] around VF, and { and } around AF.
_CLOSING = {"[": "]", "{": "}"}
_OPENING = {"(VF": "[", "(AF": "{"}


class _Ectopy(NamedTuple):
    """The beats that make a run, the mark of the rhythm that counts as one, and what ends it."""

    beats: str
    opening: str
    others: str


_ECTOPY = {"V": _Ectopy("VF", "[", "NSQ"), "S": _Ectopy("S", "{", "NVFQ")}


def run_scores(
    reference: Recording | Annotations | Sequence[Recording | Annotations],
    found: Analysis | Annotations | Sequence[Analysis | Annotations],
    fs: float | None = None,
    *,
    classes: str | Mapping[str, str] = "bxb",
    start_s: float = 300.0,
    tolerance_s: float = 0.15,
) -> pd.DataFrame:
    """Compare runs of ectopic beats with a reference, as WFDB's ``rxr`` does.

    A couplet has two beats, a short run three to five, and a long run more, at any rate. A run is
    matched if the other side has one of its kind, or a longer one, within its time. Fusion beats
    count as V, and VF as a long run of V. Atrial fibrillation or flutter counts as a long run of
    S, and so its normal beats as S. A run that no beat follows is not counted.

    Parameters
    ----------
    reference : Recording with annotations, Annotations, or a list of them
        The true beats, with any rhythm notes, and ``[`` and ``]`` around VF.
    found : Analysis or Annotations, or a list of them
        What to score, for each reference. An `Analysis` brings its episodes of AF and VF.
    fs : float, optional
        Needed where the reference is bare annotations.
    classes : {"bxb", "aami"} or mapping, default="bxb"
        How symbols on both sides become N, S, V, F and Q.
    start_s : float, default=300
        The standard's learning period.
    tolerance_s : float, default=0.15
        How far before and after a run its match may reach, rounded to samples.

    Returns
    -------
    DataFrame
        A row for each of ``V couplet``, ``V short run``, ``V long run`` and the same for S, pooled
        over the records: the numbers ``n_reference`` and ``n_found``, and in percent the
        sensitivity ``se`` and the positive predictivity ``pp``. A share of nothing is NaN.

    See Also
    --------
    ec57 : The comparison beat by beat.
    episode_scores : The comparison episode by episode.

    Examples
    --------
    >>> truth = skecg.Annotations(range(0, 900, 100), "NVVNVVVNN")
    >>> found = skecg.Annotations(range(0, 900, 100), "NVVNVVNNN")
    >>> run_scores(truth, found, 100, start_s=0).se.head(2).to_dict()
    {'V couplet': 100.0, 'V short run': 0.0}
    """
    import pandas as pd

    counts = np.zeros((len(_ECTOPY), 2, len(_LENGTHS), 2), int)
    for name, rate, *labels in paired(reference, found, fs, start_s):
        if not is_reviewed(labels[0]).all():
            raise ValueError(f"Runs need every beat reviewed, and some of record {name} are not.")
        labels = [each[~in_marked_noise(each.positions, labels[0])] for each in labels]
        sides = [_spelled(each, classes) for each in labels]
        start, window = round(start_s * rate), match_window(tolerance_s, rate)
        for of_ectopy, ectopy in zip(counts, _ECTOPY.values(), strict=True):
            of_ectopy[0] += _tally(sides[0], sides[1], ectopy, start, window)
            of_ectopy[1] += _tally(sides[1], sides[0], ectopy, start, window)
    rows = {
        f"{name} {length}": (n_true, n_called, 100 * share(hits, n_true), 100 * share(ok, n_called))
        for name, sides in zip(_ECTOPY, counts.tolist(), strict=True)
        for length, (n_true, hits), (n_called, ok) in zip(_LENGTHS, *sides, strict=True)
    }
    table = pd.DataFrame.from_dict(rows, "index", columns=["n_reference", "n_found", "se", "pp"])
    return table.rename_axis("run")


class _Side(NamedTuple):
    """The beats and the edges of AF and VF, as a letter each, and their positions."""

    letters: str
    positions: np.ndarray

    def between(self, first: float, last: float) -> str:
        start = np.searchsorted(self.positions, first)
        return self.letters[start : np.searchsorted(self.positions, last, "right")]

    def is_within(self, opening: str, position: int) -> bool:
        """Tell whether the rhythm that ``opening`` marks began before a position, and goes on."""
        began = self.letters.rfind(opening, 0, np.searchsorted(self.positions, position))
        n_passed = np.searchsorted(self.positions, position, "right")
        return began >= 0 and _CLOSING[opening] not in self.letters[began:n_passed]


def _spelled(labels: Annotations, classes: Any) -> _Side:
    beats = with_classes(labels, classes)
    edges = list(_rhythm_edges(labels))
    positions = np.array([position for position, _ in edges] + beats.positions.tolist(), int)
    marks = np.array([mark for _, mark in edges] + beats.symbols.tolist(), str)
    order = np.argsort(positions, kind="stable")
    letters = re.sub(r"\{[^}]*", lambda af: af[0].replace("N", "S"), "".join(marks[order]))
    return _Side(letters, positions[order])


def _rhythm_edges(labels: Annotations) -> Iterator[tuple[int, str]]:
    """Yield the position and the mark of each start and end of AF or VF."""
    changes = [row for row in as_rows(labels) if row[1] in (RHYTHM, "[", "]")]
    current = ""
    for position, symbol, note in sorted(changes, key=lambda row: row[0]):
        if symbol == RHYTHM:
            following = _OPENING.get(note[:3], "")
        elif symbol == "[":
            following = "["
        else:
            following = "" if current == "[" else current
        if following != current:
            yield from ((position, mark) for mark in _CLOSING.get(current, "") + following)
        current = following


def _runs(side: _Side, ectopy: _Ectopy, start: int) -> Iterator[tuple[int, int, int]]:
    """Yield the length of each run from ``start`` on, with its first and last position."""
    skipped = np.searchsorted(side.positions, start)
    letters, positions = side.letters[skipped:], side.positions[skipped:]
    if side.is_within(ectopy.opening, start):
        letters, positions = ectopy.opening + letters, np.append(start, positions)
    pattern = f"[{ectopy.beats}{re.escape(ectopy.opening)}][^{ectopy.others}]*"
    for run in re.finditer(pattern, letters):
        if run.end() < len(letters):
            n_beats = _LONG if run[0][0] == ectopy.opening else sum(map(run[0].count, ectopy.beats))
            last = max(0, *map(run[0].rfind, ectopy.beats + _CLOSING[ectopy.opening]))
            yield min(n_beats, _LONG), positions[run.start()], positions[run.start() + last]


def _longest_run(side: _Side, ectopy: _Ectopy, first: int, last: int) -> int:
    letters = side.between(first, last)
    if ectopy.opening in letters or side.is_within(ectopy.opening, first):
        return _LONG
    runs = re.split(f"[{ectopy.others}]", letters)
    return max(sum(map(run.count, ectopy.beats)) for run in runs)


def _tally(mine: _Side, other: _Side, ectopy: _Ectopy, start: int, window: int) -> np.ndarray:
    """Return for each of ``_LENGTHS`` the number of one side's runs, and of those matched."""
    counts = np.zeros((len(_LENGTHS), 2), int)
    for length, first, last in _runs(mine, ectopy, start):
        for row, (least, most) in zip(counts, _LENGTHS.values(), strict=True):
            if least <= length <= most:
                row += 1, _longest_run(other, ectopy, first - window, last + window) >= least
    return counts
