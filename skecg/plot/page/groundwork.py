"""What the page needs to find the episodes again after each correction, as `with_beats` does."""

from typing import Any

import numpy as np
import pandas as pd

from skecg.analysis.episodes import beats_and_flutter
from skecg.analysis.result import Analysis
from skecg.core.annotations import Annotations
from skecg.core.labels import COMMENT
from skecg.core.review import UNREVIEWED, comments_of, is_beat, marks_of
from skecg.core.spans import as_spans, touches, union
from skecg.io.notes import as_rows

_MARGIN_S = 1.0


def signs_of(analysis: Analysis) -> dict[str, Any]:
    """Return what the signal showed, with the beats that were found in its VT and its pauses."""
    (found, signs), fs = analysis._findings(), analysis.fs
    names = ("unreadable", "vf", "vt", "pauses")
    spans = {name: as_spans(getattr(signs, name), name) for name in names}
    spans["unreadable"] = union(spans["unreadable"].clip(0, analysis.duration_s))
    if analysis._corrections is not None:
        spans["vf"] = union(spans["vf"], beats_and_flutter(analysis._corrections, fs)[1])
    times_s, shown = found.positions / fs, union(spans["vt"], spans["pauses"])
    near = found[touches(shown, times_s - _MARGIN_S, times_s + _MARGIN_S)]
    # A beat takes the chance of the nearest that was found, so AF begins and ends between two.
    is_likely = np.asarray(signs.af) > analysis.limits.af_chance
    edges = np.append(-1, (found.positions[:-1] + found.positions[1:]) / 2)[: len(found)]
    return {name: each.tolist() for name, each in spans.items()} | {
        "suspected": {k: as_spans(each, k).tolist() for k, each in signs.suspected.items()},
        "afEdges": edges[np.diff(is_likely, prepend=False)].tolist(),
        "beats": {"samples": near.positions.tolist(), "names": near.symbols.tolist()},
    }


def beat_notes(analysis: Analysis) -> tuple[list[str], np.ndarray]:
    """Return the different notes of the beats, and the number of each beat's."""
    notes = analysis.annotations.notes
    if analysis._corrections is None or notes is None:
        only = UNREVIEWED if analysis._corrections is None else ""
        return [only], np.zeros(len(analysis.annotations), int)
    numbers, texts = pd.factorize(notes)
    return list(texts), numbers


def earlier_review(analysis: Analysis) -> dict[str, list]:
    """Return the verdicts and comments of corrected labels, and the other rows to save again."""
    labels = Annotations([], []) if analysis._corrections is None else analysis._corrections
    n_times, comments = round(analysis.duration_s * analysis.fs), dict[int, str]()
    for at, text in comments_of(labels):
        comments[at] = f"{comments[at]}; {text}" if at in comments else text
    return {
        "marks": [m._replace(stop=min(m.stop, n_times))._asdict() for m in marks_of(labels)],
        "comments": list(comments.items()),
        "others": as_rows(labels[~is_beat(labels) & (labels.symbols != COMMENT)]),
    }
