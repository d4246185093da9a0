"""One delivery day's reserves as a page."""

import math
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from flexreserve.report.bands import draw_band
from flexreserve.report.charts import AREAS_PLOTTED, Chart, chart, legend_above, short, system_first
from flexreserve.report.page import About, write_page
from flexreserve.report.summary import counted
from flexreserve.report.tables import table
from flexreserve.sizing.settings import Rule

_OVERVIEW = {
    "zone": ("Area", ""),
    "up_mw": ("Mean up (MW)", ",.0f"),
    "peak_up_mw": ("Peak up (MW)", ",.0f"),
    "down_mw": ("Mean down (MW)", ",.0f"),
    "peak_down_mw": ("Peak down (MW)", ",.0f"),
    "risk_short_mw": ("Mean short risk (MW)", ",.2f"),
    "risk_long_mw": ("Mean long risk (MW)", ",.2f"),
}
_INTERVALS = {
    "start": ("Start", ""),
    "up_mw": ("Up (MW)", ",.1f"),
    "down_mw": ("Down (MW)", ",.1f"),
    "risk_short_mw": ("Short risk (MW)", ",.2f"),
    "risk_long_mw": ("Long risk (MW)", ",.2f"),
}


def write_day_page(
    path: Path, about: About, reserves: pd.DataFrame, rule: Rule, errors: pd.DataFrame | None = None
) -> Path:
    """Write the page for one day and method.

    `reserves` has `time` (UTC), `zone`, `method`, both reserves, both risks and maybe `flag`.
    `errors`, where the day is past, has `time`, `zone` and `error_mw`, with any number of rows an interval.
    """
    rows = reserves.sort_values("time", kind="stable")
    if errors is not None:
        ranges = errors.groupby(["time", "zone"])["error_mw"].agg(lowest_mw="min", highest_mw="max")
        rows = rows.merge(ranges.reset_index(), how="left", on=["time", "zone"])
    local = rows["time"].dt.tz_convert(about.timezone)
    rows = rows.assign(start=local.dt.strftime("%H:%M %Z"))
    groups = rows.groupby("zone")
    areas = {zone: groups.get_group(zone) for zone in system_first(reserves["zone"])}
    overview = groups[["up_mw", "down_mw", "risk_short_mw", "risk_long_mw"]].mean()
    overview = overview.join(groups[["up_mw", "down_mw"]].max().add_prefix("peak_")).loc[list(areas)]
    flagged = int((rows["flag"].fillna("") != "").sum()) if "flag" in rows else 0
    columns = _INTERVALS | ({"flag": ("Note", "")} if flagged else {})
    lead, *others = areas
    plotted = {zone: areas[zone] for zone in others[:AREAS_PLOTTED]}
    caption = "Reserves in MW by local time. Each zone has its own scale."
    if len(others) > len(plotted):
        caption += f" The first {len(plotted)} of {len(others)} zones are drawn."
    return write_page(
        path,
        "day.html",
        about,
        f"Reserves for {local.iloc[0]:%A %d %B %Y}",
        scope=f"{counted(len(areas), 'area')}, {counted(rows['time'].nunique(), 'interval')}, "
        f"sized by {rows['method'].iloc[0]} for {rule.describe()}.",
        flagged=counted(flagged, "requirement") if flagged else "",
        lead=_bands({lead: areas[lead]}, about.timezone, f"{lead}: reserves in MW by local time.", 3.4),
        zones=_bands(plotted, about.timezone, caption, 1.9) if plotted else None,
        overview=table(overview.reset_index(), _OVERVIEW),
        intervals={zone: table(part, columns) for zone, part in areas.items()},
    )


def _bands(areas: dict[str, pd.DataFrame], timezone: str, caption: str, row_height_in: float) -> Chart:
    across = min(len(areas), 3)
    down = math.ceil(len(areas) / across)

    def draw(figure: Figure) -> None:
        for place, (zone, rows) in enumerate(areas.items()):
            axes = figure.add_subplot(down, across, place + 1, title=short(zone))
            draw_band(axes, rows, timezone)
            axes.set_ylabel("" if place % across else "MW")
        legend_above(figure, figure.axes[0])

    return chart(draw, caption, row_height_in * down + 0.3)
