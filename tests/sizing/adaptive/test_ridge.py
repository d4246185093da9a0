"""A regression treats a predictor as its driver says, whatever either is called."""

import numpy as np
import pytest

from flexreserve.sizing.adaptive.predictors import RECENT_ERRORS, Driver, Predictors
from flexreserve.sizing.adaptive.ridge import Design, folds, predict

HOURS = 24 * 14
VALUES = np.random.default_rng(0).normal(size=HOURS)


def predictors(driver, values):
    return Predictors([(driver, "detail")], np.array([values], dtype=float), np.arange(len(values)))


def line_for(driver):
    dealt = folds(np.arange(HOURS) // 24)
    design = Design(predictors(driver, VALUES)[dealt.order], np.ones(HOURS), dealt.parts)
    return design.fit(100 * VALUES[dealt.order])[0]


def test_a_lower_penalty_learns_more_from_the_same_days():
    usual, trusted = (line_for(Driver("any", penalty))["inputs"]["any: detail"][2] for penalty in (1, 0.03))
    assert usual < 50 < 90 < trusted


@pytest.mark.parametrize(("driver", "clipped"), [(RECENT_ERRORS, False), (Driver(RECENT_ERRORS.name), True)])
def test_the_reach_is_the_drivers_and_not_its_names(driver, clipped):
    far, further = predict(line_for(driver), predictors(driver, [10, 20]))
    assert (far == further) == clipped
