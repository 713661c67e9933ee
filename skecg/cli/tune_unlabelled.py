"""``skecg tune`` on recordings that have no labels."""

from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.base import clone

from skecg import Recording, pretrained, read_all
from skecg.cli import batch, common, console
from skecg.cli import tune_page as pages
from skecg.cli.tune_job import Job
from skecg.core.progress import progress
from skecg.io.label_table import find_label_table
from skecg.noise import stress
from skecg.workflows import unlabelled
from skecg.workflows.shipped import note_weights
from skecg.workflows.unlabelled import Sample

_TITLE = "The output's SNR, and the beats that a plain detector finds in it"


def tune_unlabelled(job: Job, source: Path) -> None:
    """Rank the denoisers on the clean stretches of a folder or a file, with noise added."""
    files, samples = _files(job, source), list[Sample]()

    def take(path: Path) -> None:
        for recording in read_all(path, **job.reading, labels=False):
            samples.append(unlabelled.sample_of(recording, len(files), job.noise is None))

    failures = batch.for_each(progress(files, "Grading"), take)  # type: ignore[arg-type]
    clean = [stretch for sample in samples for stretch in sample.clean]
    if (clean_s := sum(stretch.duration_s for stretch in clean)) < unlabelled.LEAST_CLEAN_S:
        raise stress.too_little_clean(
            f"the recordings in {source}", clean_s, unlabelled.LEAST_CLEAN_S
        )
    noisy, noise = _stressed(job, samples)
    n_used = sum(bool(sample.clean) for sample in samples)
    about = (
        f"No labels are used, so only denoisers are ranked. The truth is {len(clean)} clean "
        f"stretches, {clean_s:.0f} s in all, from {n_used} of the {len(samples)} recordings in "
        f"{source}. Added to them at {job.snr_db:g} dB is {noise}."
    )
    common.say_channels(sample.clean[0] for sample in samples if sample.clean)
    console.say(about)
    candidates = job.candidates(noisy)
    with job.workers():
        results = {
            title: unlabelled.outcomes(denoiser, clean, noisy, job.n_workers)
            for title, denoiser in progress(candidates.items(), "Denoisers")
        }
    table = unlabelled.rank_denoisers(results)
    winner, printed = candidates[table.denoiser[0]], _printed(table)
    verdict, notes = _verdict(table, len(clean)), _notes(table, clean, noisy)
    console.show(printed, _TITLE)
    console.say("\n".join([*notes, "", verdict]))
    if job.save:
        model = pretrained().set_params(denoise=clone(winner, safe=False))
        note_weights(model)
        job.keep(model)
    if job.report:
        page = pages.begun(verdict, about)
        page.heading(_TITLE)
        caption = "Each dot is a denoiser's mean. Its bar runs from its worst stretch to its best."
        ranges = table[["worst_db", "best_db"]]
        pages.add_chart(page, table.denoiser, table.snr_db, ranges, "output SNR (dB)", caption)
        page.table(printed)
        for note in notes:
            page.text(note)
        page.terms(pages.meanings(printed.columns) | pages.candidates(table.denoiser))
        pages.add_before_after(page, noisy, winner, has_added_noise=True)
        pages.finish(page, job.report)
    common.exit_if_any(failures, files)


def _files(job: Job, source: Path) -> list[Path]:
    """Return the recordings, without the file of noise and a table of labels."""
    others = [job.noise_file]
    with suppress(ValueError):
        others += [find_label_table(source)] if source.is_dir() else []
    places = {other.resolve() for other in others if other}
    return [file for file in batch.expanded([source], job.reading) if file.resolve() not in places]


def _stressed(job: Job, samples: list[Sample]) -> tuple[list[Recording], str]:
    """Return the clean stretches with noise, and what that noise is."""
    clean, own = zip(*samples, strict=True)
    if job.noise is None and (noisy := stress.in_own_noise(clean, own, job.snr_db)):
        return noisy, "the noise of the bad stretches of the same recordings"
    # The sensors have not felt this noise.
    plain = [stretch.replace(aux=None) for stretches in clean for stretch in stretches]
    noise = f"the noise in {job.noise}" if job.noise_file else f"{job.noise} noise"
    if job.noise is None:
        noise = "simulated motion, since they have too little noise. --noise FILE takes yours"
    return job.injector("test").transform(plain), noise


def _printed(table: pd.DataFrame) -> pd.DataFrame:
    columns = {"rank": table.index + 1, "denoiser": table.denoiser}
    columns |= {"SNR dB": table.snr_db.round(1) + 0, "worst stretch": table.worst_db.round(1) + 0}
    columns |= {"Se %": 100 * table.se, "+P %": 100 * table.pp, "F1 %": 100 * table.f1}
    return pd.DataFrame(columns).assign(tied=np.where(table.tied & (table.tied.sum() > 1), "=", ""))


def _verdict(table: pd.DataFrame, n_stretches: int) -> str:
    """Say what to use, and how sure that is."""
    best, others = table.iloc[0], table.iloc[1:]
    verdict = (
        f"Use {pages.denoiser_name(best.denoiser)}. It gives an SNR of {best.snr_db:z.1f} dB, and "
        f"its beats are found with an F1 of {100 * best.f1:.1f} %."
    )
    if others.tied.any():
        rivals = " or ".join(others.denoiser[others.tied])
        doubt = f"The choice is not sure: {n_stretches} stretches cannot tell it from {rivals}."
        return f"{verdict} {doubt}"
    if len(others) and not others.loses_beats.all():
        least = others.n_behind[~others.loses_beats].min()
        return (
            f"{verdict} It beats each denoiser that finds as many beats in at least {least} of the "
            f"{n_stretches} stretches, which is more than chance."
        )
    return verdict + " Every other denoiser is more than a point behind in that F1." * bool(
        len(others)
    )


def _notes(table: pd.DataFrame, clean: list[Recording], noisy: list[Recording]) -> list[str]:
    gain_db = unlabelled.constant_gain_db(clean, noisy)
    notes = [f"Just turning the noisy signal down would give an SNR of {gain_db:.1f} dB."]
    if table.loses_beats.any():
        notes.append("Denoisers whose F1 is over a point behind the best rank after the others.")
    if table.tied.sum() > 1:
        notes.append("= These cannot be told from the first, by a sign test over the stretches.")
    return notes
