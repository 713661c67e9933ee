"""The live monitor beside `analyze`: ``python -m benchmarks.monitor``. Needs Linux."""

import os
import time
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd

import skecg
from benchmarks.common import by_row, each, publish, run
from benchmarks.events import with_standstill
from benchmarks.findings import RACING
from benchmarks.parts import MITDB, PART
from benchmarks.rare_events import SINUS
from benchmarks.rhythm import day
from skecg.datasets import load_cinc2015, load_record
from skecg.metrics.matching import match
from training.records import TEST
from training.rhythm_labels import rhythm_at


def replay(recording, chunk_s=0.25, **options):
    """Return the beats and each episode's last row, with the time at which each was first told."""
    monitor = skecg.Monitor(recording.fs, leads=recording.leads, **options)
    size, tables = max(round(chunk_s * recording.fs), 1), ([], [])
    for start in range(0, recording.n_times + size, size):
        chunk = recording.signal[:, start : start + size]
        update = monitor.push(chunk) if chunk.size else monitor.flush()
        told_s = min(start + size, recording.n_times) / recording.fs
        for parts, table in zip(tables, update, strict=True):
            parts += [table.assign(told_s=told_s)] if len(table) or not parts else []
    beats, rows = (
        pd.concat([p for p in parts if len(p)] or parts, ignore_index=True) for parts in tables
    )
    rows["told_s"] = rows.groupby("number").told_s.transform("first")
    return beats, rows.drop_duplicates("number", keep="last").sort_values("start_s")


def n_false(episodes, true_spans):
    """Count the deadly episodes that lie over 3 s from every true one."""
    rows = episodes[episodes.kind.isin([*RACING, "pause"])]
    starts_s, stops_s = np.reshape(true_spans, (-1, 2)).T
    return sum(
        not ((starts_s < r.stop_s + 3) & (stops_s > r.start_s - 3)).any() for r in rows.itertuples()
    )


def agreement():
    def judge(name):
        record = load_record("mitdb", name)
        (beats, episodes), whole = replay(record), skecg.analyze(record)
        rows, columns = match(
            whole.beats["sample"].to_numpy(), beats["sample"].to_numpy(), 0.05 * record.fs
        )
        is_same = whole.beats["class"].to_numpy()[rows] == beats["class"].to_numpy()[columns]
        truth = skecg.find_episodes(record.annotations, record.fs, vt_bpm=0, pause_s=2.3)
        true_spans = truth[truth.kind.isin([*RACING, "pause"])][["start_s", "stop_s"]].to_numpy()
        false = [n_false(each, true_spans) for each in (episodes, whole.episodes)]
        n_beats = len(whole.beats) + len(beats) - len(rows)
        return (
            is_same.sum(),
            n_beats,
            (beats.told_s - beats.time_s).max(),
            *false,
            record.duration_s / 3600,
        )

    same, n_beats, delays_s, live, offline, hours = np.transpose(each(judge, MITDB))
    row = {
        "same label (%)": 100 * same.sum() / n_beats.sum(),
        "worst patient (%)": 100 * np.min(same / n_beats),
        "longest delay of a beat (s)": delays_s.max(),
        "false alarms an hour": live.sum() / hours.sum(),
        "the same, by `analyze`": offline.sum() / hours.sum(),
    }
    publish("monitor", by_row({"DS2": row}), 2)


def delays():
    def of_fibrillation(recording):
        times_s, episodes = np.arange(0, recording.duration_s, 0.1), replay(recording)[1]
        is_vf = rhythm_at(recording, times_s) == "["
        spans = times_s[0] + np.flatnonzero(np.diff(is_vf, prepend=0, append=0)).reshape(-1, 2) / 10
        return [_delay(episodes, RACING, *span) for span in spans]

    def of_standstill(name):
        record = load_record("mitdb", name).crop(0, 120)
        stopped, blocked = with_standstill(record, 80, 30)
        beats = record.annotations.beats.positions
        last_s = beats[beats < blocked[0]].max() / record.fs
        return [_delay(replay(stopped.crop(0, 108))[1], ["pause"], last_s, 108)]

    def of_asystole(recording):
        pauses = skecg.analyze(recording).episodes.query("kind == 'pause' and duration_s > 4")
        episodes = replay(recording)[1]
        return [_delay(episodes, ["pause"], row.start_s, row.stop_s) for row in pauses.itertuples()]

    recordings, alarms = load_cinc2015("local")
    stops = [each for each in recordings if tuple(alarms.loc[each.name][:2]) == ("asystole", True)]
    groups = {
        "fibrillation, `cudb`": each(of_fibrillation, list(PART.recordings("cudb"))),
        "standstill, simulated": each(of_standstill, SINUS if PART is TEST else MITDB),
        "asystole, `cinc2015`, nearly all seen in training": each(of_asystole, stops),
    }
    rows = {}
    for title, parts in groups.items():
        delays_s = np.concatenate(parts)
        rows[title] = {"events": len(delays_s), "alarmed": np.isfinite(delays_s).sum()}
        rows[title] |= {"median delay (s)": np.median(delays_s)}
        rows[title] |= {"longest (s)": delays_s[np.isfinite(delays_s)].max()}
    publish("monitor-delays", by_row(rows))


def _delay(episodes, kinds, start_s, stop_s):
    """Return when an alarm that covers some of an event was first told; 0 if it already was."""
    rows = episodes[
        episodes.kind.isin(kinds) & (episodes.start_s < stop_s) & (episodes.stop_s > start_s + 0.5)
    ]
    return max(rows.told_s.min() - start_s, 0) if len(rows) else np.inf


def cost():
    holter, rows = day(), {}
    size, monitor = round(holter.fs / 5), skecg.Monitor(holter.fs)
    with mock.patch.dict(os.environ, OMP_NUM_THREADS="1"):
        for hour in range(24):
            leads, start = holter.crop(3600 * hour, 3600 * hour + 3600).signal, time.process_time()
            for first in range(0, leads.shape[1], size):
                monitor.push(leads[:, first : first + size])
            resident_kb = Path("/proc/self/status").read_text().split("VmRSS:")[1].split()[0]
            rows[hour] = {"load": (time.process_time() - start) / 36, "mb": int(resident_kb) / 1e3}
    table = by_row(rows)
    row = {
        "of one core (%)": table.load.mean(),
        "in the hardest hour (%)": table.load.max(),
        "growth of memory from hour 2 to 24 (MB)": table.mb.iloc[-1] - table.mb.iloc[1],
    }
    publish("monitor-cost", by_row({"a day of 3 leads, in chunks of 0.2 s": row}))


if __name__ == "__main__":
    run(agreement, delays, cost)
