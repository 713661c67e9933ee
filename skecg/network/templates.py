"""What the patient's own beats say about a stretch of a lead.

A network sees a few seconds. The minutes around hold many near copies of most beats, some in
quieter moments. Their mean is the beat's template. The second network gets the templates
beside the lead, and has learned how far to trust them.
"""

import numpy as np

from skecg.dsp.beats import centred, cut, nearest
from skecg.dsp.jit import kernel
from skecg.dsp.resample import windows
from skecg.network.preprocess import RATE_HZ

_BEFORE, _AFTER = round(0.45 * RATE_HZ), round(0.7 * RATE_HZ)
_LENGTH = _BEFORE + _AFTER
_CYCLE = slice(_BEFORE - round(0.2 * RATE_HZ), _BEFORE + round(0.35 * RATE_HZ))
_QRS = slice(_BEFORE - round(0.1 * RATE_HZ), _BEFORE + round(0.1 * RATE_HZ) + 1)
_TAPER = np.interp(np.arange(_LENGTH), [0, 10, _LENGTH - 11, _LENGTH - 1], [0, 1, 1, 0]).astype("f")
_MARK = np.interp(np.arange(_LENGTH) - _BEFORE, [-8, 0, 8], [0, 1, 0]).astype("f")
_NOISE_REACH = round(0.25 * RATE_HZ)
REACH = 100  # beats on each side
_HANDOVER = 0.58  # The share of an RR interval after which the next beat's P wave may start.
_NATURAL_CHANGE = 0.02  # Beats of one kind differ by about this share of their power.
_LEAST_NOISE = 0.01  # No beat counts as quieter than this share of its power, lest it rule alone.
# Intervals that differ by a seventh cost as much as shapes that differ by their expected error.
_TIMING_WEIGHT, _MOST_TIMING_COST = 50.0, 1.5
_FEW = 0.05  # With like beats that weigh less than this in all, a beat has next to no template.

# The rows of `Templates.rows`. The first three are in the lead's units.
ROWS = ("raw", "clean", "spread", "support", "mark", "match", "usual")


class Templates:
    """The beats of a lead, given a first estimate and its expected error.

    ``beats`` has the position and the chance of each. Their windows are cut when first needed.
    """

    def __init__(
        self, lead: np.ndarray, clean: np.ndarray, error: np.ndarray, beats: np.ndarray
    ) -> None:
        self.lead, self.clean, self.error, self.positions = lead, clean, error, beats[0]
        self.marks = np.sort(centred(clean, self.positions, RATE_HZ))
        self.votes = np.square(beats[1], dtype=np.float32)
        self.scale = np.sqrt(_power(clean)) + np.float32(1e-18)
        self.own = np.empty((len(self.marks), _LENGTH), np.float32)
        self.weighted = np.empty((len(self.marks), 4 * _LENGTH), np.float32)
        self.errors = np.empty(len(self.marks), np.float32)
        self.is_cut = np.zeros(len(self.marks), bool)

    def rows(self, span: slice) -> np.ndarray:
        """Return the ``ROWS`` for a span of the lead.

        ``raw`` and ``clean`` are the templates of the lead and of the estimate, ``spread`` is how much
        the like beats differ, and ``support`` how many there are. ``match`` is the size, against
        the ``usual`` QRS, of such a QRS at each sample.
        """
        rows = np.zeros((len(ROWS), span.stop - span.start), np.float32)
        first, last = np.searchsorted(self.positions, [span.start - _AFTER, span.stop + _BEFORE])
        near = slice(max(first - REACH, 0), last + REACH)
        if len(marks := self.marks[near]) < 3:
            return rows
        self._cut(near.start + np.flatnonzero(~self.is_cut[near]))
        own, errors, votes = self.own[near], self.errors[near], self.votes[near]
        usual = _usual_qrs(own, errors, votes) * self.scale
        rows[5], rows[6] = _match(self.lead, usual, span), np.sqrt(_power(usual))
        if last > first:
            inner = slice(first - near.start, last - near.start)
            weights = _likeness(own, errors, marks, inner) * votes
            support = weights.sum(axis=1)
            means = _means(weights @ self.weighted[near], support) * self.scale
            rows[:5] = _laid(means, support, marks[inner], span)
        return rows

    def _cut(self, beats: np.ndarray) -> None:
        if not len(beats):
            return
        marks, leads = self.marks[beats], (self.clean, self.lead)
        own, raw = (windows(lead, marks - _BEFORE, 1, _LENGTH) / self.scale for lead in leads)
        floors = _LEAST_NOISE * _power(own[:, _CYCLE]) + np.float32(1e-6)
        self.own[beats], self.weighted[beats] = own, _weighted(own, raw, floors)
        errors = cut(self.error, np.round(marks / 2).astype(int), 18, 32)
        self.errors[beats] = errors.mean(axis=1) / self.scale**2
        self.is_cut[beats] = True  # Last, since other threads may be reading.


def _power(rows: np.ndarray) -> np.ndarray:
    return np.einsum("...i,...i->...", rows, rows) / rows.shape[-1]


def _unlikeness(rows: np.ndarray, errors: np.ndarray, which: slice) -> np.ndarray:
    """Return the squared distance of some rows from all, against what their errors explain."""
    squares = _power(rows)
    products = rows[which] * np.float32(2 / rows.shape[1]) @ rows.T
    expected = errors + _NATURAL_CHANGE * squares + 1e-9
    return _distances(products, squares, expected, np.arange(len(rows))[which].copy())


@kernel
def _distances(
    products: np.ndarray, squares: np.ndarray, expected: np.ndarray, beats: np.ndarray
) -> np.ndarray:
    for row, beat in enumerate(beats):
        square, own = squares[beat], expected[beat]
        for other in range(len(squares)):
            distance = max(square + squares[other] - products[row, other], np.float32(0))
            products[row, other] = distance / (own + expected[other])
    return products


def _likeness(own: np.ndarray, errors: np.ndarray, marks: np.ndarray, inner: slice) -> np.ndarray:
    """Weigh every other beat for each inner one, by its shape, its timing and its nearness."""
    cost = _unlikeness(own[:, _CYCLE], errors, inner) + _unlikeness(own[:, _QRS], 2 * errors, inner)
    rr = np.log(np.diff(marks) + 1, dtype=np.float32)
    weights = np.exp(_log_weights(cost, np.concatenate([rr[:1], rr, rr[-1:]]), inner.start))
    np.fill_diagonal(weights[:, inner], 0)
    return weights


@kernel
def _log_weights(shape_costs: np.ndarray, rr: np.ndarray, first: int) -> np.ndarray:
    """Add the costs of timing and distance. ``rr`` has the log of the interval before each beat."""
    for row in range(len(shape_costs)):
        beat, costs = first + row, shape_costs[row]
        before, after = rr[beat], rr[beat + 1]
        for other in range(len(costs)):
            cost = 0.4 * costs[other] + abs(beat - other) * (2 / REACH)
            cost += min(_TIMING_WEIGHT * (before - rr[other]) ** 2, _MOST_TIMING_COST)
            cost += min(_TIMING_WEIGHT * (after - rr[other + 1]) ** 2, _MOST_TIMING_COST)
            costs[other] = -min(cost, 30.0)
    return shape_costs


@kernel
def _means(sums: np.ndarray, support: np.ndarray) -> np.ndarray:
    """Return each beat's raw template, clean template and spread, from the sums of `_weighted` rows."""
    out = np.empty((3, len(sums), _LENGTH), np.float32)
    for beat in range(len(sums)):
        share, row = support[beat] / (support[beat] + np.float32(_FEW)), sums[beat]
        for i in range(_LENGTH):
            total, size = row[i] + np.float32(1e-30), share * _TAPER[i]
            mean = row[2 * _LENGTH + i] / total
            out[0, beat, i], out[1, beat, i] = size * (row[_LENGTH + i] / total), size * mean
            out[2, beat, i] = size * np.sqrt(abs(row[3 * _LENGTH + i] / total - mean * mean))
    return out


@kernel
def _weighted(own: np.ndarray, raw: np.ndarray, floors: np.ndarray) -> np.ndarray:
    """Return each sample's precision, and that times ``raw``, ``own`` and its square, in a row."""
    out = np.empty((len(own), 4, _LENGTH), np.float32)
    sums = np.zeros(_LENGTH + 2 * _NOISE_REACH + 1)
    for beat in range(len(own)):
        for i in range(len(sums) - 1):  # The ends are mirrored.
            at = i - _NOISE_REACH
            at = min(max(at, -1 - at), 2 * _LENGTH - 1 - at)
            sums[i + 1] = sums[i] + (raw[beat, at] - own[beat, at]) ** 2
        for i in range(_LENGTH):
            noise = np.float32(sums[i + 2 * _NOISE_REACH + 1] - sums[i]) / (2 * _NOISE_REACH + 1)
            out[beat, 0, i] = 1 / (noise + floors[beat])
        for i in range(_LENGTH):
            out[beat, 1, i] = out[beat, 0, i] * raw[beat, i]
            out[beat, 2, i] = out[beat, 0, i] * own[beat, i]
            out[beat, 3, i] = out[beat, 2, i] * own[beat, i]
    return out.reshape(len(own), -1)


def _laid(means: np.ndarray, support: np.ndarray, marks: np.ndarray, span: slice) -> list:
    """Lay each beat's rows at its mark, from where the beat before hands over."""
    whole = np.floor(marks).astype(int)
    samples = np.arange(span.start, span.stop)
    owner = nearest(marks - span.start, len(samples), _HANDOVER)
    offsets = np.clip(samples - whole[owner] + _BEFORE, 0, _LENGTH - 1)
    starts, places = np.arange(len(marks)) * _LENGTH - (marks - whole), owner * _LENGTH + offsets
    raw, clean = (windows(mean.ravel(), starts, 1, _LENGTH).ravel() for mean in means[:2])
    return [
        raw[places],
        clean[places],
        means[2].ravel()[places],
        (np.log1p(support / _FEW) / 4)[owner] * _TAPER[offsets],
        _MARK[offsets],
    ]


def _usual_qrs(own: np.ndarray, errors: np.ndarray, votes: np.ndarray) -> np.ndarray:
    """Return the mean of the commonest shape."""
    qrs = own[:, _QRS]
    weights = votes * np.exp(-np.minimum(_unlikeness(qrs, errors, slice(0, None, 3)), 30))
    commonest = weights[np.argmax(weights.sum(axis=1) * votes[::3])]
    usual = commonest @ qrs / (commonest.sum() + 1e-30)
    return usual - usual.mean()


def _match(lead: np.ndarray, usual: np.ndarray, span: slice) -> np.ndarray:
    """Fit the usual QRS at each sample, by slopes: motion has little power in them."""
    reach, slopes = len(usual) // 2, np.gradient(usual)
    part = lead.take(np.arange(span.start - reach, span.stop + reach), mode="clip")
    return np.correlate(np.gradient(part), slopes / (slopes @ slopes + 1e-36))
