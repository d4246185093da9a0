"""Numba, for the few inner loops that are slow in NumPy. A compiled loop does not check its indices."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit

Loop = TypeVar("Loop", bound=Callable[..., Any])
# Sums may be reordered, so that they vectorise. NaN and infinity keep their meaning.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"reassoc"}}


def compiled(loop: Loop) -> Loop:
    try:
        return cast(Loop, njit(cache=True, **_OPTIONS)(loop))
    except RuntimeError:  # there is no folder to keep machine code in, so each run compiles
        return cast(Loop, njit(**_OPTIONS)(loop))
