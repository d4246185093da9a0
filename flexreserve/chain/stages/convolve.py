"""Convolve: the resources' error distributions as one, of net load."""

from collections.abc import Iterator

from flexreserve.chain.stage import Chain, Stage, Storage, same_item
from flexreserve.chain.stages.density import DENSITY, day_columns
from flexreserve.chain.stages.select import SELECT, its_monday, method_label, weeks
from flexreserve.chain.stages.series import clean
from flexreserve.sizing.density import NET, Density
from flexreserve.sizing.steps import week_nets
from flexreserve.store.codec import by_four_weeks, columns_densities


def convolve(chain: Chain, days: list[int]) -> Iterator[Density]:
    for week, fit in weeks(chain, days):
        densities = dict(zip(week, chain.results(DENSITY, week), strict=True))
        yield from week_nets(clean(chain), densities, fit, chain.study)


CONVOLVE: Stage[Density] = Stage(
    "convolve",
    convolve,
    Storage(
        lambda chain, day, net: day_columns(chain, day, {NET: net}),
        lambda columns: columns_densities(columns)[NET],
        by_four_weeks,
        method_label,
    ),
    inputs={SELECT: its_monday, DENSITY: same_item},
)


def nets_of(chain: Chain, days: list[int]) -> dict[int, Density]:
    return dict(zip(days, chain.results(CONVOLVE, days), strict=True))
