"""Telling a file's format by its first bytes, and only then by its name."""

from collections.abc import Callable
from pathlib import Path

from skecg.io.acqknowledge import read_acqknowledge
from skecg.io.archives import GZIP, WORKBOOK, members_of
from skecg.io.channels import Contents
from skecg.io.clinical import is_clinical, read_clinical
from skecg.io.edf.reader import read_edf
from skecg.io.kardia import SIGNATURE, read_kardia
from skecg.io.mne_raw import read_brainvision, read_fif
from skecg.io.paths import EDF_SUFFIXES
from skecg.io.request import Request
from skecg.io.tables.arrays import read_npy, read_npz, read_parquet
from skecg.io.tables.matlab import read_mat
from skecg.io.tables.reader import read_text
from skecg.io.tables.workbook import read_workbook
from skecg.io.wfdb.header import is_header
from skecg.io.wfdb.reader import read_wfdb

Reader = Callable[[Path, Request], list[Contents]]

_MAGIC: dict[bytes, Reader] = {
    b"\x93NUMPY": read_npy,
    b"PAR1\x15": read_parquet,
    SIGNATURE: read_kardia,
    b"\0\0\0\x64\0\0\0\x1f\0\0\0\x14": read_fif,
    b"MATLAB 5.0 MAT": read_mat,
    b"MATLAB 7.3 MAT": read_mat,
}
_SUFFIXES: dict[str, Reader] = {
    **dict.fromkeys(EDF_SUFFIXES, read_edf),
    ".acq": read_acqknowledge,
    ".atc": read_kardia,
    ".fif": read_fif,
    ".mat": read_mat,
    ".parquet": read_parquet,
    ".vhdr": read_brainvision,
}
_OLD_OFFICE = b"\xd0\xcf\x11\xe0"


def reader_for(path: Path) -> Reader | None:
    """Return what reads a file, or None if it is an archive of other files."""
    with path.open("rb") as file:
        start = file.read(256)
    if is_header(path):
        return read_wfdb
    if start.startswith(GZIP):
        return None
    if start.startswith(_OLD_OFFICE) or b"vnd.oasis.opendocument" in start:
        raise ValueError("it is an .xls or .ods file, or has a password. Save it as .xlsx or CSV.")
    if start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        names = members_of(path)
        if WORKBOOK in names:
            return read_workbook
        is_npz = path.suffix.lower() != ".zip" and all(name.endswith(".npy") for name in names)
        return read_npz if is_npz else None
    if start.startswith((b"0       ", b"\xffBIOSEMI")) and not {10, 13} & set(start):
        return read_edf
    if magic := next(filter(start.startswith, _MAGIC), None):
        return _MAGIC[magic]
    return (
        read_clinical if is_clinical(path, start) else _SUFFIXES.get(path.suffix.lower(), read_text)
    )
