"""Three real trials, and two simulated ones.

The real ones come from the R package survival 3.5-3, by Terry M. Therneau and contributors, under
the LGPL, version 2 or later. The licence is installed beside them as ``LICENSE-DATA``.
"""

from importlib import resources

import pandas as pd

from winratio.datasets._adam import make_adam_trial
from winratio.datasets._heart_failure import make_heart_failure_trial

__all__ = ["load_cgd", "load_colon", "load_veteran", "make_adam_trial", "make_heart_failure_trial"]


def load_colon() -> pd.DataFrame:
    """Load a trial of adjuvant colon cancer therapy (Laurie et al. 1989; Moertel et al. 1990).

    Returns
    -------
    DataFrame
        929 patients. `arm` is "Obs" (observation), "Lev" (levamisole) or "Lev+5FU" (levamisole and
        fluorouracil). `death_time` and `recurrence_time` are in days, and `death` and `recurrence`
        are 1 for an event. The other columns are from baseline.

    Examples
    --------
    >>> load_colon()["arm"].value_counts().to_dict()
    {'Obs': 315, 'Lev': 310, 'Lev+5FU': 304}
    """
    return _load("colon.csv")


def load_veteran() -> pd.DataFrame:
    """Load the Veterans' Administration lung cancer trial.

    Returns
    -------
    DataFrame
        137 patients. `trt` is 1 (standard) or 2 (test), `time` is in days, and `status` is 1 for a
        death. `karno` is the Karnofsky score, and `celltype` the kind of tumour.

    Examples
    --------
    >>> len(load_veteran())
    137
    """
    return _load("veteran.csv")


def load_cgd() -> pd.DataFrame:
    """Load the trial of gamma interferon in chronic granulomatous disease, as an event history.

    Returns
    -------
    DataFrame
        128 patients, known by `id`, in the `arm` "rIFN-g" or "placebo". A row with `status` 2 is an
        infection, and one with 0 the end of follow-up; `time` is in days.
        `reshape.from_event_history` makes it one row a patient.

    Examples
    --------
    >>> load_cgd()["id"].nunique()
    128
    """
    return _load("cgd.csv")


def _load(name: str) -> pd.DataFrame:
    with resources.files(__name__).joinpath(name).open("rb") as file:
        return pd.read_csv(file)
