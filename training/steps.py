"""The steps of a run, in order."""

import time
from collections.abc import Callable

import torch

from training.af_network.step import train_af_timing
from training.beat_network.step import refit_beats, train_beats
from training.calibrate import fit_rhythm_thresholds, fit_trust_thresholds
from training.rhythm_network.step import train_rhythm
from training.run import Facts, Run, write_json
from training.signal_network.denoisers import train_first, train_second
from training.signal_network.scout import train_scout
from training.trust_network import train_trust
from training.wave_network.step import train_waves

STEPS: dict[str, Callable[[Run], Facts]] = {
    "first": train_first,
    "second": train_second,
    "scout": train_scout,
    "trust": train_trust,
    "trust_thresholds": fit_trust_thresholds,
    "waves": train_waves,
    "af_timing": train_af_timing,
    "beats": train_beats,
    "rhythm": train_rhythm,
    "rhythm_thresholds": fit_rhythm_thresholds,
    "refit": refit_beats,
}


def do_step(run: Run, step: str) -> None:
    """Do a step, unless it is finished."""
    if run.facts(step) is not None:
        return
    print(f"{step}:", flush=True)
    torch.manual_seed(sum(run.seed(step)))
    start = time.monotonic()
    facts = STEPS[step](run)
    write_json(run.work / f"{step}.json", facts)
    print(f"  done in {(time.monotonic() - start) / 60:.1f} minutes", flush=True)
