import csv
import io
import pickle
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest
from helpers import words
from statsmodels.iolib.summary import Summary

from winratio import Binary, Continuous, Ordinal, TimeToEvent, WinDifferenceTest, WinRatioTest

HOSTILE = ['<b>A&B_1%</b>, "x"', "=1+1", "-1+A1", "@x", r"\input{x} $a^b$ ~#", "two\nlines"]


def labelled(label):
    data = pd.DataFrame(
        {"x": np.arange(40) % 7, "arm": [label, "c"] * 20, "site": np.repeat([label, "s"], 20)}
    )
    test = WinDifferenceTest([Continuous("x", name=label)], treatment=label, strata="site")
    return test.fit(data, "arm").summary()


def test_the_colon_trial(colon, colon_test):
    results = colon_test.fit(colon, "arm")
    assert isinstance(results.summary(), Summary)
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
        "by more than 30, wins. Follow-up is cut at 365.",
        "The lower nodes wins, by at least 2.",
        f"Missing for {missing['Lev+5FU']} treated and {missing['Obs']} controls: they lose",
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
    text = results.summary().as_text()
    assert max(map(len, text.splitlines())) <= 80
    assert all(f"{wins:,}" in text for wins in (results.wins, *results.strata["wins"]))


@pytest.mark.parametrize("label", HOSTILE)
def test_labels_stay_text_in_html(label):
    tags, texts = set(), []
    parser = HTMLParser()
    parser.handle_starttag = lambda tag, _: tags.add(tag)
    parser.handle_data = texts.append
    parser.feed(labelled(label)._repr_html_())
    assert tags <= {"div", "h4", "table", "caption", "tr", "th", "td"}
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
