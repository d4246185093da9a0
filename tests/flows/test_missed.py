"""The days that `serve` makes up, counted by hand."""

from datetime import date, datetime

import numpy as np
import pytest

from flexreserve.flows.missed import missed_days
from flexreserve.store.published import publish
from flexreserve.study import Study


@pytest.mark.parametrize(
    ("held", "now", "schedule", "spans"),
    [
        ([20, 21, 24], "2024-10-28T18:06+01:00", None, [(29, 29), (25, 28), (22, 23)]),
        ([27], "2024-10-27T18:04+01:00", None, []),
        ([27], "2024-10-27T17:06+00:00", None, [(28, 28)]),
        ([25], "2024-10-28T19:00+01:00", "5 18 * * 1-5", [(29, 29), (26, 26)]),
        ([], "2024-10-28T19:00+01:00", None, []),
        ([25], "2025-10-28T19:00+01:00", None, []),
    ],
)
def test_missed_days(tmp_path, held, now, schedule, spans):
    for day in held:
        record = {
            "study": "s",
            "zone": "z",
            "day": f"2024-10-{day}",
            "key": "k",
            "settings": {"method": "knn"},
        }
        publish(tmp_path, record, {"reserves": [{"up_mw": np.ones(1)}]})
    study = Study(name="s", timezone="Europe/Berlin", schedule=schedule)
    expected = [(date(2024, 10, first), date(2024, 10, last)) for first, last in spans]
    assert missed_days(tmp_path, study, datetime.fromisoformat(now)) == expected
