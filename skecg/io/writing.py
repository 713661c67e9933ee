"""One function to write any supported file."""

import csv
import os
import re
from pathlib import Path

import numpy as np

from skecg.core.atomic import staged
from skecg.core.recording import Recording
from skecg.core.stage import as_recording
from skecg.dsp.filters import overlapping
from skecg.io.cells import as_text
from skecg.io.channels import channels_of
from skecg.io.edf import write_edf


def write(recording: Recording, path: str | os.PathLike, *, overwrite: bool = False) -> None:
    """Write a recording, with its gaps, aux channels and labels. ``rest`` is not kept.

    Nothing appears until all is written.

    Parameters
    ----------
    recording : Recording
    path : path
        Its suffix gives the format: ``.hea`` or none for WFDB, ``.edf``, ``.bdf`` or ``.csv``.
        WFDB and EDF hold 16 bits over each channel's range, and BDF 24. Labels go to ``NAME.atr``
        for WFDB, else to ``NAME.labels.csv``.
    overwrite : bool, default=False
        Replace an existing recording of this name, labels and all.
    """
    from skecg.io.labels import label_table, write_wfdb_annotations

    recording, path = as_recording(recording, "write"), Path(path).expanduser()
    path = path.with_suffix(".hea") if path.suffix in ("", ".dat") else path
    writers = {".hea": _write_wfdb, ".edf": write_edf, ".bdf": write_edf, ".csv": _write_csv}
    if path.suffix.lower() not in writers:
        raise ValueError(f"Cannot write {path}: end the name in one of {', '.join(writers)}.")
    existing = [file for file in files_of(path) if file.is_file() and file.stat().st_size]
    if existing and not overwrite:
        raise FileExistsError(f"{existing[0]} exists. Choose another name, or pass overwrite=True.")
    with staged(path) as temporary:
        writers[path.suffix.lower()](recording, temporary)
        if recording.annotations is not None and path.suffix.lower() == ".hea":
            write_wfdb_annotations(
                recording.annotations, recording.fs, temporary.with_suffix(".atr")
            )
        elif recording.annotations is not None:
            table = label_table(recording.annotations, recording.fs)
            table.to_csv(temporary.with_suffix(".labels.csv"), index=False)
        written = {file.name for file in temporary.parent.iterdir()}
    for stale in existing:  # Old labels would be read as this recording's.
        if stale.name not in written:
            stale.unlink()


def files_of(path: Path) -> list[Path]:
    """Return every file that may belong to the recording at ``path``."""
    from skecg.io.labels import label_files

    return [path, *[path.with_suffix(".dat")] * (path.suffix.lower() == ".hea"), *label_files(path)]


def _write_csv(recording: Recording, path: Path) -> None:
    channels = channels_of(recording)
    names = [as_text(f"{c.name} [{c.unit}]" if c.unit else c.name) for c in channels]
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerow(["time_s", *names])
        for _, _, span in overlapping(recording.n_times, 2**16, 0):
            time_s = np.arange(span.start, span.stop) / recording.fs
            rows = np.column_stack([time_s, *(channel.values[span] for channel in channels)])
            np.savetxt(file, rows, ["%.9f"] + ["%.9g"] * len(channels), ",")


def _write_wfdb(recording: Recording, path: Path) -> None:
    import wfdb

    if not re.fullmatch(r"[-\w]+", path.stem, re.ASCII):
        raise ValueError(
            f"A WFDB record's name may only have letters, digits, - and _, not {path.stem!r}."
        )
    channels = channels_of(recording)
    digital, gains, baselines = np.empty((recording.n_times, len(channels)), np.int16), [], []
    for column, channel in zip(digital.T, channels, strict=True):
        low, high = np.nan_to_num(
            [np.fmin.reduce(channel.values), np.fmax.reduce(channel.values)]
        ).tolist()
        # The baseline, which is the offset times the gain, must fit in 32 bits.
        gain = float(f"{64_000 / max(high - low, 1e-4 * abs(high), 1e-3):.4g}")
        baseline = -round(gain * (low + high) / 2)
        column[:] = np.nan_to_num(
            np.round(channel.values.astype(float) * gain + baseline), nan=-32768
        )
        gains.append(gain)
        baselines.append(baseline)
    wfdb.wrsamp(
        path.stem,
        recording.fs,
        units=[channel.unit or "NU" for channel in channels],
        sig_name=[re.sub(r"[^ -~]", "?", channel.name) for channel in channels],
        d_signal=digital,
        fmt=["16"] * len(channels),
        adc_gain=gains,
        baseline=baselines,
        write_dir=str(path.parent),
    )
