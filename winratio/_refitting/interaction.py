"""Whether subgroups differ in their effect."""

import numpy as np

from winratio._analysis.analysis import Analysis
from winratio._analysis.validity.small_samples import (
    heterogeneity_warning,
    type_one_error_as_a_subgroup,
)
from winratio._columns.table import Column
from winratio._imputation import rubins_rules
from winratio._inference.normal import heterogeneity
from winratio._messages import warn


def interaction_pvalue(
    compared: list[Analysis], column: Column, codes: np.ndarray, overall: Analysis
) -> float:
    """`codes` has each patient's subgroup in the `column`."""
    groups = overall.units.groups
    if groups is not None and not overall.design.matched:
        n_parts = len(np.unique(groups * len(codes) + codes))
        if n_parts > groups.max() + 1:
            warn(
                f"The levels of {column.title} share clusters, so Cochran's Q does not apply.",
                undefined=True,
            )
            return np.nan
    fits = [each.to_compare for each in compared]
    levels = np.full(len(fits), np.nan)
    for place, (analysis, fit) in enumerate(zip(compared, fits, strict=True)):
        if fit.problem is None:
            levels[place] = type_one_error_as_a_subgroup(analysis.parts[0])
    warning = heterogeneity_warning(fits, levels, f"subgroups in {column.title}")
    if warning is not None:
        warn(warning)
    usable = [each for each, fit in zip(compared, fits, strict=True) if fit.problem is None]
    of_tables = [[part.to_compare for part in each.parts] for each in usable]
    # D1 knows what the imputations share between subgroups, but not of few clusters.
    if len(overall.parts) > 1 and len(usable) > 1 and of_tables[0][0].df == np.inf:
        return rubins_rules.interaction_pvalue(of_tables)
    return heterogeneity(fits).pvalue
