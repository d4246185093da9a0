"""The far tails, which follow the modelled spread less than the body does.

A fault or a storm is as large on a calm day as on a rough one. So the far tails are pulled toward the *plain*
quantiles: those of all past residuals in MW. How far depends on what paid off in cross-validation.
"""

import numpy as np

from flexreserve.arrays import Floats
from flexreserve.sizing.adaptive.days import interval_mean
from flexreserve.sizing.compiled import compiled
from flexreserve.sizing.distributions import LEVELS, NORMAL_SCORES

_JUDGED = int(np.searchsorted(LEVELS, 0.005))  # the level at which the whole pull applies
_FROM_SCORE = 1.3  # the normal score at which the pull begins: about the 10% and 90% points
_REACH = ((np.abs(NORMAL_SCORES) - _FROM_SCORE) / (-NORMAL_SCORES[_JUDGED] - _FROM_SCORE)).clip(0, 1)
_PULLS = np.linspace(0, 0.6, 7)
_EVIDENCE = 50  # a pull that costs 2% more than the best gets 1 / e of its weight


def best_pull(
    residuals_mw: Floats, widths_mw: Floats, shape: Floats, plain_mw: Floats, scale: Floats, weights: Floats
) -> float:
    """A weighted mean of the candidate pulls. The lower one's reserve cost at 99%, the more it weighs.

    `widths_mw` has shape (2, intervals): the spread of the lower half, and of the upper.
    """
    costs = np.zeros(len(_PULLS))
    for sign, level, width_mw in zip((-1, 1), (_JUDGED, -1 - _JUDGED), widths_mw, strict=True):
        modelled_mw = sign * shape[level] * width_mw
        held_mw = modelled_mw + _PULLS[:, None] * (sign * plain_mw[level] * scale - modelled_mw)
        missed_mw = interval_mean(np.maximum(sign * residuals_mw - held_mw[..., None], 0))
        costs += (held_mw + missed_mw / LEVELS[_JUDGED]) @ weights
    belief = np.exp(-_EVIDENCE * (costs - costs.min()) / max(abs(costs.min()), 1e-12))
    return float(belief @ _PULLS / belief.sum())


def pulled(values_mw: Floats, plain_mw: Floats, pull: float) -> Floats:
    """Quantiles, shape (intervals, levels), with their far tails drawn toward the plain ones."""
    drawn_mw = plain_mw - values_mw
    drawn_mw *= pull * _REACH
    drawn_mw += values_mw
    _sort_rows(drawn_mw)
    return drawn_mw


@compiled
def _sort_rows(table: Floats) -> None:
    """An insertion sort, in place. The rows are all but sorted, and NumPy's sort gains nothing from that."""
    for row in range(len(table)):
        for column in range(1, table.shape[1]):
            at = column
            while at > 0 and table[row, at - 1] > table[row, at]:
                table[row, at - 1], table[row, at] = table[row, at], table[row, at - 1]
                at -= 1
