"""The Great Expectations suites as tasks. Each runs once, on all areas: most of a suite's cost is fixed.

They are imported late, because that takes seconds and a run that finds all in the cache needs none.
"""

from collections.abc import Mapping, Sequence
from functools import partial

from flexreserve.arrays import Columns
from flexreserve.inputs.witness import Sample
from flexreserve.tasks.stage import as_task


def confirm_inputs(samples: Sequence[Sample]) -> None:
    """Stop the run unless the suites on readings and on days agree with what the stages found."""
    if samples:
        from flexreserve.expectations.inputs import confirm

        as_task("input suites", partial(confirm, samples))


def unsound_figures(extremes: Mapping[int, Columns]) -> dict[int, str]:
    """Of numbered sets of figures, why those that must not go out fail."""
    if not extremes:
        return {}
    from flexreserve.expectations.outputs import unmet_by_extremes

    unmet = as_task("output suite", partial(unmet_by_extremes, extremes))
    return {
        number: f"the reserves failed the output checks. Expected: {'; '.join(said)}"
        for number, said in unmet.items()
    }
