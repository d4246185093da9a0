import io
import re
import warnings

import numpy as np
import pandas as pd
import pytest

from flexreserve.cli.main import main
from flexreserve.errors import InputError
from flexreserve.readers.files import read_file, read_series
from flexreserve.readers.series_rows import as_series
from flexreserve.readers.source import Source
from tests.readers.tools import save


@pytest.fixture(autouse=True)
def no_warnings():
    """A warning from a reader would reach a user's terminal."""
    with warnings.catch_warnings(action="error"):
        warnings.simplefilter("ignore", ResourceWarning)
        yield


def _comparable(series):
    """Without the quantiles that a series has no value of."""
    return [
        (*rows[:-1], {name: mw for name, mw in rows.values.items() if not np.isnan(mw).all()})
        for rows in series
    ]


@pytest.fixture
def read(tmp_path):
    """Save text or bytes under a name, and read it with an input's settings.

    Wherever the quick reader takes a table, the general one must make the same of it.
    """

    def read(content, name="actuals.csv", **settings):
        path, source = save(tmp_path / name, content), Source(path=name, **settings)
        try:
            quick = sorted(
                (rows for part in read_series(path, source, None, []) for rows in part),
                key=lambda rows: rows.name,
            )
        except InputError as error:
            with pytest.raises(InputError, match=re.escape(str(error))):
                read_file(path, source, None)
            raise
        try:
            rows = read_file(path, source, None)
        except InputError as error:
            pytest.fail(f"only the general reader refuses it: {error}")
        np.testing.assert_equal(_comparable(quick), _comparable(as_series(rows)))
        return rows

    return read


@pytest.fixture
def command(capsys):
    """What `flexreserve read` prints, as a frame."""

    def command(*words):
        status = main(["read", *map(str, words)])
        printed = capsys.readouterr()
        assert status == 0, printed.err
        rows = pd.read_csv(io.StringIO(printed.out), dtype={"zone": str}, keep_default_na=False, na_values="")
        return rows.assign(time=pd.to_datetime(rows["time"]))

    return command


@pytest.fixture
def refusal(capsys):
    """The one message with which `flexreserve read` exits 2."""

    def refusal(*words):
        status = main(["read", *map(str, words)])
        printed = capsys.readouterr()
        assert (status, printed.out, printed.err.count("\n")) == (2, "", 1)
        return printed.err

    return refusal
