"""Made-up values that depend on the instant, so that a row read into another hour cannot pass."""

import io
import zipfile

import openpyxl
import pandas as pd

EPOCH = pd.Timestamp("2000-01-01", tz="UTC")


def span(day, timezone, minutes=60, days=1):
    """The starts of the intervals of whole local days, on the local clock."""
    first, after = (pd.Timestamp(day) + pd.Timedelta(days=n) for n in (0, days))
    return pd.date_range(first, after, freq=f"{minutes}min", tz=timezone, inclusive="left")


def mw(time, series=0):
    """A whole number from 4,000 to 5,000 that jumps about with the instant and the series."""
    count = (time - EPOCH) // pd.Timedelta(minutes=5)
    return 4000 + (count * count * 31 + count * (101 + 57 * series) + 389 * series) % 997


def later(time, minutes):
    """A wall clock moved on without regard to clock changes, as portals work out an interval's end."""
    return time.tz_localize(None) + pd.Timedelta(minutes=minutes)


def table(header, rows, separator=","):
    lines = [header, *(row if isinstance(row, str) else separator.join(map(str, row)) for row in rows)]
    return "\n".join(lines) + "\n"


def zipped(files):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return stream.getvalue()


def workbook(**sheets):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(list(row))
    book.save(stream)
    return stream.getvalue()


def save(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def pairs(rows, column="mw"):
    """(start in UTC, value) for each row, in order of time."""
    return sorted(zip(rows["time"], rows[column].round(6), strict=True))


def right(times, *series):
    """The `pairs` of the sum of these series."""
    return [(time, sum(mw(time, number) for number in series or [0])) for time in times]


def by_series(rows):
    return {name: pairs(series) for name, series in rows.groupby(["zone", "resource", "kind"])}
