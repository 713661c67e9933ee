"""From a path to the recordings in it, each with its name and its labels."""

from dataclasses import replace
from pathlib import Path

from skecg.io.archives import unpack
from skecg.io.formats import reader_for
from skecg.io.paths import LABELS, SUFFIXES, is_sidecar, label_files, locate, name_of, with_ending
from skecg.io.request import Request, explained, read_each, warn
from skecg.io.sidecars import with_details, with_labels
from skecg.io.source import Source, assemble
from skecg.io.wfdb.header import is_header, named_files

_MAX_NESTING = 2
_SLOWEST_HZ = 20  # An app's export also has tables of weights and steps, with dates beside them.


def sources_in(path: Path, request: Request, depth: int = 0) -> list[Source]:
    """Open a file, or each file in an archive."""
    if reader := reader_for(path):
        parts = read_each(reader(path, request), lambda part: [assemble(part, request)])
    else:
        parts = _unpacked(path, request, depth)
    name = name_of(path)
    if len(parts) == 1:
        source = with_details(replace(parts[0], name=name), path)
        return [with_labels(source, label_files(path)) if request.labels else source]

    endings: list = [part.name for part in parts]
    if len(set(endings) - {None}) < len(parts):
        endings = list(range(1, len(parts) + 1))
    parts = [replace(p, name=f"{name}_{end}") for p, end in zip(parts, endings, strict=True)]
    if request.labels:
        return [with_labels(part, [with_ending(path, str(part.name), LABELS)]) for part in parts]
    return parts


def _unpacked(path: Path, request: Request, depth: int) -> list[Source]:
    if depth >= _MAX_NESTING:
        raise ValueError("it has archives within archives. Unpack it first.")
    files = _recordings_among(unpack(path, request))

    def read(file: Path) -> list[Source]:
        with explained(f"{file.name} in the archive"):
            sources = sources_in(file, request, depth + 1)
        return [source for source in sources if len(files) == 1 or source.fs >= _SLOWEST_HZ]

    return read_each(files, read)


def _recordings_among(files: list[Path]) -> list[Path]:
    """Leave out the files that are only part of another, or bear the name of a WFDB record."""
    parts = {part for file in files if is_header(file) for part in named_files(file)}
    records = {file.with_suffix("") for file in files if is_header(file)}
    names, recordings = set(map(name_of, files)), []
    for file in files:
        if file in parts or is_sidecar(file, names) or locate(file) != file:
            continue
        if is_header(file) or file.with_suffix("") not in records:
            recordings.append(file)
        elif file.suffix.lower() in SUFFIXES:
            warn(f"{file.name} in the archive was left out, as a WFDB record has its name.")
    return recordings
