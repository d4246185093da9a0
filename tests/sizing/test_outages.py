"""Outages against the IEEE RTS-79 table, and against mixtures of normal errors worked out with SciPy."""

from datetime import date
from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

from flexreserve.readers.units import read_units
from flexreserve.sizing.distributions import normal
from flexreserve.sizing.outages import Exposure, losses, running
from flexreserve.sizing.series import make_clock

DAY = make_clock(date(2024, 10, 27), date(2024, 10, 27), "Europe/Berlin", 60)
RTS_79 = [(12, 5, 0.02), (20, 4, 0.1), (50, 6, 0.01), (76, 4, 0.02), (100, 3, 0.04), (155, 4, 0.04)]
RTS_79 += [(197, 3, 0.05), (350, 1, 0.08), (400, 2, 0.12)]


def units_of(frame):
    return {name: column.to_numpy() for name, column in read_units(frame, "Europe/Berlin", 8).items()}


def lost_by(fleet):
    """A fleet lists (MW, count, probability); negative MW are lost downward."""
    rows = [(abs(mw), p, "up" if mw > 0 else "down") for mw, count, p in fleet for _ in range(count)]
    frame = pd.DataFrame(rows, columns=["mw", "probability", "direction"])
    units = units_of(frame.assign(zone="A", unit=[f"U{number}" for number in frame.index]))
    return losses(units, running(units, DAY[:1]))


def exact(fleet):
    """Every combination of the numbers lost of each size."""
    lost_mw, chance = np.zeros(1), np.ones(1)
    for mw, count, p in fleet:
        lost_mw = np.add.outer(lost_mw, mw * np.arange(count + 1)).ravel()
        chance = np.outer(chance, stats.binom.pmf(np.arange(count + 1), count, p)).ravel()
        lost_mw, at = np.unique(lost_mw[chance > 1e-15], return_inverse=True)
        chance = np.bincount(at, chance[chance > 1e-15])
    return lost_mw, chance


def test_the_rts_79_table():
    lost = lost_by(RTS_79)
    lost_mw, chance = lost.lost_mw[0], lost.probability[0]
    assert chance[lost_mw == 0].sum() == pytest.approx(0.236395, abs=1e-6)
    at_least = [chance[lost_mw >= mw].sum() for mw in (100, 400, 1000)]
    assert at_least == pytest.approx([0.547601, 0.261873, 0.004341], abs=1e-6)


FLEETS = {
    "rts-79": RTS_79,
    "one lump between two grid levels": [(1000, 1, 0.0071)],
    "a rare giant beside small units": [(5000, 1, 2e-4), (7.3, 20, 0.05)],
    "both directions": [(1013.7, 2, 0.004), (-700.2, 3, 0.003)],
    "500 units": [(33.3, 200, 0.01), (410, 250, 0.005), (1390, 50, 0.002)],
}


@pytest.mark.parametrize(("name", "sd_mw", "sign"), list(product(FLEETS, (5, 100), (1, -1))))
def test_reserves_and_risks_are_those_of_the_exact_mixture(name, sd_mw, sign):
    lost_mw, chance = exact(FLEETS[name])
    exposure = Exposure(normal(np.zeros(1), np.full(1, sd_mw)), lost_by(FLEETS[name]))
    exposure = exposure if sign > 0 else -exposure

    def risk_mw(mw):
        z = (mw - sign * lost_mw) / sd_mw
        return sd_mw * chance @ (stats.norm.pdf(z) - z * stats.norm.sf(z))

    def solved_mw(function, value):
        return max(optimize.brentq(lambda mw: function(mw) - value, -1e5, 1e5), 0)

    for share in (0.01, 0.005, 0.001, 0.0005):
        wanted_mw = solved_mw(lambda mw: chance @ stats.norm.sf(mw, sign * lost_mw, sd_mw), share)
        assert exposure.bound_mw(share).clip(0)[0] == pytest.approx(wanted_mw, rel=0.004, abs=0.01)
        assert exposure.risk_mw(np.array([wanted_mw]))[0] == pytest.approx(risk_mw(wanted_mw), rel=0.01)
    for ceiling_mw in (5, 0.5, 0.05):
        wanted_mw = solved_mw(risk_mw, ceiling_mw)
        assert exposure.bound_mw(None, ceiling_mw).clip(0)[0] == pytest.approx(wanted_mw, rel=0.004, abs=0.02)


def test_a_unit_counts_once_in_each_interval_that_it_runs_in():
    rows = [
        ("peaker", 100, "08:30", "10:00"),
        ("pump", 50, "22:00", "02:00"),
        ("derated", 300, None, "2024-10-27T12:30"),
        ("derated", 200, "2024-10-27T12:30", "2024-10-27"),
        ("retired", 900, None, "2024-10-26"),
    ]
    units = units_of(
        pd.DataFrame(rows, columns=["unit", "mw", "from", "to"]).assign(zone="A", mttf_hours=800)
    )
    hours = [sorted(set(DAY.hour[runs])) for runs in running(units, DAY).T]
    assert hours == [[8, 9], [0, 1, 22, 23], list(range(13)), list(range(13, 24)), []]
    assert units["probability"] == pytest.approx(0.00995017)  # 1 - exp(-8 / 800)
