"""The words and the parts of the page that ``skecg tune --report`` writes."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from skecg import BandpassFilter, Recording, plot
from skecg.cli import console
from skecg.core.recording import lead_index
from skecg.plot.report import Report, new_figure
from skecg.plot.results import ranking
from skecg.workflows.chain import MISSED, NO_BEAT
from skecg.workflows.tuning import DENOISERS

_CLASSIFIERS = {
    "pretrained": "the shipped classifier",
    "svm": "a support vector machine",
    "nn": "a small neural network",
    "nb": "naive Bayes",
    "knn": "nearest neighbours",
    "logistic": "logistic regression",
}
_MEANINGS = {
    "Se %": "Sensitivity: the share of the true ones that were found.",
    "+P %": "Positive predictivity: the share of the found ones that are true.",
    "F1 %": "The harmonic mean of sensitivity and positive predictivity: high only if both are.",
    "F1 % of pretrained": "The same for the shipped model, as it is.",
    "median patient": "The mean F1 of the middle patient.",
    "worst patient": "The mean F1 of the patient for whom it is lowest.",
    "SNR dB": "The clean signal's power over that of the output's error. 3 dB more is double.",
    "worst stretch": "The SNR of the stretch in which it is lowest.",
    "N": "Normal beats.",
    "S": "Supraventricular beats: early, and of nearly normal shape.",
    "V": "Ventricular beats: wide, and of another shape.",
    "F": "Fusions of a normal and a ventricular beat.",
    "Q": "Paced or unclassified beats.",
    NO_BEAT: "Detections where there is no beat.",
    MISSED: "Beats that were not detected.",
}
_MOST_DOTS = 20
_STRIP_S, _EXCERPT_S, _N_EXCERPTS = 10.0, 120.0, 5


def denoiser_name(title: str) -> str:
    """Return a candidate's denoiser as Python writes it."""
    name, *settings = title.split()
    if name == "none":
        return "no denoiser"
    stage, _, given = repr(DENOISERS[name])[:-1].partition("(")
    return f"{stage}({', '.join(filter(None, [given, *settings]))})"


def classifier_name(name: str) -> str:
    """Return a candidate's classifier in words, with its name in the tables."""
    return f"{_CLASSIFIERS[name]} ({name})"


def meanings(terms: Iterable[str]) -> dict[str, str]:
    """Return the meaning of each term that needs one."""
    return {term: _MEANINGS[term] for term in terms if term in _MEANINGS}


def candidates(denoisers: Iterable[str], classifiers: Iterable[str] = ()) -> dict[str, str]:
    """Return what each short name of a ranking stands for."""
    names = [title.split()[0] for title in denoisers]
    terms = {name: f"The denoiser {denoiser_name(name)}." for name in names if name != "none"}
    terms |= {"none": "No denoiser."} if "none" in names else {}
    for name in classifiers:
        terms[name] = f"{_CLASSIFIERS[name][0].upper()}{_CLASSIFIERS[name][1:]}."
    return terms


def begun(verdict: str, about: str) -> Report:
    """Return a page that opens with what to use."""
    page = Report("skecg tune")
    page.verdict(verdict)
    page.text(about)
    return page


def finish(page: Report, path: Path) -> None:
    """Write the page, and say where."""
    page.save(path)
    console.say(f"Report: {path}")


def add_chart(page: Report, names: Any, scores: Any, ranges: Any, unit: str, caption: str) -> None:
    """Add the first scores of a ranking."""
    names, scores, ranges = (np.asarray(each)[:_MOST_DOTS] for each in (names, scores, ranges))
    figure = new_figure(9, 1 + 0.28 * len(names))
    ranking(names, scores, ranges, unit, figure.subplots())
    page.figure(figure, f"The {unit} of the best candidates")
    page.text(caption)


def add_confusion(page: Report, counts: pd.DataFrame, unit: str) -> None:
    """Add the confusion matrix of the held-out patients."""
    page.heading("Where the errors went")
    page.text(
        f"Each row holds the held-out {unit} of one class, by the label that they got. Green is "
        "right and red is wrong. The deeper the colour, the larger the share of the row."
    )
    page.confusion(counts)
    page.terms(meanings({*counts.index, *counts.columns} & {NO_BEAT, MISSED}))


def add_before_after(
    page: Report, recordings: Sequence[Recording], denoiser: Any, has_added_noise: bool
) -> None:
    """Add the ten seconds that the denoiser changes most, of the start of a few recordings."""
    excerpts = [recording.crop(0, _EXCERPT_S) for recording in recordings[:_N_EXCERPTS]]
    is_idle = denoiser == "passthrough"
    pairs = zip(excerpts, excerpts if is_idle else denoiser.transform(excerpts), strict=True)
    strips = [(*_largest_change(*pair), *pair) for pair in pairs]
    _, start_s, before, after = max(strips, key=lambda strip: strip[0])
    source = f"{before.name}{', with the added noise' * has_added_noise}"
    page.heading("Before and after")
    if is_idle:
        page.text(f"No denoiser was chosen, so the signal stays as it is. This is {source}.")
    else:
        page.text(
            f"These are the ten seconds that the chosen denoiser changes most, in the first two "
            f"minutes of up to five recordings. They are from {source}."
        )
    figure = plot.before_after(before, after, start_s=start_s, figure=new_figure(10, 4.5))
    page.figure(figure, "A lead before and after the chosen denoiser")


def _largest_change(before: Recording, after: Recording) -> tuple[float, float]:
    """Return the largest change to a strip of the main lead, drift aside, and where it starts."""
    row = lead_index(before)
    change = Recording(before.signal[row] - after.signal[row], before.fs)
    squares = np.nan_to_num(BandpassFilter(high_hz=None).transform(change).signal[0]) ** 2
    starts_s = np.arange(0, max(before.duration_s - _STRIP_S, 0) + 1e-9, _STRIP_S / 2)
    size = round(_STRIP_S * before.fs)
    energies = [squares[round(start_s * before.fs) :][:size].sum() for start_s in starts_s]
    return max(energies), starts_s[np.argmax(energies)]
