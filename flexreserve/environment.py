"""Defaults for Prefect, Great Expectations and linear algebra. A user's own values hold."""

import gc
import os
import sys
import tomllib
from contextlib import AbstractContextManager, nullcontext
from functools import cache
from pathlib import Path
from typing import Any

_THREAD_SETTINGS = ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS")
# Prefect and Great Expectations read these once, on import.
DEFAULTS = {
    "GX_ANALYTICS_ENABLED": "false",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    # A first start migrates the database, which overruns Prefect's own 20 s.
    "PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS": "300",
}


def prefect_home() -> Path:
    return Path(os.environ.get("PREFECT_HOME", "~/.prefect")).expanduser()


def collect_garbage_seldom() -> None:
    """Call before importing Prefect: the collector would visit a million new objects time and again."""
    gc.set_threshold(50_000)


def start_one_blas_thread() -> None:
    """Call before importing NumPy. Our matrices are small, so further threads would only spin."""
    if "numpy" not in sys.modules and not any(name in os.environ for name in _THREAD_SETTINGS):
        os.environ.update(dict.fromkeys(_THREAD_SETTINGS, "1"))


def one_blas_thread() -> AbstractContextManager[Any]:
    """The same for the length of a block, in a process that is not ours: a notebook or a worker."""
    if any(name in os.environ for name in _THREAD_SETTINGS):
        return nullcontext()
    limited: AbstractContextManager[Any] = _thread_pools().limit(limits=1, user_api="blas")
    return limited


@cache
def _thread_pools() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def apply_defaults() -> None:
    """Put each default in the environment, unless that or the active Prefect profile sets it."""
    path = Path(os.environ.get("PREFECT_PROFILES_PATH", prefect_home() / "profiles.toml"))
    try:
        profiles = tomllib.loads(path.read_text(encoding="utf-8"))
        profile = profiles["profiles"][os.environ.get("PREFECT_PROFILE") or profiles["active"]]
    except (OSError, ValueError, KeyError):
        profile = {}
    for name, value in DEFAULTS.items():
        if name not in profile:
            os.environ.setdefault(name, value)
