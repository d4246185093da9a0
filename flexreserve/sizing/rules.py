"""From a net-load error distribution to reserves, and the risk that they leave."""

import numpy as np

from flexreserve.arrays import Floats
from flexreserve.sizing.distributions import LEVELS, WIDTHS, Distributions, quantile
from flexreserve.sizing.settings import Rule

# The chance of an error beyond each grid segment, and beyond its middle.
_BEYOND = 1 - LEVELS[1:]
_BEYOND_MIDDLE = _BEYOND + WIDTHS / 2


def shortfall_risk(errors: Distributions, up_mw: Floats) -> Floats:
    """Expected MW left uncovered above the upward reserve: E[max(error - up, 0)].

    Equals (CVaR - q)(1 - alpha) where up is the alpha-quantile q. For the risk of being long, give the
    negated errors and the downward reserve.

    Args:
        errors: The distribution of the net-load error in each interval.
        up_mw: The reserve in MW, shape (intervals,).

    Returns:
        The risk in MW, shape (intervals,).
    """
    values = errors.values_mw
    excess = np.maximum(values - up_mw[:, None], 0)
    risk: Floats = excess[:, 0] + np.diff(excess) @ _BEYOND_MIDDLE
    # The reserve cuts one segment, of which only the upper part counts.
    rows = np.arange(len(values))
    cut = (np.count_nonzero(excess == 0, axis=1) - 1).clip(0, len(WIDTHS) - 1)
    part = excess[rows, cut + 1] - excess[rows, cut]
    whole = values[rows, cut + 1] - values[rows, cut]
    share = np.divide(part, whole, out=np.ones_like(part), where=whole > 0)
    risk -= part * (1 - share) * WIDTHS[cut] / 2
    return risk


def risk_bound(errors: Distributions, ceiling_mw: float) -> Floats:
    """The smallest r, of either sign, with E[max(error - r, 0)] <= ceiling. One value per interval."""
    values = errors.values_mw
    rises = np.diff(values)
    risks = np.zeros_like(values)
    risks[:, :-1] = np.cumsum((rises * _BEYOND_MIDDLE)[:, ::-1], axis=1)[:, ::-1]
    rows = np.arange(len(values))
    safe = np.count_nonzero(risks > ceiling_mw, axis=1)
    spare_mw = ceiling_mw - risks[rows, safe]
    # Below the first safe grid point the risk grows as beyond * d + curve * d**2; solve for d.
    segment = np.maximum(safe - 1, 0)
    rise = rises[rows, segment]
    curve = np.divide(WIDTHS[segment], 2 * rise, out=np.zeros_like(rise), where=safe > 0)
    beyond = 1 - LEVELS[safe]
    bound: Floats = values[rows, safe] - 2 * spare_mw / (beyond + np.sqrt(beyond**2 + 4 * curve * spare_mw))
    return bound


def upper_bound(errors: Distributions, share: float | None, ceiling_mw: float | None) -> Floats:
    """The larger of the coverage rule's and the risk rule's bound, before it is clipped at zero."""
    bound = np.full(len(errors), -np.inf)
    if share is not None:
        bound = quantile(errors, 1 - share)
    if ceiling_mw is not None:
        bound = np.maximum(bound, risk_bound(errors, ceiling_mw))
    return bound


def reserves(errors: Distributions, rule: Rule) -> tuple[Floats, Floats]:
    """The least reserves that meet the rule's coverage target and risk ceilings.

    Args:
        errors: The distribution of the net-load error in each interval.
        rule: The targets and ceilings. Its floors and blocks are not applied here.

    Returns:
        The upward and the downward reserve in MW, each of shape (intervals,) and never negative.
    """
    up_mw = upper_bound(errors, rule.short_share, rule.risk_short_mw)
    down_mw = upper_bound(-errors, rule.long_share, rule.risk_long_mw)
    return np.maximum(up_mw, 0), np.maximum(down_mw, 0)
