"""``skecg clean``."""

import re
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from skecg.analysis.pieces import cleaned_pieces
from skecg.cli import batch, common, console
from skecg.cli.outputs import Outputs
from skecg.core.cache import memory_limit
from skecg.io.paths import locate
from skecg.io.source import Source
from skecg.io.writing import targets_of, write_blocks
from skecg.workflows.tuning import DENOISERS

_METHODS = [name for name in DENOISERS if name != "none"]


class Format(StrEnum):
    csv = "csv"
    edf = "edf"
    bdf = "bdf"
    wfdb = "wfdb"


def clean(
    files: common.Files,
    out: common.OutFolder = Path(),
    format: Annotated[
        Format | None, typer.Option(help="By default that of the input, or else csv.")
    ] = None,
    denoiser: Annotated[str, common.denoiser_option(_METHODS, "One of {}.")] = "auto",
    force: common.Force = False,
    fs: common.Rate = None,
    unit: common.Unit = None,
    leads: common.Leads = None,
    decimal: common.Decimal = None,
) -> None:
    """Denoise recordings, and write each as NAME_clean."""

    def work(path: Path, recording: Source, advance: batch.Advance) -> tuple[Path, str]:
        own = Path(locate(path).name.lower().removesuffix(".gz")).suffix
        suffix = f".{format}".replace("wfdb", "hea") if format else own
        suffix = suffix if suffix in (".hea", ".edf", ".bdf") else ".csv"
        name = str(recording.name)
        name = re.sub(r"[^-\w]", "_", name, flags=re.ASCII) if suffix == ".hea" else name
        target = out / f"{name}_clean{suffix}"
        outputs.claim(*targets_of(target))
        pieces = cleaned_pieces(DENOISERS[denoiser], recording, advance)
        write_blocks(pieces, target, overwrite=True)
        return target, common.channels_taken(recording)

    def tell(path: Path, written: tuple[Path, str]) -> None:
        console.say(f"{path} -> {written[0]}\n  ECG: {written[1]}")

    with common.plain_errors(), memory_limit(0):
        options = {"fs": fs, "unit": unit, "leads": leads, "decimal": decimal}
        outputs = Outputs(files := batch.expanded(files, options), force)
        out.mkdir(parents=True, exist_ok=True)
        failures = batch.for_each_recording(files, work, tell, options)
    common.exit_if_any(failures, files)
