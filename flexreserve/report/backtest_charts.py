"""The plots of a backtest."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from flexreserve.evaluation.leads import DAY_AHEAD
from flexreserve.evaluation.scores import mean_over_zones
from flexreserve.report.bands import draw_band
from flexreserve.report.bars import coverage_axis, draw_directional_narr, draw_groups, name_places
from flexreserve.report.charts import DOWN, GREY, INK, UP, Chart, chart, colour, legend_above, short


def ranking(summary: pd.DataFrame, target: float | None) -> Chart:
    """Coverage with its confidence interval, beside reserve cost."""
    relative = summary["relative_cost"].notna().all()
    costs = summary["relative_cost" if relative else "cost_mw"]
    shades = [colour(method) for method in summary["method"]]
    places = np.arange(len(summary))

    def draw(figure: Figure) -> None:
        left, right = figure.subplots(1, 2, sharey=True)
        left.hlines(places, summary["coverage_low"], summary["coverage_high"], colors=shades, linewidth=2.5)
        left.scatter(summary["coverage"], places, c=shades, s=55, zorder=3)
        if target is not None:
            left.axvline(target, color=INK, linestyle="--", linewidth=1)
        left.set_yticks(places, summary["method"])
        left.xaxis.set_major_formatter(PercentFormatter(1))
        left.set(
            title="Coverage" + ("" if target is None else " (dashed: target)"), ylim=(len(places) - 0.4, -0.6)
        )
        bars = right.barh(places, costs, 0.6, color=shades)
        right.bar_label(bars, fmt="{:.3f}" if relative else "{:,.0f}", padding=4)
        right.margins(x=0.12)
        right.set_title(f"Reserve cost, {'relative to static' if relative else 'MW'} (lower is better)")

    return chart(draw, "Coverage with its 95% range, and reserve cost.", 0.9 + 0.36 * len(summary))


def trace(rows: pd.DataFrame, zone: str, methods: list[str], timezone: str) -> Chart:
    """One area's last days, a panel for each method."""

    def draw(figure: Figure) -> None:
        panels = figure.subplots(len(methods), 1, sharex=True, sharey=True, squeeze=False)[:, 0]
        for axes, method in zip(panels, methods, strict=True):
            draw_band(axes, rows[(rows["zone"] == zone) & (rows["method"] == method)], timezone)
            axes.set(title=f"{short(zone)}: {method}", ylabel="MW")
        legend_above(figure, panels[0])

    caption = f"{zone}: the last days of the backtest. A positive error needs upward reserve."
    return chart(draw, caption, 0.7 + 2.1 * len(methods))


def calendar(by_month: pd.DataFrame, by_hour: pd.DataFrame, target: float | None) -> Chart:
    """Coverage by month and by local hour; the tables are means over the areas."""
    months = list(by_month["month"].unique())

    def draw(figure: Figure) -> None:
        left, right = figure.subplots(1, 2, sharey=True)
        for method, rows in by_month.groupby("method", sort=False):
            style = {"color": colour(str(method)), "marker": "o", "label": method}
            left.plot([months.index(month) for month in rows["month"]], rows["coverage"], **style)
            right.plot("hour", "coverage", data=by_hour[by_hour["method"] == method], **style)
        name_places(left, months)
        left.set_title("By month")
        right.set(title="By local hour", xticks=range(0, 24, 3))
        coverage_axis(left, target)
        coverage_axis(right, target)
        legend_above(figure, left)

    return chart(draw, "A good average can hide months or hours that fall well short.", 3.6)


def leads(means: pd.DataFrame, target: float | None) -> Chart:
    """Cost and coverage by hours ahead; the table is a mean over the areas."""
    hours = pd.to_numeric(means["lead"].str.removesuffix(" h"), errors="coerce")
    relative = means["relative_cost"].notna().all()
    cost = "relative_cost" if relative else "cost_mw"

    def draw(figure: Figure) -> None:
        left, right = figure.subplots(1, 2, sharex=True)
        for method, rows in means.assign(hours=hours).sort_values("hours").groupby("method", sort=False):
            style = {"color": colour(str(method)), "marker": "o", "markersize": 4, "label": method}
            left.plot(rows["hours"], rows[cost], **style)
            right.plot(rows["hours"], rows["coverage"], **style)
            for ahead in rows.loc[rows["lead"] == DAY_AHEAD, cost]:
                left.axhline(ahead, color=colour(str(method)), linestyle=":")
        title = "Cost against day-ahead static" if relative else "Cost (MW)"
        left.set(title=title, xlabel="Hours ahead", ylim=(0, None))
        right.set(title="Coverage", xlabel="Hours ahead")
        coverage_axis(right, target)
        legend_above(figure, right)

    return chart(
        draw, "Dotted: the cost of the day-ahead figure. Long leads fall only on the evening's hours.", 3.6
    )


def targets(table: pd.DataFrame, zone: str) -> Chart:
    """Volume against uncovered energy in one area, and achieved against asked coverage over all."""
    achieved = mean_over_zones(table, ["target"])

    def draw(figure: Figure) -> None:
        left, right = figure.subplots(1, 2)
        for method, rows in table[table["zone"] == zone].groupby("method", sort=False):
            style = {"color": colour(str(method)), "marker": "o", "label": method}
            left.plot(rows["arr_mw"], rows["uncovered_mwh"], **style)
            of_method = achieved[achieved["method"] == method]
            right.plot(of_method["target"], of_method["coverage"], **style)
        asked = sorted(table["target"].unique())
        right.plot(asked, asked, color=INK, linestyle="--", linewidth=1, label="As asked")
        right.set_xticks(asked, [f"{100 * target:g}%" for target in asked])
        right.set(title="Coverage achieved", xlabel="Coverage target")
        coverage_axis(right, None)
        left.set(xlabel="Mean up + down reserve (MW)", ylim=(0, None))
        left.set_title(f"{short(zone)}: uncovered energy (MWh)")
        left.yaxis.set_major_formatter("{x:,.0f}")
        legend_above(figure, right)

    caption = "Each dot is a target. On the left, a lower curve leaves less uncovered for the same reserve."
    return chart(draw, caption, 3.8)


def risk(by_zone: pd.DataFrame, zone: str) -> Chart:
    """The risk that each method predicted in one area, beside what it left uncovered."""
    rows = by_zone[by_zone["zone"] == zone]
    places = np.arange(len(rows))

    def draw(figure: Figure) -> None:
        for axes, side, shade in zip(
            figure.subplots(1, 2, sharey=True), ("short", "long"), (UP, DOWN), strict=True
        ):
            for offset, column, fill, label in (
                (-0.2, "risk", GREY, "Predicted"),
                (0.2, "uncovered", shade, "Realised"),
            ):
                bars = axes.barh(places + offset, rows[f"{column}_{side}_mw"], 0.38, color=fill, label=label)
                axes.bar_label(bars, fmt="{:,.2f}", padding=3, fontsize=8)
            axes.set_yticks(places, rows["method"])
            axes.set(title=f"{short(zone)}: {side} risk (MW)", ylim=(len(rows) - 0.4, -0.6))
            axes.margins(x=0.14)
            axes.legend(
                loc="lower right", bbox_to_anchor=(1, 0.98), ncols=2, borderaxespad=0, columnspacing=1
            )

    caption = "Mean MW beyond the reserves. Where realised exceeds predicted, the method was optimistic."
    return chart(draw, caption, 0.9 + 0.5 * len(rows))


def zones(by_zone: pd.DataFrame, target: float | None) -> Chart:
    """Coverage and directional NARR in each area."""

    def draw(figure: Figure) -> None:
        top, bottom = figure.subplots(2, 1)
        draw_groups(top, by_zone, "zone", "method", "coverage", dots=True)
        coverage_axis(top, target)
        top.set_title("Coverage")
        draw_directional_narr(bottom, by_zone)
        legend_above(figure, top)

    return chart(draw, "Coverage and normalised reserve volume in each area.", 6.2)
