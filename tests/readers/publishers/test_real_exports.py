"""The publishers' own downloads against values looked up in them by other means."""

import pandas as pd
import pytest

from flexreserve.readers.files import read_file
from flexreserve.readers.merge import merge
from flexreserve.readers.source import Source

# File, the series, and for each start in UTC the MW or the columns.
RIGHT_VALUES = [
    ("smard/Realisierter_Strom*", "DE load actual", {"2023-10-29 00:00": 37703, "2023-10-29 01:00": 37709}),
    ("entsoe/Total Load*", "FI load forecast", {"2021-10-31 00:00": 8019, "2021-10-31 01:00": 7968}),
    ("entsoe/Total Load*", "FI load actual", {"2021-10-31 00:00": 8005, "2021-10-31 01:00": 8069}),
    ("nyiso/*pal*", "CAPITL load actual", {"2019-11-03 05:00": 1053.7, "2019-11-03 06:00": 1033.7}),
    ("caiso/*REN_FCST_DAM*", "NP15 wind forecast", {"2023-11-05 08:00": 510, "2023-11-05 09:00": 510}),
    ("ercot/*201411*", "COAST load actual", {"2014-11-02 06:00": 7262.07, "2014-11-02 07:00": 7171.12}),
    ("ercot/*201403*", "COAST load actual", {"2014-03-09 07:00": 7643.49, "2014-03-09 08:00": 7575.47}),
    ("elia/ods001*", "BE load actual", {"2022-10-30 00:00": 7129.55}),
    ("elia/ods001*", "BE load forecast", {"2022-10-30": {"mw": 7123.97, "q10": 6920.51, "q90": 7327.42}}),
    (
        "perform/*BA_solar*",
        "SYSTEM solar forecast",
        {"2018-01-01 18:00": {"q10": 86.96, "q50": 297.29, "q90": 454.82}},
    ),
    (
        "perform/Site*",
        "solar21 solar forecast",
        {"2018-01-01 18:00": {"q10": 0.880, "q50": 1.113, "q90": 1.324}},
    ),
]


@pytest.mark.parametrize(("pattern", "series", "values"), RIGHT_VALUES)
def test_right_values(real_data, command, pattern, series, values):
    (path,) = (real_data / "exports").glob(pattern)
    rows = command(path).set_index(["zone", "resource", "kind", "time"]).sort_index()
    for time, expected in values.items():
        columns = expected if isinstance(expected, dict) else {"mw": expected}
        found = rows.loc[(*series.split(), pd.Timestamp(time, tz="UTC")), list(columns)]
        assert found.to_dict() == pytest.approx(columns, abs=0.0005 if "Site" in pattern else 0.005)


@pytest.mark.parametrize(
    ("pattern", "study", "steps"),
    [("smard/*", "germany", "1h 1h"), ("rts-gmlc/*_wind.csv", "rts-gmlc", "1h 5min")],
)
def test_raw_files_equal_the_prepared_tables(real_data, pattern, study, steps):
    source = Source(path=pattern)
    paths = sorted((real_data / "exports").glob(pattern))
    rows = merge([(path.name, source, read_file(path, source, None)) for path in paths])
    for kind, step in zip(("forecast", "actual"), steps.split(), strict=True):
        prepared = pd.read_parquet(real_data / study / f"{kind}s.parquet")
        prepared = prepared.set_index([prepared["zone"].astype(str), "resource", "time"])["mw"]
        of_kind = rows[rows["kind"] == kind]
        means = of_kind.groupby(["zone", "resource", of_kind["time"].dt.floor(step)])["mw"].mean()
        assert means.reindex(prepared.index).to_numpy() == pytest.approx(prepared.to_numpy(), abs=1e-6)
