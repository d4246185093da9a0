"""Whether reserves kept to the European dimensioning rule: Regulation (EU) 2017/1485, Article 157(2)."""

import numpy as np
import pandas as pd

from flexreserve.arrays import Columns, Floats
from flexreserve.evaluation.tally import outcomes

COVERED = 0.99
YEAR_DAYS = 365
_LEAST_MEASURED = 0.99  # real records drop single intervals


def conditions(held: Columns, errors_mw: Floats, history_days: float) -> pd.DataFrame:
    """Each `condition`, whether it `held`, and what was `measured`.

    `history_days` is the shortest history that any of the days was sized from.
    """
    days = f"{history_days:,.0f} days of records on the day with the fewest"
    rows = [("at least a year of records", history_days >= _LEAST_MEASURED * YEAR_DAYS, days)]
    known = np.isfinite(errors_mw).any(axis=1)
    missed = outcomes(errors_mw[known], held["up_mw"][known], held["down_mw"][known])
    for side, risk in (("up", "short"), ("down", "long")):
        share = 1 - missed[f"miss_{risk}"].mean() if known.any() else np.nan
        rows.append(
            (
                f"{side}ward reserve suffices {COVERED:.0%} of the time",
                share >= COVERED - 1e-12,
                f"{share:.2%}",
            )
        )
    for side in ("up", "down"):
        floor_mw, held_mw = held[f"incident_{side}_mw"], held[f"{side}_mw"]
        measured = f"an incident of up to {floor_mw.max():,.0f} MW, and at least {held_mw.min():,.0f} MW held"
        kept = bool(floor_mw.any() and (held_mw >= floor_mw).all())
        rows.append(
            (
                f"{side}ward reserve is never below the incident",
                kept,
                measured if floor_mw.any() else "no incident is set",
            )
        )
    return pd.DataFrame(rows, columns=["condition", "held", "measured"]).astype({"held": bool})
