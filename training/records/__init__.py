"""The three parts of each database: one to train on, one to tune on, and one to test on.

The lists are fixed, so it does not matter what else lies in a database's folder.
"""

import tomllib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from skecg import Recording
from skecg.datasets import load_noise, load_record

DATABASES = sorted(path.stem for path in Path(__file__).parent.glob("*.toml"))
# The noise records are split by sample.
NOISE_SAMPLES = {"train": (0, 298_000), "tune": (298_000, 325_000), "test": (325_000, 650_000)}
# The labels of this wrist record keep step with its accelerometer for five minutes, so they mark
# footsteps and not beats. Its lead serves as the artifact of running.
FOOTSTEPS = ("s4_run",)


@dataclass(frozen=True)
class Part:
    """One part of every database. A ``share`` under 1 takes some records of each, for a trial."""

    name: str
    share: float = 1.0

    def names(self, database: str) -> list[str]:
        """Return the names of its records."""
        names = _lists(database)[self.name].split()
        n_kept = min(max(round(self.share * len(names)), 2), len(names))
        return [names[place * len(names) // n_kept] for place in range(n_kept)]

    def recordings(self, database: str) -> Iterator[Recording]:
        """Load its records, one at a time."""
        return (load_record(database, name) for name in self.names(database))

    def noise(self, kind: str) -> Recording:
        """Load its stretch of a noise record."""
        noise = load_noise(kind)
        start, stop = NOISE_SAMPLES[self.name]
        return noise.crop(start / noise.fs, stop / noise.fs)


TRAIN, TUNE, TEST = Part("train"), Part("tune"), Part("test")


@cache
def _lists(database: str) -> dict[str, str]:
    return tomllib.loads(Path(__file__).with_name(f"{database}.toml").read_text("utf-8"))
