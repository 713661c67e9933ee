"""What the shipped beat network makes of each beat."""

import numpy as np

from skecg.core.gaps import rr_intervals
from skecg.core.leads import find_lead, telling_leads
from skecg.core.recording import Recording
from skecg.detection.base import Detector
from skecg.detection.bundled import UsesWeights
from skecg.features.base import BeatFeatures
from skecg.network.beats import MOST_LEADS, N_FEATURES, beat_windows, describe
from skecg.network.blocks import Block, over_blocks
from skecg.network.legacy import beats as legacy_beats
from skecg.network.legacy import is_legacy
from skecg.network.preprocess import RATE_HZ, preprocess, without_rails
from skecg.network.weights import Source


class NeuralFeatures(BeatFeatures, UsesWeights):
    """Describe each beat by a network that was trained to tell beat classes and rhythms apart.

    The network sees the beat's shape, its difference from its neighbours and from the usual
    beat of the minute around it, and the intervals of that minute. Its last layer
    gives the 64 columns ``neural_0`` to ``neural_63``, from which a classifier learns your own
    labels with few beats. The column ``af`` is the chance that the beat lies in atrial fibrillation
    or flutter. The gain, the polarity and the order of the leads do not matter.

    The network has met the patients that the model card lists, so a search on those flatters it.

    Parameters
    ----------
    lead : str or int, optional
        Use this lead alone. By default up to three are used: II, V1 and V5 where they are present,
        and else the first that are not flat.
    detector : Detector, optional
        Finds the beats if `transform` is given recordings. By default `NeuralDetector`.
    weights : path, optional
        A folder that ``python -m training`` has made. By default the shipped networks are used.
    n_jobs : int, optional
        How many recordings to work on at once.

    Attributes
    ----------
    weights_ : dict
        The checksum of each network that was in use at `fit`.

    See Also
    --------
    pretrained : A classifier that is already fitted to these columns.
    TemplateFeatures : Features of shape that owe nothing to training.

    Notes
    -----
    It was trained on the five classes of [1]_, with Q kept for paced beats.

    References
    ----------
    .. [1] P. de Chazal, M. O'Dwyer and R. B. Reilly, "Automatic classification of heartbeats using
       ECG morphology and heartbeat interval features", IEEE Transactions on Biomedical Engineering
       51(7), 1196-1206, 2004. https://doi.org/10.1109/TBME.2004.827359

    Examples
    --------
    >>> beats = skecg.datasets.simulate(1)[0]
    >>> NeuralFeatures().transform(beats).shape == (len(beats), 65)
    True
    """

    def __init__(
        self,
        *,
        lead: str | int | None = None,
        detector: Detector | None = None,
        weights: Source = None,
        n_jobs: int | None = None,
    ) -> None:
        self.lead = lead
        self.detector = detector
        self.weights = weights
        self.n_jobs = n_jobs

    def _names(self) -> list[str]:
        return [*(f"neural_{number}" for number in range(N_FEATURES)), "af"]

    def _describe(self, recording: Recording, beats: np.ndarray) -> np.ndarray:
        if self.lead is None:
            rows = telling_leads(recording.leads, recording.signal)[:MOST_LEADS]
        else:
            rows = [find_lead(recording.leads, self.lead)]
        rr_s = np.append(np.nan, rr_intervals(recording, beats))
        weights = self._bundle()
        network = legacy_beats.describe if is_legacy(weights) else describe
        return network(_windows(recording, rows, beats), rr_s, weights)


def _windows(recording: Recording, rows: list[int], beats: np.ndarray) -> np.ndarray:
    """Return the network's windows of some leads, shape (n_leads, n_beats, n_samples)."""

    def cut(block: Block) -> list[np.ndarray]:
        outer, _, span = block
        marks = beats[slice(*np.searchsorted(beats, [span.start, span.stop]))] - outer.start
        return [
            beat_windows(preprocess(lead, fs).lead, marks * (RATE_HZ / fs))
            for lead in without_rails(recording.signal[rows, outer], fs)
        ]

    fs = recording.fs
    return np.concatenate(over_blocks(cut, recording.n_times, fs), axis=1)
