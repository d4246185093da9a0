import numpy as np
import pytest

from flexreserve.evaluation.experiments.independence import independence
from tests.evaluation.frames import hourly_clock, resource, zone

CLOCK = hourly_clock(200)
X, Y = np.random.default_rng(0).normal(size=(2, len(CLOCK)))


def test_nmi_sees_a_dependence_that_correlation_misses():
    series = zone(CLOCK, load=resource(X), wind=resource(np.abs(X)), solar=resource(0.6 * X + 0.8 * Y))
    table = independence(series).set_index("pair")
    assert table.correlation["load-solar"] == pytest.approx(np.corrcoef(X, 0.6 * X + 0.8 * Y)[0, 1])
    assert abs(table.correlation["load-wind"]) < 0.05
    assert 0.6 < table.nmi["load-wind"] < 0.76  # at most 3 of 4 bits: the sign is lost


def test_absent_and_constant_resources_are_blank_and_gaps_are_left_out():
    table = independence(zone(CLOCK, load=resource(X), wind=resource(np.where(Y > 0, X, np.nan))))
    assert table.iloc[0, 1:].tolist() == ["load-wind", pytest.approx(1), pytest.approx(1), (Y > 0).sum()]
    assert table[["correlation", "nmi"]][1:].isna().all(axis=None)
    assert independence(zone(CLOCK, load=resource(X), wind=resource(0 * X))).correlation.isna().all()
