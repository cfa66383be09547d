"""Rubin's rules for multiply imputed data."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from winratio._inference.normal import Inference, tail_probability, through_odds


def pool(fits: Sequence[Inference], alternative: str) -> tuple[Inference, float]:
    """Return the pooled inference and the fraction of missing information."""
    own, missing_information = _pool(fits, alternative)
    if fits[0].odds is None:
        return own, missing_information
    odds, missing_information = _pool([fit.odds or fit for fit in fits], alternative)
    # The estimate must lie in its interval, so it too is pooled as log odds.
    own = replace(own, estimate=own.measure.from_odds(odds.estimate))
    return through_odds(own, odds), missing_information


def _pool(fits: Sequence[Inference], alternative: str) -> tuple[Inference, float]:
    measure, count = fits[0].measure, len(fits)
    effects = np.array([measure.to_scale(fit.estimate) for fit in fits])
    undefined = [place for place, fit in enumerate(fits) if fit.problem is not None]
    if undefined:
        with np.errstate(invalid="ignore"):
            estimate = float(measure.from_scale(effects.mean()))
        problem = (
            f"Nothing can be pooled, as the result at position {undefined[0]} is undefined. "
            f"{fits[undefined[0]].problem}"
        )
        return Inference(measure, estimate, np.nan, np.nan, np.nan, problem, np.nan), np.nan
    within = float(np.mean([fit.std_error**2 for fit in fits]))
    between = (1 + 1 / count) * float(np.var(effects - effects[0], ddof=1))
    share = between / (within + between)
    df = (count - 1) / share**2 if share**2 > 0 else np.inf
    std_error = (within + between) ** 0.5
    complete = np.mean([fit.df for fit in fits])
    if np.isfinite(complete):
        # Barnard and Rubin: no more degrees of freedom than the complete data would have.
        df = 1 / (1 / df + (complete + 3) / ((complete + 1) * complete * (1 - share)))
    tested = fits[0].tested
    statistic = (float(effects.mean()) - tested) / std_error
    pvalue = tail_probability(statistic, alternative, df)
    estimate = float(measure.from_scale(effects.mean()))
    missing_information = share + (1 - share) * 2 / (df + 3)
    return Inference(
        measure, estimate, std_error, statistic, pvalue, df=df, tested=tested
    ), missing_information
