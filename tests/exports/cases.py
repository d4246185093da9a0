"""Made-up requirements whose values tell which interval they came from."""

import numpy as np
import pandas as pd


def counted(first="2024-01-10", days=1, minutes=60, zones=("North",), timezone="Europe/Berlin", method="knn"):
    """Interval i (from 1) of zone z (from 0) needs 1000 z + i MW up, and half a MW more down."""
    start = pd.Timestamp(first)
    edges = [
        day.tz_localize(timezone, ambiguous=True, nonexistent="shift_forward")
        for day in (start, start + pd.Timedelta(days=days))
    ]
    times = pd.date_range(*edges, freq=f"{minutes}min", inclusive="left")
    count = np.arange(1.0, len(times) + 1)
    frames = [
        pd.DataFrame({"time": times, "zone": zone, "method": method, "up_mw": 1000 * z + count})
        for z, zone in enumerate(zones)
    ]
    return pd.concat(frames, ignore_index=True).assign(down_mw=lambda frame: frame["up_mw"] + 0.5)


def four_hours(zone="North"):
    """A need that the cheap unit of the tests' fleets meets alone only in the first and last hour.

    The load is 90 MW. Cheap makes 60 to 100 MW at $10, and Dear 10 to 100 MW at $50. Hour 2 needs 40 MW up,
    so Dear runs at 10 MW. Hour 3 needs 50 MW down, which only Dear running alone has.
    """
    times = pd.date_range("2024-07-01", periods=4, freq="h", tz="Europe/Berlin")
    return pd.DataFrame({"time": times, "zone": zone, "up_mw": [5, 40, 5, 10], "down_mw": [5, 5, 50, 30]})


LIMITS_MW = {"Cheap": (60, 100), "Dear": (10, 100)}
PRICES = {"Cheap": 10, "Dear": 50}
FREE_COST = 4 * 90 * 10
HELD_COST = 90 * 10 + (80 * 10 + 10 * 50) + 90 * 50 + 90 * 10


def holds(on, output_mw, need):
    """Per hour, whether a schedule (a column for each unit) has the headroom and the footroom."""
    least, most = (sum(np.array(on[name]) * mw[i] for name, mw in LIMITS_MW.items()) for i in (0, 1))
    total = sum(np.array(output_mw[name]) for name in LIMITS_MW)
    return list(most - total >= need["up_mw"] - 1e-6), list(total - least >= need["down_mw"] - 1e-6)
