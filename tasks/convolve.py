"""Convolution: the net-load error distributions for each day."""

from functools import partial

from flexreserve.arrays import Columns
from flexreserve.chain import stages
from flexreserve.sizing.density import NET, Density
from flexreserve.store.codec import columns_densities
from flexreserve.store.keys import key
from flexreserve.tasks.density import day_columns
from flexreserve.tasks.stage import stage
from flexreserve.tasks.zone import StoredZone, stage_of


@stage
def convolve(zones: list[StoredZone]) -> list[StoredZone]:
    """Combine the resources' distributions on every day that has them."""
    for zone in zones:
        for sizing in zone.sizings:
            keys = {day: key(NET, own) for day, own in stage_of(sizing.densities).keys.items()}
            sizing.nets = zone.stored(
                "convolve", keys, partial(_columns, zone), _net, method=sizing.study.method
            )
            stages.convolve(zone, sizing)
    return list(zones)


def _columns(zone: StoredZone, day: int, net: Density) -> Columns:
    return day_columns(zone, day, {NET: net})


def _net(columns: Columns) -> Density:
    return columns_densities(columns)[NET]
