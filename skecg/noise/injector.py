"""Adding calibrated noise to recordings."""

from collections.abc import Callable, Iterator, Sequence
from copy import copy
from typing import Any

import numpy as np
from sklearn.utils import check_random_state

from skecg.core import checks
from skecg.core.denoiser import Denoiser, with_aux
from skecg.core.gaps import bridge
from skecg.core.recording import Recording
from skecg.detection.pan_tompkins import PanTompkinsDetector
from skecg.dsp.filters import bandpass, moving_mean, overlapping
from skecg.dsp.resample import resample
from skecg.noise.electrodes import ELECTRODES, electrode_gains
from skecg.noise.models import MODELS, unit_rms
from skecg.noise.seeds import signature
from skecg.noise.sensors import SENSORS, recoil

# Loaders of recorded noise by name. skecg.datasets, a layer above, fills this in.
RECORDED: dict[str, Callable[..., Recording]] = {}


class NoiseInjector(Denoiser):
    """Add noise of a known kind and size.

    As the first step of a pipeline, it turns any search into a stress test. The draw depends only
    on ``random_state`` and the rough shape and size of the samples. So each recording gets noise of
    its own, and the same in every fold, process and processor, whatever its rounding errors. A
    recording's ``rest`` stays clean.

    Parameters
    ----------
    kind : str or Recording, default="motion"
        The simulated kinds are ``"mains"``, ``"white"``, ``"wander"``, ``"motion"`` and
        ``"muscle"`` [1]_ [2]_, their mix ``"mixed"``, and ``"sinusoids"`` [3]_. The recorded kinds
        [4]_ are ``"em"`` (electrode motion), ``"ma"`` (muscle) and ``"bw"`` (wander), or any
        recording of noise. Recorded noise is high-passed at 0.5 Hz and starts at a random time.
    part : {"auto", "train", "test", "all"}, default="auto"
        Which half of ``"em"``, ``"ma"`` or ``"bw"`` to draw from. With ``"auto"``,
        ``fit_transform`` takes the training half and ``transform`` the test half, so a pipeline is
        never fitted on the noise that scores it, but denoises each recording twice. The shipped
        networks have seen the training half. Use ``"train"`` in a search whose winner you will
        score on the test half.
    snr_db : float, default=0
        The signal-to-noise ratio ``10·log10(Σ signal² / Σ noise²)`` outside ``rest``, which is not
        that of WFDB's ``nst``. An offset counts as signal, so high-pass first.
    prmse : float, default=None
        The noise's RMS in percent of the signal's. If given, it replaces ``snr_db``.
    electrode : {"RA", "LA", "LL", "V1", "V2", "V3", "V4", "V5", "V6"}, default=None
        The noise enters through this electrode, by the lead equations, and the SNR is over all
        leads. With None each lead gets noise of its own, at that SNR.
    burst_s : float, default=None
        The mean length of bursts in seconds. With None the noise is continuous.
    duty : float, default=0.5
        The share of the time that bursts take. The SNR is over bursts and lulls together.
    reference : {"impedance", "acceleration"} or list of them, default=None
        Simulated sensors to add to ``aux``.
    reference_error : float, default=0.03
        The sensors' noise, relative to their signal. Their other flaws scale with it. The default
        is nearly perfect; at 0.2 the accelerometer explains about half of the artifact.
    reference_coupling : float, default=1
        The share of the sensors' motion that is the artifact. The rest is like it, but leaves no
        trace in the ECG. A real accelerometer can be as poor as 0.1 or less.
    reference_heartbeat : float, default=0
        The size of each beat's recoil in the sensors, relative to the motion. A sensor on the chest
        feels it, and at rest feels little else.
    random_state : int, RandomState instance or None, default=0
        Seeds the noise.
    fs : float, default=None
        The sampling rate in Hz of bare arrays. Recordings carry their own.
    n_jobs : int, default=None
        How many recordings to work on at once. None means one, and -1 one for each core.

    Attributes
    ----------
    n_features_in_ : int
        The length of the second axis of ``X``. It is set only if ``fit`` is given a bare array.

    See Also
    --------
    skecg.datasets.load_noise : The recorded noises themselves.
    skecg.metrics.snr_scorer : Scores a denoiser on noise from this stage.

    References
    ----------
    .. [1] K. Chen, L. S. Powers and J. M. Roveda, "Noise-invariant component analysis for wearable
       sensor based electrocardiogram monitoring system", SM Journal of Biomedical Engineering 4(1),
       1025, 2018.
    .. [2] G. M. Friesen et al., "A comparison of the noise sensitivity of nine QRS detection
       algorithms", IEEE Transactions on Biomedical Engineering 37(1), 85-98, 1990.
       https://doi.org/10.1109/10.43620
    .. [3] H. Kwon, "System design and motion artifact removal algorithm implementation for
       ambulatory women ECG measurement system: e-Bra system", PhD thesis, University of Arkansas,
       2013. http://scholarworks.uark.edu/etd/873
    .. [4] G. B. Moody, W. K. Muldrow and R. G. Mark, "A noise stress test for arrhythmia
       detectors", Computers in Cardiology 11, 381-384, 1984. The data:
       https://doi.org/10.13026/C2HS3T

    Examples
    --------
    >>> from skecg import NoiseInjector, datasets, metrics
    >>> clean = datasets.simulate(1, duration_s=10, snr_db=None)[0].recordings[0]
    >>> noisy = NoiseInjector(kind="white", snr_db=6).transform(clean)
    >>> round(metrics.snr(clean, noisy), 6)
    6.0
    """

    # Older model files lack these.
    part, reference_coupling, reference_heartbeat = "auto", 1.0, 0.0

    def __init__(
        self,
        *,
        kind: str | Recording = "motion",
        part: str = "auto",
        snr_db: float = 0.0,
        prmse: float | None = None,
        electrode: str | None = None,
        burst_s: float | None = None,
        duty: float = 0.5,
        reference: str | Sequence[str] | None = None,
        reference_error: float = 0.03,
        reference_coupling: float = 1.0,
        reference_heartbeat: float = 0.0,
        random_state: int | None = 0,
        fs: float | None = None,
        n_jobs: int | None = None,
    ) -> None:
        super().__init__(fs=fs, n_jobs=n_jobs)
        self.kind = kind
        self.part = part
        self.snr_db = snr_db
        self.prmse = prmse
        self.electrode = electrode
        self.burst_s = burst_s
        self.duty = duty
        self.reference = reference
        self.reference_error = reference_error
        self.reference_coupling = reference_coupling
        self.reference_heartbeat = reference_heartbeat
        self.random_state = random_state

    def fit_transform(self, X: Any, y: Any = None) -> Any:
        """Add noise to training data, as a pipeline does while it is fitted.

        With ``part="auto"``, recorded noise comes from the training half here, so the result
        differs from that of ``fit(X).transform(X)``.

        Parameters
        ----------
        X : Recording, list of Recording, Beats or array
            The clean signals, as for ``transform``.
        y : None
            Ignored.

        Returns
        -------
        Recording, list of Recording, Beats or ndarray
            The noisy signals, in the form that was given.
        """
        self.fit(X)
        if self.part == "auto" and isinstance(self.kind, str) and self.kind in RECORDED:
            return copy(self).set_params(part="train").transform(X)
        return self.transform(X)

    @property
    def _sensors(self) -> list[str]:
        return [self.reference] if isinstance(self.reference, str) else list(self.reference or ())

    def _check_params(self) -> None:
        if not isinstance(self.kind, Recording):
            checks.one_of(self, "kind", [*MODELS, *RECORDED])
        checks.one_of(self, "part", ("auto", "train", "test", "all"))
        if self.electrode is not None:
            checks.one_of(self, "electrode", ELECTRODES)
        if self.prmse is not None:
            checks.number(self, "prmse", 0)
        checks.number(self, "snr_db", -300, 300)
        checks.number(self, "duty", 0.01, 1)
        checks.number(self, "reference_error", 0)
        checks.number(self, "reference_coupling", 0, 1)
        checks.number(self, "reference_heartbeat", 0)
        checks.positive(self, "burst_s", optional=True)
        checks.require(self, "reference", set(self._sensors) <= set(SENSORS), f"in {list(SENSORS)}")

    def _denoise(self, recording: Recording) -> Recording:
        signal, fs = recording.signal, recording.fs
        seed = check_random_state(self.random_state).randint(2**31)
        rng = np.random.default_rng([seed, *signature(signal)])
        start, stop = (round(time * fs) for time in recording.rest or (0, 0))
        sources = np.empty((1 if self.electrode else len(signal), recording.n_times))
        for row, source in enumerate(self._sources(len(sources), recording, rng)):
            sources[row] = source
        envelope = np.ones(recording.n_times)
        if self.burst_s is not None:
            envelope = self._bursts(self.burst_s, recording, rng)
        envelope[start:stop] = 0
        sources *= envelope
        gains = electrode_gains(self.electrode, recording.leads) if self.electrode else 1.0
        energy = _energies(signal[:, :start]) + _energies(signal[:, stop:])
        noise_energy = gains**2 * _energies(sources)
        if self.electrode:
            energy, noise_energy = energy.sum(keepdims=True), noise_energy.sum(keepdims=True)
        size = 10 ** (-self.snr_db / 20) if self.prmse is None else self.prmse / 100
        gains = gains * size * np.sqrt(energy / np.where(noise_energy > 0, noise_energy, 1))
        sensors = self._sensed(sources, envelope, recording, rng) if self._sensors else {}
        noisy = np.empty_like(signal)
        for _, _, span in overlapping(recording.n_times, 2**15, 0):
            noisy[:, span] = signal[:, span] + gains[:, None] * sources[:, span]
        return with_aux(recording._with(signal=noisy), **sensors)

    def _sensed(
        self, sources: np.ndarray, envelope: np.ndarray, like: Recording, rng: np.random.Generator
    ) -> dict[str, np.ndarray]:
        """Return the channels of each simulated sensor."""
        if (share := self.reference_coupling) < 1:
            harmless = envelope * list(self._sources(len(sources), like, rng))
            parts = ([unit_rms(row) for row in rows] for rows in (sources, harmless))
            sources = np.tensordot(np.sqrt([share, 1 - share]), list(parts), 1)
        beats = PanTompkinsDetector().detect(like) if self.reference_heartbeat else None
        sensors = {}
        for name in self._sensors:
            channels = SENSORS[name](sources, like.fs, self.reference_error, rng)
            if beats is not None:
                size = self.reference_heartbeat * channels.std(axis=1, keepdims=True)
                channels += size * recoil(beats, channels.shape, like.fs, rng)
            sensors[name] = channels.astype(like.signal.dtype)
        return sensors

    def _sources(
        self, n_sources: int, like: Recording, rng: np.random.Generator
    ) -> Iterator[np.ndarray]:
        if isinstance(self.kind, str) and self.kind in MODELS:
            yield from (MODELS[self.kind](like.n_times, like.fs, rng) for _ in range(n_sources))
            return
        noise = self.kind
        if isinstance(noise, str):
            noise = RECORDED[noise](part="test" if self.part == "auto" else self.part)
        channels = bandpass(bridge(noise.signal[:n_sources]), noise.fs, 0.5)
        n_needed = int(like.duration_s * noise.fs) + 2
        for number in range(n_sources):
            channel = channels[number % len(channels)]
            looped = np.concatenate([channel, channel[::-1]])  # Mirrored, so that it has no step.
            part = np.resize(np.roll(looped, -rng.integers(noise.n_times)), n_needed)
            yield resample(part, noise.fs, like.fs, like.n_times)

    def _bursts(self, burst_s: float, like: Recording, rng: np.random.Generator) -> np.ndarray:
        n_cycles = int(2 * like.duration_s * self.duty / burst_s) + 2
        means_s = burst_s * np.array([1 / self.duty - 1, 1])
        edges_s = np.cumsum(rng.uniform(0.5, 1.5, (n_cycles, 2)) * means_s)
        edges_s -= max(edges_s[0] - like.duration_s / 2, 0)  # A short recording gets one too.
        edges = np.clip(np.floor(edges_s * like.fs).astype(int) + 1, 0, like.n_times)
        lengths = np.diff(edges, prepend=0, append=like.n_times)
        return moving_mean(np.repeat(np.arange(len(lengths)) % 2.0, lengths), 0.2 * like.fs)


def _energies(rows: np.ndarray) -> np.ndarray:
    return np.einsum("ij,ij->i", rows, rows, dtype=float)
