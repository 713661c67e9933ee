"""Protocol P5: speed beside the peers, and growth with the length of a recording. Needs Linux."""

import os
import subprocess
import sys
import tempfile
import time
import tracemalloc
import warnings
from functools import partial
from unittest import mock

import numpy as np
import pandas as pd
from joblib.externals.loky import get_reusable_executor
from scipy.signal import butter, lfilter
from sklearn.decomposition import FastICA
from sklearn.model_selection import GridSearchCV, GroupKFold

import skecg
from benchmarks import peers
from benchmarks.common import by_row, publish, run
from benchmarks.protocols import highpassed
from benchmarks.rhythm import day
from skecg.datasets import DS2, load_mitdb, load_ptb, load_record
from skecg.dsp.resample import resample
from skecg.io.writing import write_blocks
from skecg.network.blocks import over_blocks
from skecg.network.maps import blank_maps, run_first
from skecg.network.preprocess import preprocess
from skecg.network.weights import open_weights

TURNS = 30  # A shared machine changes its pace from second to second.


def seconds(function):
    start = time.perf_counter()
    function()
    return time.perf_counter() - start


def megabytes(function):
    tracemalloc.start()
    function()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def race(ours, theirs, repeats=TURNS):
    """Time two calls in turn, warm, and take the best of each."""
    _, *times = [(seconds(ours), seconds(theirs)) for _ in range(repeats + 1)]
    mine, other = np.min(times, axis=0)
    return {
        "skecg (ms)": 1e3 * mine,
        "peer (ms)": 1e3 * other,
        "times faster": f"{other / mine:.2f}",
    }


def ptb_at(fs, *leads):
    source = highpassed(load_ptb("s0014lre").pick(*leads))
    clean = skecg.Recording(
        [resample(lead, 1000, fs) for lead in source.signal], fs, leads=source.leads
    )
    return skecg.NoiseInjector(kind="em", electrode="RA").transform(clean.crop(0, 112))


def kernels():
    import neurokit2
    import padasip

    skecg.configure_cache(memory_mb=0)
    warnings.simplefilter("ignore")
    record = load_record("mitdb", "100").pick(0)
    three, twelve = ptb_at(256, "v2", "v3", "v4"), ptb_at(256, *range(12))
    sensed = skecg.NoiseInjector(reference="impedance").transform(record)

    def cleaned_by(stage, recording):
        copies = [recording.replace() for _ in range(TURNS + 1)]  # A new object is hashed anew.
        return lambda: stage.transform(copies.pop())

    def ica_loop(recording, n_components):
        """Our contrast, tolerance and limit, with the whitening that suits long frames."""
        frames = np.split(recording.signal.T, recording.n_times // 1024)
        ica = FastICA(
            n_components, fun="cube", tol=1e-4, max_iter=100, whiten_solver="eigh", random_state=0
        )
        return lambda: [ica.fit_transform(frame) for frame in frames]

    def lms_loop():
        """The same job from the same arrays. padasip has no sign-error rule, so this is LMS."""
        both = np.vstack([sensed.signal, sensed.aux["impedance"] / 20])
        lead, reference = lfilter(*butter(1, 0.05, "high", fs=sensed.fs), both - both[:, :1])
        taps = padasip.input_from_history(reference, 4)
        return padasip.filters.FilterLMS(4, mu=0.001, w="zeros").run(lead[3:], taps)

    def on_one_thread(function):
        with mock.patch.dict(os.environ, OMP_NUM_THREADS="1"):
            function()

    def detect():
        skecg.NeuralDetector().detect(record)

    def analyze():
        """With the cache as a user has it, but empty."""
        skecg.configure_cache()
        skecg.clear_cache()
        skecg.analyze(record.replace())

    rows = {
        "`FastICADenoiser`, 3 leads; scikit-learn": race(
            cleaned_by(skecg.FastICADenoiser(), three), ica_loop(three, 3)
        ),
        "`FastICADenoiser`, 3 leads, no warm start; scikit-learn": race(
            cleaned_by(skecg.FastICADenoiser(warm_start=False), three), ica_loop(three, 3)
        ),
        "`FastICADenoiser`, 12 leads; scikit-learn": race(
            cleaned_by(skecg.FastICADenoiser(), twelve), ica_loop(twelve, 8)
        ),
        "`TTQAClosedLoop`, 12 leads; scikit-learn's ICA alone": race(
            cleaned_by(skecg.TTQAClosedLoop(), twelve), ica_loop(twelve, 4)
        ),
        "`LMSSignError`; padasip": race(cleaned_by(skecg.LMSSignError(), sensed), lms_loop, 3),
        "`PanTompkinsDetector`; SleepECG": race(
            lambda: skecg.PanTompkinsDetector().detect(record), lambda: peers.sleepecg(record)
        ),
        "`NeuralDetector`, two threads; NeuroKit2": race(detect, lambda: peers.neurokit(record)),
        "`NeuralDetector`, one thread; NeuroKit2": race(
            lambda: on_one_thread(detect), lambda: peers.neurokit(record)
        ),
        "`analyze`; NeuroKit2's `ecg_process`": race(
            analyze, lambda: neurokit2.ecg_process(record.signal[0], 360), 4
        ),
    }
    publish("speed", by_row(rows, "stage; peer"))


def patients():
    """`NeuralDetector` takes longer over a harder recording, and NeuroKit2 does not."""
    leads, detect = (
        [load_record("mitdb", name).pick(0) for name in DS2],
        skecg.NeuralDetector().detect,
    )
    rows = [race(partial(detect, lead), partial(peers.neurokit, lead), 7) for lead in leads]
    ratios = [row["peer (ms)"] / row["skecg (ms)"] for row in rows]
    row = dict(
        zip(("slowest", "median", "fastest"), np.percentile(ratios, [0, 50, 100]), strict=True)
    )
    row["all together"] = sum(r["peer (ms)"] for r in rows) / sum(r["skecg (ms)"] for r in rows)
    publish("speed-patients", by_row({"`NeuralDetector`, two threads": row}, "times faster"), 2)


def search():
    from distributed import LocalCluster

    X, y, groups = load_mitdb("DS1")
    model, grid, folds = skecg.make_beat_classifier(), {"clf__C": [0.3, 1, 3, 10]}, GroupKFold(5)
    skecg.configure_cache()
    table = model[:2].fit_transform(X)

    def searched(model, X, n_jobs=None):
        fit = GridSearchCV(model, grid, cv=folds, n_jobs=n_jobs).fit
        return seconds(lambda: fit(X, y, groups=groups))

    def on_dask():
        options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 2}
        # Dask limits this process to one thread too, through its environment.
        with (
            mock.patch.dict(os.environ),
            LocalCluster(n_workers=1, **options) as cluster,
            skecg.dask_backend(cluster.scheduler_address, X),
        ):
            return searched(model, X)

    searches = {
        "n_jobs=1": partial(searched, model, X, 1),
        "n_jobs=2": partial(searched, model, X, 2),
        "Dask, one worker of two threads": on_dask,
    }

    def turn():
        skecg.clear_cache()
        times = {
            "denoising (s)": seconds(lambda: model[0].transform(X)),
            "features (s)": seconds(lambda: model[:2].fit_transform(X)),
            "fits (s)": searched(model[2:], table),
        }
        for name, timed in searches.items():
            skecg.clear_cache()
            times[name] = timed()
            get_reusable_executor().shutdown()  # Workers have caches of their own.
        print(times, flush=True)
        return times

    best = pd.DataFrame(turn() for _ in range(3)).min()
    parts = best.drop(list(searches))
    rows = {
        name: {"search (s)": best[name], **parts}
        | {
            "× all three": f"{best[name] / parts.sum():.2f}",
            "× denoising and fits": f"{best[name] / parts.drop('features (s)').sum():.2f}",
        }
        for name in searches
    }
    publish("search", by_row(rows))


def long_recording(hours, n_leads=3, aux=()):
    """Repeat twelve simulated minutes."""
    part = skecg.datasets.simulate(1, duration_s=720, snr_db=0)[0].recordings[0]
    repeats = round(5 * hours)
    aux = {name: np.tile(part.aux[name].astype(np.float32), repeats) for name in aux}
    beats = part.annotations.positions + part.n_times * np.arange(repeats)[:, None]
    signal = np.tile(part.signal[:n_leads].astype(np.float32), repeats)
    return skecg.Beats.at(
        skecg.Recording(signal, 250, leads=part.leads[:n_leads], aux=aux), beats.ravel()
    )


def measured(code, *arguments):
    """Return the time and the peak memory of some Python in a new process."""
    peak = "lambda: print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    start = time.perf_counter()
    done = subprocess.run(
        [sys.executable, "-c", f"import atexit; atexit.register({peak}); {code}", *arguments],
        check=True,
        capture_output=True,
        text=True,
    )
    return {
        "seconds": time.perf_counter() - start,
        "peak memory (GB)": int(done.stdout.split()[-1]) * 1024 / 1e9,
    }


def command(line):
    return measured("from skecg.cli.main import app; app()", *line.split())


def commands():
    rows = {
        f"`{code}`": min((measured(code) for _ in range(3)), key=lambda row: row["seconds"])
        for code in ("import sklearn.base, scipy.signal", "import skecg")
    }
    rows |= {f"`skecg {line}`": command(line) for line in ("tune", "tune mitdb")}
    publish("commands", by_row(rows), 2)


def long_files():
    holter, rows = day(), {}
    peer_s = seconds(lambda: [peers.neurokit(holter.pick(row)) for row in range(3)])
    rows["NeuroKit2's cleaning and detection, a day of 3 leads"] = {"seconds": peer_s}
    with tempfile.TemporaryDirectory() as folder:
        skecg.write(holter.crop(0, 600), f"{folder}/warm.edf")  # It compiles the kernels.
        skecg.write(holter, f"{folder}/day.edf")
        write_blocks([holter.pick(0)] * 7, f"{folder}/week.hea")
        command(f"annotate {folder}/warm.edf --out {folder}")
        for verb in ("annotate", "clean"):
            for title, name in (("a day of 3 leads", "day.edf"), ("a week of 1 lead", "week.hea")):
                rows[f"`skecg {verb}`, {title}"] = command(f"{verb} {folder}/{name} --out {folder}")
    publish("long-files", by_row(rows), 2)


def network_pass(recording):
    """Run the first signal network once over each lead, and nothing else."""

    def work(block):
        for lead in recording.signal[:, block[0]]:
            run_first(blank_maps(preprocess(lead, recording.fs)), open_weights())

    over_blocks(work, recording.n_times, recording.fs)


def growth():
    skecg.configure_cache(memory_mb=0)
    classes = [cls for cls in map(vars(skecg).get, skecg.__all__) if hasattr(cls, "transform")]
    left_out = (skecg.Denoiser, skecg.FunctionDenoiser)
    left_out += (skecg.NoiseInvariantWavelet, skecg.RecordingFeatures)  # They take no Beats.
    stages = [cls() for cls in classes if cls not in left_out]
    stages += [skecg.NoiseInjector(kind=kind) for kind in ("mixed", "em")]
    inputs, rows = [long_recording(hours, 2, aux=["impedance"]) for hours in (0.2, 2.4, 24)], {}
    network_s = min(seconds(partial(network_pass, inputs[-1].recordings[0])) for _ in range(2))
    rows["one pass of the first network"] = {"24 h (s)": network_s}
    for stage in stages:
        calls = [
            partial(stage.transform, X.recordings if hasattr(stage, "detect") else X)
            for X in inputs
        ]
        # Tracing memory slows Python down, so time is taken apart from it, once all is warm.
        _, short_mb, long_mb = map(megabytes, calls)
        short_s, long_s = map(seconds, calls[1:])
        rows[f"`{stage!r}`".replace("()", "")] = {
            "24 h (s)": long_s,
            "× the network": f"{long_s / network_s:.2f}",
            "× the time of 2.4 h": long_s / short_s,
            "24 h (MB)": f"{long_mb:.0f}",
            "× the memory": long_mb / short_mb,
        }
    publish("growth", by_row(rows, "stage"))


if __name__ == "__main__":
    run(kernels, patients, search, commands, long_files, growth)
