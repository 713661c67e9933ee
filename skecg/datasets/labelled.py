"""From labelled recordings to ``X, y, groups``."""

import warnings
from collections.abc import Iterable, Mapping

import numpy as np

from skecg.core.beats import Beats
from skecg.core.labels import BEAT_SYMBOLS, map_symbols
from skecg.core.recording import Recording
from skecg.core.review import HOW_TO_REVIEW, in_marked_noise, is_reviewed

Dataset = tuple[Beats, np.ndarray, np.ndarray]
Classes = str | Mapping[str, str]


def from_recordings(recordings: Iterable[Recording], *, classes: Classes = "aami") -> Dataset:
    """Turn annotated recordings into a data set with a row per beat.

    Parameters
    ----------
    recordings : iterable of Recording
        Each with ``annotations``.
    classes : {"aami", "bxb", "symbols"} or mapping, default="aami"
        How symbols become classes: N, S, V, F and Q as de Chazal or as WFDB's ``bxb`` has them,
        unchanged, or by your own mapping. Beats that a mapping leaves out get no row, but still
        count for RR intervals. So it is with beats whose note is ``unreviewed``, and those that a
        reviewer has marked as noise.

    Returns
    -------
    X : Beats
        A row per beat.
    y : ndarray, shape (n_beats,)
        The class of each beat.
    groups : ndarray of str, shape (n_beats,)
        Each beat's subject, else its recording's name, else its recording's number.
    """
    parts, labels, groups, unreviewed = [], [], [], []
    for number, recording in enumerate(recordings):
        group = str(recording.subject or recording.name or number)
        if recording.annotations is None:
            raise ValueError(f"Recording {group} has no annotations to take labels from.")
        own_symbols = classes if isinstance(classes, Mapping) else ()
        is_beat = np.isin(recording.annotations.symbols, [*BEAT_SYMBOLS, *own_symbols])
        beats = recording.annotations[is_beat]
        known, y = map_symbols(beats.symbols, classes)
        is_sure = is_reviewed(beats) & ~in_marked_noise(beats.positions, recording.annotations)
        if known.any() and not is_sure.any():
            unreviewed.append(recording.annotations._file or group)
        known, y = known & is_sure, y[is_sure[known]]
        if known.any():
            parts.append(Beats.at(recording, beats.positions)[known])
            labels.append(y)
            groups.append(np.full(len(y), group))
    if unreviewed:
        text = f"Nobody has reviewed a readable beat of {', '.join(unreviewed)}"
        if not parts:
            raise ValueError(f"{text}. {HOW_TO_REVIEW}")
        warnings.warn(f"{text}, so those labels are left out.", stacklevel=2)
    if not parts:
        raise ValueError(f"No recording has a beat that classes={classes!r} knows.")
    return Beats.concat(parts), np.concatenate(labels), np.concatenate(groups)
