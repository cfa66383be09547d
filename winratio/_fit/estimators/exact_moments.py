"""The paper's result alone: from an outcome matrix to its moments."""

from __future__ import annotations

from typing import Literal

from winratio._base.messages import check_choice
from winratio._base.parallel import Workers
from winratio._base.types import TableLike, VectorLike
from winratio._core.inference.measures import WIN_RATIO
from winratio._core.moments.pooling import Moments, count_trial
from winratio._data.labels import read_labels
from winratio._fit.estimators.reading import PRECOMPUTED, read_inputs, read_trial
from winratio._fit.plan import Plan


def exact_moments(
    U: TableLike,
    arms: VectorLike,
    method: Literal["permutation", "bootstrap", "pooled-bootstrap"] = "permutation",
) -> Moments:
    """Return the exact mean and covariance of the treatment arm's wins and losses.

    Parameters
    ----------
    U : array-like of shape (N, N)
        A skew matrix that is 1 where the row's patient beats the column's, and -1 for the reverse.
    arms : array-like of shape (N,)
        1 or True for the treated, and 0 or False for the controls.
    method : str
        "permutation" is over all relabellings, "bootstrap" over all resamples of each arm, and
        "pooled-bootstrap" over all resamples of the N patients together.

    Returns
    -------
    Moments
        The `mean` and the `cov` of the wins and the losses.

    Raises
    ------
    ValueError
        If `U` is not skew, which means that U[i, j] is not -U[j, i].

    See Also
    --------
    WinRatioTest : The same moments from a table, with no matrix.

    Notes
    -----
    The moments are worked out in whole numbers from each patient's wins and losses, up to one last
    division. Nothing is drawn at random.

    References
    ----------
    Anderson and Verbeeck (2019).

    Examples
    --------
    >>> exact_moments([[0, 1, 1], [-1, 0, 0], [-1, 0, 0]], [1, 0, 0], "bootstrap").mean
    array([2., 0.])
    """
    check_choice("method", method, ("permutation", "bootstrap", "pooled-bootstrap"))
    table = read_inputs(U, PRECOMPUTED, "U", arms=arms)
    column = table.column_or_vector(arms, "arms")
    column.refuse(
        ~read_labels(column).among([0, 1]), "is no arm", "Use 1 for treated and 0 for control."
    )
    plan = Plan(measure=WIN_RATIO, method=method)
    trial = read_trial(table, arms, None, PRECOMPUTED, plan)
    return count_trial(trial.tiers, trial.design, Workers()).totals(method).moments
