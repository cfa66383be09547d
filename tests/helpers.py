import re

import pandas as pd
import pytest

from winratio import WinRatioTest

quiet = pytest.mark.filterwarnings("ignore::winratio.WinRatioWarning")
# For trials that are small enough to enumerate.
few_units = pytest.mark.filterwarnings(
    "ignore:(One arm has|The variance rests on|So few patients):winratio.WinRatioWarning"
)


def words(results):
    return " ".join(results.summary(full=True).as_text().split())


def eight(**columns):
    return pd.DataFrame({"arm": [1] * 4 + [0] * 4, **columns})


def counts(endpoints, data, y="arm", weights=None, **options):
    results = WinRatioTest(endpoints, **options).fit(data, y, weights)
    return results.wins, results.losses


def warned(pattern, endpoints, data, y="arm", weights=None, **options):
    """Fit, and check that the warning is raised and stands in the summary too."""
    with pytest.warns(UserWarning) as caught:  # noqa: PT030
        results = WinRatioTest(endpoints, **options).fit(data, y, weights)
    found = [str(each.message) for each in caught if re.search(pattern, str(each.message))]
    assert found, [str(each.message) for each in caught]
    assert "".join(found[0].split()) in "".join(words(results).split())
    return results
