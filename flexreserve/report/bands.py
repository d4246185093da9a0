"""Reserves drawn as a band round zero, with the realised errors on top."""

import numpy as np
import pandas as pd
from matplotlib import dates
from matplotlib.axes import Axes

from flexreserve.report.charts import DOWN, INK, UP


def draw_band(axes: Axes, rows: pd.DataFrame, timezone: str) -> None:
    """One zone's `up_mw` and `down_mw` by `time`, with errors if it has `lowest_mw` and `highest_mw`."""
    rows = rows.set_index("time").sort_index()
    step = rows.index.to_series().diff().min() if len(rows) > 1 else pd.Timedelta(hours=1)
    # A missing interval is drawn as a gap. One more point is added, so that the last interval has a width.
    rows = rows.reindex(pd.date_range(rows.index[0], rows.index[-1] + step, freq=step))
    starts = pd.DatetimeIndex(rows.index).tz_convert(None).to_numpy()
    edges = np.repeat(starts, 2)[1:-1]
    for sign, column, shade, label in (
        (1, "up_mw", UP, "Upward reserve"),
        (-1, "down_mw", DOWN, "Downward reserve"),
    ):
        level_mw = np.repeat(sign * rows[column].to_numpy()[:-1], 2)
        axes.fill_between(edges, level_mw, color=shade, alpha=0.2, linewidth=0, label=label)
        axes.plot(edges, level_mw, color=shade, linewidth=0.9)
    if "highest_mw" in rows and rows["highest_mw"].notna().any():
        middles = starts + step.to_timedelta64() / 2
        lowest, highest = rows["lowest_mw"].to_numpy(), rows["highest_mw"].to_numpy()
        if np.nanmax(highest - lowest) > 0:
            axes.vlines(middles, lowest, highest, color=INK, linewidth=0.7, label="Realised errors, range")
        else:
            axes.plot(middles, highest, color=INK, linewidth=0.9, label="Realised error")
        short, long = highest > rows["up_mw"].to_numpy(), lowest < -rows["down_mw"].to_numpy()
        missed = np.append(middles[short], middles[long]), np.append(highest[short], lowest[long])
        axes.plot(*missed, "o", color="#c00020", markersize=3, label="Not covered")
    axes.margins(x=0)
    local_time_axis(axes, timezone, pd.Timedelta(starts[-1] - starts[0]))


def local_time_axis(axes: Axes, timezone: str, span: pd.Timedelta) -> None:
    """Label UTC times on the x axis by the local clock: hours for a day or two, else dates."""
    hours = span <= pd.Timedelta(hours=50)
    locator = (
        dates.HourLocator(range(0, 24, 6), tz=timezone)  # type: ignore[no-untyped-call]
        if hours
        else dates.DayLocator(interval=span.days // 8 + 1, tz=timezone)  # type: ignore[no-untyped-call]
    )
    pattern = "%H:%M" if hours else "%d %b"
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(dates.DateFormatter(pattern, tz=timezone))  # type: ignore[no-untyped-call]
