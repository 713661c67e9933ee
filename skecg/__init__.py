"""scikit-learn transformers for noisy, ambulatory ECG. For research, not diagnosis.

The public names are those listed here and in `skecg.datasets`, `skecg.metrics` and `skecg.plot`.
All other modules are private.
"""

from skecg import datasets, metrics, plot
from skecg.analysis.analyze import analyze
from skecg.analysis.annotation import annotate
from skecg.analysis.episodes import find_episodes
from skecg.analysis.monitor import Monitor
from skecg.analysis.result import Analysis
from skecg.core.annotations import Annotations
from skecg.core.beats import Beats
from skecg.core.cache import clear_cache, configure_cache
from skecg.core.denoiser import Denoiser
from skecg.core.recording import Recording
from skecg.core.stream import BeatStream, SignalStream
from skecg.denoising.auto import AutoDenoiser
from skecg.denoising.bandpass import BandpassFilter
from skecg.denoising.fastica import FastICADenoiser
from skecg.denoising.function import FunctionDenoiser
from skecg.denoising.lms import LMSSignError
from skecg.denoising.motion_switch import MotionSwitch
from skecg.denoising.neural import NeuralDenoiser
from skecg.denoising.noise_extractor import NoiseExtractor
from skecg.denoising.noise_invariant import NoiseInvariantDenoiser
from skecg.denoising.redundant_ica import RedundantICA
from skecg.denoising.reference_synth import AutoregressiveReferenceSynth
from skecg.denoising.selectors import KurtosisVarMean, MaxKurtosis, RefCorrelation, Selector
from skecg.denoising.single_lead_adaptive import SingleLeadAdaptive
from skecg.denoising.single_lead_ica import SingleLeadICA
from skecg.denoising.spatial_wiener import SpatialWienerDenoiser
from skecg.denoising.ttqa import TTQAClosedLoop
from skecg.denoising.wavelet_ica import WaveletICA
from skecg.denoising.wavelet_shrinkage import WaveletShrinkage
from skecg.detection.neural import NeuralDetector
from skecg.detection.pan_tompkins import PanTompkinsDetector
from skecg.detection.quality import signal_quality
from skecg.detection.wavelet import WaveletDetector
from skecg.detection.waves import delineate
from skecg.features.neural import NeuralFeatures
from skecg.features.rr import RRFeatures
from skecg.features.segmenter import BeatSegmenter
from skecg.features.template import TemplateFeatures
from skecg.features.wavelet import NoiseInvariantWavelet
from skecg.features.waves import WaveFeatures
from skecg.io.reading import read, read_all
from skecg.io.writing import write
from skecg.noise.injector import NoiseInjector
from skecg.workflows.cluster import dask_backend
from skecg.workflows.persistence import load, save
from skecg.workflows.presets import make_beat_classifier, pretrained
from skecg.workflows.recording_features import RecordingFeatures

__version__ = "0.2.0"
__all__ = [
    "Analysis",
    "Annotations",
    "AutoDenoiser",
    "AutoregressiveReferenceSynth",
    "BandpassFilter",
    "BeatSegmenter",
    "BeatStream",
    "Beats",
    "Denoiser",
    "FastICADenoiser",
    "FunctionDenoiser",
    "KurtosisVarMean",
    "LMSSignError",
    "MaxKurtosis",
    "Monitor",
    "MotionSwitch",
    "NeuralDenoiser",
    "NeuralDetector",
    "NeuralFeatures",
    "NoiseExtractor",
    "NoiseInjector",
    "NoiseInvariantDenoiser",
    "NoiseInvariantWavelet",
    "PanTompkinsDetector",
    "RRFeatures",
    "Recording",
    "RecordingFeatures",
    "RedundantICA",
    "RefCorrelation",
    "Selector",
    "SignalStream",
    "SingleLeadAdaptive",
    "SingleLeadICA",
    "SpatialWienerDenoiser",
    "TTQAClosedLoop",
    "TemplateFeatures",
    "WaveFeatures",
    "WaveletDetector",
    "WaveletICA",
    "WaveletShrinkage",
    "analyze",
    "annotate",
    "clear_cache",
    "configure_cache",
    "dask_backend",
    "datasets",
    "delineate",
    "find_episodes",
    "load",
    "make_beat_classifier",
    "metrics",
    "plot",
    "pretrained",
    "read",
    "read_all",
    "save",
    "signal_quality",
    "write",
]
