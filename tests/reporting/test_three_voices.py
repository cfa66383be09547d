"""The reader, the second programmer and the analyst each get their own part."""

import io
import re

import docx
import numpy as np
import pandas as pd
import pytest
import whole_reports
from helpers import quiet

import winratio as w
from winratio._base import wording


@pytest.fixture(scope="module")
def parts():
    return whole_reports.heart_failure_parts()


def flat(document):
    return " ".join(document.as_text().split())


@pytest.mark.parametrize("write", whole_reports.REPORTS)
def test_a_whole_report_is_worded_as_it_was(write):
    """After a change of wording, run whole_reports.py, and read the diff."""
    stored = (whole_reports.TEXTS / f"{write.__name__}.txt").read_text("utf-8")
    assert whole_reports.text_of(write()) == stored


def test_the_body_is_short_and_so_is_every_paragraph(parts):
    file = io.BytesIO()
    w.report(parts, labels=whole_reports.HEART_FAILURE_LABELS).to_docx(file)
    texts = [each.text for each in docx.Document(file).paragraphs]
    body = texts[: texts.index("References")]
    assert sum(len(each.split()) for each in body) <= 700
    assert sum(each.startswith("Table ") for each in body) <= 7
    assert max(len(each.split()) for each in texts) <= 150


def test_a_summary_is_one_screen_and_keeps_every_table(parts, colon, colon_test):
    for results, most in ((colon_test.fit(colon, "arm"), 32), (parts["Primary analysis"], 40)):
        brief, full = results.summary(), results.summary(full=True)
        lines = brief.as_text().splitlines()
        assert len(lines) <= most
        assert "full=True" in lines[-1]
        assert [each.lines for each in brief.tables[: len(full.tables)]] == [
            each.lines for each in full.tables
        ]


def test_regressions_looks_and_plans_fit_a_screen_too():
    death = w.planning.Event(risk=0.3, hazard_ratio=0.5, terminal=True)
    scenario = w.planning.Scenario({"death": death}, accrual=1, follow_up=1)
    endpoints = [w.TimeToEvent("death", follow_up="follow_up")]
    test, looks = w.WinRatioTest(endpoints), {at: scenario(400, 0, at=at) for at in (1, 1.5)}
    for results in (
        w.WinRegression(endpoints, covariates=["entry"]).fit(looks[1.5], "arm"),
        w.monitor(test, looks, "arm", fractions=[0.4, 0.75], id="id"),
        w.planning.plan_trial(test, scenario, looks=[1]),
    ):
        brief, full = (results.summary(full=each).as_text().splitlines() for each in (False, True))
        assert len(brief) <= min(32, len(full) - 1)


@quiet
def test_what_a_warning_found_is_for_all_and_its_advice_for_the_analyst():
    rng, arm = np.random.default_rng(0), np.arange(600) % 2
    score = np.where(rng.random(600) < 0.05 + 0.3 * arm, np.nan, rng.normal(size=600))
    trial, test = pd.DataFrame({"arm": arm, "score": score}), w.WinRatioTest(["score"])
    results = test.fit(trial, "arm")
    for full in (False, True):
        assert "Draw the missing values with impute()" in flat(results.summary(full=full))
    looks = w.monitor(test, {1: trial.reset_index()}, "arm", fractions=[1], id="index")
    for part in (results, w.components(results), w.sensitivity(test, trial, "arm", {1: {}}), looks):
        for options in ({}, {"appendix": False, "methods": False}):
            text = flat(w.report(part, **options))
            assert "of the controls lack it" in text
            assert "impute()" not in text


def test_the_options_leave_out_what_they_name_and_no_table(parts):
    whole, short, bare = (
        w.report(parts, **options) for options in ({}, {"appendix": False}, {"methods": False})
    )
    assert flat(whole).index("References") < flat(whole).index("Gehan's rule")
    assert not re.search("Appendix|Gehan's rule|Checksum|Mao", flat(short))
    assert not re.search("Methods|References|As the primary", flat(bare))
    assert [each.lines for each in short.tables] == [each.lines for each in whole.tables]


def test_table_2_has_the_figures_of_the_fit_and_of_its_components(parts):
    results, table = parts["Primary analysis"], parts["Components"]
    *_, outcomes, _ = w.report(table.iloc[[2, 0]], methods=False, digits=3).tables
    score, *_, death, _, overall = outcomes.lines[1:]
    treated = results.analysis_data.loc[0].query("treated")
    assert death[1].startswith(f"{treated['DTHDT_event'].sum()} (")
    assert death[3] == f"{results.tiers['win_share'].iloc[0]:.1%}"
    assert death[6].startswith(f"{table['effect'].iloc[0]:.3f} (")
    assert score[5] == "Difference of means"
    assert overall[6].startswith(f"{results.estimate:.3f} (")


def test_pages_can_be_turned_and_a_minus_is_true(parts):
    document, file = w.report(parts["Components"], landscape=True), io.BytesIO()
    document.to_docx(file)
    written = docx.Document(file)
    assert written.sections[0].page_width > written.sections[0].page_height
    assert "(\u22120.04" in written.tables[1].cell(1, 1).text
    assert "size: landscape" in document.as_html()
    assert "(&#8722;0.04" in document.as_html()
    assert "(-0.04" in document.as_csv()


def test_halves_round_away_from_zero_as_they_are_written():
    assert wording.percent(5, 80) == "6.3%"
    assert [wording.fixed(each, 2) for each in (1.005, -0.125, 2.675)] == ["1.01", "-0.13", "2.68"]
    assert wording.count(92.5) == "93"


def test_only_a_clear_name_makes_a_column_pvalues():
    table = pd.DataFrame({"Q1": [0.0, 0.5], "P25": [0.0, 0.5], "p value": [0.0, 0.5]})
    assert w.report(table).tables[0].lines[1] == ["0.00", "0.00", "<0.001"]
    with pytest.warns(w.WinRatioWarning, match="call it 'p value'"):
        assert w.report(table[["Q1"]].set_axis(["p"], axis=1)).tables[0].lines[1] == ["<0.001"]


def test_a_rounded_table_keeps_its_level(colon, colon_test):
    table = w.sensitivity(colon_test, colon, "arm", {"All": {}}, alpha=0.025).round(2)
    assert "97.5% CI" in " ".join(w.report(table).tables[0].lines[0])
    assert any("97.5% CI" in text.get_text() for text in w.plotting.plot_forest(table).texts)


def test_a_look_that_was_not_imputed_says_so():
    trial = w.datasets.make_heart_failure_trial(300, 0).reset_index()
    tables = w.impute(trial, "kccq", by="arm", n_imputations=2, random_state=0)
    looks = {"Interim": trial[:150], "End": tables}
    found = w.monitor(w.WinRatioTest(["kccq"]), looks, "arm", fractions=[0.5, 1], id="index")
    assert "The data of look 1 (Interim) are as observed, with no imputation." in flat(
        w.report(found)
    )


@pytest.mark.parametrize(
    ("values", "better", "levels"),
    [([0, 0], 0, [1, 0]), ([True, False], 0, [True, False]), (["N", "N"], "N", ["Y", "N"])],
)
def test_both_levels_of_a_binary_have_the_columns_spelling(values, better, levels):
    trial = pd.DataFrame({"arm": [0, 0, 1, 1] * 50, "event": values * 100, "score": range(200)})
    results = w.WinRatioTest([w.Binary("event", better=better), "score"]).fit(trial, "arm")
    assert repr(list(results.analysis_data["event"].cat.categories)) == repr(levels)
