"""Whether readable time can be trusted: ``python -m benchmarks.trust``."""

import numpy as np

import skecg
from benchmarks.ablation import noises
from benchmarks.common import by_row, each, pooled, publish, run
from benchmarks.findings import ALARMS, inside
from benchmarks.parts import MITDB, PART
from benchmarks.protocols import p1_clean, recorded, scaled
from skecg.metrics.matching import match
from training.records import TEST


def _judged(job):
    name, kind, snr_db = job
    clean = p1_clean(name)
    noise = np.resize(recorded(kind) if PART is TEST else noises()[kind], clean.n_times)
    noisy = clean.replace(signal=clean.signal + scaled(noise, clean.signal, snr_db))
    analysis, grades = skecg.analyze(noisy), skecg.signal_quality(noisy).grade
    truth, found = clean.annotations.beats.positions, analysis.annotations.positions
    rows, columns = match(truth, found, 0.15 * clean.fs)
    groups = found[columns], np.delete(found, columns), np.delete(truth, rows)
    in_readable = [np.sum(~inside(analysis.episodes, ["unreadable"], x / clean.fs)) for x in groups]
    own = set(skecg.find_episodes(clean.annotations, clean.fs, vt_bpm=0, svt_bpm=0).kind)
    own |= {"AF"} if clean.rhythms.rhythm.isin(["AFIB", "AFL"]).any() else set()
    n_false = analysis.episodes.kind.isin(set(ALARMS) - own).sum()
    shares = analysis.summary["readable_percent"], 100 * np.mean(grades != "unusable")
    return *in_readable, *map(len, groups), *shares, n_false / clean.duration_s * 3600


def trust():
    rows = {}
    for kind, title in (("handheld", "handheld"), ("em", "electrode motion")):
        for snr_db in (12, 0, -6, -12, -18):
            table = np.array(each(_judged, [(name, kind, snr_db) for name in MITDB]))
            rows[f"{title}, {snr_db} dB".replace("-", "−")] = {
                "beat F1, all time": 100 * pooled(table[:, 3:6]).f1,
                "beat F1, readable time": 100 * pooled(table[:, :3]).f1,
                "readable (%)": table[:, 6].mean(),
                "not graded unusable (%)": table[:, 7].mean(),
                "false findings an hour": table[:, 8].mean(),
            }
    publish("trust", by_row(rows, "noise"))


if __name__ == "__main__":
    run(trust)
