import numpy as np
import pytest

from flexreserve.sizing.adaptive.level import levels


def noise(days, seed=0):
    return np.random.default_rng(seed).normal(size=days)


def test_each_lasting_move_is_found_across_gaps():
    true = np.repeat([0.0, 8, -3], [100, 40, 30])
    daily = true + noise(170)
    daily[[0, 20, 21, 120, 169]] = np.nan
    found, moved = levels(daily)
    assert moved == 140
    np.testing.assert_allclose(found, true, atol=0.6)


@pytest.mark.parametrize(("tail", "moved"), [([10] * 3, None), ([10] * 4, 80), ([10] * 6 + [0], None)])
def test_a_move_must_last_four_days_and_still_hold(tail, moved):
    assert levels(np.append(noise(80), tail))[1] == moved


def test_noise_and_rounding_never_move_it():
    assert {levels(noise(91, seed))[1] for seed in range(200)} == {None}
    assert levels(np.repeat([0, 1e-13], 40))[1] is None
