"""What a report states is true of its fits, and what it no longer knows it says."""

import dataclasses
import re

import numpy as np
import pandas as pd
import pytest
from helpers import quiet

import winratio as w
from winratio._endpoints.base import Endpoint
from winratio._fit.option import Option
from winratio.planning import Event, Scenario, Score, plan_trial
from winratio.plotting import plot_forest

pytestmark = quiet
RNG, ROWS = np.random.default_rng(0), np.arange(240)
TRIAL = pd.DataFrame(
    {
        "id": ROWS,
        "arm": ROWS % 2,
        "sex": np.where(ROWS % 4 < 2, "F", "M"),
        "grip": RNG.normal(ROWS % 2 / 3),
        "walk": np.where(RNG.random(240) < 0.3, np.nan, RNG.normal(300 + 40 * (ROWS % 2), 60)),
        "days": RNG.integers(1, 90, 240),
        "died": RNG.integers(0, 2, 240),
    }
)
DEATH, WALK = w.TimeToEvent("days", "died", horizon=60), w.WinRatioTest(["walk"])
AT_RANDOM, NOT_RECORDED = "taken to be missing at random", "not recorded"


def said(parts, **options):
    text = w.report(parts, **options).as_text()
    assert not re.search("[\x01-\x05]", text)
    text.encode("cp1252")
    return " ".join(text.split())


def imputed(**options):
    options = {"by": "arm", "n_imputations": 3, "random_state": 48271, **options}
    return w.impute(TRIAL, "walk", **options)


def test_an_endpoint_or_an_option_that_says_nothing_of_itself_fails():
    @dataclasses.dataclass(frozen=True)
    class SilentEndpoint(Endpoint):
        _columns = _compare = None

    class SilentOption(Option):
        is_chosen = None

    for kind in (SilentEndpoint, SilentOption):
        with pytest.raises(TypeError, match="statements"):
            kind()


def test_an_imputation_is_stated_with_its_seed_however_its_rows_are_stored():
    tables = [each[::-1].astype({"walk": "Float64"}) for each in imputed(by="sex")]
    text = said(WALK.fit(tables, "arm"))
    for phrase in (AT_RANDOM, "within each level of sex", "The seed is 48271", "(Rubin, 1987)"):
        assert phrase in text
    assert not re.search("changed|not be checked|derived|Barnard", text)


@pytest.mark.parametrize(
    ("change", "phrase"),
    [
        (lambda X: X.assign(walk=X["walk"] - 50 * TRIAL["walk"].isna()), "walk were changed"),
        (lambda X: X[:200], "walk could not be checked"),
        (lambda X: pd.DataFrame(X.to_dict("list")), "on which assumption, is not recorded"),
    ],
)
def test_a_record_that_the_values_do_not_bear_out_is_qualified(change, phrase):
    tables = list(map(change, imputed()))
    for results in (
        WALK.fit(tables, "arm"),
        w.WinRegression(["walk"], covariates=["arm"]).fit(tables),
    ):
        assert phrase in said(results)
        assert phrase in " ".join(str(results.summary(full=True)).split())


def test_tables_from_two_calls_state_both():
    text = said(WALK.fit([*imputed(), *imputed(reference=0)], "arm"))
    assert all(each in text for each in (AT_RANDOM, "copy reference", "not all imputed alike"))


def test_only_the_imputed_columns_that_the_fit_reads_are_stated():
    tables = [each.assign(far=each["walk"] > 300) for each in imputed()]
    unread, derived = (said(w.WinRatioTest([name]).fit(tables, "arm")) for name in ("grip", "far"))
    assert "reads none of the imputed columns (walk)" in unread
    assert AT_RANDOM not in unread
    assert "include imputed values" not in unread
    assert "far, which was not drawn but derived" in derived
    assert "include imputed values" in derived


@pytest.fixture(scope="module")
def analyses():
    pilot = TRIAL[:8].assign(died=0, grip=TRIAL["arm"][:8])
    rows = {"IPCW": {"censoring": "ipcw"}, "Pooled": {"strata": None}, "Pilot": {"X": pilot}}
    rows["Pilot"]["strata"] = None
    test = w.WinRatioTest([DEATH, "grip"], strata="sex", alternative="greater")
    return w.sensitivity(test, TRIAL, "arm", rows)


@pytest.mark.parametrize(
    "change",
    [
        lambda table: table.assign(total=7),
        lambda table: table[["estimate", "low", "high"]],
        lambda table: table[["pvalue"]],
        lambda table: table.reset_index(),
        lambda table: table.convert_dtypes()[::-1],
    ],
)
def test_a_table_of_fits_keeps_its_facts_through_pandas(analyses, change):
    text = said(change(analyses))
    assert "In the analyses 'Pilot':" in text
    assert "one-sided" in text
    assert len(re.findall(r"\b[0-9a-f]{16}\b", text)) == 3
    assert NOT_RECORDED not in text


def test_only_the_rows_that_are_there_have_their_facts(analyses):
    assert "Pilot" not in said(analyses.drop("Pilot"))
    assert "are not recorded for Trial run" in said(analyses.rename({"Pilot": "Trial run"}))
    assert "are not recorded for this table" in said(pd.DataFrame(analyses.to_dict()))


def test_each_row_says_how_it_departs_from_a_primary_analysis_that_has_no_row(analyses):
    primary, ipcw, pooled, pilot = re.split(
        "As the primary", said(analyses).partition("References")[0]
    )
    assert "Mantel-Haenszel" in primary
    assert "(Dong et al., 2020)" in ipcw
    assert "Mantel-Haenszel" not in ipcw
    assert "but without strata" in pooled
    assert "another table, of 8 rows" in pilot


def test_methods_are_written_once():
    fits = [WALK.fit(TRIAL[start:], "arm") for start in (0, 50)]
    text = said([*fits, w.WinRatioTest(["walk"], covariates=["grip"]).fit(TRIAL, "arm")])
    assert text.count("The higher walk wins") == 1
    assert text.count("They are those that follow Table 2") == 2
    assert "but the marginal effect is adjusted for grip" in text


def test_the_methods_give_a_second_programmer_every_rule():
    levels = [f"L{k}" for k in range(24, 0, -1)]
    trial = TRIAL.assign(grade=pd.Categorical.from_codes(ROWS % 24, levels, ordered=True))
    inner = w.Categories("sex", levels=["M", "F"], within={"M": DEATH})
    text = said(w.WinRatioTest([inner, "grade"]).fit(trial, "arm"))
    assert f"from worst to best: {', '.join(map(repr, levels))}." in text
    assert "Gehan's rule" in text
    assert "A censoring at the time of the other's event counts as later" in text


def test_random_draws_give_their_seeds():
    permuted = w.permutation_test(WALK, TRIAL, "arm", n_resamples=9, random_state=69621)
    assert "The seed is 69621" in said(permuted)
    assert "The higher walk wins" in said(permuted)
    assert "The seed is 5" in said(WALK.fit(TRIAL, "arm").resample(9, 5))
    assert "No seed" in said(WALK.fit(TRIAL, "arm").resample(9))


def test_a_tipping_table_names_its_score_and_its_tipping_point():
    table = w.tipping_point(WALK, TRIAL, "arm", imputed(), columns="walk", shifts=[0, -5, -90, -99])
    assert (table["low"] > 1).tolist() == [True, True, False, False]
    assert "imputed values of walk" in said(table)
    assert "first changes at a shift of -90 for the treated" in said(table)


def test_the_tiers_say_that_their_estimates_are_cumulative():
    assert "cumulative" in said(w.WinRatioTest([DEATH, "grip"]).fit(TRIAL, "arm").tiers)


def test_outcomes_name_a_binary_event_and_what_the_missing_include():
    text = said(w.WinRatioTest([w.Binary("died", better=0), "walk"]).fit(TRIAL, "arm"))
    assert "other:" not in text
    # These patients were seen after "died", so it is not taken as terminal.
    assert "missing" in text
    assert "died with no value" not in text


def test_an_arms_label_names_no_level_of_another_column():
    words = {1: "High", 0: "Low"}
    trial = TRIAL.assign(arm=TRIAL["arm"].map(words), risk=TRIAL["died"].map(words))
    test, labels = w.WinRatioTest(["grip"], treatment="High"), {"High": "10 mg", "Low": "5 mg"}
    groups = w.subgroups(test, trial, "arm", "risk")
    model = w.WinRegression(["grip"], covariates=["arm", "risk"]).fit(trial)
    strata = test.set_params(strata="risk").fit(trial, "arm")
    tables = w.report([model, groups, strata], labels=labels).tables
    rows = [[row[0].strip() for row in tables[k].lines[1:]] for k in (0, 1, 4)]
    assert rows[0] == ["arm: 5 mg against 10 mg", "risk: Low against High"]
    assert rows[1][2:] == rows[2] == ["High", "Low"]

    ax, drawn = plot_forest(groups), set()
    ax.figure.canvas.mpl_connect(
        "draw_event", lambda _: drawn.update(tick.get_text() for tick in ax.get_yticklabels())
    )
    w.report(ax, labels=labels)
    assert drawn == {"All patients", "risk", "High", "Low"}


def test_simultaneous_intervals_are_called_so():
    table = w.simultaneous(WALK, TRIAL, "arm", {"Walk": {}, "Grip": {"endpoints": ["grip"]}})
    assert any("simultaneous" in each.get_text() for each in plot_forest(table).texts)
    assert "allow for testing Walk and Grip together" in said(table.drop("Grip"))


def test_a_pooled_fit_has_the_mean_number_of_pairs():
    tables = [TRIAL.assign(site=cut <= ROWS, grip=TRIAL["grip"] + ROWS % cut) for cut in (120, 30)]
    results = w.WinRatioTest(["grip"], strata="site").fit(tables, "arm")
    assert f"Pairs: {results.n_pairs:,.0f}" in " ".join(str(results.summary(full=True)).split())


def test_looks_call_their_fractions_planned_and_tell_of_futility():
    test, looks = w.WinRatioTest([w.Continuous("grip", better="lower")]), {1: TRIAL[:99], 2: TRIAL}
    options = {"id": "id", "futility": [0, 0]}
    test.set_params(alternative="greater")
    assert "planned for 60%" in said(w.monitor(test, looks, "arm", fractions=[0.3, 0.6], **options))
    ended = said(w.monitor(test, looks, "arm", fractions=[0.3, 1], **options))
    assert "under the futility bound at look 2 (2), with which the trial ended" in ended


def test_a_plan_states_the_users_own_test_and_its_margin():
    death = w.TimeToEvent("DTHDT", follow_up="EOSDT", origin="RANDDT")
    test = w.WinRatioTest([death, "score"], null=0.6, alternative="greater")
    outcomes = {
        "DTHDT": Event(risk=0.3, by=365, hazard_ratio=1, terminal=True),
        "score": Score(mean=0, sd=1, difference=0),
    }
    scenario = Scenario(outcomes, accrual=365, follow_up=365)
    plan = plan_trial(test, scenario, alpha=0.025, looks=[250], fractions=[0.5], futility=-2)
    for text in (said(plan), " ".join(str(plan.summary(full=True)).split())):
        assert "censored at EOSDT" in text
        assert not re.search("follow_up|no effect", text)
    assert "Hwang et al., 1990" in said(plan)


def test_a_long_table_breaks_across_pages_in_latex():
    text = w.report(pd.DataFrame({"site": range(1000, 1120)})).as_latex()
    tabulars = re.findall(r"(?s)begin\{tabular\}(.*?)end\{tabular\}", text)
    assert [len(re.findall(r"\n1\d{3} ", each)) for each in tabulars] == [40, 40, 40]
    assert all("site" in each for each in tabulars)
