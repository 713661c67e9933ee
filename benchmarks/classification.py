"""Protocol P4: beat classes on new patients, clean and in noise."""

import numpy as np
import pandas as pd

import skecg
from benchmarks.common import by_row, each, publish, run
from benchmarks.protocols import highpassed
from skecg.datasets import DS2, from_recordings, load_mitdb, load_record
from skecg.metrics import ec57
from skecg.workflows.classifiers import CLASSIFIERS
from skecg.workflows.tuning import DENOISERS, class_scores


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
    publish(
        "p4-classes",
        class_scores(
            truth, np.concatenate([labels.symbols for labels in found["annotated positions"]])
        ),
    )


def noise_stress():
    """The case study of the TTQA paper."""
    chains = {
        "no denoiser, Pan-Tompkins": ("passthrough", skecg.PanTompkinsDetector()),
        "TTQA, Pan-Tompkins": (skecg.TTQAClosedLoop(), skecg.PanTompkinsDetector()),
        "no denoiser, `NeuralDetector`": ("passthrough", None),
        "`pretrained()`": (skecg.AutoDenoiser(), None),
    }
    levels = (9, 3, 0, -3, -9)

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
    def score(case):
        name, snr_db = case
        skecg.configure_cache(memory_mb=0)
        tables = []
        for split, part in (("DS1", "train"), ("DS2", "test")):
            X, y, _ = load_mitdb(split)
            if snr_db is not None:
                X = skecg.BandpassFilter(high_hz=None).transform(X)
                X = skecg.NoiseInjector(
                    kind=skecg.datasets.load_noise(part=part), snr_db=snr_db
                ).transform(X)
            tables.append((skecg.make_beat_classifier(DENOISERS[name])[:2].fit_transform(X), y))
        row = {}
        for classifier in CLASSIFIERS:
            model = skecg.make_beat_classifier(classifier=classifier)[2:].fit(*tables[0])
            f1 = class_scores(tables[1][1], model.predict(tables[1][0]))["F1 %"]
            row[classifier] = f"{f1['V']:.1f} / {f1['S']:.1f}"
        return row

    names = [name for name in DENOISERS if name != "lms"]
    for title, snr_db in (("grid-clean", None), ("grid-noisy", 0)):
        rows = each(score, [(name, snr_db) for name in names])
        publish(title, by_row(dict(zip(names, rows, strict=True)), "V F1 / S F1"))


if __name__ == "__main__":
    run(pretrained, noise_stress, grid)
