"""Refit an analysis under other choices."""

from collections.abc import Collection, Hashable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from winratio._analysis.pooled import AnyAnalysis
from winratio._analysis.tables import as_labelled_row
from winratio._estimators.pipelines import TestLike, fit_results
from winratio._messages import Message, check_probability, listed, record, shown, warn
from winratio._types import TableLike, TablesLike, VectorLike

_COUNTS = ("n_treatment", "n_control", "wins", "losses", "ties")


class Relay:
    """Gathers the warnings of several fits, and gives each once, with the fits that it concerns."""

    def __init__(self, known: Collection[Message] = ()) -> None:
        self.known = known
        self.concerned: dict[Message, list[Any]] = {}

    @contextmanager
    def listen(self, name: Any) -> Iterator[None]:
        with record(quiet=True) as messages:
            yield
        for message in messages:
            if message.kind != "note" and message not in self.known:
                self.concerned.setdefault(message, []).append(name)

    def repeat(self, what: str) -> None:
        for (text, kind), names in self.concerned.items():
            warn(f"In the {what} {listed(names)}: {text}", undefined=kind == "undefined")


def as_counted_row(analysis: AnyAnalysis, alpha: float) -> dict[str, Any]:
    """Over imputations, the sizes and the counts are means."""
    sizes = np.array([[each.design.m.sum(), each.design.n.sum()] for each in analysis.parts])
    sizes = sizes[0] if (sizes == sizes[0]).all() else sizes.mean(axis=0)
    totals = analysis.tier_totals
    counts = [*sizes.tolist(), *totals[:, :2].sum(axis=0).tolist(), totals[-1, 2].item()]
    return dict(zip(_COUNTS, counts, strict=True)) | as_labelled_row(analysis, alpha)


def sensitivity(
    test: TestLike,
    X: TablesLike,
    y: VectorLike,
    alternatives: Mapping[Any, Mapping[str, Any]],
    *,
    sample_weight: VectorLike | None = None,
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
        A row for each name, with sizes, counts, estimate, interval and p-value, which is against
        the column `null`.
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
    relay = Relay()
    for name, parameters in alternatives.items():
        with relay.listen(name):
            rows.append(as_counted_row(_refit(name, test, parameters, X, y, sample_weight), alpha))
    relay.repeat("analyses")
    return pd.DataFrame(rows, pd.Index(list(alternatives), name="analysis", tupleize_cols=False))


def _refit(
    name: Hashable, test: TestLike, parameters: Any, X: TableLike, y: VectorLike, weights: Any
) -> AnyAnalysis:
    if not isinstance(parameters, Mapping):
        raise TypeError(
            f"The alternative {shown(name)} must be a mapping of arguments, such as "
            f"{{'endpoints': [...]}}, not a {type(parameters).__name__}."
        )
    try:
        return fit_results(clone(test).set_params(**parameters), X, y, weights)._analysis
    except (TypeError, ValueError) as error:
        error.add_note(f"This was in the alternative {shown(name)}.")
        raise
