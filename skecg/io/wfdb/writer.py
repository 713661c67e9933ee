"""Writing WFDB records."""

import re
from datetime import datetime
from pathlib import Path

import numpy as np

from skecg.io.channels import blocks
from skecg.io.clock import NO_DATE
from skecg.io.extents import extents
from skecg.io.source import Source
from skecg.io.wfdb.header import SUBJECT

_GAP = -32768


def write_wfdb(source: Source, path: Path) -> None:
    """Write a header and a signal file of format 16."""
    if not re.fullmatch(r"[-\w]+", path.stem, re.ASCII):
        raise ValueError(
            f"A WFDB record's name may only have letters, digits, - and _, not {path.stem!r}."
        )
    channels = source.channels()
    scales = [_scale(extent.low, extent.high) for extent in extents(channels)]
    gains, baselines = np.transpose(scales)
    sums = np.zeros(len(channels), np.int64)
    with path.with_suffix(".dat").open("wb") as file:
        for span in blocks(source.n_times, len(channels)):
            values = np.column_stack([channel.values[span] for channel in channels])
            digital = np.nan_to_num(np.round(values * gains + baselines), nan=_GAP).astype("<i2")
            file.write(digital.tobytes())
            sums += digital.sum(axis=0, dtype=np.int64)
            if span.start == 0:
                firsts = digital[0]

    rate = _decimal(source.fs)
    lines = [f"{path.stem} {len(channels)} {rate} {source.n_times}{_clock(source.start_time)}"]
    for channel, (gain, baseline), first, total in zip(channels, scales, firsts, sums, strict=True):
        lines.append(
            f"{path.stem}.dat 16 {_decimal(gain)}({baseline})/{channel.unit or 'NU'} 16 0 "
            f"{first} {total % 2**16} 0 {re.sub(r'[^ -~]', '?', channel.name)}"
        )
    if source.subject:
        lines.append(SUBJECT + " ".join(str(source.subject).split()))
    path.write_text("\n".join(lines) + "\n", "utf-8", errors="replace", newline="\n")


def _scale(low: float, high: float) -> tuple[float, int]:
    """Return the gain, and the baseline: the offset times the gain, which must fit in 32 bits."""
    gain = float(f"{64_000 / max(high - low, 1e-4 * abs(high), 1e-3):.4g}")
    return gain, -round(gain * (low + high) / 2)


def _decimal(number: float) -> str:
    return np.format_float_positional(number, trim="-")


def _clock(start: datetime | None) -> str:
    if start is None:
        return ""
    return f" {start.time().isoformat()}" + f" {start:%d/%m/%Y}" * (start.date() != NO_DATE)
