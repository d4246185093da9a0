"""Running a suite on a frame. Great Expectations is slow to import, so import this package late."""

import logging
import threading
from collections.abc import Sequence
from functools import cache
from typing import Any

import great_expectations as gx
import pandas as pd
from great_expectations.core.batch_definition import BatchDefinition
from great_expectations.data_context.types.base import ProgressBarsConfig
from great_expectations.expectations.expectation import Expectation

from flexreserve.readers.rows import group_numbers

_ONE_AT_A_TIME = threading.Lock()  # a context is not safe across threads


@cache
def _frames() -> BatchDefinition[Any]:
    # This logger sets its own level, and announces a scratch folder in the log of every run.
    logging.getLogger(ProgressBarsConfig.__module__).setLevel(logging.WARNING)
    context = gx.get_context(mode="ephemeral")
    context.variables.progress_bars = ProgressBarsConfig(globally=False)
    asset = context.data_sources.add_pandas("flexreserve").add_dataframe_asset("frame")
    definition: BatchDefinition[Any] = asset.add_batch_definition_whole_dataframe("whole")
    return definition


def unmet(
    frame: pd.DataFrame, name: str, expectations: Sequence[Expectation], *, rows: bool = False
) -> dict[str, dict[str, Any]]:
    """The results of the expectations that fail, by their description. `rows` lists the failing rows."""
    detail = {"result_format": "COMPLETE" if rows else "BOOLEAN_ONLY", "partial_unexpected_count": 0}
    detail["return_unexpected_index_query"] = False
    with _ONE_AT_A_TIME:
        batch = _frames().get_batch({"dataframe": frame.reset_index(drop=True)})
        suite = gx.ExpectationSuite(name=name, expectations=list(expectations))
        results = batch.validate(suite, result_format=detail).results
    failed = ((result.expectation_config, result.result) for result in results if not result.success)
    return {str(config and config.description): detail for config, detail in failed}


def with_identity(frame: pd.DataFrame, *columns: str) -> pd.DataFrame:
    """With `identity`, a number for each combination of the columns: far quicker to expect to be unique."""
    return frame.assign(identity=group_numbers(frame, ["zone", *columns]))
