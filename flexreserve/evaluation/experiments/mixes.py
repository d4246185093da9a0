"""Experiment 5: one day's reserves under risk ceilings, from five mixes of sources."""

from datetime import date

import numpy as np
import pandas as pd

from flexreserve.errors import InputError
from flexreserve.evaluation.experiments.entropy import daily_entropy, extreme_days
from flexreserve.evaluation.experiments.sources import mixed_errors, offered_sources, whole_days
from flexreserve.evaluation.experiments.splits import risks, sized, without
from flexreserve.sizing.rules import reserves
from flexreserve.sizing.series import ZoneSeries
from flexreserve.sizing.settings import Rule, Settings

REFERENCE = "PPP"
MIXES = (REFERENCE, "PDD", "DPD", "DDP", "DDD")


def source_mixes(series: ZoneSeries, settings: Settings, day: date | None = None) -> pd.DataFrame:
    """Each `mix`'s reserves for `day`, by default the most uncertain, and their risks if PPP is right.

    History is every other day of the series. A ceiling that the rule leaves unset is PPP's mean risk
    on that day under the rule's coverage, which is how the paper came to its 50 MW.
    """
    offered = offered_sources(series)
    if "P" not in offered:
        raise InputError(
            f"{series.zone} has no probabilistic forecast, so every mix of sources is the same. "
            "Give forecasts with quantile columns such as q10 and q90."
        )
    day = day or extreme_days(daily_entropy(series, settings))["most_uncertain"].iloc[0]
    rows = (series.clock.day == day.toordinal()) & whole_days(series)
    if not rows.any():
        raise InputError(f"{series.zone} lacks forecasts or quantiles on {day}; choose another day.")
    learning = without(series, rows)
    errors = {mix: mixed_errors(learning, rows, mix, settings) for mix in MIXES}
    usual = sized(errors[REFERENCE], Rule(coverage=settings.rule.coverage))
    usual_mw = max(float(np.mean([usual["risk_short_mw"], usual["risk_long_mw"]])), 1e-6)
    short_mw, long_mw = settings.rule.risk_short_mw, settings.rule.risk_long_mw
    rule = Rule(risk_short_mw=short_mw or usual_mw, risk_long_mw=long_mw or usual_mw)
    shared = {
        "time": pd.DatetimeIndex(series.clock.time[rows], tz="UTC"),
        "zone": series.zone,
        "offered": offered,
        "ceiling_short_mw": rule.risk_short_mw,
        "ceiling_long_mw": rule.risk_long_mw,
        "error_mw": series.net_errors_mw()[rows].mean(axis=1),
    }
    tables = []
    for mix in MIXES:
        up_mw, down_mw = reserves(errors[mix], rule)
        of_mix = {"mix": mix, "up_mw": up_mw, "down_mw": down_mw} | risks(errors[REFERENCE], up_mw, down_mw)
        tables.append(pd.DataFrame(shared | of_mix))
    return pd.concat(tables, ignore_index=True)


def mix_summary(intervals: pd.DataFrame) -> pd.DataFrame:
    """Each mix's mean reserves and risks, and the share of intervals in which a risk is over its ceiling."""
    over = {
        f"over_{side}": intervals[f"risk_{side}_mw"] > intervals[f"ceiling_{side}_mw"] * (1 + 1e-6)
        for side in ("short", "long")
    }
    columns = ["up_mw", "down_mw", "risk_short_mw", "risk_long_mw", *over]
    return intervals.assign(**over).groupby("mix", sort=False)[columns].mean().reset_index()
