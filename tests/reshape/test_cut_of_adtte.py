"""`from_adtte(until=)`."""

import pandas as pd
import pytest

from winratio import WinRatioWarning
from winratio.reshape import from_adtte

STARTS = pd.to_datetime(["2020-01-01", "2020-01-11", "2020-01-21", "2020-03-01"])
ADTTE = pd.DataFrame({"USUBJID": list("ABCD"), "PARAMCD": "OS", "STARTDT": STARTS, "CNSR": 0})
ADTTE["ADT"] = STARTS + pd.to_timedelta([30, 100, 5, 40], "D")
ELAPSED = (ADTTE["ADT"] - ADTTE["STARTDT"]).dt.days


@pytest.mark.parametrize("until", ["2020-01-31", pd.Timestamp("2020-01-31"), "CUT"])
@pytest.mark.parametrize(("first_day", "unit"), [(1, 1), (0, 1), (1, 30.4375)])
def test_times_are_censored_at_the_cut_in_their_own_unit(until, first_day, unit):
    adsl = pd.DataFrame({"USUBJID": list("DCBA"), "CUT": "2020-01-31"})
    found = from_adtte(ADTTE.assign(AVAL=(ELAPSED + first_day) / unit), adsl, until=until)
    assert (found["OS_AVAL"] * unit - first_day).tolist() == pytest.approx([30, 20, 5])
    assert found["OS_CNSR"].tolist() == [0, 1, 0]
    assert "leaves out 1 patient" in str(found.attrs)


def test_a_cut_that_cannot_apply_says_so():
    with pytest.warns(WinRatioWarning, match="nothing is cut"):
        from_adtte(ADTTE.assign(AVAL=ELAPSED), until="2021-01-01")
    with pytest.raises(ValueError, match="is not the time from STARTDT to ADT"):
        from_adtte(ADTTE.assign(AVAL=[30, 60, 5, 40]), until="2020-01-31")
