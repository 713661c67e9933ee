"""Protocol P4: beat classes on new patients, clean and in noise."""

import numpy as np
import pandas as pd

import skecg
from benchmarks.common import by_row, each, publish, run
from benchmarks.findings import inside
from benchmarks.parts import PART
from benchmarks.protocols import highpassed, strip_labels
from skecg.core.labels import map_symbols
from skecg.datasets import DS2, from_recordings, load_mitdb, load_record
from skecg.metrics import ec57
from skecg.metrics.matching import match
from skecg.workflows.chain import detected
from skecg.workflows.classifiers import CLASSIFIERS
from skecg.workflows.ranking import class_table
from skecg.workflows.tuning import DENOISERS


def cells(row, names):
    return {
        f"{name.upper()} Se / +P / F1": " / ".join(
            f"{row[f'{name}_{key}']:.1f}" for key in ("se", "pp", "f1")
        )
        for name in names
    }


def gross(recordings, found, **options):
    return ec57(recordings, found, classes="aami", start_s=0, **options).loc["gross"]


def pretrained():
    def label(name):
        recording, model = load_record("mitdb", name), skecg.pretrained()
        beats = recording.annotations.beats.positions
        return [
            skecg.Annotations(beats, model.predict(skecg.Beats.at(recording, beats))),
            skecg.annotate(model, recording),
            skecg.annotate(model, recording.pick(0)),
        ]

    recordings = [load_record("mitdb", name) for name in DS2]
    found = dict(
        zip(
            ["annotated positions", "own detector", "own detector, first lead only"],
            zip(*each(label, DS2), strict=True),
            strict=True,
        )
    )
    rows, others = {}, [place for place, name in enumerate(DS2) if name != "232"]
    for title, labels in found.items():
        without = gross([recordings[i] for i in others], [labels[i] for i in others])
        rows[title] = cells(gross(recordings, labels), "vs") | {
            "S without record 232": cells(without, "s")["S Se / +P / F1"]
        }
    rows["own detector, by `skecg evaluate mitdb`"] = cells(
        ec57(recordings, found["own detector"]).loc["gross"], "vs"
    )
    publish("p4", by_row(rows))
    truth = from_recordings(recordings)[1]
    given = np.concatenate([labels.symbols for labels in found["annotated positions"]])
    table = pd.crosstab(truth, given).reindex(index=list("NSVFQ"), columns=list("NSVFQ"))
    table = table.fillna(0).astype(int)
    table["F1 (%)"] = 200 * np.diag(table) / (table.sum(axis=0) + table.sum(axis=1))
    publish("p4-classes", table.rename_axis(index="true class, called:", columns=None))


def annotated(database, name):
    recording = load_record(database, name)
    return recording, skecg.annotate(skecg.pretrained(), recording)


def supraventricular():
    names = PART.names("svdb")
    recordings, found = zip(*each(lambda name: annotated("svdb", name), names), strict=True)
    publish("svdb", by_row({f"{len(names)} patients": cells(gross(recordings, found), "vs")}))


def rare_classes():
    def in_tachycardia(name):
        recording, found = annotated("vfdb", name)
        return found.symbols[inside(recording.rhythms, ["VT"], found.positions / recording.fs)]

    def paced(name):
        recording, found = annotated("mitdb", name)
        truth = recording.annotations.positions[recording.annotations.symbols == "/"]
        rows, columns = match(truth, found.positions, 0.15 * recording.fs)
        return np.append(found.symbols[columns], ["missed"] * (len(truth) - len(rows)))

    groups = {
        "found in ventricular tachycardia, vfdb": each(in_tachycardia, PART.names("vfdb")),
        "paced, in records 107 and 217": each(paced, ["107", "217"]),
    }
    rows = {
        title: {"beats": len(labels := np.concatenate(parts))}
        | {f"{label} (%)": 100 * np.mean(labels == label) for label in "NSVFQ"}
        for title, parts in groups.items()
    }
    publish("rare-classes", by_row(rows))


def strips():
    def is_ectopic(strip):
        return np.isin(skecg.annotate(skecg.pretrained(), strip).symbols, list("SVF"))

    def of_record(name):
        recording = load_record("mitdb", name).pick(0)
        cuts = (recording.crop(start_s, start_s + 10) for start_s in range(20, 1790, 30))
        return [is_ectopic(cut) for cut in cuts if set(cut.annotations.beats.symbols) <= set("NLR")]

    normal = [name for name, label in strip_labels("test").items() if label == "N"]
    groups = {
        "10 s of normal beats, DS2": sum(each(of_record, DS2), []),
        "normal handheld strips": each(lambda n: is_ectopic(load_record("cinc2017", n)), normal),
    }
    rows = {
        title: {
            "strips": len(found),
            "first and last beats (%)": 100 * np.mean([s[[0, -1]] for s in found if len(s)]),
            "other beats (%)": 100 * np.concatenate([s[1:-1] for s in found]).mean(),
            "strips with any (%)": 100 * np.mean([s.any() for s in found]),
        }
        for title, found in groups.items()
    }
    publish("strips", by_row(rows, "labelled S, V or F"), 2)


def calibration():
    def judged(job):
        name, snr_db = job
        recording = highpassed(load_record("mitdb", name))
        if snr_db is not None:
            recording = skecg.NoiseInjector(kind="em", snr_db=snr_db).transform(recording)
        found, beats = skecg.annotate(skecg.pretrained(), recording), recording.annotations.beats
        rows, columns = match(beats.positions, found.positions, 0.15 * recording.fs)
        is_right = np.zeros(len(found), bool)
        is_right[columns] = map_symbols(beats.symbols, "aami")[1][rows] == found.symbols[columns]
        return pd.DataFrame({"said": 100 * found.probabilities, "right": 100 * is_right})

    columns = {}
    for title, snr_db in {"clean": None, "at -6 dB": -6}.items():
        table = pd.concat(each(judged, [(name, snr_db) for name in DS2]))
        edges = [0, 60, 80, 90, 99, 100.1]
        names = ["under 60", "60 to 80", "80 to 90", "90 to 99", "over 99"]
        groups = table.groupby(pd.cut(table.said, edges, labels=names), observed=False)
        columns[f"beats, {title}"] = groups.size()
        columns |= {f"{key}, {title} (%)": groups[key].mean() for key in ("said", "right")}
    publish("calibration", pd.DataFrame(columns).rename_axis("probability (%)"))


def adapted(model, X, y):
    """Follow the guide's recipe."""
    features = model[:-1].transform(X)
    for _ in range(20):
        model["clf"].partial_fit(features, y)
    return model


def adaptation():
    def label(name):
        recording = load_record("mitdb", name)
        X, y, _ = from_recordings([recording])
        is_early, model = X.positions < 300 * recording.fs, skecg.pretrained()
        before = skecg.annotate(model, recording)
        return before, skecg.annotate(adapted(model, X[is_early], y[is_early]), recording)

    recordings, found = [load_record("mitdb", name) for name in DS2], each(label, DS2)
    rows = {
        title: cells(ec57(recordings, labels, classes="aami").loc["gross"], "vs")
        for title, labels in zip(("as shipped", "adapted"), zip(*found, strict=True), strict=True)
    }
    publish("adaptation", by_row(rows, "after minute 5"))


def noise_stress():
    """The case study of the TTQA paper."""
    chains = {
        "no denoiser, Pan-Tompkins": ("passthrough", skecg.PanTompkinsDetector()),
        "TTQA, Pan-Tompkins": (skecg.TTQAClosedLoop(), skecg.PanTompkinsDetector()),
        "no denoiser, `NeuralDetector`": ("passthrough", None),
        "`pretrained()`": (skecg.AutoDenoiser(), None),
    }
    levels = (6, 0, -6)

    def label(name):
        clean = highpassed(load_record("mitdb", name))
        return [
            [
                skecg.annotate(
                    skecg.pretrained().set_params(denoise=denoiser), noisy, detector=detector
                )
                for denoiser, detector in chains.values()
            ]
            for noisy in (
                skecg.NoiseInjector(kind="em", snr_db=snr_db).transform(clean) for snr_db in levels
            )
        ]

    recordings, found, rows = [load_record("mitdb", name) for name in DS2], each(label, DS2), []
    for i, snr_db in enumerate(levels):
        for j, chain in enumerate(chains):
            scores = gross(recordings, [labels[i][j] for labels in found])
            rows.append({"SNR": f"{snr_db:+} dB", "chain": chain} | cells(scores, ["qrs", "v"]))
    publish("stress", pd.DataFrame(rows).set_index("SNR"))


def grid():
    def with_noise(split, part):
        X, y, groups = load_mitdb(split)
        noise = skecg.NoiseInjector(kind=skecg.datasets.load_noise(part=part), snr_db=0)
        return noise.transform(skecg.BandpassFilter(high_hz=None).transform(X)), y, groups

    skecg.configure_cache(memory_mb=0)
    data, rows = [with_noise("DS1", "train"), with_noise("DS2", "test")], {}
    for name in ("none", "bandpass", "ica", "wiener", "auto"):
        train, test = (detected(DENOISERS[name], each_split, -1) for each_split in data)
        rows[name] = {}
        for classifier in CLASSIFIERS:
            model = skecg.make_beat_classifier(classifier=classifier)[2:].fit(*train.examples())
            f1 = class_table(test.counts(model, ["V", "S"]))["F1 %"]
            rows[name][classifier] = f"{f1['V']:.1f} / {f1['S']:.1f}"
    publish("grid-noisy", by_row(rows, "V F1 / S F1"))


if __name__ == "__main__":
    run(
        *(pretrained, supraventricular, rare_classes, strips),
        *(calibration, adaptation, noise_stress, grid),
    )
