"""The experiments of Shoaib et al. on closed-loop ICA."""

from functools import partial

import numpy as np
import pandas as pd
from sklearn.pipeline import make_pipeline, make_union
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

import skecg
from benchmarks.beats import Told, agreed_beats, training_sample
from benchmarks.common import CAP_DB, CONTROL, by_row, each, publish, run, spread
from benchmarks.protocols import (
    ELECTRODES,
    KNOWN_PATIENTS,
    NEW_PATIENTS,
    PTB,
    after_rest,
    highpassed,
    p2_clean,
    p2_control,
    p2_snr,
    recorded,
    resting_patients,
    with_motion,
)
from skecg.datasets import from_recordings, load_record
from skecg.metrics import ec57, heart_rate_error, snr
from skecg.noise.electrodes import electrode_gains

TTQA = skecg.TTQAClosedLoop
FIVE, THREE = ("I", "II", "III", "aVR", "aVL"), ("I", "II", "V2")
detect = skecg.PanTompkinsDetector().detect


def through(electrodes, leads=None, snr_db=0):
    """Return what makes a patient's cases, in which each electrode moves in turn."""

    def cases(clean, motion):
        clean = clean.pick(*(leads or clean.leads))
        gains = (electrode_gains(electrode, clean.leads) for electrode in electrodes)
        return [(clean, with_motion(clean, each, motion[0], snr_db)) for each in gains]

    return cases


def directly(n_channels):
    """Return what adds the noise record's first channels to the five leads, which take turns."""

    def cases(clean, motion):
        clean, gains = clean.pick(*FIVE), np.eye(n_channels)[np.arange(5) % n_channels]
        return [(clean, with_motion(clean, gains, motion[:n_channels], 0))]

    return cases


SETTINGS = {
    "12 leads": through(ELECTRODES),
    "5 leads": through(("RA", "LA", "LL"), FIVE),
    "5 leads, one noise added directly": directly(1),
    "5 leads, two noises added directly": directly(2),
}


def one_patient(setting):
    motion = np.array([recorded("em", channel) for channel in (0, 1)])
    return [case for name in PTB for case in setting(p2_clean(name), motion)]


def holter(name):
    return highpassed(load_record("mitdb", name))


def mean_snr(stage, cases):
    return np.mean([p2_snr(clean, stage.transform(noisy)) for clean, noisy in cases])


def mean_control(cases):
    return np.mean([p2_control(*case) for case in cases])


def oracles(clean, noisy, n_components):
    """Return the stages that take the best cut and the best subset, with the clean signal known."""
    ica = partial(skecg.FastICADenoiser, n_components=n_components)
    cuts, subsets, size = [], [], round(4 * clean.fs)
    for frame in ica().components(noisy):
        noise = (noisy.signal - clean.signal)[:, round(clean.fs * frame.start_s) :][:, :size]
        # Components are uncorrelated, so removing each changes the error by an amount of its own.
        parts = frame.mixing.T[:, :, None] * frame.sources[:, None]
        changes = np.sum((noise - parts) ** 2, axis=(1, 2)) - np.sum(noise**2)
        order = np.argsort(skecg.KurtosisVarMean()._ratios(frame.sources, clean.fs))
        n_cut = np.argmin(np.cumsum([0, *changes[order]]))
        cuts.append(np.argsort(order) >= n_cut)
        subsets.append(changes >= 0)
    return ica(selector=Told(kept=cuts)), ica(selector=Told(kept=subsets))


def variants():
    stages = {
        "defaults": TTQA(),
        "VarMedian index": TTQA(statistic="median"),
        "VarVar index": TTQA(statistic="variance"),
        "morphological features": TTQA(features="morphological"),
        "ICASSO, 10 restarts": TTQA(n_restarts=10),
        "`steady_level=False`": TTQA(steady_level=False),
        "no guard (`margin=0`)": TTQA(margin=0),
        "all components": TTQA(n_components=None),
    }

    def score(case):
        cut, subset = oracles(*case, 4)
        ceilings = {"best cut (oracle)": cut, "best subset (oracle)": subset}
        scores = {name: mean_snr(stage, [case]) for name, stage in (stages | ceilings).items()}
        return {CONTROL: p2_control(*case)} | scores

    settings = {f"12 leads, {db} dB in": through(ELECTRODES, snr_db=db) for db in (-9, 9)}
    columns = {
        title: pd.DataFrame(each(score, one_patient(setting))).mean()
        for title, setting in (settings | SETTINGS).items()
    }
    publish("ttqa", pd.DataFrame(columns).rename_axis("variant"))


def patients():
    def score(setting, patient):
        cases = setting(*patient)
        ceiling = np.mean([mean_snr(oracles(*case, 4)[1], [case]) for case in cases])
        snrs = (mean_snr(stage, cases) for stage in (TTQA(), TTQA(margin=0)))
        return *snrs, mean_control(cases), ceiling

    rows = {}
    for title, setting in SETTINGS.items():
        scores = each(partial(score, setting), resting_patients())
        snrs, unguarded, controls, ceilings = np.transpose(scores)
        rows[title] = {CONTROL: controls.mean()} | spread(snrs, controls)
        rows[title] |= {"no guard": unguarded.mean(), "best subset (oracle)": ceilings.mean()}
    publish("ttqa-patients", by_row(rows, "SNR from 0 dB"))


def windows():
    sweeps = {
        "`frame_s`": [(value, TTQA(frame_s=value)) for value in (2, 4, 8, 12)],
        "`bin_hz`": [(value, TTQA(bin_hz=value)) for value in (0.5, 2, 8, 32)],
        "`beat_s`": [
            (value, TTQA(features="morphological", beat_s=value)) for value in (0.1, 0.2, 0.33, 0.8)
        ],
    }
    groups = {title: one_patient(SETTINGS[title]) for title in ("12 leads", "5 leads")}
    rows = {CONTROL: {"values": ""} | {title: mean_control(g) for title, g in groups.items()}}
    for name, sweep in sweeps.items():
        rows[name] = {"values": " / ".join(f"{value:g}" for value, _ in sweep)} | {
            title: " / ".join(f"{mean_snr(stage, cases):.1f}" for _, stage in sweep)
            for title, cases in groups.items()
        }
    publish("ttqa-windows", by_row(rows, "parameter"))


def centroids():
    twelve, five = (one_patient(SETTINGS[title]) for title in ("12 leads", "5 leads"))
    rows = {CONTROL: (f"{mean_control(twelve):.1f}", f"{mean_control(five):.1f}", "", "")}
    for centroid in ("dynamic", "markovian", "static"):
        stage = TTQA(centroid=centroid)
        noisy = pd.concat(each(lambda case, s=stage: s.trace(case[1])[2:], five)).distance
        long = pd.concat(each(lambda n, s=stage: s.trace(holter(n)), KNOWN_PATIENTS)).distance
        rows[f"`{centroid}`"] = (
            *(f"{mean_snr(stage, cases):.1f}" for cases in (twelve, five)),
            *(f"{each.mean():.3f} ± {each.std():.3f}" for each in (noisy, long)),
        )
    columns = ["SNR, 12 leads (dB)", "SNR, 5 leads (dB)"]
    columns += ["distance, 5 leads (mV)", "distance, Holter (mV)"]
    publish("ttqa-centroids", by_row(rows, "centroid").set_axis(columns, axis=1))


def clean_input():
    def score(stage, clean):
        cuts = stage.trace(clean).cut
        return min(snr(clean, stage.transform(clean)), CAP_DB), 100 * np.mean(cuts > 0)

    resting = [clean for clean, _ in resting_patients()]
    holters = [holter(name).crop(300, 600) for name in NEW_PATIENTS]
    cases = {
        "PTB-XL, 12 leads": (TTQA(), resting),
        "PTB-XL, 5 leads": (TTQA(), [clean.pick(*FIVE) for clean in resting]),
        "Holter, 2 leads": (TTQA(), holters),
        "Holter, 2 leads, no guard": (TTQA(margin=0), holters),
    }
    rows = {}
    for title, (stage, group) in cases.items():
        snrs, cut = np.transpose(each(partial(score, stage), group))
        rows[title] = {
            "mean SNR (dB)": snrs.mean(),
            "lowest": snrs.min(),
            "records under 25 dB": f"{np.sum(snrs < 25)} of {len(snrs)}",
            "frames cut (%)": cut.mean(),
        }
    publish("ttqa-clean", by_row(rows, "input"))


def heart_rate():
    """Only the electrodes of lead II move, since that is the lead in which beats are found."""

    def score(case):
        clean, noisy = case
        truth = agreed_beats(after_rest(clean))
        if truth is None:
            return np.full(3, np.nan)
        bpm = 60 * clean.fs / np.mean(np.diff(truth))
        outputs = noisy, TTQA(steady_level=False).transform(noisy), TTQA().transform(noisy)
        found = (detect(output.crop(clean.rest[1])) for output in outputs)
        return [100 * heart_rate_error(truth, beats, clean.fs) / bpm for beats in found]

    moving, groups = ("RA", "LL"), {}
    for snr_db in (0, -9, -15):
        groups[f"PTB, 3 leads, {snr_db} dB in"] = one_patient(through(moving, THREE, snr_db))
    groups["PTB, 5 leads, -9 dB in"] = one_patient(through(moving, FIVE, -9))
    groups["PTB, 12 leads, -9 dB in"] = one_patient(through(moving, None, -9))
    for snr_db in (0, -9):
        setting = through(moving, THREE, snr_db)
        cases = [case for patient in resting_patients() for case in setting(*patient)]
        groups[f"PTB-XL, 3 leads, {snr_db} dB in"] = cases
    rows = {"the paper: 3 leads, exercise": ("", 47.2, np.nan, 7.0, np.nan, np.nan)}
    for title, group in groups.items():
        errors = pd.DataFrame(each(score, group)).dropna()
        rows[title] = (str(len(errors)), *errors.mean(), errors[2].median(), errors[2].max())
    columns = ["cases", "noisy", "TTQA, level not steadied", "TTQA", "its median", "its worst"]
    publish("ttqa-rate", by_row(rows, "RMS error of the heart rate (%)").set_axis(columns, axis=1))


def arrhythmia():
    """Table II, with a classifier that is fitted on clean beats and knows nothing of noise."""
    X, y, _ = from_recordings([holter(name) for name in KNOWN_PATIENTS])
    features, rows = make_union(skecg.RRFeatures(), skecg.TemplateFeatures()), training_sample(y)
    model = make_pipeline(features, StandardScaler(), SVC()).fit(X[rows], y[rows])

    def labelled(recording):
        beats = skecg.Beats.at(recording, detect(recording))
        return skecg.Annotations(beats.positions, model.predict(beats))

    def label(name):
        clean = holter(name).crop(0, 660).replace(rest=(0, 60))
        motion = np.array([recorded("em", channel) for channel in (0, 1)])
        inputs = [
            clean,
            with_motion(clean, np.ones(2), motion[0], -9),
            with_motion(clean, np.eye(2), motion, -9),
        ]
        return clean, [labelled(x) for given in inputs for x in (given, TTQA().transform(given))]

    truths, found = zip(*each(label, NEW_PATIENTS), strict=True)
    keys, cells = ["qrs_se", "qrs_pp", "v_se", "v_pp"], []
    for labels in zip(*found, strict=True):
        cells.append(ec57(truths, labels, start_s=60).loc["gross", keys].to_numpy(float))
    pairs = {
        "the paper, no noise": ([99.78, 99.87, 93.43, 98.25], [99.78, 99.87, 93.43, 98.51]),
        "the paper, -9 dB": ([90.56, 90.64, 84.79, 89.41], [99.69, 99.78, 93.34, 98.42]),
        "ours, no noise": cells[:2],
        "ours, -9 dB, one noise in both leads": cells[2:4],
        "ours, -9 dB, a noise in each lead": cells[4:],
    }
    rows = {
        title: [f"{before:.1f} → {after:.1f}" for before, after in zip(*pair, strict=True)]
        for title, pair in pairs.items()
    }
    table = by_row(rows, "before → after TTQA (%)")
    publish("ttqa-arrhythmia", table.set_axis(["QRS Se", "QRS +P", "V Se", "V +P"], axis=1))


if __name__ == "__main__":
    run(variants, patients, windows, centroids, clean_input, heart_rate, arrhythmia)
