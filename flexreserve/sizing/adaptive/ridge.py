"""Ridge regression whose penalty is set, and whose residuals are taken, on weeks held out."""

from dataclasses import dataclass
from typing import TypedDict

import numpy as np

from flexreserve.arrays import Floats, Ints
from flexreserve.sizing.adaptive.predictors import Predictors
from flexreserve.sizing.compiled import compiled

FOLDS = 6
PENALTY_HOURS = np.array([400.0, 1600, 6400, 25600, 102400])  # of data that say "no effect"
_LEAST_SD = 0.2  # of the recent errors' largest
_EVIDENCE_HOURS = 60  # errors persist, so this many hours count as one observation when penalties compete


class Line(TypedDict):
    """A fitted regression as JSON. Each input has its mean, its standard deviation and its effect."""

    constant: float
    inputs: dict[str, list[float]]


@dataclass(frozen=True)
class Folds:
    """The order that sorts intervals by fold, and where each fold then lies."""

    order: Ints
    parts: list[slice]


def folds(day: Ints) -> Folds:
    """Deal whole weeks to the folds in turn; shorter blocks where there are too few weeks."""
    rank = np.cumsum(np.diff(day, prepend=day[0]) > 0)
    fold = (rank[-1] - rank) // np.clip((rank[-1] + 1) // FOLDS, 1, 7) % FOLDS
    ends = np.cumsum(np.bincount(fold)).tolist()
    return Folds(np.argsort(fold, kind="stable"), list(map(slice, [0, *ends], ends)))


class Design:
    """Standardised inputs of intervals sorted by fold, with weights in hours."""

    def __init__(self, inputs: Predictors, weights: Floats, parts: list[slice]) -> None:
        self.names, self.parts = inputs.names, parts
        self.x = np.empty((len(self.names) + 1, len(weights)))
        self.x[-1] = 1
        x = self.x[:-1]
        self.mean, sd = _centre(inputs.tables, inputs.cells, weights / weights.sum(), x)
        # An input that never moved must stay silent, whatever rounding made of it.
        self.sd = np.where(sd > 1e-9 * (1 + np.abs(self.mean)), sd, 0)
        reach = np.array([driver.reach_sd for driver in inputs.drivers])
        # One that has no limit and barely moved, like solar's last two hours, must not erupt when it does.
        unlimited = np.isinf(reach)
        self.sd[unlimited] = self.sd[unlimited].clip(_LEAST_SD * self.sd[unlimited].max(initial=0))
        x *= _inverse(self.sd)[:, None]
        x.clip(-reach[:, None], reach[:, None], out=x)
        penalties = [driver.penalty for driver in inputs.drivers]
        self._penalties = PENALTY_HOURS[:, None, None, None] * np.diag([*penalties, 1e-12])
        self._weights = weights
        rooted = (self.x[:, part] * np.sqrt(weights[part]) for part in self.parts)
        self._grams = np.array([fold @ fold.T for fold in rooted])

    def lighten(self, shares: Floats) -> None:
        """Keep only these shares of the weights. Most are 1, so the rest is taken back out."""
        for gram, part in zip(self._grams, self.parts, strict=True):
            rows = part.start + np.flatnonzero(shares[part] < 1)
            x = self.x.take(rows, axis=1)
            gram -= (x * (self._weights[rows] * (1 - shares[rows]))) @ x.T
        self._weights = self._weights * shares

    def in_sample(self, y: Floats) -> Floats:
        """Fitted values at the middle penalty: a first pass, for weights."""
        gram = self._grams.sum(axis=0) + self._penalties[len(PENALTY_HOURS) // 2, 0]
        fitted: Floats = np.linalg.solve(gram, self.x @ (self._weights * y)) @ self.x
        return fitted

    def fit(self, y: Floats) -> tuple[Line, Floats]:
        """The line through all the data, and each interval's value from the folds other than its own.

        Penalties are averaged by how well they predict the held-out folds.
        """
        weighted = self._weights * y
        moments = np.array([self.x[:, part] @ weighted[part] for part in self.parts])
        grams, targets = (
            np.concatenate([own.sum(axis=0) - own, own.sum(axis=0)[None]]) for own in (self._grams, moments)
        )
        effects = np.linalg.solve(grams + self._penalties, targets[None, ..., None])[..., 0]
        held = effects[:, :-1]
        loss = weighted @ y + (((self._grams @ held[..., None])[..., 0] - 2 * moments) * held).sum(
            axis=(1, 2)
        )
        excess = (loss - loss.min()) / max(loss.min(), 1e-12)
        belief = np.exp(-excess * self._weights.sum() / _EVIDENCE_HOURS)
        *others, whole = np.tensordot(belief / belief.sum(), effects, 1)
        rows = np.column_stack([self.mean, self.sd, whole[:-1]]).tolist()
        line = Line(constant=float(whole[-1]), inputs=dict(zip(self.names, rows, strict=True)))
        return line, np.concatenate(
            [own @ self.x[:, part] for own, part in zip(others, self.parts, strict=True)]
        )


@compiled
def _centre(tables: Floats, cells: Ints, shares: Floats, x: Floats) -> tuple[Floats, Floats]:
    """Fill `x` with each input less its mean, or 0 where unknown. Returns the means and deviations."""
    means, variances = np.zeros(len(x)), np.zeros(len(x))
    for name in range(len(x)):
        own, total, known, variance = x[name], 0.0, 0.0, 0.0
        for row in range(len(cells)):
            own[row] = tables[name, cells[row]]
        for row in range(len(cells)):
            total += shares[row] * own[row] if own[row] == own[row] else 0.0
            known += shares[row] if own[row] == own[row] else 0.0
        mean = total / max(known, 1e-12)
        for row in range(len(cells)):
            own[row] = own[row] - mean if own[row] == own[row] else 0.0
            variance += shares[row] * own[row] ** 2
        means[name], variances[name] = mean, variance
    return means, np.sqrt(variances)


def effects(line: Line, inputs: Predictors) -> Floats:
    """What each input adds to the line's constant, shape (names, intervals). An unknown one adds nothing."""
    fitted = np.array([line["inputs"].get(name, (0, 0, 0)) for name in inputs.names])
    mean, sd, effect = fitted.reshape(-1, 3).T[..., None]
    reach = np.array([driver.reach_sd for driver in inputs.drivers])[:, None]
    scores = ((inputs.values - mean) * _inverse(sd)).clip(-reach, reach)
    return np.where(scores == scores, effect * scores, 0)


def predict(line: Line, inputs: Predictors) -> Floats:
    """The line's value in each interval."""
    values: Floats = line["constant"] + effects(line, inputs).sum(axis=0)
    return values


def _inverse(sd: Floats) -> Floats:
    return 1 / np.where(sd > 0, sd, np.inf)
