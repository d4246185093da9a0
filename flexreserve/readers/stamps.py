"""Dates and times as people and portals write them."""

import re

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from flexreserve.readers import limits
from flexreserve.readers.sheet import Sheet

OFFSET_HOURS = {
    **{"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "cest": 2, "mez": 1, "mesz": 2},
    **{"eet": 2, "eest": 3, "est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6},
    **{"pst": -8, "pdt": -7, "aest": 10, "aedt": 11, "jst": 9},
}
_MONTHS = (
    "jan|ene|gen|jän", "feb|fév|fev", "mar|mär|mrz|mrt|maa", "apr|avr|abr", "may|mai|mei|mag", "jun|juin|giu",
    "jul|juil|lug", "aug|ao[uû]|ago", "sep|set", "o[ck]t|ott|out", "nov", "de[cz]|déc|dic",
)  # fmt: skip
_CLOCK = (
    r"(?P<hour>\d{1,2})(?:[:.h]?(?P<minute>\d\d)(?:[:.]?(?P<second>\d\d(?:[.,]\d+)?))?)?"
    r" ?(?:(?P<half>[ap])\.? ?m\.?|uhr|h)?"
)
_STAMP = (
    r"^(?:\pL{2,10}\.?,? )??"  # a weekday
    r"(?:(?P<compact>\d{8})[t _]?|(?P<a>\d{1,4}|\pL{3,10})(?:st|nd|rd|th)?(?P<mark>[-./ ]) ?"
    r"(?P<b>\d{1,2}|\pL{3,10})(?:st|nd|rd|th)?[-./, ]+(?P<c>\d{4}|\d{1,2})(?:\.?(?:,? (?:at |- )?|[t_:])|$))"
    rf"(?:{_CLOCK})? ?\(?(?P<abbreviation>[a-z]{{1,4}})??"
    r"(?:(?P<sign>[+-])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?\)?$"
)
_NOT_A_TIME = "is not a date and time; write it like 2024-03-31T14:00+02:00"


def read_times(sheet: Sheet, header: str, date_order: str | None, usual: str | None = None) -> pd.Series:
    """A column as datetime64[us]: UTC if it has offsets, else naive. NaT where blank."""
    return parse_times(sheet, header, sheet.cells[header], date_order, usual)


def required_times(sheet: Sheet, header: str, date_order: str | None, usual: str | None = None) -> pd.Series:
    """As `read_times`, but no cell may be blank."""
    times = read_times(sheet, header, date_order, usual)
    sheet.refuse(times.isna(), header, "stands where a time is needed; fill it in or delete the row")
    return times


def parse_times(
    sheet: Sheet, header: str, column: pd.Series, date_order: str | None, usual: str | None = None
) -> pd.Series:
    """As `read_times`, for text made from the column `header`.

    Without `date_order`, day and month are told apart by the dates themselves, then by `usual`.
    """
    if column.dtype.kind == "M":
        times = column
        if isinstance(times.dtype, pd.ArrowDtype):
            times = pa.array(times).to_pandas(date_as_object=False).set_axis(column.index)
        times = times if times.dt.tz is None else times.dt.tz_convert("UTC")
    else:
        codes, distinct = pd.factorize(column)
        # Each distinct text is parsed once, under the line where it first stands.
        lines = column.index[codes >= 0][np.unique(codes[codes >= 0], return_index=True)[1]]
        text = pd.Series(np.asarray(distinct, dtype=object), index=lines).astype("str").str.strip()
        parsed = _iso(text)
        parsed = _spelled(sheet, header, text, date_order, usual) if parsed is None else parsed
        times = pd.Series(parsed.array.take(codes, allow_fill=True), index=column.index)
    first, last = limits.YEARS
    low, high = (pd.Timestamp(year, 1, 1, tzinfo=times.dt.tz) for year in (first, last))
    sheet.refuse(
        (times < low) | (times >= high), header, f"is outside the years {first} to {last}; correct it"
    )
    return pd.Series(times.dt.as_unit("us"))


def clock_minutes(sheet: Sheet, header: str, text: pd.Series | None = None) -> pd.Series:
    """A column of times of day (7, 07:00, 24:00, 7:00 PM), or `text` made from it, in minutes."""
    codes, distinct = pd.factorize(
        (sheet.cells[header] if text is None else text).astype("str"), use_na_sentinel=False
    )
    bare = _single_spaced(pd.Series(distinct).str.lower()).str.replace(r"^he? ?|\.0$", "", regex=True)
    minutes = _minutes(_extract(bare, f"^{_CLOCK}$"), last_hour=25).iloc[codes].set_axis(sheet.cells.index)
    sheet.refuse(minutes.isna(), header, "is not a time of day; write it like 14:00")
    return minutes


def offset_minutes(sheet: Sheet, header: str) -> pd.Series:
    """A column of UTC offsets (EDT, +02:00) in minutes."""

    def minutes(cell: object) -> float:
        text = str(cell).strip().lower()
        if found := re.fullmatch(r"(?:utc|gmt)?([+-]?)(1[0-4]|0?\d)(?::?([0-5]\d)|\.0)?", text):
            return float(f"{found[1]}1") * (60 * int(found[2]) + int(found[3] or 0))
        return 60 * OFFSET_HOURS.get(text, np.nan)

    codes, distinct = pd.factorize(sheet.cells[header], use_na_sentinel=False)
    offsets = pd.Series(np.array([minutes(cell) for cell in distinct])[codes], index=sheet.cells.index)
    sheet.refuse(offsets.isna(), header, "is not a UTC offset; write it like +01:00, CET or EDT")
    return offsets


def _iso(text: pd.Series) -> pd.Series | None:
    for zone in ("UTC", None):
        try:
            times = pc.cast(pa.array(text, pa.large_string()), pa.timestamp("us", zone))
        except pa.ArrowException:
            continue
        return pd.Series(times.to_pandas())
    return None


def _single_spaced(text: pd.Series) -> pd.Series:
    return text.str.replace("[\\s\u00a0\u202f]+", " ", regex=True)


def _extract(text: pd.Series, pattern: str) -> pd.DataFrame:
    found = pc.extract_regex(pa.chunked_array(pa.array(text, pa.large_string())).combine_chunks(), pattern)
    parts = pd.DataFrame({f.name: p.to_pandas() for f, p in zip(found.type, found.flatten(), strict=True)})
    return parts.astype("str").mask(parts == "").set_axis(text.index)


def _minutes(parts: pd.DataFrame, last_hour: int = 24) -> pd.Series:
    hour, minute = parts["hour"].astype("float64"), parts["minute"].astype("float64").fillna(0)
    second = parts["second"].str.replace(",", ".").astype("float64").fillna(0)
    twelve = parts["half"].notna()
    valid = (minute < 60) & (second < 60) & (~twelve | (hour <= 12))
    hour = hour.mask(twelve, hour % 12 + 12 * (parts["half"] == "p"))
    minutes = hour * 60 + minute + second / 60
    return minutes.where(valid & (minutes <= last_hour * 60))


def _spelled(
    sheet: Sheet, header: str, text: pd.Series, date_order: str | None, usual: str | None
) -> pd.Series:
    if text.str.fullmatch(r"\d{5}(?:[.,]\d+)?").all():  # a spreadsheet's day count
        days = text.str.replace(",", ".").astype("float64")
        return pd.Timestamp("1899-12-30") + pd.to_timedelta((days * 86400).round(), unit="s")
    if text.str.fullmatch(r"1\d{9}(?:\d{3})?(?:\.0)?").all() and not text.str.match("19[5-9]").any():
        count = text.astype("float64")  # seconds or milliseconds since 1970
        return pd.to_datetime(count.where(count > 1e11, count * 1000), unit="ms", utc=True)
    parts = _extract(_single_spaced(text.str.lower()), _STAMP)
    compact = parts["compact"]
    for name, piece in (("a", slice(0, 4)), ("b", slice(4, 6)), ("c", slice(6, 8))):
        parts[name] = parts[name].fillna(compact.str[piece])
    sheet.refuse(parts["a"].isna(), header, _NOT_A_TIME)
    minutes = _minutes(parts).mask(parts["hour"].isna(), 0)
    sheet.refuse(minutes.isna(), header, _NOT_A_TIME)
    wall = _dates(sheet, header, parts, date_order, usual) + pd.to_timedelta((minutes * 60).round(), unit="s")
    named = parts["abbreviation"].map(OFFSET_HOURS).astype("float64") * 60
    sheet.refuse(
        parts["abbreviation"].notna() & named.isna(),
        header,
        "has an unknown time zone; write an offset like +01:00",
    )
    stated = parts["hours"].astype("float64") * 60 + parts["minutes"].astype("float64").fillna(0)
    sheet.refuse(stated > 14 * 60, header, _NOT_A_TIME)
    offset = stated.mask(parts["sign"] == "-", -stated).fillna(named)
    if offset.isna().all():
        return wall
    sheet.refuse(offset.isna(), header, "has no UTC offset, but other times do; write them all one way")
    return (wall - pd.to_timedelta(offset, unit="min")).dt.tz_localize("UTC")


def _dates(
    sheet: Sheet, header: str, parts: pd.DataFrame, date_order: str | None, usual: str | None
) -> pd.Series:
    a, b, c = (
        parts[name].map({p: _number(p) for p in parts[name].unique()}).astype("float64") for name in "abc"
    )
    year_first = parts["a"].str.fullmatch(r"\d{4}")
    month_first, month_second = (~parts[name].str.fullmatch(r"\d+") for name in "ab")
    open_order = ~(year_first | month_first | month_second)

    def dates(order: str) -> pd.Series:
        ymd = year_first | (~month_first & (order == "ymd") & (parts["c"].str.len() < 4))
        mdy = month_first | (open_order & (order == "mdy"))
        year, month, day = c.mask(ymd, a), b.mask(mdy & ~ymd, a), a.mask(mdy, b).mask(ymd, c)
        year = year.mask(year < 100, year + np.where(year < 70, 2000, 1900))
        digits = (year * 10000 + month * 100 + day).where((month <= 12) & (day <= 31) & (year >= 1000))
        return pd.to_datetime(digits.astype("Int64").astype("str"), format="%Y%m%d", errors="coerce")

    if date_order or not open_order.any():
        found = dates(date_order or "dmy")
    else:
        found, other = dates("dmy"), dates("mdy")
        # Nobody writes the month first with dots, so those need no proof.
        usual = "dmy" if (parts["mark"][open_order] == ".").all() else usual
        if other.isna().sum() < found.isna().sum() or (usual == "mdy" and other.notna().all()):
            found = other
        elif usual is None and other.notna().all():
            sheet.refuse(
                found != other,
                header,
                "is ambiguous: the day or the month may come first; "
                'set `date_order` to "dmy" or "mdy" (--date-order)',
            )
        # With a short year, 24-03-13 may begin with it too, unless the dates then lie further apart.
        if usual is None and found.notna().all():
            other = dates("ymd")
            if other.notna().all() and other.max() - other.min() <= found.max() - found.min():
                sheet.refuse(
                    found != other,
                    header,
                    "is ambiguous: the year may come first or last; "
                    'set `date_order` to "dmy", "mdy" or "ymd" (--date-order)',
                )
    sheet.refuse(
        found.isna(), header, "is not a date in the order of the others; correct it, or set `date_order`"
    )
    return found


def _number(part: str) -> float:
    if part.isdigit():
        return float(part)
    return next((i + 1.0 for i, month in enumerate(_MONTHS) if re.match(month, part)), np.nan)
