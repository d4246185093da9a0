"""The size of each synthetic zone."""

import zlib
from collections.abc import Sequence

import numpy as np

from flexreserve.errors import InputError

# Typical load, and wind and solar capacity. Invented, with the paper's pattern of absent resources.
_SIZES_MW: dict[str, dict[str, float]] = {
    "A": {"load": 1750, "wind": 1500, "solar": 900},
    "B": {"load": 1100, "wind": 450, "solar": 600},
    "C": {"load": 1800, "wind": 1400, "solar": 1100},
    "D": {"load": 550, "wind": 900, "solar": 150},
    "E": {"load": 900, "wind": 1200, "solar": 700},
    "F": {"load": 1350, "wind": 300, "solar": 1200},
    "G": {"load": 1100, "wind": 200, "solar": 600},
    "H": {"load": 320},
    "I": {"load": 680, "wind": 150},
    "J": {"load": 5900},
    "K": {"load": 2300, "wind": 1800, "solar": 500},
}
PAPER_ZONES = tuple(_SIZES_MW)


def zone_names(zones: int | Sequence[str]) -> list[str]:
    """The names given, or that many: A to K, then Z012, Z013 and so on."""
    if isinstance(zones, int):
        names = [PAPER_ZONES[i] if i < len(PAPER_ZONES) else f"Z{i + 1:03d}" for i in range(zones)]
    else:
        names = list(zones)
    if not names or len(set(names)) < len(names):
        raise InputError(f"zones is {zones!r}: give a positive count, or names that all differ.")
    return names


def sizes_mw(zone: str) -> dict[str, float]:
    """Typical load and installed capacity by resource. They depend on the zone's name alone."""
    if zone in _SIZES_MW:
        return {resource: float(mw) for resource, mw in _SIZES_MW[zone].items()}
    load, wind, solar = np.random.default_rng(zlib.crc32(zone.encode())).uniform(0.2, 1.0, 3)
    return {
        "load": round(3000 * load, -1),
        "wind": round(3000 * load * wind, -1),
        "solar": round(2000 * load * solar, -1),
    }
