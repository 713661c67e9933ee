"""``skecg tune``."""

from pathlib import Path
from typing import Annotated

import typer

from skecg.cli import common
from skecg.cli.outputs import Outputs
from skecg.cli.tune_job import NOISE_KINDS, Job, frugal
from skecg.cli.tune_labelled import tune_beats, tune_strips
from skecg.cli.tune_unlabelled import tune_unlabelled
from skecg.datasets.download import database_folder
from skecg.datasets.physionet import SPLITS
from skecg.io.folders import files_in
from skecg.io.label_table import find_label_table
from skecg.io.sidecars import has_label_file
from skecg.workflows import tuning


def tune(
    source: Annotated[
        str | None,
        typer.Argument(
            help="'mitdb', or a folder of your recordings. By default a simulated cohort.",
            metavar="[mitdb | FOLDER]",
        ),
    ] = None,
    denoisers: Annotated[
        list[str] | None,
        common.denoiser_option(tuning.DENOISERS, "Search only this one of {}. Repeat for more."),
    ] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option(
            "--param",
            help="Search a denoiser's parameter, as in bandpass.high_hz=25,40. Repeat for more.",
            metavar="NAME.KEY=VALUES",
        ),
    ] = None,
    noise: Annotated[
        str | None,
        typer.Option(
            help=f"Add noise first: {', '.join(NOISE_KINDS)}, or a file of your own noise.",
            metavar="KIND",
        ),
    ] = None,
    snr_db: Annotated[float, typer.Option(help="The signal's power over that noise's.")] = 0.0,
    folds: Annotated[int, typer.Option(help="Patient-wise folds.", min=2)] = 4,
    n_jobs: Annotated[int, typer.Option(help="How many fits to run at once.")] = 2,
    scheduler: common.Scheduler = None,
    save: Annotated[Path | None, typer.Option(help="Save the best model here.")] = None,
    report: common.ReportPath = None,
    force: common.Force = False,
    labels: Annotated[
        str | None,
        typer.Option(
            help="A table of labels by file name, or 'none' to use no labels.",
            metavar="TABLE",
        ),
    ] = None,
    fs: common.Rate = None,
    unit: common.Unit = None,
    leads: common.Leads = None,
    decimal: common.Decimal = None,
) -> None:
    """Find the best denoiser and classifier for your recordings.

    With labelled beats, each candidate denoises, detects and classifies, so missed and false beats
    count. With a table of labels by file name, it classifies whole recordings. The best is then
    scored on patients that the search has not used.

    With no labels, the denoisers are ranked on your clean stretches, in the noise of your bad ones.
    """
    reading = {"fs": fs, "unit": unit, "leads": leads, "decimal": decimal}
    job = Job(
        denoisers or [],
        settings or [],
        noise,
        snr_db,
        folds,
        n_jobs,
        scheduler,
        save,
        report,
        reading,
    )
    with common.plain_errors(), frugal():
        files, table = _inputs(source), Path(labels) if labels and labels != "none" else None
        Outputs([*files, job.noise_file, table], force).claim(save, report)
        if source is None or source == "mitdb":
            if labels:
                raise ValueError("--labels goes with a folder of your own recordings.")
            return tune_beats(job, source)
        if not labels and (not files or any(map(has_label_file, files))):
            return tune_beats(job, source)
        if not labels and Path(source).is_dir():
            table = find_label_table(Path(source))
        if table:
            return tune_strips(job, Path(source), table)
        tune_unlabelled(job, Path(source))


def _inputs(source: str | None) -> list[Path]:
    if source == "mitdb":
        return [database_folder("mitdb", None) / f"{name}.hea" for name in SPLITS["all"]]
    if source and Path(source).is_file():
        return [Path(source)]
    return files_in(Path(source)) if source and Path(source).is_dir() else []
