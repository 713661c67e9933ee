"""AliveCor's ``.atc`` files, by version 1.7 of its specification.

A file is a row of blocks. Each has a name, a length, its content, and the sum of all those bytes.
The device's own beat marks and mean beats are not read.
"""

import struct
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from skecg.io.channels import Channel, Contents
from skecg.io.clock import moment
from skecg.io.request import Request, warn

SIGNATURE = b"ALIVE\0\0\0"
_LEADS = ("I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6")
_BLOCKS = {f"ecg{mark}".encode(): lead for mark, lead in zip(" 23456789abc", _LEADS, strict=True)}
_FORMAT, _INFO, _FIRST_BLOCK = b"fmt ", b"info", 12


def read_kardia(path: Path, request: Request) -> list[Contents]:
    """Read the leads and the start time."""
    if not (content := path.read_bytes()).startswith(SIGNATURE):
        raise ValueError("it does not begin as a Kardia file does. Export it again.")
    blocks = dict(_blocks(content, path.name))
    if _FORMAT not in blocks or blocks.keys().isdisjoint(_BLOCKS):
        raise ValueError("it is truncated, or holds no ECG. Export it again.")
    encoding, fs, nanovolts = struct.unpack_from("<BHH", blocks[_FORMAT])
    if encoding != 1 or not nanovolts:
        raise ValueError("its samples are not calibrated 16-bit numbers. Export it as EDF.")
    channels = [
        Channel(lead, "mV", float(fs), np.frombuffer(blocks[name], "<i2") * (nanovolts / 1e6))
        for name, lead in _BLOCKS.items()
        if name in blocks
    ]
    date = blocks.get(_INFO, b"")[:32].decode("latin-1").replace("T", " ")
    return [Contents(channels, moment(date))]


def _blocks(content: bytes, file_name: str) -> Iterator[tuple[bytes, bytes]]:
    """Yield the name and the content of each block that is of use."""
    start = _FIRST_BLOCK
    while start + 8 <= len(content):
        name, length = struct.unpack_from("<4sI", content, start)
        stop = start + 8 + length
        if name in (_FORMAT, _INFO, *_BLOCKS):
            if stop + 4 > len(content):
                raise ValueError("it is truncated. Copy it again.")
            total = int(np.frombuffer(content[start:stop], np.uint8).sum(dtype=np.uint32))
            if total != struct.unpack_from("<I", content, stop)[0]:
                warn(f"A block of {file_name} fails its checksum. The file may be damaged.")
            yield name, content[start + 8 : stop]
        start = stop + 4
