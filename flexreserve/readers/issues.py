"""Of several issues of a forecast, or revisions of an actual, the one that `flexreserve read` shows."""

from datetime import time

import pandas as pd

from flexreserve.readers.rows import SERIES


def counting_issues(rows: pd.DataFrame, timezone: str, deadline: time) -> tuple[pd.DataFrame, int]:
    """One row per interval: the last forecast issued by the deadline on the day before, and the last actual.

    An interval with only late forecasts keeps the first of them. Their number is returned too.
    """
    if rows["issue_time"].isna().all():
        return rows, 0
    start, issued = (
        rows[name].dt.tz_convert(timezone).dt.tz_localize(None) for name in ("time", "issue_time")
    )
    cut_off = (
        start.dt.normalize()
        - pd.Timedelta(days=1)
        + pd.Timedelta(hours=deadline.hour, minutes=deadline.minute)
    )
    late = (rows["kind"] == "forecast") & (issued > cut_off)
    timely = rows[~late].sort_values("issue_time", ascending=False, kind="stable")
    chosen = pd.concat([timely, rows[late].sort_values("issue_time", kind="stable")]).drop_duplicates(
        [*SERIES, "time"]
    )
    return chosen, int(late[chosen.index].sum())
