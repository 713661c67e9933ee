"""``skecg tune``."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import pandas as pd
import typer
from joblib import parallel_config

from skecg import BandpassFilter, NoiseInjector, datasets, plot, read
from skecg.cli import common, console
from skecg.cli.outputs import Outputs
from skecg.cli.reviewed import say_labels
from skecg.core.cache import memory_limit
from skecg.core.progress import progress
from skecg.datasets.download import database_folder
from skecg.datasets.labelled import Dataset
from skecg.datasets.physionet import NOISES, SPLITS
from skecg.dsp.threads import one_blas_thread
from skecg.io.folders import files_in
from skecg.noise.models import MODELS
from skecg.plot.report import Report, new_figure
from skecg.workflows import persistence, ranking, tuning
from skecg.workflows.chain import detected
from skecg.workflows.cluster import dask_backend
from skecg.workflows.presets import pretrained
from skecg.workflows.seen import was_trained_on

# So noisy that the denoiser matters, and with enough patients to tell the candidates apart.
_HARD_COHORT: dict[str, Any] = {"n_patients": 12, "duration_s": 90, "snr_db": -18}
_CACHE_MB = 200  # Each recording passes each denoiser once, so little is worth keeping.
_COLUMNS = {"score": "F1 %", "median": "median patient", "worst": "worst patient", "seen": "seen*"}


def tune(
    source: Annotated[
        str | None,
        typer.Argument(
            help="'mitdb', or a folder of labelled recordings. By default a simulated cohort.",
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
            help=f"Add noise first: {', '.join([*MODELS, *NOISES])}, or a file of your own noise.",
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
    fs: common.Rate = None,
    unit: common.Unit = None,
    leads: common.Leads = None,
    decimal: common.Decimal = None,
) -> None:
    """Find the best denoiser and classifier for your recordings, by the whole chain's labels.

    Each candidate denoises, detects and classifies, so missed and false beats count. The best is
    then scored on patients that the search has not used.
    """
    with common.plain_errors():
        noise_file = Path(noise) if noise and noise not in (*MODELS, *NOISES) else None
        Outputs([*_inputs(source), noise_file], force).claim(save, report)
        about, train, load_test = _data(source, fs=fs, unit=unit, leads=leads, decimal=decimal)
        X, y, groups = train = _noisy(train, noise, snr_db, "train")
        about += f" Searching on {len(set(groups))} patients and {len(y)} beats"
        about += f", with {noise} noise added at {snr_db:g} dB." if noise else "."
        console.say(about)
        if source not in (None, "mitdb"):
            common.say_channels(X.recordings)
        candidates = tuning.variants(denoisers or tuning.applicable(X), settings or [])
        search = tuning.Search(train, folds, -1 if scheduler else n_jobs)
        with memory_limit(_CACHE_MB), one_blas_thread():
            # Threads share the recordings, and the heavy work frees the GIL.
            with dask_backend(scheduler, X) if scheduler else parallel_config("threading"):
                for title, denoiser in progress(candidates.items(), "Denoisers"):
                    search.add(title, denoiser)
                if tuning.fits_pretrained(y):
                    search.add_pretrained()
            table = ranking.rank(search.results, _seen(train))
            best = ranking.choice(table)
            model = search.fitted(best.denoiser, best.classifier)
            test = _noisy(load_test(), noise, snr_db, "test")
            with parallel_config("threading"):
                scores = _held_out_scores(model, best.classifier, test, n_jobs)

        classes = ", ".join(map(str, search.classes))
        ranking_title = f"Mean F1 of {classes} after detection, cross-validated by patient"
        scores_title = (
            f"Best: {best.denoiser} + {best.classifier}, on {len(set(test[2]))} held-out patients"
            + f", of whom the shipped weights have seen {len(_seen(test))}" * bool(_seen(test))
        )
        notes = _notes(table, best, set(groups), _seen(train))
        console.show(_printed(table), ranking_title)
        console.say("\n".join(notes))
        console.show(scores, scores_title)
        if save:
            persistence.save(model, save)
            console.say(f"Model: {save}")
        if report:
            page = Report("skecg tune")
            page.text(about)
            page.heading(scores_title)
            page.table(scores)
            page.heading(ranking_title)
            for note in notes:
                page.text(note)
            page.figure(_figure(table), "The best scores, and their spread over patients")
            page.table(_printed(table))
            page.save(report)
            console.say(f"Report: {report}")


def _noisy(data: Dataset, noise: str | None, snr_db: float, part: str) -> Dataset:
    """Add noise. The search and the held-out patients get different halves of a recorded one."""
    if noise is None:
        return data
    kind: Any = noise
    if noise in NOISES:
        kind = datasets.load_noise(noise, part=part)
    elif noise not in MODELS:
        if not Path(noise).exists():
            kinds = ", ".join([*MODELS, *NOISES])
            raise ValueError(f"--noise takes a file or one of {kinds}, and {noise} is neither.")
        kind = read(noise)
    with memory_limit(0):
        level = BandpassFilter(high_hz=None).transform(data[0])
        return NoiseInjector(kind=kind, snr_db=snr_db).transform(level), data[1], data[2]


def _seen(data: Dataset) -> set[str]:
    X, _, groups = data
    is_seen = np.array([was_trained_on(recording) for recording in X.recordings])
    return set(groups[is_seen[X.recording_index]])


def _held_out_scores(model: Any, classifier: str, test: Dataset, n_jobs: int) -> pd.DataFrame:
    """Return the scores of each class, and beside them the F1 of the shipped model."""
    classes = sorted(set(test[1]), key=lambda label: ("NSVFQ".find(str(label)), label))
    table = detected(model["denoise"], test, n_jobs)
    scores = ranking.class_table(table.counts(model[2:], classes))
    if classifier != ranking.PRETRAINED and tuning.fits_pretrained(model.classes_):
        shipped = pretrained()
        if repr(model["denoise"]) != repr(shipped["denoise"]):
            table = detected(shipped["denoise"], test, n_jobs)
        scores["F1 % of pretrained"] = ranking.class_table(table.counts(shipped[2:], classes))[
            "F1 %"
        ]
    return scores.reset_index()


def _notes(table: pd.DataFrame, best: pd.Series, patients: set[str], seen: set[str]) -> list[str]:
    """Say how far the ranking can be trusted."""
    notes, judging = [], ranking.judges(patients, seen)
    if judging & seen:
        notes.append(
            f"The shipped weights have seen {len(seen)} of these {len(patients)} patients, which "
            "flatters every score. Candidates that use more of those weights get no rank."
        )
    elif seen:
        notes.append(
            f"* The shipped weights have seen {len(seen)} of these patients, which flatters this "
            f"column. All else is from the other {len(judging)}."
        )
    if table.tied.sum() > 1:
        notes.append(
            f"= The {table.tied.sum()} candidates with this mark cannot be told apart on "
            f"{len(judging)} patients."
        )
    else:
        notes.append("The leader is ahead of every other ranked candidate by more than chance.")
    if best.classifier == ranking.PRETRAINED:
        notes.append("No candidate clearly beats the shipped model, so that is kept.")
    return notes


def _printed(table: pd.DataFrame) -> pd.DataFrame:
    ranks = ["-" if np.isnan(rank) else f"{rank:.0f}" for rank in table["rank"]]
    scores = 100 * table.filter(_COLUMNS).rename(columns=_COLUMNS)
    marks = np.where(table.tied & (table.tied.sum() > 1), "=", "")
    printed = pd.concat([table[["denoiser", "classifier"]], scores], axis=1).assign(tied=marks)
    printed.insert(0, "rank", ranks)
    return printed


def _figure(table: pd.DataFrame) -> Any:
    figure, ranked = new_figure(9, 1 + 0.28 * min(len(table), 20)), table.dropna(subset="rank")
    params = ranked[["denoiser", "classifier"]].to_dict("records")
    results = ranked.assign(params=params, mean_test_score=ranked.score, std_test_score=ranked.sd)
    plot.search_results(results, ax=figure.subplots())
    return figure


def _inputs(source: str | None) -> list[Path]:
    if source == "mitdb":
        return [database_folder("mitdb", None) / f"{name}.hea" for name in SPLITS["all"]]
    return files_in(Path(source)) if source and Path(source).is_dir() else []


def _data(source: str | None, **options: object) -> tuple[str, Dataset, Callable[[], Dataset]]:
    """Return a description, the data to search on, and a loader of the held-out data."""
    if source == "mitdb":
        about = "MIT-BIH Arrhythmia Database: DS1 to search, DS2 to score."
        return about, datasets.load_mitdb("DS1"), lambda: datasets.load_mitdb("DS2")
    if source is None:
        about = "A simulated cohort: the scores say nothing of real patients. See 'tune mitdb'."
        train, test = tuning.hold_out(datasets.simulate(**_HARD_COHORT))
    else:
        about = f"The labelled recordings in {source}."
        labelled = datasets.load_folder(source, **options)  # type: ignore[arg-type]
        say_labels(labelled[0].recordings)
        train, test = tuning.hold_out(labelled)
    return about, train, lambda: test
