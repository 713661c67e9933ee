"""What every search of ``skecg tune`` shares: its options, its added noise and its workers."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from joblib import parallel_config

from skecg import Beats, NoiseInjector, Recording, datasets, read
from skecg.cli import console
from skecg.core.cache import memory_limit
from skecg.datasets.physionet import NOISES
from skecg.dsp.threads import one_blas_thread
from skecg.noise.models import MODELS
from skecg.workflows import persistence, tuning
from skecg.workflows.cluster import dask_backend

NOISE_KINDS = [*MODELS, *NOISES]
_CACHE_MB = 200  # Each recording passes each denoiser once, so little is worth keeping.


class Job(NamedTuple):
    """The command's options. ``reading`` holds those for `read`."""

    denoisers: list[str]
    settings: list[str]
    noise: str | None
    snr_db: float
    folds: int
    n_jobs: int
    scheduler: str | None
    save: Path | None
    report: Path | None
    reading: dict[str, Any]

    @property
    def noise_file(self) -> Path | None:
        """The file that ``noise`` names, unless it names a kind."""
        return Path(self.noise) if self.noise and self.noise not in NOISE_KINDS else None

    @property
    def n_workers(self) -> int:
        """The ``n_jobs`` for work inside `workers`."""
        return -1 if self.scheduler else self.n_jobs

    def injector(self, part: str) -> NoiseInjector:
        """Return what adds the noise. ``part`` is the half of a recorded kind to draw from."""
        kind: Any = self.noise or "motion"
        if self.noise_file:
            if not self.noise_file.exists():
                kinds = ", ".join(NOISE_KINDS)
                raise ValueError(f"--noise takes a file or one of {kinds}, and {kind} is neither.")
            kind = self._read_noise(self.noise_file)
        elif kind in NOISES:
            kind = datasets.load_noise(kind, part=part)
        return NoiseInjector(kind=kind, snr_db=self.snr_db)

    def _read_noise(self, path: Path) -> Recording:
        """Read it by itself, or else as the recordings are read: it may be of the same device."""
        try:
            return read(path)
        except ValueError:
            return read(path, **self.reading)

    def candidates(self, recordings: Sequence[Recording]) -> dict[str, Any]:
        """Return the denoisers to search, by title."""
        return tuning.variants(self.denoisers or tuning.applicable(recordings), self.settings)

    @contextmanager
    def workers(self, X: Any = None) -> Iterator[None]:
        """Run what is parallel on the cluster, or else in threads, which share the recordings."""
        beats = X if isinstance(X, Beats) else None
        with (
            dask_backend(self.scheduler, beats) if self.scheduler else parallel_config("threading")
        ):
            yield

    def keep(self, model: Any) -> None:
        """Save the winner, if that was asked for."""
        if self.save:
            persistence.save(model, self.save)
            console.say(f"Model: {self.save}")


@contextmanager
def frugal() -> Iterator[None]:
    """Keep the cache small, and leave the cores to the workers."""
    with memory_limit(_CACHE_MB), one_blas_thread():
        yield
