"""Which half minutes of signal a page keeps, if it has no room for all."""

import heapq

import numpy as np

from skecg.analysis.result import Analysis

CHUNK_S = 30.0
_AROUND_S = 6.0
_SPREAD_CHUNKS = 4  # What room is left goes to stretches this long, spread evenly.
_GOLDEN = (5**0.5 - 1) / 2


def chunk_ranks(analysis: Analysis) -> np.ndarray:
    """Rank the chunks, the lowest first. The kinds of finding take turns, so that none is lost."""
    n_chunks = int(np.ceil(analysis.duration_s / CHUNK_S))
    ranks = 1e6 + np.arange(n_chunks) // _SPREAD_CHUNKS * _GOLDEN % 1

    def want(times_s: np.ndarray, rank: np.ndarray | float) -> None:
        for side_s in (-_AROUND_S, _AROUND_S):
            chunks = ((np.asarray(times_s, float) + side_s) // CHUNK_S).astype(int)
            np.minimum.at(ranks, chunks.clip(0, n_chunks - 1), rank)

    summary, beats = analysis.summary, analysis.beats
    for figures, rank in [(summary, -1), *((hour, 50) for hour in summary["hours"])]:
        times_s = [t for name, t in figures.items() if name.endswith(("_at_s", "start_s"))]
        want(np.array([t for t in times_s if t is not None]), rank)
    for _, episodes in analysis.episodes.groupby(["kind", "may_hide"]):
        turns = episodes.duration_s.rank(method="first", ascending=False).to_numpy()
        want(episodes.start_s, turns)
        want(episodes.stop_s, turns)
    for _, some in beats[beats.doubtful | (beats["class"] != "N")].groupby("class"):
        want(some.time_s, 2 * some.probability.fillna(1).rank(method="first").to_numpy())
    return ranks


class Shelf:
    """Holds the packed chunks of the lowest ranks that fit into some number of characters."""

    def __init__(self, room: float) -> None:
        self._room = room
        self._heap: list[tuple[float, int, str]] = []

    def offer(self, chunk: int, rank: float, text: str) -> None:
        """Add a chunk, and drop the least wanted ones if there is no room."""
        heapq.heappush(self._heap, (-rank, chunk, text))
        self._room -= len(text)
        while self._room < 0 and self._heap:
            self._room += len(heapq.heappop(self._heap)[2])

    def chunks(self) -> dict[int, str]:
        """Return what is held, in order."""
        return dict(sorted(entry[1:] for entry in self._heap))
