"""One signal file of a WFDB record, decoded by the wfdb package a span at a time."""

import os
import shutil
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from skecg.io.archives import gunzip
from skecg.io.channels import check_size
from skecg.io.request import Request, warn
from skecg.io.wfdb.header import Signal

_BITS_PER_SAMPLE = {"8": 8, "80": 8, "16": 16, "61": 16, "160": 16, "24": 24, "32": 32, "212": 12}
_BITS_PER_SAMPLE_PACKED = {"310": 32 / 3, "311": 32 / 3}
_FLAC = ("508", "516", "524")


class SignalFile:
    """The signals that one file interleaves. ``n_frames`` of 0 stands for all that it holds."""

    def __init__(self, path: Path, signals: list[Signal], n_frames: int, request: Request) -> None:
        self.path = gunzip(path, request) if path.suffix.lower() == ".gz" else path
        self.signals, self.request = signals, request
        if len({signal.format for signal in signals}) > 1:
            raise ValueError(f"its header gives several formats for {path.name}, which has one.")
        if self.path.suffix.lower() == ".mat" and self._is_saved_again(n_frames):
            self._unpack_matrix()
        self.n_frames = self._checked_length(n_frames)
        if (skew := max(signal.skew for signal in signals)) > self.n_frames:
            raise ValueError(f"its header gives a skew of {skew}, more than its length.")
        self._record: Path | None = None
        # A checksum covers the frames that the header claims, as they lie in the file.
        self._n_summed, self._sums = 0 if n_frames and not skew else -1, [0] * len(signals)

    def read(self, start: int, stop: int) -> list[np.ndarray]:
        """Return each signal's values in some frames."""
        import wfdb

        self._record = self._record or self._plain_record()
        # Format 8 stores differences, so it can only be read from its start.
        first = 0 if self.signals[0].format == "8" else start
        record = wfdb.rdrecord(str(self._record), first, stop, physical=False, smooth_frames=False)
        if first <= self._n_summed < stop:
            self._add_to_sums(self._from_frame(record.e_d_signal, self._n_summed - first), stop)
        return self._from_frame(record.dac(expanded=True), start - first)

    def _from_frame(self, rows: list[np.ndarray], frame: int) -> list[np.ndarray]:
        return [row[frame * s.per_frame :] for row, s in zip(rows, self.signals, strict=True)]

    def _add_to_sums(self, rows: list[np.ndarray], stop: int) -> None:
        """Sum the frames up to ``stop``. After the last, compare with the header's checksums."""
        self._sums = [total + int(row.sum()) for total, row in zip(self._sums, rows, strict=True)]
        self._n_summed, pairs = stop, zip(self.signals, self._sums, strict=True)
        if stop == self.n_frames and any(s.checksum not in (0, n % 2**16) for s, n in pairs):
            warn(
                f"{self.path.name} fails the checksum in its header: it is damaged, or was changed "
                "after it was written."
            )

    def _is_saved_again(self, n_frames: int) -> bool:
        """Tell whether the samples of a MATLAB file are no longer where the header says."""
        first = self.signals[0]
        with self.path.open("rb") as file:
            is_new = file.read(6) == b"MATLAB"
        needed = (
            first.offset + n_frames * len(self.signals) * _BITS_PER_SAMPLE.get(first.format, 0) / 8
        )
        spare = self.path.stat().st_size - needed if n_frames else 0
        return first.offset > 0 and (spare >= 8 or is_new and (spare < 0 or first.offset < 128))

    def _unpack_matrix(self) -> None:
        from scipy.io import loadmat

        matrix = loadmat(self.path, variable_names=["val"]).get("val", np.empty((0, 0)))
        if len(matrix) != len(self.signals) or (matrix % 1 != 0).any():
            raise ValueError(
                f"{self.path.name} does not hold the counts that its header describes. "
                "To read it without the header, move it to another folder."
            )
        counts = matrix.T.astype("<i4")
        counts[counts == -(2**15)] = -(2**31)  # Each format's mark for a gap.
        self.path = self.request.new_folder() / self.path.name
        self.path.write_bytes(counts.tobytes())
        self.signals = [
            replace(signal, format="32", offset=0, checksum=0) for signal in self.signals
        ]

    def _checked_length(self, claimed: int) -> int:
        format, offset = self.signals[0].format, self.signals[0].offset
        per_frame = sum(signal.per_frame for signal in self.signals)
        if format in _FLAC and claimed:
            check_size(claimed * per_frame)
            return claimed
        if not (bits := (_BITS_PER_SAMPLE | _BITS_PER_SAMPLE_PACKED).get(format)):
            raise ValueError(
                f"its header gives format {format}, which is unknown or needs a length."
            )
        size, frame_bytes = self.path.stat().st_size, per_frame * bits / 8
        if size < (needed := offset + int(max(claimed, 1) * frame_bytes)):
            raise ValueError(
                f"{self.path.name} is truncated, or the header is wrong: it has {size} bytes of "
                f"the {needed} claimed. Copy the record again."
            )
        return claimed or int((size - offset) / frame_bytes + 1e-9)

    def _plain_record(self) -> Path:
        """Present the file as a record of its own, with nothing that wfdb could trip over."""
        folder = self.request.new_folder()
        _link(folder / "r.dat", self.path.absolute())
        lines = [f"r {len(self.signals)} 1 {self.n_frames}"] + [
            f"r.dat {s.format}x{s.per_frame}:{s.skew}+{s.offset} {s.gain!r}({s.baseline})/mV "
            f"0 0 {s.first_value} 0 0 {number}"
            for number, s in enumerate(self.signals)
        ]
        (folder / "r.hea").write_text("\n".join(lines) + "\n", "ascii")
        return folder / "r"


def _link(link: Path, target: Path) -> None:
    with suppress(OSError):  # Windows may allow neither kind of link.
        return link.symlink_to(target)
    if os.access(target, os.W_OK):  # Else removing the link there would make the input writable.
        with suppress(OSError):
            return link.hardlink_to(target)
    shutil.copyfile(target, link)
