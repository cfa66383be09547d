import csv
import io
import pickle
import re
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest
from helpers import quiet, words
from matplotlib import pyplot
from small_trial import ENDPOINTS, make
from statsmodels.iolib.summary import Summary

import winratio
from winratio import (
    Binary,
    Continuous,
    Ordinal,
    TimeToEvent,
    WinDifferenceTest,
    WinRatioTest,
)
from winratio.plotting import plot_tiers

HOSTILE = ['<b>A&B_1%</b>, "x"', "=1+1", "-1+A1", "@x", r"\input{x} $a^b$ ~#", "two\nlines"]


def labelled(label):
    data = pd.DataFrame(
        {"x": np.arange(40) % 7, "arm": [label, "c"] * 20, "site": np.repeat([label, "s"], 20)}
    )
    test = WinDifferenceTest(
        [Continuous("x", name=label)], treatment=label, strata="site", transform=True
    )
    return test.fit(data, "arm").summary(full=True)


def test_the_colon_trial(colon, colon_test):
    results = colon_test.fit(colon, "arm")
    assert isinstance(results.summary(full=True), Summary)
    for phrase in (
        "Lev+5FU (304 patients)",
        "1.468 (95% CI 1.169 to 1.844), which favours the treatment arm (Lev+5FU)",
        "Total 43,718 (45.7%) 29,772 (31.1%)",
        "z = 3.345, p = 0.00082",
        "Left out: 310 rows of other arms: 'Lev'",
    ):
        assert phrase in words(results)
    assert "90% CI" in results.summary(0.1).as_text()
    assert "favours the control arm (Lev+5FU)" in words(
        colon_test.set_params(treatment="Obs", control="Lev+5FU").fit(colon, "arm")
    )


def test_rules_and_missing_values_in_words(colon, colon_test):
    endpoints = [
        TimeToEvent("death_time", "death", margin=30, strict=True, horizon=365, better="shorter"),
        Continuous("nodes", better="lower", margin=2, missing="worst"),
        Ordinal("differentiation", levels=[1, 2, 3], better="lower"),
        Binary("obstruction", better=0),
    ]
    text = words(colon_test.set_params(endpoints=endpoints).fit(colon, "arm"))
    missing = colon["nodes"].isna().groupby(colon["arm"]).sum()
    for phrase in (
        "by more than 30, wins.",
        "Follow-up is cut at 365,",
        "The lower nodes wins, by at least 2.",
        f"Missing for {missing['Lev+5FU']} treated and {missing['Obs']} controls.",
        "A patient who lacks it loses to every patient who has it.",
        "from worst to best: 3, 2, 1.",
        "obstruction = 0 wins",
    ):
        assert phrase in text


def test_long_names_and_large_counts_fit_80_columns_whole():
    rng, size = np.random.default_rng(0), 100_000
    data = pd.DataFrame(
        {"x": rng.normal(size=size), "arm": rng.choice(["T" * 200, "c " * 90], size)}
    )
    data["site"] = rng.choice(["a long name for a site " * 5, "b"], size)
    results = WinRatioTest(
        [Continuous("x", name="n" * 150)], treatment="T" * 200, strata="site"
    ).fit(data, "arm")
    text = results.summary(full=True).as_text()
    assert max(map(len, text.splitlines())) <= 80
    assert all(f"{wins:,}" in text for wins in (results.wins, *results.strata["wins"]))


@pytest.mark.parametrize("label", HOSTILE)
def test_labels_stay_text_in_html(label):
    tags, texts = set(), []
    parser = HTMLParser()
    parser.handle_starttag = lambda tag, _: tags.add(tag)
    parser.handle_data = texts.append
    parser.feed(labelled(label)._repr_html_())
    assert tags <= {"div", "h4", "table", "caption", "tr", "th", "thead", "td"}
    assert " ".join(label.split()) in texts


@pytest.mark.parametrize("label", HOSTILE)
def test_labels_stay_text_in_csv(label):
    cells = [cell for row in csv.reader(io.StringIO(labelled(label).as_csv())) for cell in row]
    assert " ".join(label.split()) in [cell.removeprefix("'") for cell in cells]
    for cell in cells:
        if cell.startswith(tuple("=+-@")):
            assert np.isfinite(float(cell))


def test_labels_stay_text_in_latex():
    latex = labelled(HOSTILE[0]).as_latex()
    assert r"\textless{}b\textgreater{}A\&B\_1\%\textless{}/b\textgreater{}" in latex
    assert "%" not in latex.replace(r"\%", "")
    escaped = r"\textbackslash{}input\{x\} \$a\textasciicircum{}b\$ \textasciitilde{}\#"
    assert escaped in labelled(HOSTILE[4]).as_latex()


def test_it_behaves_as_a_statsmodels_summary():
    summary = labelled(HOSTILE[0])
    assert summary.tables[1].data[1][0] == "Win difference"
    assert "<b>" not in summary.tables[0].as_html()
    summary.add_extra_txt(["<i>My note"])
    assert "<i>My note" in str(summary)
    assert "&lt;i&gt;My note" in summary.as_html()
    assert str(pickle.loads(pickle.dumps(summary))) == str(summary)


def verdict(results, alpha=0.05):
    return " ".join(results.summary(alpha).tables[0].as_text().split())


@pytest.mark.parametrize(
    ("options", "alpha", "phrase"),
    [
        ({}, 1e-4, "includes 1 (no difference), so it does not show that either arm is better"),
        (
            {"alternative": "less"},
            0.05,
            "lies above 1 (no difference), so it does not show that the treatment is worse",
        ),
        ({"null": 0.8, "alternative": "greater"}, 0.05, "clears it: the treatment is non-inferior"),
        ({"null": 1.3}, 0.05, "includes the null value 1.3, so it does not clear it."),
        ({"null": 2}, 0.05, "not better by as much as that margin"),
        (
            {"null": 0.8, "treatment": "Obs", "control": "Lev+5FU"},
            0.05,
            "non-inferiority is not shown",
        ),
    ],
)
def test_the_words_follow_the_evidence(colon, colon_test, options, alpha, phrase):
    results = colon_test.set_params(**options).fit(colon, "arm")
    text = verdict(results, alpha)
    assert text.startswith("Result:")
    assert phrase in text
    assert "favours" not in text
    assert float(re.search(r"Primary test: p = ([^,]+),", text)[1]) == pytest.approx(
        results.pvalue, rel=0.05
    )


@quiet
@pytest.mark.parametrize(
    ("options", "phrases"),
    [
        ({"strata": "site"}, ["weighted wins"]),
        ({"covariates": ["a"]}, ["adjusted for a, by", "adjusted wins", "Unadjusted:"]),
        ({"propensity": ["a"]}, ["effective sample size", "before weighting", "(ATE)"]),
        ({"censoring": "ipcw"}, ["followed to the horizon", "corrected wins", "plain wins"]),
        ({"censoring": "peron"}, ["endpoints are independent", "Lost before the horizon, on t"]),
    ],
)
def test_the_percentages_add_up_to_the_estimate(options, phrases):
    data = make(0, 300).query("arm == 1 or site == 0 or b > 0")
    results = WinDifferenceTest(ENDPOINTS, **options).fit(data, "arm")
    summary = results.summary(full=True)
    *tiers, total = ([float(cell[:-1]) for cell in row[1:3]] for row in summary.tables[2].data[1:])
    assert np.sum(tiers, axis=0) == pytest.approx(total, abs=0.151)
    assert total[0] - total[1] == pytest.approx(100 * results.estimate, abs=0.101)
    cells = " ".join(cell for table in summary.tables for row in table.data for cell in row)
    assert all(phrase in cells for phrase in phrases)
    assert ("exact one of the bootstrap" in cells) == ("strata" in options)
    if "strata" not in options:
        plain = WinDifferenceTest(ENDPOINTS).fit(data, "arm")
        assert f"win difference {plain.estimate:.3f} (95% CI {plain.conf_int().low:.3f}" in cells
    if "censoring" in options:
        lost = ((data["e"] == 0) & (data["t"] < 8)).groupby(data["arm"]).sum()
        assert re.search(rf"on t {lost[1]} patients \S+ {lost[0]} patients", cells)
    drawn = plot_tiers(results).containers[0]
    assert [bar.get_width() / 100 for bar in drawn][:-1] == pytest.approx(
        results.tiers["win_share"].tolist()
    )
    pyplot.close("all")


def test_each_arm_is_described_within_a_page(colon, colon_test):
    colon_test.endpoints += [Continuous("nodes", margin=np.log(4 / 3)), "differentiation", "nodes"]
    data = colon[colon["arm"] != "Lev"].assign(arm=colon["arm"] != "Obs")
    results = colon_test.set_params(treatment=None, control=None).fit(data, "arm")
    own, rows = data[data["arm"]], results.summary(full=True).tables[3].data
    low, median, high = own["nodes"].quantile([0.25, 0.5, 0.75])
    assert rows[1][1] == f"{own['death'].sum()} events ({own['death'].mean():.1%})"
    mean = f"mean {own['nodes'].mean():.2f} (SD {own['nodes'].std():.2f})"
    n_dead = own["death"][own["nodes"].isna()].sum()
    assert rows[3][1] == (
        f"median {median:g} (quartiles {low:g} to {high:g}); {mean}; {n_dead} died with no value; "
        f"{9 - n_dead} missing among the living"
    )
    is_first = own["differentiation"].dropna() == 1
    assert [cell.strip() for cell in rows[5][:2]] == [
        "1",
        f"{is_first.sum()} ({is_first.mean():.1%})",
    ]
    for phrase in ("arm = True (304", "0.2877 (rounded)", "nodes (rule 2)", winratio.__version__):
        assert phrase in words(results)
    assert len(str(results.summary()).splitlines()) <= 36
