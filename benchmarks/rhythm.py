"""AF from beat times, pauses, the summary and the review page: ``python -m benchmarks.rhythm``."""

import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import signal

import skecg
from benchmarks import common
from benchmarks.common import by_row, each
from benchmarks.events import with_standstill
from benchmarks.findings import inside, shares, tally
from benchmarks.holter import browser, show
from benchmarks.parts import MITDB, PART
from benchmarks.plain_summary import plain_summary
from benchmarks.protocols import highpassed, scaled
from skecg import datasets
from skecg.cli.main import app
from training.records import TEST


def publish(name, table, digits=1):
    common.publish(f"rhythm-{name}", table, digits)


NOISE = "test" if PART is TEST else "train"
AF, VENTRICULAR = ("AFIB", "AFL"), ("VT", "VF", "VFIB", "VFL")


def af_tally(record, episodes):
    times_s = record.annotations.beats.positions / record.fs
    return tally(inside(record.rhythms, AF, times_s), inside(episodes, ["AF"], times_s))


def with_noise(clean, snr_db, part, start=0):
    """Add P6's noise, which repeats where it is too short."""
    from benchmarks.protocols import handheld_noise

    if snr_db is None:
        return clean
    noise = np.resize(np.roll(handheld_noise(part), -start), round(clean.duration_s * 360))
    noise = signal.resample_poly(noise, round(clean.fs), 360)
    return clean.replace(signal=clean.signal + scaled(noise, clean.signal, snr_db))


def first_lead(name):
    return highpassed(datasets.load_record("mitdb", name).pick(0))


def as_detected(positions, fs):
    """Lose 2 % of the beats, add as many at random, and shift all by about 10 ms."""
    rng = np.random.default_rng(0)
    false = rng.uniform(0, positions[-1], len(positions) // 50)
    found = np.append(positions[rng.random(len(positions)) > 0.02], false)
    return np.unique(np.abs(rng.normal(found, 0.01 * fs)).round())


def af_from_times():
    name = "afdb" if PART is TEST else "ltafdb"
    records = getattr(datasets, f"load_{name}")(PART.names(name))
    rows = {}
    for row, spoil in ((name, lambda at, _: at), (f"{name}, simulated errors", as_detected)):
        times = [spoil(record.annotations.beats.positions, record.fs) for record in records]
        start = time.process_time()
        found = [
            skecg.find_episodes(skecg.Annotations(at, np.full(len(at), "N")), record.fs)
            for at, record in zip(times, records, strict=True)
        ]
        pace = (time.process_time() - start) / sum(map(len, times)) * 1e5
        scores = skecg.metrics.episode_scores(records, found).loc["AF"]
        rows[row] = shares(list(map(af_tally, records, found))) | {
            "episode Se (%)": scores.episode_se,
            "episode +P (%)": scores.episode_pp,
            "s per 100,000 beats": pace,
        }
    publish("times", by_row(rows), 2)


def false_alarms():
    def count(job):
        name, snr_db, part = job
        clean = first_lead(name)
        # Any three V beats in a row excuse an episode, whatever their rate and rhythm label.
        truth = skecg.find_episodes(clean.annotations, clean.fs, vt_bpm=0)
        truth = pd.concat([truth, clean.rhythms.rename(columns={"rhythm": "kind"})])
        truth = truth[truth.kind.isin(VENTRICULAR)]
        false = [
            e.kind
            for e in skecg.analyze(with_noise(clean, snr_db, part)).episodes.itertuples()
            if not ((truth.start_s < e.stop_s) & (truth.stop_s > e.start_s)).any()
        ]
        return false.count("VT"), false.count("VF"), clean.duration_s / 3600

    rows = {}
    for row, snr_db in {"clean": None, "0 dB": 0, "-6 dB": -6}.items():
        vt, vf, hours = np.sum(each(count, [(name, snr_db, NOISE) for name in MITDB]), axis=0)
        rows[row] = {"false VT an hour": vt / hours, "false VF an hour": vf / hours}
    publish("false", by_row(rows, "DS2, first lead"), 2)


def normal_minutes(name, speed, most=5):
    """Return minutes of N beats in normal rhythm, played ``speed`` times as fast."""
    record, length_s = first_lead(name), 60 * speed
    parts = (record.crop(at, at + length_s) for at in range(0, 1800, length_s))
    return [
        skecg.Recording(part.signal, part.fs * speed)
        for part in parts
        if set(part.rhythms.rhythm) == {"N"}
        and set(part.annotations.beats.symbols) <= set("NLR")
        and np.diff(part.annotations.beats.positions).max() < 2 * part.fs
    ][:most]


def motion():
    def judge(job):
        analysis = skecg.analyze(with_noise(*job))
        is_quiet = not analysis.episodes.kind.isin(["AF", "VT", "VF", "pause"]).any()
        return 100 * is_quiet, analysis.summary["readable_percent"]

    rows = {}
    for row, speed in {"as recorded": 1, "twice as fast (simulated effort)": 2}.items():
        minutes = [minute for name in MITDB for minute in normal_minutes(name, speed)]
        for snr_db in (0, -6, -12):
            jobs = [(minute, snr_db, NOISE, 21_600 * i) for i, minute in enumerate(minutes)]
            quiet, readable = np.mean(each(judge, jobs), axis=0)
            figures = {"minutes": len(minutes), "no alarm (%)": quiet, "readable (%)": readable}
            rows[f"{row}, {snr_db} dB"] = figures
    publish("motion", by_row(rows, "DS2"))


def standstill(name, length_s):
    record = datasets.load_record("mitdb", name).crop(0, 120)
    lead, blocked = with_standstill(record, 50, length_s)
    beats = record.annotations.beats
    return lead.replace(annotations=beats[~np.isin(beats.positions, blocked)])


def pauses():
    def errors_s(record):
        times_s, episodes = (
            record.annotations.beats.positions / record.fs,
            skecg.analyze(record).episodes,
        )
        found = episodes[episodes.kind == "pause"]
        return [
            (found.duration_s[(found.start_s < b) & (found.stop_s > a)] - (b - a)).abs().min()
            for a, b in zip(times_s, times_s[1:], strict=False)
            if b - a > 3
        ]

    names = ("100", "103") if PART is TEST else ("116", "220")
    groups = {
        "DS2": [datasets.load_record("mitdb", name) for name in MITDB],
        "simulated standstill": [standstill(name, s) for name in names for s in (4, 8, 15)],
    }
    rows = {}
    for row, records in groups.items():
        errors = pd.Series(np.concatenate(each(errors_s, records)))
        rows[row] = {
            "over 3 s": len(errors),
            "reported": errors.count(),
            "within 0.2 s": (errors <= 0.2).sum(),
            "largest error (s)": errors.max(),
        }
    publish("pauses", by_row(rows), 3)


def summary():
    import neurokit2

    rows = []
    for name in MITDB:
        record = datasets.load_record("mitdb", name)
        labels, fs, duration_s = record.annotations, record.fs, record.duration_s
        analysis = skecg.Analysis.from_annotations(labels, fs, duration_s=duration_s)
        ours, (plain, nn) = (
            analysis.summary,
            plain_summary(labels, fs, duration_s, analysis.episodes),
        )
        row = {"plain calculation": max(abs((ours[k] or 0) - (v or 0)) for k, v in plain.items())}
        if ours["rmssd_ms"] is not None:
            theirs = neurokit2.hrv_time(nn).iloc[0]
            for key, unit in {"SDNN": "ms", "RMSSD": "ms", "pNN50": "percent"}.items():
                difference = abs(ours[f"{key.lower()}_{unit}"] - theirs[f"HRV_{key}"])
                row[f"NeuroKit2's {key} ({unit})"] = difference
        rows.append(row)
    publish("summary", by_row({"DS2": pd.DataFrame(rows).max()}, "largest difference from"), 6)


def day():
    """Join DS2's records into 24 h at 250 Hz. The third lead is a mixture, with recorded noise."""
    parts = [highpassed(datasets.load_record("mitdb", name)).signal for name in datasets.DS2]
    leads = np.hstack([signal.resample_poly(part, 25, 36, axis=1) for part in parts])
    noise = np.resize(datasets.load_noise("ma", part="train").signal[0], leads.shape[1])
    leads = np.vstack([leads, leads[0] - leads[1] + 0.3 * noise]).astype(np.float32)
    return skecg.Recording(
        np.tile(leads, 3)[:, : 86_400 * 250], 250, leads=["ECG1", "ECG2", "ECG3"]
    )


def page():
    with tempfile.TemporaryDirectory() as folder, browser() as chromium:
        file, report, times_s = Path(folder, "day.hea"), Path(folder, "day.html"), []
        skecg.write(day(), file)
        app(["annotate", f"{file}", f"--out={folder}", f"--report={report}"], standalone_mode=False)
        for _ in range(3):
            tab, start = chromium.new_page(), time.perf_counter()
            show(tab, report)
            times_s.append(time.perf_counter() - start)
            tab.close()
        row = {"size (MB)": report.stat().st_size / 1e6, "opens in (s)": np.median(times_s)}
    common.publish("rhythm-page", by_row({"24 h of 3 leads at 250 Hz": row}))


if __name__ == "__main__":
    common.run(af_from_times, false_alarms, motion, pauses, summary, page)
