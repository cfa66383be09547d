"""Refit an analysis under other choices."""

from collections.abc import Hashable, Mapping
from typing import Any

import pandas as pd
from sklearn import get_config
from sklearn.base import clone
from sklearn.pipeline import Pipeline

from winratio._estimators import WinTest
from winratio._messages import check_probability, hold_warnings, shown, warn
from winratio._results.estimate import as_row
from winratio._results.results import WinResults


def sensitivity(
    test: Any,
    X: Any,
    y: Any,
    alternatives: Mapping[Any, Mapping[str, Any]],
    *,
    sample_weight: Any = None,
    alpha: float = 0.05,
) -> pd.DataFrame:
    """Refit a test under named alternatives, such as other orders, margins or horizons.

    Parameters
    ----------
    test : estimator or Pipeline
        The primary analysis. It is cloned, and never changed.
    X, y, sample_weight
        As in ``fit``.
    alternatives : mapping
        From a name to the arguments of ``set_params``. ``{}`` is the primary analysis itself.
    alpha : float
        The intervals have the level 1 - alpha.

    Returns
    -------
    DataFrame
        A row for each name, with sizes, counts, estimate, interval and p-value.
        `plotting.plot_forest` takes it, and so does `plotting.plot_over_time` if the names are
        horizons.

    Examples
    --------
    >>> from winratio import Continuous, WinRatioTest
    >>> from winratio.datasets import load_veteran
    >>> test = WinRatioTest(["karno"], treatment=2)
    >>> margins = {f"margin {m}": {"endpoints": [Continuous("karno", margin=m)]} for m in (0, 20)}
    >>> sensitivity(test, load_veteran(), "trt", margins).index.tolist()
    ['margin 0', 'margin 20']
    """
    check_probability("alpha", alpha)
    if not isinstance(alternatives, Mapping) or not alternatives:
        raise TypeError("alternatives must map one or more names to arguments of set_params.")
    rows = []
    for name, parameters in alternatives.items():
        results = _refit(name, test, parameters, X, y, sample_weight)
        counts = ("n_treatment", "n_control", "wins", "losses", "ties")
        rows.append(
            {count: getattr(results, count) for count in counts}
            | as_row(results._inference, alpha)
            | {"measure": results._inference.measure.name, "alpha": alpha}
        )
    return pd.DataFrame(rows, pd.Index(list(alternatives), name="analysis", tupleize_cols=False))


def last_step(test: Any) -> tuple[WinTest, str]:
    """Return the test that ends a Pipeline, or the test itself, and its parameters' prefix."""
    if isinstance(test, Pipeline):
        step, prefix = last_step(test.steps[-1][1])
        return step, f"{test.steps[-1][0]}__{prefix}"
    if not isinstance(test, WinTest):
        raise TypeError(
            "test must be a WinRatioTest, WinDifferenceTest or WinOddsTest, or a Pipeline that "
            f"ends in one, not a {type(test).__name__}."
        )
    return test, ""


def fit_results(test: Any, X: Any, y: Any, sample_weight: Any = None) -> WinResults:
    """Fit a test or a Pipeline, and return its results."""
    _, prefix = last_step(test)
    if get_config()["enable_metadata_routing"]:
        prefix = ""
    test.fit(X, y, **({} if sample_weight is None else {f"{prefix}sample_weight": sample_weight}))
    return last_step(test)[0].results_


def _refit(name: Hashable, test: Any, parameters: Any, X: Any, y: Any, weights: Any) -> WinResults:
    if not isinstance(parameters, Mapping):
        raise TypeError(
            f"The alternative {shown(name)} must be a mapping of arguments, such as "
            f"{{'endpoints': [...]}}, not a {type(parameters).__name__}."
        )
    try:
        with hold_warnings() as held:
            results = fit_results(clone(test).set_params(**parameters), X, y, weights)
    except (TypeError, ValueError) as error:
        error.add_note(f"This was in the alternative {shown(name)}.")
        raise
    for message, undefined in held:
        warn(f"In the alternative {shown(name)}: {message}", undefined=undefined)
    return results
