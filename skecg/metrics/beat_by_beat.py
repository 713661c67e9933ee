"""Beat-by-beat comparison after ANSI/AAMI EC57."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from skecg.analysis.notes import rhythm_notes
from skecg.analysis.result import Analysis
from skecg.core.annotations import Annotations
from skecg.core.inputs import as_rate
from skecg.core.labels import map_symbols
from skecg.core.recording import Recording
from skecg.core.review import is_judged
from skecg.io.notes import joined
from skecg.metrics.matching import DetectionScores, flutter_spans, in_flutter, match, match_window

if TYPE_CHECKING:
    import pandas as pd

NO_BEAT = "O"


def ec57(
    reference: Recording | Annotations | Sequence[Recording | Annotations],
    found: Analysis | Annotations | Sequence[Analysis | Annotations],
    fs: float | None = None,
    *,
    classes: str | Mapping[str, str] = "bxb",
    start_s: float = 300.0,
    tolerance_s: float = 0.15,
) -> pd.DataFrame:
    """Compare labelled beats with a reference, as WFDB's ``bxb`` does.

    Beats are matched one to one. Those before ``start_s`` or inside a flutter episode of the
    reference, from ``[`` to ``]``, are ignored, and found beats between such marks of their own
    count as not found. A missed beat counts against Se, and a false one against +P. Calling a
    fusion or unknown beat V is neither right nor wrong; so is calling an unknown beat S.

    Parameters
    ----------
    reference : Recording with annotations, Annotations, or a list of them
        The true beats. Nothing is scored where they are ``unreviewed``, or marked as noise.
    found : Analysis or Annotations, or a list of them
        The beats to score, for each reference. An `Analysis` has such marks around its VF.
    fs : float, optional
        Needed where the reference is bare annotations.
    classes : {"bxb", "aami"} or mapping, default="bxb"
        How symbols on both sides become N, S, V, F and Q. ``"aami"`` is de Chazal's mapping.
    start_s : float, default=300
        The standard's learning period.
    tolerance_s : float, default=0.15
        The furthest that a match may be, inclusive, and rounded to samples.

    Returns
    -------
    DataFrame
        A row per record and one, ``gross``, from their pooled counts. For each of ``qrs``, ``s``
        and ``v``: the number of reference beats (``_n``), and in percent the sensitivity
        (``_se``), positive predictivity (``_pp``) and F1 (``_f1``). A share of nothing is NaN.
    """
    import pandas as pd

    names, counts = [], []
    for name, rate, labels, result in paired(reference, found, fs, start_s):
        window = match_window(tolerance_s, rate)
        sides = (classed(side, labels, classes) for side in (labels, result))
        sides = (side[is_judged(side.positions, labels, window)] for side in sides)
        names.append(name)
        counts.append(confusion(*sides, start=start_s * rate, tolerance=window))
    rows = [summary(each) for each in [*counts, sum(counts, Counter())]]
    return pd.DataFrame(rows, index=pd.Index([*names, "gross"], name="record"))


def paired(
    reference: Any, found: Any, fs: float | None, start_s: float
) -> Iterator[tuple[str, float, Annotations, Annotations]]:
    """Yield each record's name, rate, reference labels and found labels, given one or a list."""
    references = [reference] if isinstance(reference, Recording | Annotations) else list(reference)
    founds = [found] if isinstance(found, Analysis | Annotations) else list(found)
    if len(references) != len(founds):
        raise ValueError(
            f"The lengths differ: {len(references)} references, {len(founds)} results."
        )
    for number, (truth, result) in enumerate(zip(references, founds, strict=True)):
        name = getattr(truth, "name", None) or str(number)
        rate = truth.fs if isinstance(truth, Recording) else as_rate(fs)
        labels = truth.annotations if isinstance(truth, Recording) else truth
        result = _labels_of(result) if isinstance(result, Analysis) else result
        if labels is None or not isinstance(result, Annotations):
            raise ValueError(f"Record {name} needs annotations, both as reference and found.")
        if len(labels) and labels.positions.max() < start_s * rate and not _ends_in_flutter(labels):
            raise ValueError(
                f"Record {name} has no labels after the learning period of {start_s:g} s. "
                "Pass start_s=0 (--start-s 0) to score a short recording."
            )
        yield name, rate, labels, result


def _labels_of(analysis: Analysis) -> Annotations:
    notes, beats = rhythm_notes(analysis), analysis.annotations
    return joined([(0, notes), (0, beats[~in_flutter(beats.positions, notes)])])


def _ends_in_flutter(labels: Annotations) -> bool:
    return bool(np.isinf(flutter_spans(labels)).any())


def with_classes(labels: Annotations, classes: Any) -> Annotations:
    """Return the beats, each labelled N, S, V, F or Q."""
    known, names = map_symbols(labels.symbols, classes)
    if not known.any() and not set(labels.symbols.tolist()) <= set("+[]"):
        raise ValueError(
            f"classes={classes!r} knows none of the symbols {np.unique(labels.symbols)}."
        )
    if others := set(names.tolist()) - set("NSVFQ"):
        raise ValueError(f"EC57 has the classes N, S, V, F and Q, not {sorted(others)}.")
    return Annotations(labels.positions[known], names)


def classed(side: Annotations, reference: Annotations, classes: Any) -> Annotations:
    """Return a side's beats outside its own flutter episodes and the reference's, with classes."""
    beats = with_classes(side, classes)
    return beats[~(in_flutter(beats.positions, reference) | in_flutter(beats.positions, side))]


def confusion(*sides: Annotations, start: float, tolerance: float) -> Counter[tuple[str, str]]:
    """Count each pair of a reference class and a found class; ``NO_BEAT`` stands for neither."""
    reference, found = sides
    rows, columns = match(reference.positions, found.positions, tolerance)
    called = np.full(len(reference), NO_BEAT, object)
    called[rows] = found.symbols[columns]
    counted = reference.positions >= start
    is_extra = found.positions >= start
    is_extra[columns] = False
    pairs = zip(reference.symbols[counted].tolist(), map(str, called[counted]), strict=True)
    return Counter(pairs) + Counter((NO_BEAT, label) for label in found.symbols[is_extra].tolist())


def summary(counts: Counter[tuple[str, str]]) -> dict[str, float]:
    """Turn a confusion matrix into one row of the table."""

    def total(truths: str, calls: str) -> int:
        return sum(n for (truth, call), n in counts.items() if truth in truths and call in calls)

    beat = "NSVFQ"
    scores = {
        "qrs": DetectionScores(total(beat, beat), total(NO_BEAT, beat), total(beat, NO_BEAT)),
        "s": DetectionScores(total("S", "S"), total("NVFO", "S"), total("S", "NVFQO")),
        "v": DetectionScores(total("V", "V"), total("NSO", "V"), total("V", "NSFQO")),
    }
    row: dict[str, float] = {}
    for name, score in scores.items():
        row[f"{name}_n"] = score.tp + score.fn
        shares = {"se": score.sensitivity, "pp": score.positive_predictivity, "f1": score.f1}
        row |= {f"{name}_{key}": 100 * value for key, value in shares.items()}
    return row
