"""The files beside a recording that hold its labels, and what its format has no room for."""

import json
import warnings
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import numpy as np

from skecg.core.annotations import Annotations
from skecg.io.labels import label_table, read_label_csv
from skecg.io.paths import LABELS, LOOSE_LABELS, details_file, label_files, namesakes
from skecg.io.request import warn
from skecg.io.source import Source
from skecg.io.wfdb.annotations import read_wfdb_annotations, write_wfdb_annotations
from skecg.io.wfdb.header import is_header


def with_labels(source: Source, files: list[Path]) -> Source:
    """Add the labels of the first of these files that exists."""
    for file in filter(Path.is_file, files):
        if file.suffix.lower() == ".atr":
            labels = read_wfdb_annotations(file, source.fs)
            if n_late := np.count_nonzero(labels.positions > source.n_times):
                warn(f"{n_late} labels of {file.name} lie after the signal and were left out.")
            labels = labels[labels.positions <= source.n_times]
            return replace(source, annotations=_within(labels, source.n_times, file))
        try:
            labels, subject = read_label_csv(file, source.fs)
            labels = _within(labels, source.n_times, file)
        except ValueError as error:
            if not _is_loose(file):  # Many other things bear that name.
                raise
            warn(f"{file.name} was not taken for labels: {error}")
            continue
        if not len(labels) and file.name[: -len(LABELS)] != source.name:
            return source  # An empty file of its own: a namesake's labels are not for it.
        # A file with the recording's full name is meant to overrule all others.
        if file != files[0] and (last := files[-1]).suffix.lower() == ".atr" and last.is_file():
            warn(f"The labels are those of {file.name}. To use {last.name}, move the other away.")
        return replace(source, annotations=labels, subject=subject or source.subject)
    return source


def has_label_file(path: Path) -> bool:
    """Tell whether there are labels beside the recording at ``path``."""
    exclusive, *others = label_files(path)
    if exclusive.is_file():
        return len(exclusive.read_bytes().splitlines()) > 1
    for file in filter(Path.is_file, others):
        with suppress(ValueError), warnings.catch_warnings(action="ignore"):
            if not _is_loose(file) or read_label_csv(file, 1):
                return True
    return False


def _is_loose(file: Path) -> bool:
    return file.name.lower().endswith(LOOSE_LABELS)


def _within(labels: Annotations, n_times: int, file: Path) -> Annotations:
    """Move labels from the sample after the last, where rounding can put them, onto the last."""
    if (last := labels.positions.max(initial=0)) > n_times:
        raise ValueError(
            f"position {last} lies outside the recording, whose length is {n_times} samples. "
            "Were the positions counted at another sampling rate?"
        )
    positions = np.minimum(labels.positions, n_times - 1)
    return Annotations(positions, labels.symbols, notes=labels.notes)._with(_file=file.name)


def with_details(source: Source, path: Path) -> Source:
    """Add the start time and the subject that `write_sidecars` put beside a CSV file."""
    if not (file := details_file(path)).is_file():
        return source
    try:
        details = json.loads(file.read_bytes())
        start, subject = details["start_time"], details["subject"]
        return replace(source, start_time=start and datetime.fromisoformat(start), subject=subject)
    except (ValueError, TypeError, KeyError) as error:
        raise ValueError(f"{file.name} is damaged ({error!r}). Remove it.") from error


def own_sidecars(path: Path) -> list[Path]:
    """Return the sidecars that writing ``path`` may replace: none that another recording reads."""
    exclusive, shared, _, *atr = label_files(path)
    return [exclusive, *[shared] * (not namesakes(path)), *atr, details_file(path)]


def write_sidecars(source: Source, path: Path, folder: Path) -> None:
    """Write into ``folder`` what belongs beside ``path``."""
    labels, own = source.annotations, own_sidecars(path)
    exclusive, shared, *_ = files = label_files(path)
    has_foreign = any(file.is_file() and file not in own for file in files)
    if labels is not None and is_header(path):
        write_wfdb_annotations(labels, source.fs, folder / files[-1].name)
    if has_foreign or labels is not None and not is_header(path):
        target = shared if shared in own and labels is not None else exclusive
        labels = Annotations([], []) if labels is None else labels
        label_table(labels, source.fs, source.subject).to_csv(folder / target.name, index=False)
    if path.suffix.lower() == ".csv" and (source.start_time or source.subject):
        start = source.start_time and source.start_time.isoformat()
        details = {"start_time": start, "subject": source.subject and str(source.subject)}
        (folder / details_file(path).name).write_text(json.dumps(details) + "\n", "utf-8")
