"""The library's types as table columns, and back."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from flexreserve.inputs.resample import Aligned
from flexreserve.local_days import UNIX_DAY
from flexreserve.sizing.density import NOTES, Density, Fit
from flexreserve.sizing.distributions import MEDIAN, Distributions, quantile
from flexreserve.sizing.series import Resource
from flexreserve.store.tables import Columns, take

TICKS_PER_SPREAD = 16384


def texts(value: str, count: int) -> NDArray[np.object_]:
    return np.full(count, value, dtype=object)


def dates(ordinals: NDArray[Any]) -> NDArray[np.datetime64]:
    return np.asarray(ordinals - UNIX_DAY).astype("datetime64[D]")


def frame_columns(frame: pd.DataFrame) -> Columns:
    """A frame's columns, with the ordinals of `day` as dates."""
    columns = {str(name): frame[name].to_numpy() for name in frame}
    return columns | {"day": dates(columns["day"])}


def columns_frame(columns: Columns) -> pd.DataFrame:
    """The inverse of `frame_columns`."""
    return pd.DataFrame(columns | {"day": columns["day"].astype(np.int64) + UNIX_DAY})


def aligned_columns(name: str, time: NDArray[np.datetime64], aligned: Aligned) -> Columns:
    resource = aligned.resource
    given = np.isfinite(resource.quantiles_mw).any(axis=0)
    return {
        "resource": texts(name, len(time)),
        "time": time,
        "forecast_mw": resource.forecast_mw,
        "actual_mw": resource.actual_mw,
        "errors_mw": resource.errors_mw,
        "levels": np.tile(resource.levels[given], (len(time), 1)),
        "quantiles_mw": resource.quantiles_mw[:, given],
        "issue_time": aligned.issue_time,
        "bands": aligned.bands,
    }


def columns_resource(columns: Columns) -> Resource:
    series = columns["forecast_mw"], columns["actual_mw"], columns["errors_mw"]
    return Resource(
        *series, columns["levels"][0], columns["quantiles_mw"], np.full(len(columns["time"]), np.nan)
    )


def fit_columns(monday: int, fit: Fit) -> Columns:
    return {
        "week": dates(np.full(len(fit), monday)),
        "resource": np.array(list(fit), dtype=object),
        "variable": np.array([str(model.get("variable", "")) for model in fit.values()], dtype=object),
        "model": np.array([json.dumps(model) for model in fit.values()], dtype=object),
    }


def columns_fit(columns: Columns) -> Fit:
    return {
        name: json.loads(model) for name, model in zip(columns["resource"], columns["model"], strict=True)
    }


def density_columns(time: NDArray[np.datetime64], densities: Mapping[str, Density]) -> Columns:
    """Densities as rows. A quantile is `median_mw + tick_mw * ticks[i]`, which stores in about a byte."""
    names = list(dict.fromkeys(term for density in densities.values() for term in density.terms_mw))
    errors = Distributions(np.concatenate([density.errors.values_mw for density in densities.values()]))
    values = errors.values_mw
    if not np.isfinite(values).all():
        raise ValueError("a distribution is not finite")
    median_mw = values[:, MEDIAN]
    spread_mw = np.maximum(
        quantile(errors, 0.9) - quantile(errors, 0.1), (values[:, -1] - values[:, 0]) / 1e5
    )
    tick_mw = spread_mw / TICKS_PER_SPREAD
    terms_mw = np.full((len(values), len(names)), np.nan)
    for index, density in enumerate(densities.values()):
        for term, mw in density.terms_mw.items():
            terms_mw[index * len(time) : (index + 1) * len(time), names.index(term)] = mw
    return {
        "resource": np.repeat(np.array(list(densities), dtype=object), len(time)),
        "time": np.tile(time, len(densities)),
        **{note: np.concatenate([density.notes[note] for density in densities.values()]) for note in NOTES},
        "terms": np.tile(np.array(names, dtype=object), (len(values), 1)),
        "terms_mw": terms_mw,
        "median_mw": median_mw,
        "tick_mw": tick_mw,
        "ticks": np.rint((values - median_mw[:, None]) / np.where(tick_mw > 0, tick_mw, 1)[:, None]).astype(
            np.int32
        ),
    }


def columns_densities(columns: Columns) -> dict[str, Density]:
    """The inverse of `density_columns`."""
    names = list(dict.fromkeys(columns["resource"]))
    count = len(columns["resource"]) // len(names)
    densities = {}
    for index, name in enumerate(names):
        own = take(columns, slice(index * count, (index + 1) * count))
        values_mw = own["median_mw"][:, None] + own["tick_mw"][:, None] * own["ticks"]
        terms = zip(own["terms"][0], own["terms_mw"].T, strict=True)
        terms_mw = {term: mw for term, mw in terms if not np.isnan(mw).all()}
        densities[name] = Density(
            Distributions(values_mw), {note: own[note].copy() for note in NOTES}, terms_mw
        )
    return densities
