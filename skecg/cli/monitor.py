"""``skecg monitor``."""

import json
import sys
import time
from collections import deque
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from itertools import islice
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

from skecg.analysis.episodes import DEADLY
from skecg.analysis.monitor import Monitor, Update
from skecg.cli import common
from skecg.cli.console import say
from skecg.core.inputs import as_rate
from skecg.io.live import LiveRows
from skecg.io.reading import opened
from skecg.io.source import Source
from skecg.plot.prose import moment

_CHUNK_S, _READ_S = 0.1, 600
_STATUS_S = 10.0


def monitor(
    file: Annotated[
        Path | None,
        typer.Argument(help="A recording to replay. By default rows come from standard input."),
    ] = None,
    model: common.Model = None,
    as_json: Annotated[
        bool, typer.Option("--json", help="Write a line of JSON for each beat and each episode.")
    ] = False,
    pace: Annotated[
        float | None,
        typer.Option(min=0.01, help="Replay so many times as fast as life. By default at once."),
    ] = None,
    fs: common.Rate = None,
    unit: common.Unit = None,
    leads: common.Leads = None,
    decimal: common.Decimal = None,
) -> None:
    """Show the rate, the quality and the alarms of a live signal."""
    with common.plain_errors(), ExitStack() as stack:
        fitted = common.model_at(model)
        if file is None or str(file) == "-":
            rate, names, chunks = _from_input(fs, leads or [])
        else:
            options: dict[str, Any] = {"fs": fs, "unit": unit, "leads": leads, "decimal": decimal}
            source, *others = stack.enter_context(opened(file, **options))
            if others:
                raise ValueError(f"{file} holds several recordings. Write out the one to replay.")
            rate, names, chunks = source.fs, list(source.leads), _from_file(source, pace)
        live = Monitor(rate, leads=names, model=fitted)
        say(f"ECG: {', '.join(names)}, at {rate:g} Hz. For research, not diagnosis.", error=True)
        show, n_times = _write_json if as_json else _Display().show, 0
        with suppress(KeyboardInterrupt):
            for chunk in chunks:
                n_times += chunk.shape[1]
                show(live.push(chunk), n_times / rate)
        show(live.flush(), n_times / rate)


def _from_input(fs: float | None, columns: list[str]) -> tuple[float, list[str], Iterator]:
    if fs is None:
        raise ValueError("Rows from standard input need their sampling rate. Pass --fs, in Hz.")
    # A serial line garbles bytes now and then.
    lines = (line.decode("utf-8", "replace") for line in sys.stdin.buffer)
    rows = LiveRows(lines, as_rate(fs), columns)
    samples, size = iter(rows), max(round(_CHUNK_S * fs), 1)
    batches = iter(lambda: list(islice(samples, size)), [])
    return fs, rows.leads, (np.transpose(batch) for batch in batches)


def _from_file(source: Source, pace: float | None) -> Iterator[np.ndarray]:
    size, start_s = max(round(5 * _CHUNK_S * source.fs), 1), time.monotonic()
    for first in range(0, source.n_times, step := round(_READ_S * source.fs)):
        leads = source.load(first, min(first + step, source.n_times)).signal
        for start in range(0, leads.shape[1], size):
            if pace:
                time.sleep(max(start_s + (first + start) / source.fs / pace - time.monotonic(), 0))
            yield leads[:, start : start + size]


def _write_json(update: Update, now_s: float) -> None:
    for kind, table in (("beat", update.beats), ("episode", update.episodes)):
        for row in json.loads(table.to_json(orient="records")) if len(table) else []:
            say(json.dumps({"type": kind, "reported_s": round(now_s, 3)} | row))


class _Display:
    """Prints each episode's start and end, and every ten seconds the rate and the quality."""

    def __init__(self) -> None:
        self._beats: deque[Any] = deque(maxlen=60)
        self._said: dict[int, str] = {}
        self._unreadable: set[int] = set()
        self._next_s = _STATUS_S

    def show(self, update: Update, now_s: float) -> None:
        self._beats.extend(update.beats.itertuples() if len(update.beats) else ())
        for episode in update.episodes.itertuples() if len(update.episodes) else ():
            self._tell(episode, now_s)
        if now_s >= self._next_s:
            self._next_s += _STATUS_S
            say(f"{moment(now_s, None)}  {self._status(now_s)}")

    def _tell(self, episode: Any, now_s: float) -> None:
        name = episode.kind + f", which may hide {episode.may_hide}" * bool(episode.may_hide)
        is_alarm = episode.kind in DEADLY or episode.may_hide
        if self._said.get(episode.number) != name:
            since = moment(episode.start_s, None)
            say(f"{moment(now_s, None)}  {'ALARM: ' if is_alarm else ''}{name}, since {since}")
        self._said[episode.number] = name
        if episode.kind == "unreadable":
            self._unreadable.add(episode.number)
        if not episode.ongoing:
            del self._said[episode.number]
            self._unreadable.discard(episode.number)
            say(f"{moment(now_s, None)}  {episode.kind} ended after {episode.duration_s:.1f} s")

    def _status(self, now_s: float) -> str:
        recent = [beat for beat in self._beats if beat.time_s > now_s - _STATUS_S - 3]
        times_s = np.array([beat.time_s for beat in recent])
        is_usable = np.array([beat.grade != "unusable" for beat in recent], bool)
        rr_s = np.diff(times_s)[is_usable[1:] & is_usable[:-1]]
        rate = f"{60 / rr_s.mean():3.0f} bpm" if len(rr_s) > 1 else "no rate"
        grade = recent[-1].grade if recent else "no beats"
        return ", ".join([rate, grade, *self._said.values()])
