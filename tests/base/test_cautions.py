"""A caution is known by its code, and every capability passes all of a fit's on."""

import numpy as np
import pandas as pd
import pytest
from helpers import quiet

import winratio as w
from winratio._base.messages import Caution, by_name, once_each, texts_of


def test_cautions_merge_by_code_and_subject_whatever_their_words():
    def blank(column, text):
        return Caution("blank", text, about=column)

    tables = [[blank("V1", "Some.")], [blank("V1", "Other words."), blank("V2", "Some.")]]
    one, other = once_each(tables, "tables")
    assert (one.about, other.about) == ("V1", "V2")
    assert one.text == "Some. The figures vary between the tables, and these are the first."
    assert other.text == "In 1 of the 2 tables: Some."


def test_named_fits_are_named_unless_all_are_concerned():
    common, own = Caution("a", "Common."), Caution("b", "Own.")
    merged = by_name({"x": [common], "y": [common, own]}, "looks")
    assert texts_of(merged) == ["Common.", "In the looks 'y': Own."]


@quiet
@pytest.mark.parametrize("phrase", ["Left out: 100 rows of other arms", "of the controls lack it"])
def test_every_capability_says_each_caution_of_its_fits(phrase):
    rng, rows = np.random.default_rng(0), np.arange(300)
    trial = pd.DataFrame({"id": rows, "arm": rows % 3, "half": rows // 150})
    trial["score"] = np.where((rows % 3 == 1) & (rows % 2 == 0), np.nan, rng.normal(size=300))
    test = w.WinRatioTest(["score"], treatment=1, control=0)
    for part in (
        test.fit(trial, "arm"),
        test.fit([trial, trial.assign(score=-trial["score"])], "arm"),
        w.sensitivity(test, trial, "arm", {"a": {}, "b": {"method": "u-statistic"}}),
        w.simultaneous(test, trial, "arm", {"a": {}, "b": {"method": "u-statistic"}}),
        w.subgroups(test, trial, "arm", "half"),
        w.monitor(test, {"last": trial}, "arm", fractions=[1], id="id"),
        w.permutation_test(test, trial, "arm", n_resamples=9),
    ):
        assert " ".join(w.report(part).as_text().split()).count(phrase) == 1
