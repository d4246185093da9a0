"""Seeded random processes that persist in time and are partly shared between zones."""

import zlib
from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter

from flexreserve.arrays import Floats


def persistent_noise(seed: int, name: str, length: int, memory_steps: float) -> Floats:
    """A stationary standard normal AR(1) series whose correlation falls to 1/e over `memory_steps`.

    Each name has its own stream, drawn in time order, so a longer series begins with a shorter one.
    """
    shocks = np.random.default_rng([seed, zlib.crc32(name.encode())]).standard_normal(length)
    kept = np.exp(-1 / memory_steps)
    shocks[1:] *= np.sqrt(1 - kept**2)
    return np.asarray(lfilter([1.0], [1.0, -kept], shocks), dtype=np.float64)


@dataclass(frozen=True)
class Weather:
    """One zone's view of the weather, over `length` intervals."""

    seed: int
    zone: str
    length: int
    step_hours: float

    def draw(self, name: str, memory_hours: float, shared: float) -> Floats:
        """A standard normal series whose correlation with any other zone's is `shared`."""
        steps = memory_hours / self.step_hours
        common = persistent_noise(self.seed, name, self.length, steps)
        local = persistent_noise(self.seed, f"{name}/{self.zone}", self.length, steps)
        return np.asarray(np.sqrt(shared) * common + np.sqrt(1 - shared) * local)
