"""The test signals of docs/protocols.md."""

from functools import cache

import numpy as np
from scipy import signal

import skecg
from benchmarks.common import IS_TRIAL
from skecg.datasets import DS1, DS2, load_noise, load_ptb, load_ptbxl, load_record
from skecg.datasets.download import fetch
from skecg.noise.electrodes import electrode_gains

PTB = ("s0010_re", "s0014lre", "s0016lre")
ELECTRODES = ("RA", "LA", "LL", "V2")
TWELVE = ("I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6")
NOISE_PART = "train" if IS_TRIAL else "test"
NOISE_START = 20_000 if IS_TRIAL else 400_000
KNOWN_PATIENTS = ("116", "208", "215") if IS_TRIAL else DS1
NEW_PATIENTS = ("106", "119", "223") if IS_TRIAL else DS2


def highpassed(recording):
    sections = signal.butter(2, 0.5, "high", fs=recording.fs, output="sos")
    return recording.replace(signal=signal.sosfiltfilt(sections, recording.signal))


def strip_labels(part):
    """Return the label of each handheld strip of the "train" or the "test" part, by name."""
    table = fetch("cinc2017", ["REFERENCE-v3.csv"], None) / "REFERENCE-v3.csv"
    rows = np.loadtxt(table, str, delimiter=",").tolist()
    return {name: label for name, label in rows if (int(name[1:]) % 4 == 1) == (part == "test")}


def loud_windows(names):
    """Join the two-second windows in which a handheld strip is over three times its quietest."""
    windows = []
    for name in names:
        lead = highpassed(load_record("cinc2017", name)).signal[0]
        rows = lead[: len(lead) // 600 * 600].reshape(-1, 600)
        sizes = rows.std(axis=1, keepdims=True)
        windows.append((rows / sizes)[sizes[:, 0] > 3 * sizes.min()])
    return signal.resample_poly((np.vstack(windows) * signal.windows.tukey(600, 0.1)).ravel(), 6, 5)


@cache
def handheld_noise(part):
    """Return P6's noise at 360 Hz, from the "train" or the "test" strips that are too noisy."""
    names = [name for name, label in strip_labels(part).items() if label == "~"]
    return highpassed(skecg.Recording(loud_windows(names), 360)).signal[0]


@cache
def recorded(kind, channel=0):
    if kind == "handheld":
        return handheld_noise(NOISE_PART)
    noise = highpassed(load_noise(kind)).signal[channel]
    return noise[NOISE_START : 325_000 if IS_TRIAL else None]


def scaled(noise, clean, snr_db):
    return noise * np.sqrt(np.sum(clean**2) / np.sum(noise**2)) * 10 ** (-snr_db / 20)


def turned_down(clean, noisy):
    """Return the control of every SNR: the noisy signal times the one gain that scores best."""
    gain = np.vdot(clean.signal, noisy.signal) / np.vdot(noisy.signal, noisy.signal)
    return noisy.replace(signal=gain * noisy.signal)


def control_snr(clean, noisy):
    return skecg.metrics.snr(clean, turned_down(clean, noisy))


def p1_clean(name):
    return highpassed(load_record("mitdb", name).pick(0)).crop(300, 600)


def p1_noisy(clean, kind, snr_db=0):
    if kind == "no noise":
        return clean
    return clean.replace(
        signal=clean.signal + scaled(recorded(kind)[: clean.n_times], clean.signal, snr_db)
    )


def with_motion(clean, gains, motion, snr_db):
    """Add rows of noise at 360 Hz after the ``rest``. ``gains`` takes them to the leads."""
    start = round(clean.rest[1] * clean.fs)
    n_read = round((clean.duration_s - clean.rest[1] + 2) * 360)
    sources = signal.resample_poly(np.atleast_2d(motion)[:, :n_read], round(clean.fs), 360, axis=1)
    artifact = np.reshape(gains, (clean.n_leads, -1)) @ sources[:, : clean.n_times - start]
    noise = scaled(artifact, clean.signal[:, start:], snr_db)
    return clean.replace(signal=clean.signal + np.pad(noise, [(0, 0), (start, 0)]))


def p2_clean(name):
    recording = highpassed(load_ptb(name).pick(*range(12))).crop(0, 36)
    return recording.replace(rest=(0, 8), leads=TWELVE)


def p2(name, electrode, snr_db=0, n_leads=12, motion=None):
    """Return the clean and the noisy recording. ``motion`` replaces the protocol's noise."""
    clean = p2_clean(name).pick(*range(n_leads))
    motion = recorded("em") if motion is None else motion
    return clean, with_motion(clean, electrode_gains(electrode, clean.leads), motion, snr_db)


def p2_cases(electrodes=ELECTRODES, **options):
    return [p2(name, electrode, **options) for name in PTB for electrode in electrodes]


@cache
def resting_patients():
    """Return twelve clean leads of each PTB-XL test patient, and a stretch of `em` for each."""
    recordings, table = load_ptbxl("local")
    if not recordings:
        raise FileNotFoundError("No PTB-XL record is here. See docs/protocols.md, P2.")
    firsts = {}
    for recording in recordings:
        if (int(recording.subject) % 6 == 1) != IS_TRIAL and not table.is_noisy[recording.name]:
            firsts.setdefault(recording.subject, recording)
    chosen = list(firsts.values())[: 6 if IS_TRIAL else None]
    motion = np.array([recorded("em", channel) for channel in (0, 1)])
    starts = np.linspace(0, motion.shape[1] - 12 * 360, len(chosen)).astype(int)
    return [
        (highpassed(twelve_leads(recording)).replace(rest=(0, 4)), motion[:, start:][:, : 12 * 360])
        for recording, start in zip(chosen, starts, strict=True)
    ]


def twelve_leads(recording):
    """Derive the other limb leads from I and II."""
    one, two, *chest = recording.pick("I", "II", *TWELVE[6:]).signal
    limbs = [one, two, two - one, -(one + two) / 2, one - two / 2, two - one / 2]
    return skecg.Recording(limbs + chest, recording.fs, leads=TWELVE, name=recording.name)


def after_rest(recording):
    return recording.crop(recording.rest[1])


def p2_snr(clean, cleaned):
    return skecg.metrics.snr(after_rest(clean), cleaned.crop(clean.rest[1]))


def p2_control(clean, noisy):
    return control_snr(after_rest(clean), after_rest(noisy))


def stress_test(level):
    """Return the first lead of 118e and 119e, in the half whose noise is not trained on."""
    span_s = (0, 325_000 / 360) if IS_TRIAL else (325_000 / 360,)
    return [load_record("nstdb", f"{name}e{level}").pick(0).crop(*span_s) for name in (118, 119)]
