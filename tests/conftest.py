import atexit
import os
import shutil
import tempfile
from pathlib import Path

import pytest
from hypothesis import settings

from flexreserve.environment import collect_garbage_seldom

collect_garbage_seldom()
# Before NumPy is imported: the tests keep every core busy, so a second BLAS thread would only spin.
os.environ["OPENBLAS_NUM_THREADS"] = "1"

# Before Prefect is imported: tests never touch a user's own server, profile or store.
for name in [name for name in os.environ if name.startswith(("PREFECT_", "FLEXRESERVE_ST"))]:
    del os.environ[name]
os.environ["PREFECT_HOME"] = tempfile.mkdtemp(prefix="prefect-home-")
# Recording each task run takes a third of a small run's time. test_deployments starts servers that do it all.
for service in ("EVENT_PERSISTER", "TASK_RUN_RECORDER", "TRIGGERS"):
    os.environ[f"PREFECT_SERVER_SERVICES_{service}_ENABLED"] = "false"
atexit.register(shutil.rmtree, os.environ["PREFECT_HOME"], ignore_errors=True)

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


def lacking(reason):
    """Skip a test that lacks something; CI has everything, so there it fails."""
    (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(reason)


@pytest.fixture(scope="session")
def real_data():
    """The folder of real grids' data, which is not part of the project."""
    beside = Path(__file__).resolve().parents[2] / "shared" / "data"
    folder = Path(os.environ.get("FLEXRESERVE_TEST_DATA", beside))
    if not folder.is_dir():
        lacking(f"no real data at {folder}; set FLEXRESERVE_TEST_DATA")
    return folder


@pytest.fixture(scope="session")
def chromium():
    """The browser's program."""
    programs = map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))
    return next(filter(None, programs), None) or lacking("no Chromium on PATH")


@pytest.fixture
def events(monkeypatch):
    """Commands call each flow's plain function. This gathers the events that they send, as (name, zone)."""
    from tests.desk import without_server

    return without_server(monkeypatch)


@pytest.fixture(scope="session")
def prefect_server():
    """One real Prefect server for this process and the commands that it starts."""
    from flexreserve.flows.server import prefect_api

    with prefect_api() as url:
        yield url
