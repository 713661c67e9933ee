"""``skecg evaluate``."""

import warnings
from pathlib import Path
from typing import Annotated

import typer

from skecg.analysis.analyze import analyze
from skecg.analysis.result import Analysis
from skecg.cli import batch, common, console
from skecg.cli.evaluate_strips import evaluate_strips, is_for_strips
from skecg.cli.reviewed import reviewed_beats, say_labels
from skecg.core.annotations import Annotations
from skecg.core.cache import memory_limit
from skecg.core.labels import COMMENT
from skecg.core.progress import progress
from skecg.core.recording import Recording
from skecg.core.review import DELETED, HOW_TO_REVIEW, is_reviewed
from skecg.datasets.folder import labelled_paths
from skecg.datasets.physionet import DS2, load_record
from skecg.io.paths import name_of
from skecg.io.reading import read_all
from skecg.metrics.beat_by_beat import ec57
from skecg.metrics.episodes import RHYTHMS, episode_scores, has_episode_labels
from skecg.metrics.runs import run_scores

_HEADINGS = {"n": "beats", "se": "Se", "pp": "+P", "f1": "F1"}
_EPISODE_HEADINGS = ["reference", "found", "episode Se", "episode +P", "time Se", "time +P"]


def evaluate(
    sources: Annotated[
        list[Path],
        typer.Argument(
            help="Labelled recordings, folders of them, or 'mitdb' for its test half, DS2.",
            metavar="SOURCE...",
        ),
    ],
    model: common.Model = None,
    start_s: Annotated[
        float, typer.Option(help="The learning period, which is not scored.", min=0)
    ] = 300.0,
    classes: Annotated[str, typer.Option(help="The class mapping: bxb or aami.")] = "bxb",
    labels: Annotated[
        Path | None,
        typer.Option(
            help="A table of labels by file name, if it is not in the folder.", metavar="TABLE"
        ),
    ] = None,
    fs: common.Rate = None,
    unit: common.Unit = None,
    leads: common.Leads = None,
    decimal: common.Decimal = None,
) -> None:
    """Score a model on labelled recordings, by beats, runs and episodes, after EC57.

    A model of whole recordings is scored on a folder with a table of labels by file name.
    """
    recordings: list[Recording] = []
    options: dict = {"fs": fs, "unit": unit, "leads": leads, "decimal": decimal}

    def gather(source: Path) -> None:
        if str(source) == "mitdb":
            recordings.extend(load_record("mitdb", name) for name in DS2)
        elif source.is_dir():
            if broken := batch.for_each(labelled_paths(source, **options), gather):
                raise ValueError(f"{len(broken)} recordings in {source} were left out.")
        elif labelled := [each for each in read_all(source, **options) if _has_labels(each)]:
            recordings.extend(filter(_is_judged, labelled))
            if guesses := [each for each in labelled if not _is_judged(each)]:
                files = ", ".join(str(_labels(each)._file) for each in guesses)
                raise ValueError(
                    f"Nobody has reviewed a beat of {files}, so it holds only a model's guesses. "
                    + HOW_TO_REVIEW
                )
        else:
            raise ValueError(f"{source} has no labels. Put {name_of(source)}.labels.csv beside it.")

    with common.plain_errors(), memory_limit(0):
        classifier = common.model_at(model)
        if labels or is_for_strips(classifier, sources):
            return evaluate_strips(classifier, sources, labels, options)
        failures = batch.for_each(sources, gather)
        if recordings:
            common.say_channels(recordings)
            say_labels(recordings)
            for recording in recordings:
                _warn_if_early(recording, start_s)
            found = [
                analyze(recording, model=classifier)
                for recording in progress(recordings, "Annotating")
            ]
            _show_beats(recordings, found, classes, start_s)
            _show_episodes(recordings, found, start_s)
    common.exit_if_any(failures, sources)


def _warn_if_early(recording: Recording, start_s: float) -> None:
    """Warn if the learning period takes most of a partial review, as people begin at the start."""
    beats = _labels(recording).beats
    is_known = is_reviewed(beats)
    n_early = (beats.positions[is_known] < start_s * recording.fs).sum()
    if not is_known.all() and 2 * n_early > is_known.sum():
        warnings.warn(
            f"{n_early} of the reviewed beats of {recording.name} lie in the first {start_s:g} s, "
            "which are not scored. Pass --start-s 0 to score them.",
            stacklevel=1,
        )


def _show_beats(
    recordings: list[Recording], found: list[Analysis], classes: str, start_s: float
) -> None:
    pairs = [(r, f) for r, f in zip(recordings, found, strict=True) if not _is_bare(r)]
    if pairs:
        references, beats = zip(*pairs, strict=True)
        table = ec57(references, beats, classes=classes, start_s=start_s)
        table.columns = [
            f"{name.upper()} {_HEADINGS[key]}" for name, key in table.columns.str.split("_")
        ]
        console.show(
            table.reset_index(), f"EC57 from {start_s:g} s on, in %, with the {classes} classes"
        )
    # One beat that nobody has looked at may join two runs, or split one.
    if pairs := [(r, f) for r, f in pairs if is_reviewed(_labels(r)).all()]:
        references, beats = zip(*pairs, strict=True)
        runs = run_scores(references, beats, classes=classes, start_s=start_s)
        runs.columns = ["reference", "found", "Se", "+P"]
        console.show(runs.reset_index(), f"Runs from {start_s:g} s on, in %")


def _show_episodes(recordings: list[Recording], found: list[Analysis], start_s: float) -> None:
    both = zip(recordings, found, strict=True)
    pairs = [(r, f.episodes) for r, f in both if has_episode_labels(r)]
    if pairs:
        references, episodes = zip(*pairs, strict=True)
        table = episode_scores(references, episodes, kinds=list(RHYTHMS), start_s=start_s)
        console.show(
            table.set_axis(_EPISODE_HEADINGS, axis=1).reset_index(),
            f"Episodes from {start_s:g} s on, in %, of the {len(pairs)} with rhythm labels "
            "or verdicts",
        )


def _labels(recording: Recording) -> Annotations:
    return Annotations([], []) if recording.annotations is None else recording.annotations


def _is_bare(recording: Recording) -> bool:
    """Tell whether it has labels for episodes and none for beats, as the records of vfdb do."""
    labels = _labels(recording)
    return has_episode_labels(recording) and not (len(labels.beats) and _has_judged_beats(labels))


def _has_judged_beats(labels: Annotations) -> bool:
    return reviewed_beats(labels)[0] > 0 or DELETED in labels.symbols


def _is_judged(recording: Recording) -> bool:
    """Tell whether its labels are more than a model's guesses."""
    labels = _labels(recording)
    return bool(
        is_reviewed(labels).all() or _has_judged_beats(labels) or has_episode_labels(recording)
    )


def _has_labels(recording: Recording) -> bool:
    """Tell whether it has labels beyond the comments that an EDF+ file brings along."""
    labels = recording.annotations
    has_more = labels is not None and set(labels.symbols.tolist()) != {COMMENT}
    return has_more or has_episode_labels(recording)
