"""ARPA-E PERFORM HDF5: actuals, and forecasts as 99 percentiles, for a site, a zone or the balancing area."""

import io
import re
from typing import Any

import numpy as np
import pandas as pd

from flexreserve.errors import InputError
from flexreserve.readers import limits
from flexreserve.readers.columns.numbers import read_numbers
from flexreserve.readers.containers.sheet import Sheet, listed
from flexreserve.readers.rows import SYSTEM, quantile_columns
from flexreserve.readers.source import Source
from flexreserve.readers.tables.draft import Draft
from flexreserve.readers.times.parsing import required_times

HDF5 = b"\x89HDF\r\n\x1a\n"
_PLACE = "HDF5 entry"
_PERCENTILES = [f"q{level}" for level in range(1, 100)]
# By the number of columns. Older files put the actual, and then a point forecast, before the percentiles.
_LAYOUTS = {1: ["mw"], 99: _PERCENTILES, 100: ["actual", *_PERCENTILES], 101: ["actual", "mw", *_PERCENTILES]}
_NAME = re.compile(r"(?:^|_)(?:(site|zone)_(.+)|ba)_(load|wind|solar)_", re.IGNORECASE)


def recognises(sheet: Sheet) -> bool:
    """Whatever `read_hdf5` made."""
    return sheet.place == _PLACE


def read(sheet: Sheet, source: Source) -> Draft:
    """The file's name gives resource and zone; the balancing area is SYSTEM. The median serves as `mw`."""
    named = _NAME.search(sheet.file)
    words = re.findall(r"(?<![a-z])(load|wind|solar)(?![a-z])", sheet.file.lower())
    resource = named[3].lower() if named else source.resource or (words[-1] if words else None)
    zone = (named[2] or SYSTEM) if named else source.zone
    if named and (named[1] or "").lower() == "site":  # a site's actuals and forecasts differ in letter case
        zone = named[2].lower()
    if resource is None or zone is None:
        raise sheet.error(
            "only a name like Zone_Coast_wind_actuals_2018.h5 says what it holds; restore the name, "
            "or give --resource and --zone (`resource` and `zone`)"
        )
    rows = required_times(sheet, "time", None).to_frame("time").assign(zone=zone, resource=resource)
    numbers = read_numbers(sheet, [h for h in sheet.cells if h == "mw" or h in _PERCENTILES], ".")
    if not sheet.has("issuetime"):
        return Draft(rows.assign(kind="actual", mw=numbers["mw"]), source.timezone or "UTC")
    point = numbers["mw" if "mw" in numbers else "q50"]
    rows = rows.assign(kind="forecast", issue_time=required_times(sheet, "issue_time", None), mw=point)
    return Draft(
        pd.concat([rows, numbers[quantile_columns(numbers.columns)]], axis=1), source.timezone or "UTC"
    )


def read_hdf5(name: str, data: bytes) -> Sheet:
    """The file's arrays as a sheet with `time`, and `mw` or else `issue_time` and percentiles."""
    arrays = _arrays(name, data)
    times = next((arrays[n] for n in ("forecast_time", "time_index", "time-index") if n in arrays), None)
    forecast = next(
        (arrays[n] for n in ("forecasts", "forecast") if n in arrays and "issue_time" in arrays), None
    )
    values = arrays.get("actuals") if forecast is None else forecast
    if times is None or values is None:
        raise InputError(
            f"{name}: the HDF5 file is not in the PERFORM layout; it needs actuals and time_index, or "
            f"forecasts, forecast_time and issue_time, and has {listed(list(arrays)) or 'none'}"
        )
    times, values = times.ravel(), _by_time(name, values, times.size)
    if forecast is None:  # one column per site
        cells = pd.DataFrame({"mw": values.sum(axis=1)})
    elif values.shape[1] in _LAYOUTS:
        issued = arrays["issue_time"].ravel()
        # Site files repeat their issue times after the last row; the first of them are the rows' own.
        if len(issued) < len(times):
            raise InputError(
                f"{name}: {len(issued)} issue times for {len(times)} forecasts; fetch the file again"
            )
        cells = pd.DataFrame(values, columns=_LAYOUTS[values.shape[1]])
        cells = pd.concat([cells, _text(issued[: len(times)]).rename("issue_time")], axis=1)
    else:
        raise InputError(
            f"{name}: {values.shape[1]} values per time are not 99 percentiles; use the probabilistic file"
        )
    return Sheet(name, pd.concat([cells, _text(times).rename("time")], axis=1), _PLACE)


def _arrays(name: str, data: bytes) -> dict[str, np.ndarray]:
    import h5py  # only these files should pay for the import

    def unlinked(group: Any, member: str) -> Any:
        """Links and external storage would read other files."""
        return group[member] if isinstance(group.get(member, getlink=True), h5py.HardLink) else None

    try:
        with h5py.File(io.BytesIO(data), "r") as file:
            group = unlinked(file, "data") if isinstance(unlinked(file, "data"), h5py.Group) else file
            members = {str(member): unlinked(group, member) for member in group if member != "meta"}
            datasets = {name: item for name, item in members.items() if isinstance(item, h5py.Dataset)}
            found = {name: item for name, item in datasets.items() if not (item.external or item.is_virtual)}
            size = sum(dataset.nbytes for dataset in found.values())
            limits.check(name, "bytes unpacked", size, limits.unpacked_bytes(len(data)))
            return {member: np.asarray(dataset[()]) for member, dataset in found.items()}
    except InputError:
        raise
    except (OSError, KeyError, ValueError, TypeError, RuntimeError, OverflowError):
        raise InputError(f"{name}: the HDF5 file is damaged or incomplete; fetch it again") from None


def _by_time(name: str, values: np.ndarray, count: int) -> np.ndarray:
    """Shape (times, columns), whichever way round the file stores it."""
    if values.dtype.names and all(values.dtype[field].kind in "iuf" for field in values.dtype.names):
        values = np.column_stack([values[field].ravel() for field in values.dtype.names])
    if (
        values.dtype.kind not in "iuf"
        or values.ndim not in (1, 2)
        or count not in values.shape
        or not values.size
    ):
        raise InputError(
            f"{name}: values of shape {values.shape} are not numbers for {count} times; fetch the file again"
        )
    values = values.reshape(count, -1) if values.shape[0] == count else values.T
    if values.shape == (99, 99) and (np.diff(values, axis=1) < 0).sum() > (np.diff(values, axis=0) < 0).sum():
        values = values.T
    return values.astype(np.float64)


def _text(times: np.ndarray) -> pd.Series:
    return pd.Series(
        [t.decode(errors="replace") if isinstance(t, bytes) else str(t) for t in times], dtype="str"
    )
