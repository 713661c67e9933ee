"""The limits in the definitions of the episodes."""

from dataclasses import dataclass
from numbers import Real


@dataclass(frozen=True)
class Thresholds:
    """See `find_episodes`, whose parameters these are."""

    af_s: float = 30.0
    af_chance: float = 0.5
    run_beats: int = 3
    vt_bpm: float = 100.0
    svt_bpm: float = 100.0
    pattern_beats: int = 3
    pause_s: float = 2.5
    gap_s: float = 60.0
    brady_bpm: float = 50.0
    tachy_bpm: float = 100.0
    sustained_s: float = 30.0
    run_gap_s: float = 1.5

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            least = 2 if name.endswith("_beats") else 0
            if not isinstance(value, Real) or not float(value) >= least:
                raise ValueError(f"{name} must be a number from {least} up, not {value!r}.")
        if self.af_chance > 1:
            raise ValueError(f"af_chance must be from 0 to 1, not {self.af_chance!r}.")
        for low, high in (("pause_s", "gap_s"), ("brady_bpm", "tachy_bpm")):
            if getattr(self, low) > getattr(self, high):
                raise ValueError(
                    f"{low} must not exceed {high}, which is {getattr(self, high):g}. Set both."
                )
