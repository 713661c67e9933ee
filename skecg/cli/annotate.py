"""``skecg annotate``."""

import json
import warnings
from dataclasses import dataclass
from enum import StrEnum
from itertools import repeat
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import pandas as pd
import typer

from skecg.analysis.analyze import analyze_stored
from skecg.analysis.notes import review_notes, rhythm_notes, with_vf_marks
from skecg.analysis.result import Analysis
from skecg.analysis.review import fetcher
from skecg.analysis.thresholds import Thresholds
from skecg.cli import batch, common, console
from skecg.cli.outputs import Outputs
from skecg.core.atomic import staged
from skecg.core.cache import memory_limit
from skecg.core.recording import Recording
from skecg.core.review import marks_of
from skecg.dsp.allocator import release_memory
from skecg.io.notes import joined
from skecg.io.paths import name_of
from skecg.io.source import Source
from skecg.io.tables.cells import as_text
from skecg.io.wfdb.annotations import write_wfdb_annotations, write_wfdb_rows
from skecg.plot import prose
from skecg.plot.page.document import ReviewPage


class Format(StrEnum):
    csv = "csv"
    wfdb = "wfdb"


_ENDINGS = {
    Format.csv: ("beats.csv", "episodes.csv", "summary.json"),
    Format.wfdb: ("skecg", "episodes.csv", "summary.json", "rhythm"),
}
_NN = "nn.txt"
_CACHE_MB = 16  # Room for the features of one piece, but not for its signal.
_TABLE = "findings.csv"
_TABLE_HEADINGS = {
    "recording": "recording",
    "readable_percent": "readable %",
    "mean_bpm": "bpm",
    "s_percent": "S %",
    "v_percent": "V %",
    "af_percent": "AF %",
    "vt_episodes": "VT",
    "vf_episodes": "VF",
    "pause_episodes": "pauses",
    "may_hide": "noise may hide",
}


def annotate(
    files: common.Files,
    out: common.OutFolder = Path(),
    format: Annotated[
        Format,
        typer.Option(
            help="csv writes the beats to NAME.beats.csv. wfdb writes them to NAME.skecg, and "
            "rhythm notes to NAME.rhythm."
        ),
    ] = Format.csv,
    model: common.Model = None,
    report: Annotated[
        Path | None, typer.Option(help="Also write an HTML page to review the findings in.")
    ] = None,
    clock: Annotated[
        bool, typer.Option("--clock", help="Give clock times, if the file has a start time.")
    ] = False,
    corrected: Annotated[
        bool,
        typer.Option("--corrected", help="Take the beats and verdicts from NAME.labels.csv."),
    ] = False,
    n_jobs: Annotated[
        int | None, typer.Option(help="How many files to work on at once. By default one a core.")
    ] = None,
    scheduler: common.Scheduler = None,
    force: common.Force = False,
    fs: common.Rate = None,
    unit: common.Unit = None,
    leads: common.Leads = None,
    decimal: common.Decimal = None,
    nn: Annotated[
        bool, typer.Option("--nn", help="Also write the NN intervals to NAME.nn.txt, in ms.")
    ] = False,
) -> None:
    """Find the beats and episodes of recordings, and sum them up.

    Beside the beats it writes NAME.episodes.csv, NAME.summary.json, and for several recordings
    findings.csv. The workers of a Dask cluster must see the same folders as this command.
    """

    def finish(path: Path, found: _Found) -> None:
        outputs.claim(*(targets := job.targets(found.name)))
        _write(found.analysis, dict(zip(endings, targets, strict=True)))
        figures = {k: v for k, v in found.analysis.summary.items() if not isinstance(v, list)}
        rows.append({"recording": as_text(found.name), "file": as_text(str(path))} | figures)
        page.extend(found.page)
        console.say(f"{path} -> {', '.join(map(str, targets))}")
        for topic, text in ({"recording": found.about} | prose.lines(found.analysis)).items():
            console.say(f"  {topic:<11}{text}")
        if caution := prose.caution(found.analysis):
            warnings.warn(caution, stacklevel=1)

    rows: list[dict[str, Any]] = []
    endings = (*_ENDINGS[format], *[_NN] * nn)
    with common.plain_errors():
        options = {"fs": fs, "unit": unit, "leads": leads, "decimal": decimal, "labels": corrected}
        files, page = batch.expanded(files, options), ReviewPage()
        outputs, classifier = Outputs([*files, model], force), common.model_at(model)
        out.mkdir(parents=True, exist_ok=True)
        outputs.claim(report)
        job = _Job(classifier, clock, corrected, len(files) if report else 0, out, endings, outputs)
        failures = batch.for_each_recording(files, job, finish, options, n_jobs, scheduler)
        if report and len(page):
            for message in failures.values():
                page.add_failure(message)
            page.save(report)
            console.say(f"Report: {report}")
        if len(rows) > 1:
            _tabulate(pd.DataFrame(rows), out / _TABLE, outputs)
    common.exit_if_any(failures, files)


class _Found(NamedTuple):
    name: str
    about: str
    analysis: Analysis
    page: ReviewPage


@dataclass
class _Job:
    """What is done with each recording, in any process. ``n_shown`` of them share the page."""

    model: Any
    clock: bool
    corrected: bool
    n_shown: int
    out: Path
    endings: tuple[str, ...]
    outputs: Outputs

    def targets(self, name: str) -> list[Path]:
        return [self.out / f"{name}.{ending}" for ending in self.endings]

    def __call__(self, path: Path, source: Source, advance: batch.Advance) -> _Found:
        name, fs, page = str(source.name), source.fs, ReviewPage(self.n_shown)
        self.outputs.check(*self.targets(name))

        def crop(start_s: float, stop_s: float) -> Recording:
            return source.load(round(start_s * fs), round(stop_s * fs))

        with memory_limit(_CACHE_MB):
            analysis = self._analysis(source, advance)
            if self.n_shown:
                title = path.name if name == name_of(path) else name
                page.add(name, analysis, fetcher(self.model, crop), title=title)
        about = f"{analysis.duration_s:.0f} s at {fs:g} Hz, leads {common.channels_taken(source)}"
        return _Found(name, about, analysis, page)

    def _analysis(self, source: Source, advance: batch.Advance) -> Analysis:
        labels = source.annotations if self.corrected else None
        if self.corrected and (labels is None or not (len(labels.beats) or marks_of(labels))):
            raise ValueError(
                f"--corrected found no beat labels. Save {source.name}.labels.csv from the review "
                "page, and put it beside the recording."
            )
        analysis = analyze_stored(source, self.model, Thresholds(), advance)
        if labels is not None:
            analysis = analysis.with_beats(labels)
        if self.clock and source.start_time is None:
            warnings.warn(
                "The file has no start time, so times count from its start.", stacklevel=1
            )
        elif self.clock and source.start_time:
            analysis = analysis.with_clock(source.start_time)
        return analysis


def _write(analysis: Analysis, targets: dict[str, Path]) -> None:
    """Write all the files of a recording, or none. ``targets`` has one for each ending."""
    with staged(next(iter(targets.values()))) as first:
        files = {ending: first.with_name(target.name) for ending, target in targets.items()}
        summary = json.dumps(analysis.summary, indent=2, allow_nan=False)
        files["summary.json"].write_text(summary + "\n", "utf-8")
        analysis.episodes.round(4).round({"bpm": 1}).to_csv(files["episodes.csv"], index=False)
        if _NN in files:
            analysis.nn_intervals.RRI.round(3).to_csv(files[_NN], index=False, header=False)
        release_memory()
        table = analysis.beats[["time_s", "sample", "class", "probability", "quality", "grade"]]
        table = table.round({"time_s": 4, "probability": 3, "quality": 3})
        classes, notes = set(table["class"].unique()), analysis.annotations.notes
        if "rhythm" in files:
            remarks = repeat("") if notes is None else notes
            rows = (
                (sample, symbol, f"p={probability} quality={quality} {grade} {remark}".strip())
                for (_, sample, symbol, probability, quality, grade), remark in zip(
                    table.itertuples(index=False), remarks, strict=False
                )
            )
            write_wfdb_rows(with_vf_marks(rows, analysis), classes, analysis.fs, files["skecg"])
            rhythms = joined([(0, rhythm_notes(analysis)), (0, review_notes(analysis))])
            write_wfdb_annotations(rhythms, analysis.fs, files["rhythm"])
        else:
            table["class"] = table["class"].map({name: as_text(name) for name in classes})
            if notes is not None:
                table["note"] = [as_text(note) for note in notes]
            table.to_csv(files["beats.csv"], index=False)


def _tabulate(table: pd.DataFrame, path: Path, outputs: Outputs) -> None:
    try:
        outputs.claim(path)
    except FileExistsError as error:
        # A second batch in one folder has done its work, and must not fail over this table.
        warnings.warn(f"The table was not written: {error}", stacklevel=1)
    else:
        with staged(path) as temporary:
            table.round(4).to_csv(temporary, index=False, errors="replace")
        console.say(f"Table: {path}")
    console.show(table[list(_TABLE_HEADINGS)].rename(columns=_TABLE_HEADINGS), "Findings")
