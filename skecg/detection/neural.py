"""Beat detection by the shipped networks."""

import numpy as np

from skecg.core import checks
from skecg.core.recording import Recording, lead_index
from skecg.detection.base import Detector
from skecg.detection.bundled import UsesWeights
from skecg.network.blocks import Block, joined_beats, over_blocks
from skecg.network.inference import infer_from_main_lead
from skecg.network.marks import find_beats
from skecg.network.peaks import LOWEST_CHANCE
from skecg.network.preprocess import without_rails
from skecg.network.weights import Source


class NeuralDetector(Detector, UsesWeights):
    """Find beats with the U-Nets [1]_ of `NeuralDenoiser`.

    They take any rate from 100 Hz to 2 kHz, and any gain or polarity. A far smaller network goes
    first, and settles the stretches whose beats are plain. A doubtful wave is judged again beside
    the patient's own beats from the minutes around. Where the main lead is noisy, in doubt or
    pauses, the other leads are asked too, each by its quality. There are no beats in ventricular
    fibrillation, on an amplifier's rail, or where all is in doubt for seconds on end.

    Parameters
    ----------
    lead : str or int, optional
        Use this lead alone. By default all are used, and marks lie on the R peak of MLII or II,
        else of the first.
    threshold : float, default=0.5
        The lowest chance, by the network, that counts as a beat. One that comes on time in a
        regular rhythm needs less.
    max_bpm : float, default=300
        The highest heart rate. Above 300, the signal is slowed down as for a small animal.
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
    PanTompkinsDetector : Several times faster, and as good on clean signal.
    annotate : Denoises, detects and classifies in one call.

    References
    ----------
    .. [1] O. Ronneberger, P. Fischer and T. Brox, "U-Net: convolutional networks for biomedical
       image segmentation", MICCAI, 234-241, 2015. https://doi.org/10.1007/978-3-319-24574-4_28

    Examples
    --------
    >>> recording = skecg.datasets.simulate(1, snr_db=0)[0].recordings[0]
    >>> len(NeuralDetector().detect(recording)) == len(recording.annotations)
    True
    """

    def __init__(
        self,
        *,
        lead: str | int | None = None,
        threshold: float = 0.5,
        max_bpm: float = 300.0,
        weights: Source = None,
        n_jobs: int | None = None,
    ) -> None:
        self.lead = lead
        self.threshold = threshold
        self.max_bpm = max_bpm
        self.weights = weights
        self.n_jobs = n_jobs

    def _check_params(self) -> None:
        super()._check_params()
        checks.number(self, "threshold", LOWEST_CHANCE, 1)

    def _detect(self, recording: Recording, fs: float) -> np.ndarray:
        main, weights = lead_index(recording), self._bundle()

        def find(block: Block) -> tuple[Block, np.ndarray]:
            leads = without_rails(recording.signal[:, block[0]], fs)
            found = infer_from_main_lead(leads, fs, weights, main)
            rules = self.threshold, self._refractory_s
            return block, find_beats(leads, fs, found, weights, main, *rules)

        return joined_beats(over_blocks(find, recording.n_times, fs), fs)[0]
