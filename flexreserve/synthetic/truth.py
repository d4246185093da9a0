"""The true distribution of a synthetic resource, given what its forecaster knew."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit, logit, ndtri

from flexreserve.arrays import Floats


@dataclass(frozen=True)
class Truth:
    """An interval's mean output, as an increasing function of one standard normal draw.

    The draw is skewed and given heavy tails by a sinh-arcsinh transform, then moves the logit of
    output over its ceiling. So output stays between zero and the ceiling, and the point forecast
    is the median. Given the weather, a zone's resources are independent. Arrays are (intervals,).
    """

    ceiling_mw: Floats
    share: Floats
    spread: Floats
    skew: float
    tail: float

    @property
    def forecast_mw(self) -> Floats:
        return self.ceiling_mw * self.share

    def output_mw(self, draws: Floats) -> Floats:
        """Output for standard normal `draws` of shape (intervals, n) or (1, n): (intervals, n)."""
        shaped = np.sinh(self.tail * np.arcsinh(draws) + self.skew) - np.sinh(self.skew)
        moved = logit(self.share)[:, None] + self.spread[:, None] * shaped
        return np.asarray(self.ceiling_mw[:, None] * expit(moved))

    def error_quantiles_mw(self, levels: ArrayLike) -> Floats:
        """Quantiles of actual minus forecast at `levels` in (0, 1): (intervals, levels)."""
        draws = ndtri(np.atleast_2d(np.asarray(levels, dtype=np.float64)))
        return self.output_mw(draws) - self.forecast_mw[:, None]
