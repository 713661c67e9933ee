"""A Holter summary beat by beat, in plain Python. It shares no code with skecg's own."""

import itertools
import statistics
from collections import defaultdict

CLASSES = {"N": "NLRBejn", "S": "AaJS", "V": "VEr", "F": "F", "Q": "/fQ?"}


def plain_summary(annotations, fs, duration_s, episodes):
    """Return some figures of the whole recording, and its NN intervals as NeuroKit2 takes them."""

    def spans(*kinds):
        return [(e.start_s, e.stop_s) for e in episodes.itertuples() if e.kind in kinds]

    def overlaps(some, start_s, stop_s):
        return any(a < stop_s and start_s < b for a, b in some)

    blind, abnormal = spans("unreadable", "VF"), spans("AF", "VT", "pause")
    beats = [
        (int(position), name)
        for position, symbol in zip(annotations.positions, annotations.symbols, strict=True)
        for name, symbols in CLASSES.items()
        if symbol in symbols and not overlaps(blind, position / fs, position / fs)
    ]
    intervals, normal, windows, letters = [], [], defaultdict(list), beats[0][1]
    for (before, was), (at, name) in itertools.pairwise(beats):
        if overlaps(blind, before / fs, at / fs):
            letters += f" {name}"
            continue
        letters += name if (at - before) / fs <= 1.5 else f" {name}"
        intervals.append((at - before) / fs)
        windows[at / fs // 10].append(intervals[-1])
        if was == name == "N" and not overlaps(abnormal, before / fs, at / fs):
            normal.append((before, at))
    steps = [at - before for before, at in normal]
    normal = [
        pair
        for i, pair in enumerate(normal)
        if steps[i] <= 1.5 * statistics.median(steps[max(i - 4, 0) : i + 5])
    ]
    rates = [60 / statistics.mean(each) for each in windows.values() if sum(each) >= 5]
    readable_s = duration_s - sum(b - a for a, b in spans("unreadable"))
    while "VFV" in letters:
        letters = letters.replace("VFV", "VVV")
    figures = {
        "readable_s": readable_s,
        "beats": len(beats),
        "min_bpm": min(rates),
        "mean_bpm": 60 / statistics.mean(intervals),
        "max_bpm": max(rates),
        "af_percent": 100 * sum(b - a for a, b in spans("AF")) / readable_s,
        "pause_episodes": sum(rr >= 2.5 for rr in intervals),
        "longest_pause_s": max((rr for rr in intervals if rr >= 2.5), default=None),
        "nn_intervals": len(normal),
    }
    for name in "SV":
        count, key = sum(each == name for _, each in beats), name.lower()
        runs = [len(list(run)) for each, run in itertools.groupby(letters) if each == name]
        figures |= {f"{key}_beats": count, f"{key}_percent": 100 * count / len(beats)}
        figures[f"longest_{key}_run_beats"] = max((n for n in runs if n > 1), default=None)
    nn = {"RRI": [(b - a) / fs * 1000 for a, b in normal], "RRI_Time": [b / fs for _, b in normal]}
    return figures, nn


def neurokit_spectrum(nn):
    """Return NeuroKit2's LF and HF power, as means over the five-minute windows that are full.

    These are the steps of its `hrv_frequency`, with segments of whole seconds. With its own, it
    drops the last quarter of every window whose half is an odd number of samples.
    """
    import neurokit2

    powers = []
    for _, window in nn.groupby(nn.RRI_Time // 300):
        if window.RRI.sum() >= 240_000:
            rri, times_s = window.RRI.to_numpy(), window.RRI_Time.to_numpy()
            even, _, rate = neurokit2.intervals_process(rri, times_s, interpolate=True)
            options = {"window": len(even) / rate // 2, "normalize": False}
            bands = [(0.04, 0.15), (0.15, 0.4)]
            powers.append(neurokit2.signal_power(even, bands, rate, **options).iloc[0].tolist())
    return [statistics.mean(band) for band in zip(*powers, strict=True)]
