"""The experiments of Shoaib et al. on closed-loop ICA."""

import numpy as np
import pandas as pd

import skecg
from benchmarks.common import by_row, each, publish, run
from benchmarks.protocols import p2_cases, p2_snr
from skecg.metrics import heart_rate_error

TTQA = skecg.TTQAClosedLoop


def ceilings(clean, noisy, n_components):
    """Return the SNR of the best cut and of the best subset, chosen with the clean signal known."""
    errors = np.zeros(2)
    for frame in skecg.FastICADenoiser(n_components=n_components).components(noisy)[2:]:
        noise = (noisy.signal - clean.signal)[:, round(1000 * frame.start_s) :][:, :4000]
        # Components are uncorrelated, so removing each changes the error by an amount of its own.
        changes = np.array(
            [
                np.sum((noise - np.outer(a, s)) ** 2)
                for a, s in zip(frame.mixing.T, frame.sources, strict=True)
            ]
        ) - np.sum(noise**2)
        order = np.argsort(skecg.KurtosisVarMean()._ratios(frame.sources, 1000))
        errors += np.sum(noise**2) + np.array(
            [min(np.cumsum(changes[order]).min(), 0), changes[changes < 0].sum()]
        )
    return 10 * np.log10(np.sum(clean.crop(8).signal ** 2) / errors)


def variants():
    stages = {
        "defaults": TTQA(),
        "VarMedian index": TTQA(statistic="median"),
        "VarVar index": TTQA(statistic="variance"),
        "morphological features": TTQA(features="morphological"),
        "static centroid": TTQA(centroid="static"),
        "Markovian centroid": TTQA(centroid="markovian"),
        "ICASSO, 10 restarts": TTQA(n_restarts=10),
        "2 s frames": TTQA(frame_s=2),
        "8 s frames": TTQA(frame_s=8),
        "16 Hz bins": TTQA(bin_hz=16),
        "`margin=0`": TTQA(margin=0),
        "all 8 components": TTQA(n_components=None),
    }

    def score(case):
        scores = {name: p2_snr(case[0], stage.transform(case[1])) for name, stage in stages.items()}
        scores["best cut (oracle)"], scores["best subset (oracle)"] = ceilings(*case, 4)
        scores["best cut of all 8 (oracle)"] = ceilings(*case, None)[0]
        return scores

    cases = {f"12 leads, {snr_db} dB in": p2_cases(snr_db=snr_db) for snr_db in (-9, 0, 9)}
    cases["the paper's 5 leads, 0 dB in"] = p2_cases(("RA", "LA", "LL"), n_leads=5)
    publish(
        "ttqa",
        pd.DataFrame(
            {title: pd.DataFrame(each(score, group)).mean() for title, group in cases.items()}
        ).rename_axis("variant"),
    )


def clean_input_and_heart_rate():
    def score(case):
        clean, noisy = case
        detect = skecg.PanTompkinsDetector().detect
        truth = skecg.NeuralDetector().detect(clean)
        bpm = 60_000 / np.mean(np.diff(truth))
        errors = [
            100 * heart_rate_error(truth, detect(each), 1000) / bpm
            for each in (noisy, TTQA().transform(noisy))
        ]
        return min(p2_snr(clean, TTQA().transform(clean)), 60), *errors

    untouched, before, after = np.mean(each(score, p2_cases(snr_db=-9)), axis=0)
    rows = {
        "clean input, output SNR (dB, capped at 60)": {"ours": untouched, "paper": np.nan},
        "RMS heart-rate error, noisy (%)": {"ours": before, "paper": 47.2},
        "RMS heart-rate error, after TTQA (%)": {"ours": after, "paper": 7.0},
    }
    publish("ttqa-rate", by_row(rows))


if __name__ == "__main__":
    run(variants, clean_input_and_heart_rate)
