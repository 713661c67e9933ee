"""``skecg tune`` on labelled beats, or on recordings that have one label each."""

from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from joblib import parallel_config

from skecg import BandpassFilter, Beats, datasets
from skecg.analysis.routes import recordings_of
from skecg.cli import common, console
from skecg.cli import tune_page as pages
from skecg.cli.reviewed import say_labels
from skecg.cli.tune_job import Job
from skecg.core.cache import memory_limit
from skecg.core.progress import progress
from skecg.plot.report import Report
from skecg.workflows import ranking, tuning
from skecg.workflows.chain import Detected
from skecg.workflows.presets import pretrained
from skecg.workflows.seen import was_trained_on
from skecg.workflows.strips import StripSearch, hold_out_strips

Data = tuple[Any, np.ndarray, np.ndarray]  # Its X is Beats, or a list of recordings.

# So noisy that the denoiser matters, and with enough patients to tell the candidates apart.
_HARD_COHORT: dict[str, Any] = {"n_patients": 12, "duration_s": 90, "snr_db": -18}
_COLUMNS = {"score": "F1 %", "median": "median patient", "worst": "worst patient", "seen": "seen*"}


def tune_beats(job: Job, source: str | None) -> None:
    """Search on the labelled beats of a folder, of ``"mitdb"``, or of simulated patients."""
    if source == "mitdb":
        about = "MIT-BIH Arrhythmia Database: DS1 to search, DS2 to score."
        return _tune(job, about, datasets.load_mitdb("DS1"), lambda: datasets.load_mitdb("DS2"))
    if source is None:
        about = "A simulated cohort: the scores say nothing of real patients. See 'tune mitdb'."
        data = datasets.simulate(**_HARD_COHORT)
    else:
        about = f"The labelled recordings in {source}."
        data = datasets.load_folder(source, **job.reading)
        say_labels(data[0].recordings)
        common.say_channels(data[0].recordings)
    train, test = tuning.hold_out(data)
    _tune(job, about, train, lambda: test)


def tune_strips(job: Job, folder: Path, table: Path) -> None:
    """Search on the recordings of a folder, with their labels in a table."""
    X, y, groups = data = datasets.load_strips(folder, labels=table, **job.reading)
    common.say_channels(X)
    train, test = hold_out_strips(data)
    counts = ", ".join(f"{count} {label}" for label, count in Counter(y.tolist()).most_common())
    about = f"The recordings in {folder}, labelled by {table.name}: {counts}."
    if groups.tolist() == [strip.name for strip in X]:
        about += " Each counts as another patient: if some are of one, add a column 'subject'."
    _tune(job, about, train, lambda: test)


def _tune(job: Job, about: str, train: Data, load_test: Callable[[], Data]) -> None:
    X, y, groups = train = _noisy(job, train, "train")
    is_beats = isinstance(X, Beats)
    unit = "beats" if is_beats else "recordings"
    about += f" Searching on {len(set(groups))} patients and {len(y)} {unit}"
    about += f", with {job.noise} noise added at {job.snr_db:g} dB." if job.noise else "."
    console.say(about)
    candidates = job.candidates(recordings_of(X))
    search = (tuning.Search if is_beats else StripSearch)(train, job.folds, job.n_workers)
    has_rival = is_beats and tuning.fits_pretrained(y)
    with job.workers(X):
        for title, denoiser in progress(candidates.items(), "Denoisers"):
            search.add(title, denoiser)
        if has_rival:
            search.add_pretrained()
    table = ranking.rank(search.results, _seen(train))
    best = ranking.choice(table)
    model = search.fitted(best.denoiser, best.classifier)

    test = _noisy(job, load_test(), "test")
    classes = sorted(set(test[1].tolist()), key="NSVFQ".find if has_rival else None)
    with parallel_config("threading"):
        rows = search.describe(model["denoise"], test, job.n_jobs)
        scores = ranking.class_table(rows.counts(model[2:], classes))
        if has_rival and best.classifier != ranking.PRETRAINED:
            scores["F1 % of pretrained"] = _pretrained_f1(model, rows, test, classes, job.n_jobs)
    scores = scores.rename(columns={"beats": unit}).reset_index()

    mean_f1 = f"Mean F1 of {', '.join(map(str, search.classes))}"
    ranking_title = f"{mean_f1}{' after detection' * is_beats}, cross-validated by patient"
    scores_title = (
        f"Best: {best.denoiser} + {best.classifier}, on {len(set(test[2]))} held-out patients"
        + f", of whom the shipped weights have seen {len(_seen(test))}" * bool(_seen(test))
    )
    notes = _notes(table, best, set(groups), _seen(train))
    verdict = _verdict(table, best, rows.counts(model[2:], search.classes))
    printed = _printed(table if is_beats else table.drop(columns=["median", "worst"]))
    console.show(printed, ranking_title)
    console.say("\n".join(notes))
    console.show(scores, scores_title)
    console.say(verdict)
    job.keep(model)
    if job.report:
        page = pages.begun(verdict, about)
        page.heading(scores_title)
        page.table(scores)
        page.terms(pages.meanings(scores.columns) | pages.meanings(classes if has_rival else []))
        pages.add_confusion(page, rows.confusion(model[2:], classes), unit)
        pages.add_before_after(page, recordings_of(test[0]), model["denoise"], bool(job.noise))
        page.heading(ranking_title)
        _add_ranking(page, table, printed, notes)
        pages.finish(page, job.report)


def _noisy(job: Job, data: Data, part: str) -> Data:
    """Add noise. The search and the held-out patients get different halves of a recorded one."""
    if job.noise is None:
        return data
    injector = job.injector(part)
    with memory_limit(0):
        return injector.transform(BandpassFilter(high_hz=None).transform(data[0])), *data[1:]


def _seen(data: Data) -> set[str]:
    X, _, groups = data
    is_seen = np.array([was_trained_on(recording) for recording in recordings_of(X)])
    return set(groups[is_seen[X.recording_index] if isinstance(X, Beats) else is_seen])


def _pretrained_f1(model: Any, rows: Detected, test: Data, classes: list, n_jobs: int) -> pd.Series:
    """Return the shipped model's F1 of each class. It may share the ``rows`` of the winner."""
    shipped = pretrained()
    if repr(model["denoise"]) != repr(shipped["denoise"]):
        rows = tuning.Search.describe(shipped["denoise"], test, n_jobs)
    return ranking.class_table(rows.counts(shipped[2:], classes))["F1 %"]


def _verdict(table: pd.DataFrame, best: pd.Series, held_out: pd.DataFrame) -> str:
    """Say what to use, and how sure that is."""
    score, (low, high) = ranking.score_of(held_out)
    spread = f"probably {100 * low:.0f} to {100 * high:.0f} % on others like them"
    spread = "but they are too few to tell how it does on others" if np.isnan(low) else spread
    n_rivals, n_others = table.tied.sum() - 1, table["rank"].count() - 1
    sureness = "The search put it ahead of every other ranked candidate by more than chance."
    if n_rivals:
        sureness = (
            f"The choice is not sure: the search could not tell it from {n_rivals} of the "
            f"{n_others} other candidates."
        )
    return (
        f"Use {pages.denoiser_name(best.denoiser)} with {pages.classifier_name(best.classifier)}. "
        f"Its mean F1 is {100 * score:.1f} % on {len(held_out)} held-out patients, {spread}. "
        + sureness
    )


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


def _add_ranking(
    page: Report, table: pd.DataFrame, printed: pd.DataFrame, notes: list[str]
) -> None:
    ranked = table.dropna(subset="rank")
    names = ranked.denoiser + " + " + ranked.classifier
    caption = "Each dot is a candidate's score. "
    if ranked.low.notna().all():
        caption += "Its bar holds 95 % of the scores that come of drawing the patients anew."
    scores, ranges = 100 * ranked.score, 100 * ranked[["low", "high"]]
    pages.add_chart(page, names, scores, ranges, "mean F1 (%)", caption)
    page.table(printed)
    for note in notes:
        page.text(note)
    page.terms(pages.meanings(printed.columns) | pages.candidates(table.denoiser, table.classifier))
