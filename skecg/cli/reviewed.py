"""Telling the user which labels a command trusts."""

import warnings
from collections.abc import Iterable

from skecg.cli.console import say
from skecg.core.annotations import Annotations
from skecg.core.recording import Recording
from skecg.core.review import is_beat, is_reviewed, marks_of

_LITTLE = 0.5
_MOST_NAMED = 5


def say_labels(recordings: Iterable[Recording]) -> None:
    """Print which label files were read and how much of each was reviewed. Warn if it is little."""
    whole = []
    for recording in recordings:
        if (labels := recording.annotations) is None:
            continue
        file = labels._file or f"those in {recording.name}"
        n_reviewed, n_beats = reviewed_beats(labels)
        if n_reviewed == n_beats:
            whole.append(file)
            continue
        share = f"{n_reviewed} of {n_beats} beats were reviewed ({100 * n_reviewed // n_beats}%)"
        verdicts = f" Verdicts on episodes: {len(marks)}." if (marks := marks_of(labels)) else ""
        say(f"Labels: {file}. {share}, and only they are used.{verdicts}")
        if 0 < n_reviewed < _LITTLE * n_beats:
            warnings.warn(
                f"Little of {file} was reviewed. Those beats are no fair sample, so scores on them "
                "say little of the whole. Confirm whole groups or stretches in the review page.",
                stacklevel=1,
            )
    if whole:
        others = f" and {len(whole) - _MOST_NAMED} more" * (len(whole) > _MOST_NAMED)
        say(f"Labels: {', '.join(whole[:_MOST_NAMED])}{others}. All count as reviewed.")


def reviewed_beats(labels: Annotations) -> tuple[int, int]:
    """Return how many beats were reviewed, and how many there are."""
    beats = is_beat(labels)
    return int((beats & is_reviewed(labels)).sum()), int(beats.sum())
