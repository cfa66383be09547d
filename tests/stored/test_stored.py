"""What earlier releases stored still opens, and gives the same answers."""

import gzip
import pickle
import re
import subprocess
import sys
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import stored_2
import stored_3
import stored_4
import stored_5
from helpers import quiet, words
from sklearn.base import clone
from stored import answers

import winratio as w
from winratio import pool_imputations

pytestmark = [quiet, pytest.mark.filterwarnings("ignore:Trying to unpickle estimator")]


def load(number=1):
    return pickle.loads(
        gzip.decompress(
            Path(__file__).parents[1].joinpath("samples", f"format_{number}.pickle.gz").read_bytes()
        )
    )


def has_the_figures(results, of_lines):
    """The summary has each figure that it had at its top, there or in its notes."""
    top, *_, notes = results.summary().tables
    figures = re.findall(r"\d[\d,.]*\d|\d", " ".join(each.as_csv() for each in (top, notes)))
    return Counter(figure for line in of_lines for figure in line) <= Counter(figures)


@pytest.mark.parametrize("case", range(4))
def test_estimators_and_results(case):
    data, stored, *_ = load()
    test, weights, expected = stored[case]
    assert test.get_params()["transform"] is False
    again = pickle.loads(pickle.dumps(test.results_))
    for results in (test.results_, again, clone(test).fit(pd.DataFrame(data), "arm", weights)):
        np.testing.assert_allclose(answers(results), expected, rtol=1e-10)
        assert f"{results.estimate:.3f}" in words(results)


def test_pooled_results():
    *_, pooled, expected = load()
    np.testing.assert_allclose(answers(pooled), expected, rtol=1e-10)
    assert "Rubin" in words(pooled)


@pytest.mark.parametrize("case", range(12))
def test_format_2_results_keep_every_number(case):
    test, used, _, expected, adjustments = load(2)["tests"][case]
    for results in (test.results_, used, pickle.loads(pickle.dumps(test)).results_):
        np.testing.assert_allclose(stored_2.answers(results), expected, rtol=1e-9, atol=1e-12)
        assert has_the_figures(results, adjustments)


@pytest.mark.parametrize("case", range(9))
def test_format_2_estimators_fit_again_and_pool_with_new_fits(case):
    stored = load(2)
    test, used, weights, expected, _ = stored["tests"][case]
    again = clone(test).fit(pd.DataFrame(stored["data"]), "arm", weights)
    np.testing.assert_allclose(stored_2.answers(again), expected, rtol=1e-9, atol=1e-12)
    assert pool_imputations([used, again]).estimate == pytest.approx(again.estimate)


def test_results_that_were_wrong_say_so():
    says = ["Fit again" in words(used) for _, used, *_ in load(2)["tests"]]
    assert says == [False] * 9 + [True] * 3


def test_the_other_results_of_format_2():
    stored = load(2)
    pooled, expected, adjustments = stored["pooled"]
    np.testing.assert_allclose(stored_2.answers(pooled), expected, rtol=1e-9)
    assert has_the_figures(pooled, adjustments)
    model, expected = stored["regression"]
    for results in (model.results_, clone(model).fit(pd.DataFrame(stored["data"]), "arm")):
        np.testing.assert_allclose(stored_2.answers(results), expected, rtol=1e-9)
        assert "the reference level is bad" in words(results)
    resamples, interval = stored["resamples"]
    assert resamples.conf_int() == interval
    summary, text = stored["summary"]
    assert summary.as_text() == text


@pytest.mark.parametrize("case", range(19))
def test_format_3_keeps_every_number(case):
    thing, expected, summary, text = load(3)[case]
    for each in (thing, pickle.loads(pickle.dumps(thing))):
        np.testing.assert_allclose(stored_3.answers(each), expected, rtol=1e-9, atol=1e-12)
    if summary is not None:
        assert summary.as_text() == text
        assert thing.summary().title == summary.title


@pytest.mark.parametrize("case", range(26))
def test_format_4_keeps_every_number_and_its_report(case):
    thing, expected, document, text = load(4)[0][case]
    for each in (thing, pickle.loads(pickle.dumps(thing))):
        np.testing.assert_allclose(stored_4.answers(each), expected, rtol=1e-9, atol=1e-12)
    if document is None:
        return
    assert document.as_text().split() == text.split()
    again = w.report(thing)
    # The last table has the checksums.
    digests = re.findall(r"\b[0-9a-f]{16}\b", document.tables[-1].as_csv()) if again.tables else []
    assert all(digest in again.as_csv() for digest in digests)


def test_format_4_keeps_what_was_said_of_its_fits():
    stored, tables = load(4)
    pooled, regression, _, analyses, _, _, looks = (each[0] for each in stored[19:])
    refitted = w.WinRatioTest(["kccq"]).fit(tables, "arm")
    for thing in (pooled, regression, looks, refitted):
        assert "jump to reference" in " ".join(w.report(thing).as_text().lower().split())
    text = " ".join(w.report(analyses).as_text().split())
    assert "In the analyses 'Few'" in text
    assert "one-sided" in text


@pytest.fixture(scope="module")
def format_5():
    return load(5)


@pytest.mark.parametrize("case", range(32))
def test_format_5_keeps_every_number_and_its_documents(format_5, case):
    thing, expected, summary, document, texts = format_5[case]
    for each in (thing, pickle.loads(pickle.dumps(thing))):
        np.testing.assert_allclose(stored_5.answers(each), expected, rtol=1e-9, atol=1e-12)
    assert [each and each.as_text() for each in (summary, document)] == texts
    if document is not None:
        digests = re.findall(r"\b[0-9a-f]{16}\b", texts[1])
        assert all(digest in w.report(thing).as_csv() for digest in digests)


def test_format_5_results_describe_their_patients_as_a_new_fit_does(format_5):
    for (old, *_), new in zip(format_5[26:31], stored_5.new_in_this_format(), strict=False):
        if isinstance(new, w.WinResults):
            assert old.summary().as_csv() == new.summary().as_csv()
            pd.testing.assert_frame_equal(old.analysis_data, new.analysis_data)
            pd.testing.assert_frame_equal(old.explain(0, 1), new.explain(0, 1))
            pd.testing.assert_frame_equal(w.components(old), w.components(new))


def test_a_fresh_process_opens_a_pickle_before_it_imports_the_package():
    script = "import pickle; print(pickle.loads(b'cwinratio._terms.terms\\nTerms\\n.').__name__)"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True)
    assert done.stdout.strip()


def test_a_module_that_never_existed_gets_no_stand_in():
    with pytest.raises(ModuleNotFoundError):
        pickle.loads(b"cwinratio._never.was\nThing\n.")


def test_stored_results_can_be_reported():
    results = [test.results_ for test, *_ in [*load()[1], *load(2)["tests"]]]
    text = " ".join(w.report(results).as_text().split())
    assert text.count("not recorded") == len(results)
    assert text.count("Fit again") == 3


@pytest.mark.parametrize("number", [1, 2, 3, 4])
def test_stored_results_have_components_or_say_that_they_must_be_fitted_again(number):
    stored = load(number)
    if number <= 2:
        things = [test.results_ for test, *_ in (stored[1] if number == 1 else stored["tests"])]
    else:
        things = [thing for thing, *_ in (stored if number == 3 else stored[0])]
        things = [getattr(thing, "results_", thing) for thing in things]
    results = [each for each in things if isinstance(each, w.WinResults | w.PooledResults)]
    assert results
    for each in results:
        plan = each._analysis.plan
        difference = each.summary_frame().loc["win difference", "estimate"]
        assert each.tiers["contribution"].sum() == pytest.approx(difference, abs=1e-3)
        if (number <= 2 and plan.endpoints) or plan.censoring == "ipcw":
            with pytest.raises(ValueError, match="Fit the test again"):
                w.components(each)
        else:
            assert w.components(each)["alone"].iloc[0] == pytest.approx(
                each.tiers["estimate"].iloc[0]
            )
            assert each.analysis_data["treated"].any()


def test_a_pickle_holds_no_cache(colon, colon_test):
    results = colon_test.set_params(strata="sex").fit(colon, "arm")
    before = pickle.dumps(results._analysis.units.design), set(results._analysis.__getstate__())
    results.summary()
    assert b"Totals" not in pickle.dumps(results)
    after = pickle.dumps(results._analysis.units.design), set(results._analysis.__getstate__())
    assert before == after


def test_a_stored_regression_pools_with_its_own_refit():
    stored = load(2)
    model, _ = stored["regression"]
    again = clone(model).fit(pd.DataFrame(stored["data"]), "arm")
    pooled = pool_imputations([model.results_, again])
    np.testing.assert_allclose(pooled.params, again.params)
