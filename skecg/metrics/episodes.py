"""Episode-by-episode comparison after ANSI/AAMI EC57."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from skecg.analysis.episodes import KINDS, spans_of
from skecg.analysis.verdicts import Verdicts
from skecg.core.review import Mark, marks_of
from skecg.core.spans import covered_s, minus, shared, total_s, touches, union
from skecg.metrics.matching import flutter_spans, share

if TYPE_CHECKING:
    import pandas as pd

# The reference's names for each kind.
RHYTHMS = {
    "AF": ("AFIB", "AFL"),
    "VF": ("VF", "VFIB", "VFL"),
    "VT": ("VT",),
    "SVT": ("SVTA",),
    "bigeminy": ("B",),
    "trigeminy": ("T",),
}


def episode_scores(
    reference: Any,
    found: pd.DataFrame | Sequence[pd.DataFrame],
    *,
    kinds: str | Sequence[str] = ("AF", "VF", "VT"),
    start_s: float = 300.0,
) -> pd.DataFrame:
    """Compare episodes with reference rhythms, by their number and by their duration.

    An episode is matched if one of its kind on the other side overlaps it at all. Flutter counts
    as fibrillation, in the atria and in the ventricles. Time before ``start_s``, and time that
    the reference calls ``NOISE``, is ignored. Time that was found unreadable is not.

    As in WFDB's ``epicmp``, VF lasts from the symbol ``[`` to ``]``. Unlike it, rhythm notes give
    the VF of a record without those symbols, and atrial flutter counts as AF. A record that has
    the symbols and no rhythm notes is scored for VF alone.

    A reviewer's verdicts overrule the reference. Where it has no rhythm notes, a kind is scored
    only in the time for which there is a verdict on it.

    Parameters
    ----------
    reference : Recording or RecordLabels with rhythm labels, DataFrame, or a list of them
        A DataFrame has the columns of `Annotations.rhythms`, or those of `find_episodes`.
    found : DataFrame, or a list of them
        Episodes, as from `find_episodes`.
    kinds : str or list of str, default=("AF", "VF", "VT")
        Any of these, ``SVT``, ``bigeminy`` and ``trigeminy``.
    start_s : float, default=300
        The standard's learning period.

    Returns
    -------
    DataFrame
        A row per kind, pooled over the records: the numbers ``n_reference`` and ``n_found``, and
        in percent the sensitivity and positive predictivity by episode (``episode_se``,
        ``episode_pp``) and by time (``duration_se``, ``duration_pp``). A share of nothing is NaN.

    See Also
    --------
    ec57 : The comparison beat by beat.

    Examples
    --------
    >>> import pandas as pd
    >>> truth = pd.DataFrame({"rhythm": ["N", "AFIB"], "start_s": [0, 60], "stop_s": [60, 160]})
    >>> found = pd.DataFrame({"kind": ["AF"], "start_s": [70], "stop_s": [160]})
    >>> float(episode_scores(truth, found, start_s=0).duration_se["AF"])
    90.0
    """
    import pandas as pd

    references, founds = (x if isinstance(x, list | tuple) else [x] for x in (reference, found))
    if len(references) != len(founds) or not founds:
        raise ValueError(
            f"Each record needs a result: there are {len(references)} references and "
            f"{len(founds)} results."
        )
    kinds = [kinds] if isinstance(kinds, str) else list(kinds)
    if unknown := [kind for kind in kinds if kind not in RHYTHMS]:
        raise ValueError(f"No rhythm label stands for {unknown}: choose from {list(RHYTHMS)}.")
    pairs = [(_as_episodes(a), _as_episodes(b)) for a, b in zip(references, founds, strict=True)]
    rows = []
    for kind in kinds:
        true, called = np.zeros((2, 4))
        for given, pair in zip(references, pairs, strict=True):
            true, called = np.add([true, called], _tally(given, *pair, kind, start_s))
        rows.append(
            {
                "n_reference": int(true[0]),
                "n_found": int(called[0]),
                "episode_se": 100 * share(true[1], true[0]),
                "episode_pp": 100 * share(called[1], called[0]),
                "duration_se": 100 * share(true[3], true[2]),
                "duration_pp": 100 * share(called[3], called[2]),
            }
        )
    return pd.DataFrame(rows, index=pd.Index(kinds, name="kind"))


def _as_episodes(given: Any) -> pd.DataFrame:
    """Return a table with ``kind``, ``start_s`` and ``stop_s``."""
    import pandas as pd

    table = getattr(given, "rhythms", given)
    columns = set(getattr(table, "columns", ()))
    if not ({"start_s", "stop_s"} <= columns and {"kind", "rhythm"} & columns):
        raise TypeError(
            "episode_scores takes recordings with rhythm labels, or tables with start_s, stop_s "
            f"and kind or rhythm, not {given!r:.60}. Of an Analysis, pass .episodes."
        )
    if table is not given and not has_episode_labels(given):
        raise ValueError(
            f"Record {given.name} has no rhythm labels, such as '(AFIB'. Leave it out."
        )
    if "kind" in columns:
        return table
    names = {rhythm: kind for kind in KINDS for rhythm in RHYTHMS.get(kind, ())}
    table = table.assign(kind=table.rhythm.map(names | {"NOISE": "unreadable"}))
    if not len(marked_s := _marked_vf(given)):
        return table
    marked = pd.DataFrame(marked_s, columns=["start_s", "stop_s"]).assign(kind="VF")
    return pd.concat([table[table.kind != "VF"], marked])


def has_episode_labels(record: Any) -> bool:
    """Tell whether a recording has rhythm notes, marks around VF, or verdicts on episodes."""
    is_judged = any(mark.kind in RHYTHMS for mark in _marks(record))
    return bool(len(record.rhythms) or len(_marked_vf(record)) or is_judged)


def _marks(record: Any) -> list[Mark]:
    labels = getattr(record, "annotations", None)
    return [] if labels is None else marks_of(labels)


def _marked_vf(record: Any) -> np.ndarray:
    """Return the seconds from each ``[`` to its ``]``, or to the end. A table has none."""
    if (labels := getattr(record, "annotations", None)) is None:
        return np.empty((0, 2))
    return np.minimum(flutter_spans(labels) / record.fs, record.duration_s)


def _knows_all(record: Any, kind: str) -> bool:
    """Tell whether a reference says of every moment whether it has a kind of episode."""
    has_rhythms = not hasattr(record, "rhythms") or not record.rhythms.empty
    return has_rhythms or (kind == "VF" and bool(len(_marked_vf(record))))


def _tally(
    record: Any, reference: pd.DataFrame, found: pd.DataFrame, kind: str, start_s: float
) -> list:
    """For each side: its episodes, those that are matched, its time, and the time in common."""
    marks = _marks(record)
    said = Verdicts(marks, record.fs, record.duration_s) if marks else Verdicts()
    ignored = union([0, start_s], said.overrule("unreadable", spans_of(reference, "unreadable")))
    if not _knows_all(record, kind):
        judged = union(said.present(kind), said.absent(kind))
        ignored = union(ignored, minus(union([0, record.duration_s]), judged))
    sides = [said.overrule(kind, spans_of(reference, kind)), spans_of(found, kind)]
    scored = [minus(spans, ignored) for spans in sides]
    return [
        [
            touches(mine, *whole.T).sum(),
            touches(shared(mine, other), *whole.T).sum(),
            total_s(mine),
            covered_s(other, *mine.T).sum(),
        ]
        for whole, mine, other in zip(sides, scored, scored[::-1], strict=True)
    ]
