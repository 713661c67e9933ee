"""What `analyze` finds in new people (P7, and P9 to P11): ``python -m benchmarks.findings``."""

import numpy as np
import pandas as pd
from scipy import signal

import skecg
from benchmarks.common import by_row, counts, each, pooled, publish, run
from benchmarks.events import in_rhythm
from benchmarks.parts import MITDB, PART
from skecg import datasets
from skecg.dsp.filters import bandpass
from training.records import TRAIN, TUNE
from training.rhythm_labels import rhythm_at, strip_rhythm, strips

RACING, ALARMS = ["VT", "VF"], ["AF", "SVT", "VT", "VF", "pause"]
_ECTOPY = {"VPB", "APB", "PVC", "PAC", "extra beats"}


def inside(table, names, times_s):
    """Tell which moments lie in an episode or a rhythm with one of these names."""
    rows = table[table.iloc[:, 0].isin(names)]
    begun = np.searchsorted(np.sort(rows.start_s), times_s, "right")
    return begun > np.searchsorted(np.sort(rows.stop_s), times_s)


def tally(is_true, is_found):
    return [np.sum(is_true & is_found), np.sum(~is_true & is_found), np.sum(is_true & ~is_found)]


def shares(tallies):
    scores = pooled(tallies)
    values = scores.sensitivity, scores.positive_predictivity, scores.f1
    return dict(zip(("Se (%)", "+P (%)", "F1 (%)"), 100 * np.array(values), strict=True))


def is_af(strip):
    episodes = skecg.analyze(strip).episodes
    return episodes.duration_s[episodes.kind == "AF"].sum() > strip.duration_s / 2


def arrests():
    def seconds(recording):
        times_s, episodes = np.arange(0.5, recording.duration_s), skecg.analyze(recording).episodes
        notes = rhythm_at(recording, times_s)
        is_true = np.isin(notes, ["[", "VT", "VF", "VFIB", "VFL"])
        is_other, is_found = ~is_true & (notes != "NOISE"), inside(episodes, RACING, times_s)
        hiding = episodes[episodes.may_hide.str.contains("V")]
        is_flagged = is_found | inside(hiding, ["unreadable"], times_s)
        masks = is_true, is_true & is_found, is_true & is_flagged, is_other, is_other & is_found
        return [mask.sum() for mask in masks]

    rows = {}
    for database in ("cudb", "vfdb"):
        table = np.array(each(seconds, list(PART.recordings(database))))
        true_s, found_s, flagged_s, other_s, false_s = table.sum(axis=0)
        patients = 100 * table[table[:, 0] > 0, 1] / table[table[:, 0] > 0, 0]
        rows[f"`{database}`, {len(table)} patients"] = {
            "labelled (s)": true_s,
            "reported (%)": 100 * found_s / true_s,
            "median patient": np.median(patients),
            "worst patient": patients.min(),
            "reported or suspected (%)": 100 * flagged_s / true_s,
            "other time reported (%)": 100 * false_s / other_s,
        }
    publish("arrests", by_row(rows))


def alarms():
    def answer(job):
        recording, kind, time_s = job
        episodes = skecg.analyze(recording).episodes
        kinds = ["pause"] if kind == "asystole" else RACING
        near = episodes[(episodes.start_s < time_s) & (episodes.stop_s > time_s - 16)]
        is_raised = near.kind.isin(kinds).any()
        return is_raised, not is_raised and near.may_hide.str.contains("|".join(kinds)).any()

    def row(part_names, kinds, is_true):
        recordings, table = datasets.load_cinc2015(part_names)
        chosen = np.flatnonzero(table.kind.isin(kinds) & (table.is_true == is_true))
        jobs = [(recordings[i], *table.iloc[i][["kind", "time_s"]]) for i in chosen]
        raised, suspected = np.sum(each(answer, jobs), axis=0)
        figures = {"alarms": len(jobs), "raised": raised, "raised (%)": 100 * raised / len(jobs)}
        return figures | {"only suspected": suspected}

    names, seen = PART.names("cinc2015"), TRAIN.names("cinc2015") + TUNE.names("cinc2015")
    rows = {
        "true ventricular": row(names, RACING, True),
        "false ventricular": row(names, RACING, False),
        "true asystole": row(names, ["asystole"], True),
        "true asystole, seen in training or tuning": row(seen, ["asystole"], True),
        "false asystole": row(names, ["asystole"], False),
    }
    publish("alarms", by_row(rows))


def atrial_fibrillation():
    def of_record(name):
        record = datasets.load_record("mitdb", name)
        times_s, episodes = (
            record.annotations.beats.positions / record.fs,
            skecg.analyze(record).episodes,
        )
        return tally(
            inside(record.rhythms, ["AFIB", "AFL"], times_s), inside(episodes, ["AF"], times_s)
        )

    handheld, labels, _ = datasets.load_cinc2017(PART.names("cinc2017"))
    rows = {
        "DS2, by beat": shares(each(of_record, MITDB)),
        f"{len(labels)} handheld strips": shares(
            [tally(labels == "A", np.array(each(is_af, handheld)))]
        ),
    }
    publish("af", by_row(rows))


def resting():
    def judge(job):
        database, strip, diagnoses = job
        strip = strip.pick("II", "V1", "V5")
        has_block = bool(diagnoses & {"LBBB", "CLBBB"}) and not diagnoses & _ECTOPY
        classes = skecg.analyze(strip).beats["class"] if has_block else pd.Series()
        return strip_rhythm(database, diagnoses), is_af(strip), len(classes), sum(classes == "V")

    jobs = [(name, *strip) for name in ("chapman", "ptbxl") for strip in strips(PART, name)]
    rhythms, found, n_beats, n_v = map(np.array, zip(*each(judge, jobs), strict=True))
    is_flutter = rhythms == "flutter"
    row = {
        f"AF {name}": value
        for name, value in shares([tally(is_flutter | (rhythms == "AF"), found)]).items()
    }
    row["flutters found"] = f"{found[is_flutter].sum()} of {is_flutter.sum()}"
    row["V in left bundle branch block"] = (
        f"{n_v.sum()} of {n_beats.sum()} beats, in {np.count_nonzero(n_beats)} strips"
    )
    publish("resting", by_row({f"{len(jobs)} strips": row}))


def step_locking(recording):
    """Return how closely the labelled beats keep step with the wearer's strides, from 0 to 1."""
    size, fs = np.linalg.norm(np.nan_to_num(recording.aux["acceleration"]), axis=0), recording.fs
    hz, power = signal.welch(size, fs, nperseg=round(16 * fs))
    cadence_hz = hz[np.argmax(power * ((hz > 1.2) & (hz < 3.5)))]
    phases = np.angle(signal.hilbert(bandpass(size, fs, 0.8 * cadence_hz, 1.2 * cadence_hz)))
    at_beats = np.exp(1j * phases[recording.annotations.beats.positions])
    minutes = np.array_split(at_beats, max(round(recording.duration_s / 60), 1))
    return np.median([np.abs(minute.mean()) for minute in minutes])


def exercise():
    def judge(recording):
        analysis = skecg.analyze(recording)
        summary = analysis.summary
        return {
            "counts": counts(recording, skecg.NeuralDetector().detect(recording)),
            "labels in step with the strides": step_locking(recording),
            "readable (%)": summary["readable_percent"],
            "beats": summary["beats"],
            "ectopic": summary["s_beats"] + summary["v_beats"] + summary["f_beats"],
            "alarms": analysis.episodes.kind.isin(ALARMS).sum(),
        }

    rows = dict(zip(PART.names("wrist"), each(judge, list(PART.recordings("wrist"))), strict=True))
    table = by_row(rows, "`wrist`")
    scores = [100 * pooled([each]).f1 for each in table.counts]
    total = table[["beats", "ectopic", "alarms"]].sum().to_dict()
    total |= {"beat F1 (%)": 100 * pooled(table.pop("counts").tolist()).f1}
    table.insert(0, "beat F1 (%)", scores)
    publish("exercise", pd.concat([table, by_row({"all": total}, "`wrist`")]), 2)


def healthy_days():
    """Real days' beat times, with the beats of patients in sinus rhythm. It is a simulation."""

    def judge(job):
        day, host = job
        beats = day.annotations.beats
        times_s = beats.positions / day.fs + 1
        recording = in_rhythm(datasets.load_record("mitdb", host).crop(0, 600), times_s)
        # Where the database has lost or doubts a beat, or has an ectopic one, the lead is off.
        lead, rr_s = recording.signal[0].copy(), pd.Series(np.diff(times_s))
        is_odd = (rr_s > 1.7 * rr_s.rolling(9, 1, center=True).median()) | (
            beats.symbols[1:] != "N"
        )
        for place in np.flatnonzero(is_odd):
            lead[round((times_s[place] + 0.4) * 360) : round((times_s[place + 1] + 0.4) * 360)] = (
                np.nan
            )
        summary = skecg.analyze(recording.replace(signal=lead)).summary
        found = {kind: summary[f"{kind.lower()}_episodes"] for kind in ("SVT", "AF", "VT", "VF")}
        return found | {"S beats": summary["s_beats"], "days": summary["readable_s"] / 86_400}

    hosts = MITDB if PART is TUNE else ["103", "111", "117", "121", "123", "212"]
    jobs = list(zip(datasets.load_nsrdb(PART.names("nsrdb")), hosts, strict=True))
    table = pd.DataFrame(each(judge, jobs))
    days = table.pop("days")
    rates = table.div(days, axis=0)
    rows = {"all": table.sum() / days.sum(), "median": rates.median(), "worst": rates.max()}
    publish("healthy-days", by_row(rows, f"false findings a day, in {len(jobs)} people"))


def runs():
    """The reference's runs are those that its beat labels give, by the same definitions."""

    def judge(job):
        record = datasets.load_record(*job)
        truth, found = (
            skecg.find_episodes(record.annotations, record.fs),
            skecg.analyze(record).episodes,
        )
        truth = truth[
            ~((truth.kind == "SVT") & inside(record.rhythms, ["AFIB", "AFL"], truth.start_s))
        ]

        def n_met(rows, others):
            return sum(
                ((others.start_s <= r.stop_s) & (others.stop_s >= r.start_s)).any()
                for r in rows.itertuples()
            )

        pairs = [(truth[truth.kind == kind], found[found.kind == kind]) for kind in ("SVT", "VT")]
        return [[len(a), n_met(a, b), len(b), n_met(b, a)] for a, b in pairs]

    rows = {}
    for title, database, names in (("DS2", "mitdb", MITDB), ("`svdb`", "svdb", PART.names("svdb"))):
        sums = np.sum(each(judge, [(database, name) for name in names]), axis=0)
        for kind, (n_true, n_hit, n_found, n_right) in zip(("SVT", "VT"), sums, strict=True):
            rows[f"{kind}, {title}"] = {
                "episodes": n_true,
                "found": n_hit,
                "reported": n_found,
                "true": n_right,
            }
    publish("runs", by_row(rows))


if __name__ == "__main__":
    run(arrests, alarms, atrial_fibrillation, resting, exercise, healthy_days, runs)
