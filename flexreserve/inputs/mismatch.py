"""Signs that forecasts and actuals disagree about their unit or their clock, per day."""

import numpy as np

from flexreserve.arrays import Bools, Floats, Ints, ratio
from flexreserve.inputs.checks import LASTING_SHIFT
from flexreserve.inputs.daily import daily_mean, daily_sum, day_starts, trailing_quantile, trailing_sum
from flexreserve.sizing.compiled import compiled
from flexreserve.sizing.series import Clock, Resource, ZoneSeries
from flexreserve.sizing.traits import Traits

RECENT_DAYS = 14
SHIFTS_HOURS = np.array([hours for hours in range(-11, 13) if hours])
WIDEST_FOOTPRINT = 10  # up to this factor, a forecast may be for another area; beyond it, the unit is wrong


def unit_ratios(resource: Resource, clock: Clock) -> tuple[Floats, Floats]:
    """Actual over forecast energy on each day, and the median of that over the recent days."""
    both = np.isfinite(resource.actual_mw + resource.forecast_mw)
    pair = resource.actual_mw, resource.forecast_mw
    actual, forecast = (daily_sum(np.abs(mw) * both, clock) for mw in pair)
    daily = ratio(np.where(actual > 0, actual, np.nan), forecast)
    return daily, trailing_quantile(daily, RECENT_DAYS, 0.5, at_least=5)


def recent_unit(traits: Traits, median: Floats) -> Floats:
    """The recent ratio as a logarithm scaled so that -1 and 1 are the limits."""
    scaled: Floats = np.log(median) / np.log(traits.unit_limits[1])
    return scaled


def is_steady(traits: Traits, recent: Floats | float) -> Bools:
    """Whether this `recent_unit` is within `WIDEST_FOOTPRINT`, so that the errors can be used as recorded."""
    return np.asarray(np.abs(recent) * np.log(traits.unit_limits[1]) < np.log(WIDEST_FOOTPRINT))


def day_unit(resource: Resource, clock: Clock, slight: Bools, fallback: bool) -> Floats:
    """Each day's ratio of actual to forecast, as a logarithm scaled so that -1 and 1 are the limits.

    While the recent days break their limit, a single day is held to that tighter limit too. Where a lasting
    ratio does not stop the run (the resource is `slight`, or `fallback` is on), a day at that ratio passes.
    """
    daily, median = unit_ratios(resource, clock)
    alone, among_others = resource.traits.unit_limits
    recent = recent_unit(resource.traits, median)
    scaled = np.log(daily) / np.log(np.where(np.abs(recent) > 1, among_others, alone))
    against_recent = np.log(daily / median) / np.log(alone)
    accepted = (slight & (np.abs(recent) > 1)) | (fallback & is_steady(resource.traits, recent))
    return np.where(accepted & (np.abs(against_recent) < np.abs(scaled)), against_recent, scaled)


def weights(series: ZoneSeries) -> dict[str, tuple[Floats, Floats]]:
    """For each resource and day: its recent RMS error, and that of all other resources together, in MW.

    A fault in a resource whose errors are small beside the others' need not stop a run. So that one fault
    cannot excuse another, the others count only while their units agree, and by their median day.
    """
    clock, errors_mw, sound_mw = series.clock, {}, {}
    for name, resource in series.resources.items():
        traits = resource.traits
        errors_mw[name] = traits.sign * (resource.actual_mw - resource.forecast_mw)
        units_agree = np.abs(recent_unit(traits, unit_ratios(resource, clock)[1])) <= 1
        counts = units_agree[clock.day - clock.day[0]] | (not traits.forecast)
        sound_mw[name] = np.where(counts, errors_mw[name], 0)
    found = {}
    for name, error_mw in errors_mw.items():
        squares = daily_mean(error_mw**2, clock)
        known_days = trailing_sum(np.isfinite(squares).astype(float), RECENT_DAYS)
        recent = ratio(trailing_sum(np.nan_to_num(squares), RECENT_DAYS), known_days)
        others_mw = sum((mw for other, mw in sound_mw.items() if other != name), np.zeros(len(clock)))
        usual = trailing_quantile(daily_mean(others_mw**2, clock), RECENT_DAYS, 0.5, at_least=3)
        found[name] = np.sqrt(recent), np.sqrt(usual)
    return found


def shift_ratios(resource: Resource, clock: Clock, first: int = 0) -> Floats:
    """Each day's error variance with the actuals moved by each of `SHIFTS_HOURS`, over that unmoved.

    Shape (days, shifts), NaN before the day `first`. Actuals wrap round within their day, so no later day
    is read.
    """
    edges = np.append(day_starts(clock), len(clock))
    moves = np.append(0, SHIFTS_HOURS) * 60 // clock.step_minutes
    skipped_days = max(first - int(clock.day[0]), 0)
    forecast_mw, actual_mw = map(np.ascontiguousarray, (resource.forecast_mw, resource.actual_mw))
    variances = _shifted_variances(forecast_mw, actual_mw, edges, moves, skipped_days)
    measured = daily_mean(np.isfinite(resource.actual_mw + resource.forecast_mw).astype(float), clock)
    unmoved = np.where((measured < 0.75) | (variances[:, 0] < 1e-6), np.nan, variances[:, 0])
    return ratio(variances[:, 1:], unmoved[:, None])


@compiled
def _shifted_variances(
    forecast_mw: Floats, actual_mw: Floats, edges: Ints, moves: Ints, skipped_days: int
) -> Floats:
    """Shape (days, moves). Day d has the rows `edges[d]` to `edges[d + 1]`, and `moves` are in rows."""
    variances = np.full((len(edges) - 1, len(moves)), np.nan)
    for day in range(skipped_days, len(variances)):
        day_forecast_mw = forecast_mw[edges[day] : edges[day + 1]]
        day_actual_mw = actual_mw[edges[day] : edges[day + 1]]
        twice_mw = np.concatenate((day_actual_mw, day_actual_mw))
        for column in range(len(moves)):
            moved_mw = twice_mw[moves[column] % max(len(day_actual_mw), 1) :]
            count = total = squares = 0.0
            for row in range(len(day_forecast_mw)):
                error_mw = moved_mw[row] - day_forecast_mw[row]
                known = not np.isnan(error_mw)
                count += known
                total += error_mw if known else 0.0
                squares += error_mw**2 if known else 0.0
            variances[day, column] = squares / count - (total / count) ** 2
    return variances


def recent_shift(resource: Resource, clock: Clock, first: int) -> tuple[Floats, Floats]:
    """From the day `first` on, the lowest recent median of `shift_ratios`, and its shift in hours."""
    ratios = shift_ratios(resource, clock, first - RECENT_DAYS)
    medians = trailing_quantile(ratios, RECENT_DAYS, 0.5, at_least=7)
    best = np.nan_to_num(medians, nan=np.inf).argmin(axis=1)
    return np.fmin.reduce(medians, axis=1), SHIFTS_HOURS[best].astype(float)


def day_shift(resource: Resource, clock: Clock, accepted: Bools) -> Floats:
    """For each day, the lowest of `shift_ratios` that holds on each of the last `shift_days`.

    One shifted day can be a weather front that came late, which is a true error. For wind, so can three.
    On the `accepted` days a lasting shift does not stop the run, so there it is not counted as a fault.
    """
    ratios = shift_ratios(resource, clock)
    days = resource.traits.shift_days
    lowest: Floats = np.fmin.reduce(trailing_quantile(ratios, days, 1.0, days), axis=1)
    if (accepted & (lowest < LASTING_SHIFT)).any():
        lasting = np.fmin.reduce(trailing_quantile(ratios, RECENT_DAYS, 0.5, at_least=7), axis=1)
        lowest[accepted & (lasting < LASTING_SHIFT)] = np.nan
    return lowest
