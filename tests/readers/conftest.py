import io
import warnings

import pandas as pd
import pytest

from flexreserve.cli.main import main
from flexreserve.readers.files import read_file
from flexreserve.readers.source import Source
from tests.readers.tools import save


@pytest.fixture(autouse=True)
def no_warnings():
    """A warning from a reader would reach a user's terminal."""
    with warnings.catch_warnings(action="error"):
        warnings.simplefilter("ignore", ResourceWarning)
        yield


@pytest.fixture
def read(tmp_path):
    """Save text or bytes under a name, and read it with an input's settings."""

    def read(content, name="actuals.csv", **settings):
        return read_file(save(tmp_path / name, content), Source(path=name, **settings), None)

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
