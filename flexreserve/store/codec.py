"""The library's types as table columns, and back."""

import json
from bisect import bisect
from collections.abc import Iterator, Mapping
from datetime import date
from functools import cache, lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flexreserve.arrays import Columns, join, take, texts
from flexreserve.inputs.resample import Aligned
from flexreserve.local_days import UNIX_DAY
from flexreserve.sizing.density import NOTES, Density, Fit
from flexreserve.sizing.distributions import MEDIAN, Distributions, quantile
from flexreserve.sizing.findings import flag_of, from_json, mapped, to_json
from flexreserve.sizing.series import Resource

TICKS_PER_SPREAD = 16384


@cache
def by_year(item: int) -> str:
    return str(date.fromordinal(item).year)


@cache
def by_four_weeks(day: int) -> str:
    """They start on a Monday, so no week is cut in two."""
    return date.fromordinal(day - (day - 1) % 28).isoformat()


def figure_columns(figures: Columns) -> Columns:
    """With the findings as JSON, and for SQL in words too."""
    return figures | {
        "flag": mapped(flag_of, figures["findings"]),
        "findings": mapped(to_json, figures["findings"]),
    }


def columns_figures(columns: Columns) -> Columns:
    """The inverse of `figure_columns`."""
    figures = {name: values for name, values in columns.items() if name != "flag"}
    return figures | {"findings": mapped(from_json, columns["findings"])}


def dates(ordinals: NDArray[Any]) -> NDArray[np.datetime64]:
    return np.asarray(ordinals - UNIX_DAY).astype("datetime64[D]")


def with_dates(columns: Columns) -> Columns:
    return columns | {"day": dates(columns["day"])}


def with_ordinals(columns: Columns) -> Columns:
    return columns | {"day": columns["day"].astype(np.int64) + UNIX_DAY}


def aligned_columns(time: NDArray[np.datetime64], aligned: Mapping[str, Aligned]) -> Columns:
    """The resources one below the other. Lists are as long as the longest, and filled up with NaN."""
    given = {name: np.isfinite(part.resource.quantiles_mw).any(axis=0) for name, part in aligned.items()}
    blocks = []
    for name, part in aligned.items():
        resource, count = part.resource, given[name].sum()
        levels, quantiles_mw = np.full(
            (2, len(time), max(int(mask.sum()) for mask in given.values())), np.nan
        )
        levels[:, :count], quantiles_mw[:, :count] = (
            resource.levels[given[name]],
            resource.quantiles_mw[:, given[name]],
        )
        series = {field: getattr(resource, field) for field in ("forecast_mw", "actual_mw", "errors_mw")}
        series |= {} if resource.fresh_mw is None else {"fresh_mw": resource.fresh_mw}
        bands = {"levels": levels, "quantiles_mw": quantiles_mw}
        origin = {"issue_time": part.issue_time, "bands": part.bands}
        blocks.append({"resource": texts(name, len(time)), "time": time, **series, **bands, **origin})
    return join(blocks)


def columns_aligned(columns: Columns) -> dict[str, Aligned]:
    aligned = {}
    for name, rows in _by_resource(columns):
        series, given = (
            (rows["forecast_mw"], rows["actual_mw"], rows["errors_mw"]),
            np.isfinite(rows["levels"][0]),
        )
        bands = rows["levels"][0, given], rows["quantiles_mw"][:, given]
        resource = Resource(
            *series, *bands, np.full(len(rows["time"]), np.nan), fresh_mw=rows.get("fresh_mw")
        )
        aligned[name] = Aligned(resource, rows["issue_time"], rows["bands"])
    return aligned


def _by_resource(columns: Columns) -> Iterator[tuple[str, Columns]]:
    names = columns["resource"]
    count = bisect(names, False, key=lambda name: name != names[0])
    return (
        (names[start], take(columns, slice(start, start + count))) for start in range(0, len(names), count)
    )


def fit_columns(monday: int, fit: Fit) -> Columns:
    return {
        "week": dates(np.full(len(fit), monday)),
        "resource": np.array(list(fit), dtype=object),
        "variable": np.array([str(model.get("variable", "")) for model in fit.values()], dtype=object),
        "model": np.array([json.dumps(model) for model in fit.values()], dtype=object),
    }


_model = lru_cache(maxsize=128)(json.loads)  # a day's stages each read the same fit, and none changes it


def columns_fit(columns: Columns) -> Fit:
    return {name: _model(model) for name, model in zip(columns["resource"], columns["model"], strict=True)}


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
    densities = {}
    for name, rows in _by_resource(columns):
        values_mw = rows["ticks"].astype(float)
        values_mw *= rows["tick_mw"][:, None]
        values_mw += rows["median_mw"][:, None]
        terms = zip(rows["terms"][0], rows["terms_mw"].T, strict=True)
        terms_mw = {term: mw for term, mw in terms if not np.isnan(mw).all()}
        densities[name] = Density(
            Distributions(values_mw), {note: rows[note].copy() for note in NOTES}, terms_mw
        )
    return densities
