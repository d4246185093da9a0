"""Density: each resource's error distributions on each day, from what is known at its deadline."""

from collections.abc import Iterator

from flexreserve.arrays import Columns
from flexreserve.chain.stage import Chain, Stage, Storage
from flexreserve.chain.stages.select import SELECT, its_monday, known_on, method_label, weeks
from flexreserve.chain.stages.series import clean
from flexreserve.sizing.density import Densities
from flexreserve.sizing.steps import week_densities
from flexreserve.store.codec import by_four_weeks, columns_densities, density_columns


def density(chain: Chain, days: list[int]) -> Iterator[Densities]:
    for week, fit in weeks(chain, days):
        yield from week_densities(clean(chain), week, fit, chain.study, chain.sizing.standings)


def _data(chain: Chain, day: int) -> object:
    fallen = chain.sizing.standing(day).replaced(by_resource=True)
    return known_on(chain, day), {name: (fallback.rung, fallback.sd_mw) for name, fallback in fallen.items()}


def day_columns(chain: Chain, day: int, densities: Densities) -> Columns:
    clock = clean(chain).clock
    return density_columns(clock.time[clock.rows(day, day)], densities)


DENSITY: Stage[Densities] = Stage(
    "density",
    density,
    Storage(day_columns, columns_densities, by_four_weeks, method_label, delivery_only=True),
    inputs={SELECT: its_monday},
    data=_data,
)
