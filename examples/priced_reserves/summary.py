"""The runs as Markdown tables. `runs` has a row for each kind of dispatch, plan and run of days."""

import pandas as pd
from commitment import UNSERVED_USD_MWH
from operation import FIXED, QUICK
from plans import CURVE, STOCHASTIC
from scipy import stats

PAIRS = (
    ("knn", "static"),
    ("adaptive", "static"),
    ("adaptive", "knn"),
    (CURVE, "adaptive"),
    (STOCHASTIC, "adaptive"),
    (STOCHASTIC, CURVE),
)


def totals(runs: pd.DataFrame) -> str:
    """Each plan over all the days."""
    means = runs.xs(FIXED).groupby("plan", sort=False).mean()
    cells = {
        "Mean upward MW": means["up_mw"].map("{:,.0f}".format, na_action="ignore"),
        "Hours short": means["hours_short"].map("{:.1%}".format, na_action="ignore"),
    }
    for name, (values, digits) in _outcomes(runs).items():
        cells[name] = values.groupby("plan").sum().map(f"{{:,.{digits}f}}".format)
    cells["Solve, s a day"] = means["seconds_a_day"].map("{:.1f}".format)
    return _markdown("Plan", pd.DataFrame(cells, index=means.index).fillna(""))


def differences(runs: pd.DataFrame) -> str:
    """One plan less another: the sum, its 95% t interval over the runs of days, and their least and most."""
    cells = {
        name: {f"{ours} − {theirs}": _spread(values[ours] - values[theirs], digits) for ours, theirs in PAIRS}
        for name, (values, digits) in _outcomes(runs).items()
    }
    return _markdown("Difference", pd.DataFrame(cells))


def _outcomes(runs: pd.DataFrame) -> dict[str, tuple[pd.Series, int]]:
    """Each column's values by plan and run, and its decimals."""
    fixed, quick = runs.xs(FIXED), runs.xs(QUICK)
    fixed_usd, quick_usd = (
        dispatch["cost_usd"] + UNSERVED_USD_MWH * dispatch["unserved_mwh"] for dispatch in (fixed, quick)
    )
    return {
        "Fixed: cost, $M": (fixed["cost_usd"] / 1e6, 2),
        "Fixed: unserved MWh": (fixed["unserved_mwh"], 0),
        "Fixed: both, $M": (fixed_usd / 1e6, 2),
        "Turbines may start: both, $M": (quick_usd / 1e6, 2),
    }


def _spread(change: pd.Series, digits: int) -> str:
    total, least, most = (f"{value:+z,.{digits}f}" for value in (change.sum(), change.min(), change.max()))
    if len(change) < 2:
        return total.replace("-", "−")
    half = stats.t.ppf(0.975, len(change) - 1) * change.sem() * len(change)
    return f"{total} ± {half:,.{digits}f} ({least} to {most})".replace("-", "−")


def _markdown(corner: str, cells: pd.DataFrame) -> str:
    rows = [(corner, *cells), ("---", *["---:"] * cells.shape[1]), *cells.itertuples()]
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)
