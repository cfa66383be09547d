"""The alternatives that `plot_over_time` refits."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from winratio._columns.table import read_table
from winratio._endpoints.base import Endpoint
from winratio._endpoints.timed import Timed, cut_at, last_time
from winratio._imputation.table_lists import as_tables
from winratio._repeated_fits.pipelines import TestLike, last_step
from winratio._types import TablesLike

_STEPS = 25


def at_horizons(
    test: TestLike, X: TablesLike, horizons: Iterable[Any] | None
) -> dict[Any, dict[str, Any]]:
    """Return the arguments that cut every time endpoint at each horizon."""
    step, prefix = last_step(test)
    endpoints = step.endpoints if isinstance(step.endpoints, list | tuple) else []
    timed = [each for each in endpoints if isinstance(each, Timed)]
    if not timed:
        raise ValueError(
            "Only TimeToEvent and RecurrentEvents have a horizon, and the test has neither. One "
            "within Categories cannot be cut, since the levels are those of the whole follow-up."
        )
    if horizons is None:
        if step is not test:
            raise ValueError("The times inside a Pipeline are not known here. Pass horizons=.")
        table = read_table((as_tables(X) or [X])[0])
        last = max(last_time(each, table) for each in timed)
        horizons = np.linspace(0, last, _STEPS + 1)[1:].tolist()

    def cut(horizon: Any) -> list[Any]:
        return [cut_at(each, horizon) if isinstance(each, Timed) else each for each in endpoints]

    return {horizon: {f"{prefix}endpoints": cut(horizon)} for horizon in horizons}


def untimed_endpoints(test: TestLike) -> list[str]:
    """Name the endpoints that are the same at every horizon."""
    endpoints = last_step(test)[0].endpoints or ()
    untimed = [each for each in endpoints if not isinstance(each, Timed)]
    return [each._title() if isinstance(each, Endpoint) else str(each) for each in untimed]
