"""Sorting beats into groups of one class and shape, as they come."""

from dataclasses import dataclass

import numpy as np

from skecg.dsp.resample import windows

RATE_HZ, BEFORE_S, AFTER_S = 125.0, 0.28, 0.44
_N_SAMPLES = round((BEFORE_S + AFTER_S) * RATE_HZ)
_QRS = slice(round((BEFORE_S - 0.09) * RATE_HZ), round((BEFORE_S + 0.13) * RATE_HZ))
_SHIFTS = range(-2, 3)  # A detector does not always mark the same point of a shape.
_ALIKE = 0.92  # The correlation with a group's mean QRS that a beat needs to join it.
_AKIN = 0.85  # That between the means of two small groups which are pooled.
_MOST_GROUPS = 120  # Of one class, while they are being formed.
_N_LARGE, _MOST_KEPT = 4, 16  # The large groups are never pooled, so that they stay pure.
_N_TRIED = 32


@dataclass
class Group:
    """Beats of one class. They share a shape, unless they are its ``mixed`` remainder."""

    label: str
    total: np.ndarray
    members: list[np.ndarray]
    mixed: bool = False

    def __len__(self) -> int:
        return sum(map(len, self.members))

    @property
    def rows(self) -> np.ndarray:
        """The numbers of its beats."""
        return np.sort(np.concatenate(self.members))

    def take(self, rows: np.ndarray, total: np.ndarray) -> None:
        """Add beats, with the sum of their shapes."""
        self.members.append(rows)
        self.total = self.total + total


def beat_shapes(signal: np.ndarray, fs: float, times_s: np.ndarray) -> np.ndarray:
    """Return the window around each beat, shape (n_beats, n_leads, n_samples)."""
    starts = (times_s - BEFORE_S) * fs
    shapes = np.stack([windows(lead, starts, fs / RATE_HZ, _N_SAMPLES) for lead in signal], axis=1)
    return np.nan_to_num(shapes - np.median(shapes, axis=2, keepdims=True))


class Sorter:
    """Takes beats in batches, and keeps only the sum of each group's shapes."""

    def __init__(self) -> None:
        self._groups: dict[str, list[Group]] = {}

    def add(self, rows: np.ndarray, labels: np.ndarray, shapes: np.ndarray) -> list[int]:
        """Sort some beats into their groups. Return those that began a new one."""
        founders = []
        for label in np.unique(labels).tolist():
            rest = Group(label, np.zeros(shapes.shape[1:]), [rows[:0]], mixed=True)
            groups = self._groups.setdefault(label, [rest])
            _make_room(groups)
            left = _join(groups[1:], np.flatnonzero(labels == label), rows, shapes)
            while len(left) and len(groups) <= _MOST_GROUPS:
                founder = left[_most_typical(shapes[left])]
                founders.append(int(rows[founder]))
                groups.append(Group(label, shapes[founder].astype(float), [rows[[founder]]]))
                left = _join(groups[-1:], left[left != founder], rows, shapes)
            groups[0].take(rows[left], shapes[left].sum(axis=0))
        return founders

    def groups(self) -> list[Group]:
        """Return the largest groups of each class, and its remainder."""
        for groups in self._groups.values():
            _pool(groups, _N_LARGE)
            n_shared = sum(len(group) > 1 for group in groups[1:])
            _keep(groups, min(max(n_shared, 1), _MOST_KEPT))
        return [g for each in self._groups.values() for g in [*each[1:], each[0]] if len(g)]


def _make_room(groups: list[Group]) -> None:
    """Noise begins many groups that never grow. They must not crowd out a later, real shape."""
    if len(groups) > _MOST_GROUPS // 2:
        _pool(groups, _MOST_KEPT)
        _keep(groups, _MOST_GROUPS // 2)


def _pool(groups: list[Group], n_spared: int) -> None:
    """Join small groups that are akin, the closest first. Flutter waves make dozens of them."""
    groups[1:] = sorted(groups[1:], key=len, reverse=True)
    small = groups[n_spared + 1 :]
    while len(small) > 1:
        means = np.array([group.total for group in small])
        likeness = np.triu(_likeness(means, means), 1)
        if likeness.max() < _AKIN:
            break
        first, second = np.unravel_index(likeness.argmax(), likeness.shape)
        other = small.pop(second)
        small[first].take(other.rows, other.total)
    groups[n_spared + 1 :] = small


def _keep(groups: list[Group], n_kept: int) -> None:
    """Move all but the largest groups into the remainder, which comes first."""
    groups[1:] = sorted(groups[1:], key=len, reverse=True)
    for group in groups[n_kept + 1 :]:
        groups[0].take(group.rows, group.total)
    del groups[n_kept + 1 :]


def _join(
    groups: list[Group], left: np.ndarray, rows: np.ndarray, shapes: np.ndarray
) -> np.ndarray:
    """Put each beat that is ``left`` into the group most like it. Return those that fit none."""
    if not groups or not len(left):
        return left
    likeness = _likeness(shapes[left], np.array([group.total for group in groups]))
    best = np.where(likeness.max(axis=1) >= _ALIKE, likeness.argmax(axis=1), -1)
    for place in np.unique(best[best >= 0]):
        joining = left[best == place]
        groups[place].take(rows[joining], shapes[joining].sum(axis=0))
    return left[best < 0]


def _most_typical(shapes: np.ndarray) -> int:
    """Return the beat that most others are like, out of some that are spread over them all."""
    tried = np.arange(0, len(shapes), -(-len(shapes) // _N_TRIED))
    return int(tried[np.argmax((_likeness(shapes, shapes[tried]) >= _ALIKE).sum(axis=0))])


def _likeness(shapes: np.ndarray, means: np.ndarray) -> np.ndarray:
    """Return the correlation of each beat's QRS with each mean's, over all leads together."""

    def unit(values: np.ndarray, shift: int) -> np.ndarray:
        qrs = values[..., _QRS.start + shift : _QRS.stop + shift]
        qrs = (qrs - qrs.mean(axis=2, keepdims=True)).reshape(len(qrs), -1)
        return qrs / (np.linalg.norm(qrs, axis=1, keepdims=True) + 1e-30)

    return np.max([unit(shapes, 0) @ unit(means, shift).T for shift in _SHIFTS], axis=0)
