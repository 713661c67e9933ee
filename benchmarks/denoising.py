"""Protocols P1 to P3 and P6 beside the peers, and what the denoisers keep and invent."""

from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
from scipy import stats
from sklearn.pipeline import make_pipeline

import skecg
from benchmarks import peers, protocols
from benchmarks.beats import beat_errors, beat_table, beats_of
from benchmarks.common import (
    CAP_DB,
    CONTROL,
    HAS_NETWORKS,
    IS_TRIAL,
    by_row,
    counts,
    each,
    pooled,
    publish,
    run,
    spread,
)
from benchmarks.protocols import NEW_PATIENTS, NOISE_PART, control_snr, p1_clean, p1_noisy
from skecg.datasets import load_noise, load_record
from skecg.datasets.physionet import SPLITS
from skecg.dsp.beats import cut
from skecg.metrics import snr
from skecg.noise.electrodes import electrode_gains

ONE_LEAD = {
    "NeuroKit2": peers.NeuroKitCleaner("neurokit"),
    "NeuroKit2, `biosppy`": peers.NeuroKitCleaner("biosppy"),
    **{
        f"`{cls.__name__}`": cls()
        for cls in (
            skecg.BandpassFilter,
            skecg.WaveletShrinkage,
            skecg.WaveletICA,
            skecg.NoiseInvariantDenoiser,
            skecg.SingleLeadAdaptive,
            skecg.SingleLeadICA,
        )
    },
    "`NoiseExtractor` + `LMSSignError`": make_pipeline(
        skecg.NoiseExtractor(), skecg.LMSSignError(reference="noise")
    ),
    "`NeuralDenoiser`": skecg.NeuralDenoiser(),
    "`AutoDenoiser`": skecg.AutoDenoiser(),
}
SEVERAL_LEADS = {
    "`FastICADenoiser`, `MaxKurtosis`": skecg.FastICADenoiser(selector=skecg.MaxKurtosis()),
    "`FastICADenoiser`, `KurtosisVarMean`": skecg.FastICADenoiser(),
    "`FastICADenoiser`, `RefCorrelation`": skecg.FastICADenoiser(selector=skecg.RefCorrelation()),
    **{
        f"`{cls.__name__}`": cls()
        for cls in (skecg.RedundantICA, skecg.TTQAClosedLoop, skecg.SpatialWienerDenoiser)
    },
}
DETECTORS = {
    "NeuroKit2": peers.neurokit,
    "SleepECG": peers.sleepecg,
    "wfdb XQRS": peers.xqrs,
    "`PanTompkinsDetector`": skecg.PanTompkinsDetector().detect,
    "`NeuralDetector`": skecg.NeuralDetector().detect,
}
NEURAL = ["`NeuralDenoiser`", "`AutoDenoiser`"]


def headline():
    methods = {
        "skecg": (skecg.AutoDenoiser(), DETECTORS["`NeuralDetector`"]),
        "NeuroKit2": (ONE_LEAD["NeuroKit2"], peers.neurokit),
    }

    def score(name, kind, stage, detect):
        clean = p1_clean(name)
        found = [counts(clean, detect(p1_noisy(clean, kind, snr_db))) for snr_db in (0, -6)]
        return snr(clean, stage.transform(p1_noisy(clean, kind))), *found

    rows = []
    for kind, title in (("handheld", "handheld, other people's"), ("em", "electrode motion, met")):
        for method, (stage, detect) in methods.items():
            task = partial(score, kind=kind, stage=stage, detect=detect)
            gains, *found = zip(*each(task, NEW_PATIENTS), strict=True)
            rows.append([title, method, np.mean(gains), *(100 * pooled(one).f1 for one in found)])
        controls = [control_snr(c, p1_noisy(c, kind)) for c in map(p1_clean, NEW_PATIENTS)]
        rows.append([title, "only turned down", np.mean(controls), np.nan, np.nan])
    columns = ["noise", " ", "SNR from 0 dB (dB)", "beat F1 at 0 dB (%)", "at −6 dB (%)"]
    publish("headline", pd.DataFrame(rows, columns=columns).set_index("noise"))


def p1():
    def score(name):
        clean, rows = p1_clean(name), []
        for kind in ("handheld", "em", "ma", "bw", "no noise"):
            noisy = p1_noisy(clean, kind)
            rows.append((CONTROL, kind, min(control_snr(clean, noisy), CAP_DB)))
            for method, stage in ONE_LEAD.items():
                rows.append((method, kind, min(snr(clean, stage.transform(noisy)), CAP_DB)))
        return rows

    table = pd.DataFrame(sum(each(score, NEW_PATIENTS), []), columns=["method", "noise", "snr"])
    table = table.pivot_table("snr", "method", "noise", sort=False)
    publish("p1", table)


def p2_scores(clean, noisy, stages):
    scores = {
        name: protocols.p2_snr(clean, stage.transform(noisy)) for name, stage in stages.items()
    }
    return {CONTROL: protocols.p2_control(clean, noisy)} | scores


def p2():
    scores = each(lambda case: p2_scores(*case, ONE_LEAD | SEVERAL_LEADS), protocols.p2_cases())
    table = pd.DataFrame(scores).mean().sort_values()
    publish("p2", table.rename_axis("method").to_frame("output SNR"))


def p2_patients():
    stages = SEVERAL_LEADS | {name: ONE_LEAD[name] for name in NEURAL if HAS_NETWORKS}

    def score(patient):
        clean, motion = patient
        gains = (electrode_gains(electrode, clean.leads) for electrode in protocols.ELECTRODES)
        cases = (protocols.with_motion(clean, each, motion[0], 0) for each in gains)
        return pd.DataFrame([p2_scores(clean, noisy, stages) for noisy in cases]).mean()

    table = pd.DataFrame(each(score, protocols.resting_patients()))
    rows = {name: spread(table[name], table[CONTROL]) for name in table.mean().sort_values().index}
    rows[CONTROL]["above the control"] = ""
    publish("p2-patients", by_row(rows, "method"))


def p3():
    def score(recording):
        return [counts(recording, detect(recording)) for detect in DETECTORS.values()]

    names = NEW_PATIENTS if IS_TRIAL else SPLITS["all"]
    scores = each(lambda name: score(load_record("mitdb", name).pick(0)), names)
    whole = dict(zip(names, scores, strict=True))
    columns = {"48 records": list(whole.values()), "DS2": [whole[name] for name in NEW_PATIENTS]}
    for title, level in (("6 dB", "06"), ("0 dB", "00"), ("−6 dB", "_6")):
        columns[f"`em`, {title}"] = each(score, protocols.stress_test(level))
    for title, snr_db in (("0 dB", 0), ("−6 dB", -6)):
        noisy = [p1_noisy(p1_clean(name), "handheld", snr_db) for name in NEW_PATIENTS]
        columns[f"handheld, {title}"] = each(score, noisy)
    table = pd.DataFrame(
        {
            title: [100 * pooled(one).f1 for one in np.swapaxes(rows, 0, 1)]
            for title, rows in columns.items()
        },
        index=pd.Index(DETECTORS, name="detector"),
    )
    publish("p3", table, 2)


def ectopic_beats():
    stages = {
        "no denoiser": skecg.BandpassFilter(low_hz=None, high_hz=None),
        **dict(list(ONE_LEAD.items())[5:]),
    }
    stages["`SingleLeadAdaptive`, unprotected"] = skecg.SingleLeadAdaptive(protect_ectopic=False)

    def score(name, kind):
        clean = p1_clean(name)
        noisy = p1_noisy(clean, kind)
        outputs = {method: stage.transform(noisy) for method, stage in stages.items()}
        outputs[CONTROL] = protocols.turned_down(clean, noisy)
        return [beat_errors(clean, output) | {"method": name} for name, output in outputs.items()]

    noisy, clean = (
        beat_table(sum(each(partial(score, kind=kind), NEW_PATIENTS), []))
        for kind in ("em", "no noise")
    )
    publish("ectopic", noisy.assign(**{"the same, with no noise": clean.iloc[:, -1]}))


def fidelity():
    def score(name):
        clean = p1_clean(name)
        beats = beats_of(clean, "N")[1:-1]
        shift = np.zeros(clean.n_times)
        shift[beats[:, None] + np.arange(14, 86)] = np.interp(
            np.arange(72), [0, 8, 50, 71], [0, 0.2, 0.2, 0]
        )
        raised = clean.replace(signal=clean.signal + shift)

        def levels(recording):
            """Return each beat's R height, and its level 110 ms later, over its PR level."""
            windows = cut(recording.signal[0], beats, 30, 44)
            windows = windows - windows[:, :8].mean(axis=1, keepdims=True)
            return np.abs(windows[:, 24:37]).max(axis=1), windows[:, -8:].mean(axis=1)

        rows = []
        for method in ["`BandpassFilter`", "`SingleLeadICA`", *NEURAL]:
            (r, st), (new_r, new_st) = levels(clean), levels(ONE_LEAD[method].transform(clean))
            kept = levels(ONE_LEAD[method].transform(p1_noisy(raised, "em", 6)))[1] - st
            rows.append(
                (
                    method,
                    100 * np.median(np.abs(new_r / r - 1)),
                    1000 * np.median(np.abs(new_st - st)),
                    1000 * np.median(kept),
                )
            )
        return rows

    columns = ["method", "R change (%)", "ST change (µV)", "kept of a 200 µV ST shift"]
    groups = pd.DataFrame(sum(each(score, NEW_PATIENTS), []), columns=columns).groupby(
        "method", sort=False
    )
    low, middle, high = (
        table.map("{:.1f}".format) for table in (groups.min(), groups.median(), groups.max())
    )
    publish("fidelity", middle + " (" + low + " to " + high + ")")


def invented_beats():
    def invented(case):
        recording, start, stop = case
        with TemporaryDirectory() as folder:
            skecg.write(skecg.AutoDenoiser().transform(recording), Path(folder, "cleaned.edf"))
            found = skecg.NeuralDetector().detect(skecg.read(Path(folder, "cleaned.edf")))
        found, quality = found[(found > start) & (found < stop)], skecg.signal_quality(recording)
        grades = quality.grade.to_numpy()[
            np.searchsorted(quality.start_s, found / recording.fs, "right") - 1
        ]
        return (stop - start) / recording.fs / 60, len(found), np.sum(grades != "unusable")

    def paused(name, snr_db):
        clean = p1_clean(name).crop(0, 120)
        beats, signal = clean.annotations.beats.positions, clean.signal.copy()
        place = len(beats) // 2
        start = round(0.4 * beats[place] + 0.6 * beats[place + 1])
        signal = np.insert(signal[0], start, np.full(5 * 360, signal[0, start]))
        return p1_noisy(skecg.Recording(signal, 360), "em", snr_db), start, start + 5 * 360

    alone = {
        f"`{kind}` alone": load_noise(kind, part=NOISE_PART).pick(0) for kind in ("em", "ma", "bw")
    }
    alone["white noise"] = skecg.Recording(np.random.default_rng(0).normal(size=324_000), 360)
    alone["flat line"] = skecg.Recording(np.full(324_000, 0.3), 360)
    cases = {title: [(recording, 0, recording.n_times)] for title, recording in alone.items()}
    cases |= {
        f"5 s pauses, `em` at {snr_db} dB": [paused(name, snr_db) for name in NEW_PATIENTS]
        for snr_db in (6, 0)
    }
    rows = {}
    for title, group in cases.items():
        minutes, n_found, n_passed = np.sum(each(invented, group), axis=0)
        rows[title] = {
            "minutes": minutes,
            "false beats a minute": n_found / minutes,
            "those not graded unusable": n_passed / minutes,
        }
    publish("invented", by_row(rows, "input"), 2)


def quality():
    def score(name):
        clean, tables = p1_clean(name), []
        for snr_db in (24, 12, 6, 0, -6, -12, -18):
            noisy = p1_noisy(clean, "em", snr_db)
            table, found = skecg.signal_quality(noisy), skecg.NeuralDetector().detect(noisy)
            truth = clean.annotations.beats.positions
            pairs = skecg.metrics.matching.match(truth, found, 54)
            wrong = np.concatenate([np.delete(truth, pairs[0]), np.delete(found, pairs[1])])
            n_beats, n_wrong = (np.bincount(each // 1800, minlength=60) for each in (truth, wrong))
            true_db = [
                snr(*(each.crop(t, t + 5) for each in (clean, noisy))) for t in table.start_s
            ]
            tables.append(
                table.assign(injected=snr_db, true_db=true_db, beats=n_beats, wrong=n_wrong)
            )
        return pd.concat(tables)

    table, grades = (
        pd.concat(each(score, NEW_PATIENTS), ignore_index=True),
        ["good", "distorted", "unusable"],
    )
    shares = (
        100
        * pd.crosstab(table.grade, table.injected, normalize="columns").loc[grades].iloc[:, ::-1]
    )
    sums = table.groupby("grade")[["beats", "wrong"]].sum()
    shares.columns = [f"{snr_db} dB" for snr_db in shares.columns]
    publish(
        "quality", shares.assign(**{"missed or false beats (%)": 100 * sums.wrong / sums.beats})
    )
    publish(
        "quality-rank",
        by_row(
            {
                "score": {
                    "rank correlation with the true SNR": stats.spearmanr(
                        table.score, table.true_db
                    )[0]
                }
            }
        ),
        2,
    )


if __name__ == "__main__":
    run(headline, p1, p2, p2_patients, p3, ectopic_beats, fidelity, invented_beats, quality)
