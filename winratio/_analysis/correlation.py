"""The correlation of two fits: Σ t_u t'_u / (|t| |t'|), where an absent unit's term is 0."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import sparse

from winratio._analysis.analysis import Analysis


def terms_of_the_statistic(analysis: Analysis) -> np.ndarray:
    """Return each unit's term t_u, on the scale of the standard error."""
    if analysis.plan.method == "permutation":
        of_wins, of_losses = analysis.units.permutation_terms()
        return of_wins - of_losses
    test = analysis.inference.odds or analysis.inference
    gradient = test.measure.gradient(analysis.pooled.observed / analysis.design.n_pairs)
    return gradient @ analysis.units.terms()


def correlation(terms: Sequence[np.ndarray], keys: Sequence[np.ndarray]) -> np.ndarray:
    """`keys` says for each fit who its units are."""
    columns, _ = pd.factorize(np.concatenate(keys))
    rows = np.arange(len(terms)).repeat([len(each) for each in terms])
    unit_length = np.concatenate([each / np.linalg.norm(each) for each in terms])
    matrix = sparse.csr_array((unit_length, (rows, columns)))
    found = (matrix @ matrix.T).toarray().clip(-1, 1)
    np.fill_diagonal(found, 1)
    return found
