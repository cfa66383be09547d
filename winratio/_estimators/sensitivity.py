"""Refit an analysis under other choices."""

from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from sklearn.base import clone

from winratio._analysis.pooled import AnyAnalysis
from winratio._analysis.tables import as_labelled_row
from winratio._columns.previous_fit import PreviousFit
from winratio._estimators.pipelines import TestLike, fit_results
from winratio._messages import Message, check_probability, listed, record, shown, warn
from winratio._types import TablesLike, VectorLike

Fit = TypeVar("Fit")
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
    fits = fit_alternatives(
        partial(fit_results, X=X, y=y, sample_weight=sample_weight), test, alternatives
    )
    return as_table({name: as_counted_row(fit._analysis, alpha) for name, fit in fits.items()})


def as_table(rows: dict[Any, dict[str, Any]]) -> pd.DataFrame:
    index = pd.Index(list(rows), name="analysis", tupleize_cols=False)
    return pd.DataFrame(list(rows.values()), index)


def fit_alternatives(
    fit: Callable[..., Fit], test: TestLike, alternatives: Mapping[Any, Mapping[str, Any]]
) -> dict[Any, Fit]:
    """Pass `fit` a clone of the test under each alternative."""
    if not isinstance(alternatives, Mapping) or not alternatives:
        raise TypeError("alternatives must map one or more names to arguments of set_params.")
    fits, relay, previous = {}, Relay(), PreviousFit()
    for name, parameters in alternatives.items():
        if not isinstance(parameters, Mapping):
            raise TypeError(
                f"The alternative {shown(name)} must be a mapping of arguments, such as "
                f"{{'endpoints': [...]}}, not a {type(parameters).__name__}."
            )
        with relay.listen(name), naming(f"the alternative {shown(name)}"):
            fits[name] = fit(clone(test).set_params(**parameters), previous=previous)
    relay.repeat("analyses")
    return fits


@contextmanager
def naming(what: str) -> Iterator[None]:
    """Say in an error which of several fits it came from."""
    try:
        yield
    except (TypeError, ValueError) as error:
        error.add_note(f"This was in {what}.")
        raise
