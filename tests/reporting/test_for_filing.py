"""What a sponsor's shells ask of a report: its numbers, its header, its decimals and its labels."""

import base64
import re
from unittest import mock

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text
from sklearn.base import clone
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

import winratio as w
from winratio import (
    Continuous,
    Ordinal,
    TimeToEvent,
    WinRatioTest,
    WinRatioWarning,
    WinRegression,
    report,
    sensitivity,
    subgroups,
)
from winratio.datasets import make_adam_trial
from winratio.plotting import plot_flow, plot_forest, plot_tiers

TRIAL = make_adam_trial(450, random_state=0)[0]
ENDPOINTS = [
    TimeToEvent("DTHDT", follow_up="EOSDT", origin="RANDDT"),
    Ordinal("DOOR", better="lower"),
]
TEST = WinRatioTest(ENDPOINTS, treatment="High", control="Placebo", strata="REGION")
RESULTS = TEST.fit(TRIAL, "TRT01P")


def words(document):
    return " ".join(document.as_text().split())


def sentences(document):
    methods = re.search(r"Methods\. (.*?) The analysis uses", words(document))[1]
    return set(re.split(r"(?<=\.) ", methods))


def drawn_in_a_report(ax, **arguments):
    """Return every text of the figure as it is when the report saves it."""
    found, save = [], Figure.savefig

    def spy(figure, *given, **named):
        save(figure, *given, **named)
        found.extend(" ".join(text.get_text().split()) for text in figure.findobj(Text))

    with mock.patch.object(Figure, "savefig", spy):
        report(ax, **arguments)
    return found


def test_the_methods_before_the_data_are_those_after_it():
    before, after = report(TEST), report(RESULTS)
    assert not before.tables
    assert {each for each in sentences(before) - sentences(after) if "DOOR" not in each} == {
        "The treated are those of High.",
        "The controls are those of Placebo.",
    }
    assert "REGION" in words(before)
    assert re.search("References.*Pocock", words(before))


def test_a_regression_and_a_pipeline_have_methods_before_the_data():
    regression = WinRegression(ENDPOINTS, covariates=["AGE"])
    assert "differences in AGE" in words(report(regression))
    pipeline = make_pipeline(FunctionTransformer(), TEST)
    assert "steps functiontransformer of a Pipeline" in words(report(pipeline))


def test_a_heading_may_be_the_only_number_of_its_part():
    parts = {"Table 14.2.1": RESULTS, "Figure 14.2.2": plot_flow(RESULTS), "Table 14.2.3": RESULTS}
    text = words(report(parts, numbered=False))
    assert set(re.findall(r"(?:Table|Figure) [\d.]*\d", text)) == set(parts)
    assert "They are those under 'Table 14.2.1'" in text
    assert "Table 1." in words(report(parts))


@pytest.mark.parametrize("form", ["as_text", "as_html", "as_latex", "as_csv"])
def test_the_header_is_in_every_format_as_text(form):
    written = getattr(report("A line.", header='Protocol 7 </style>"} 5%'), form)()
    assert "Protocol 7" in written
    assert written.count("</style>") == (form != "as_latex")


def test_fixed_decimals_come_with_a_note_where_they_hide_a_side():
    table = sensitivity(TEST, TRIAL, "TRT01P", {"Near": {}, "Far": {}})
    table[["estimate", "low", "high", "pvalue"]] = [
        [1.1733, 0.9997, 1.3771, 0.0504],
        [2, 1.5, 3, 0.2],
    ]
    assert "1.1733 (0.9997 to 1.3771) 0.0504" in words(report(table))
    fixed = words(report(table, extra_digits=False))
    assert "1.17 (1.00 to 1.38) 0.050 " in fixed
    assert "With more decimals, 1.00 to 1.38 is 0.9997 to 1.3771; 0.050 is 0.0504." in fixed
    assert "With more decimals" not in words(report(table.loc[["Far"]], extra_digits=False))


@pytest.mark.parametrize(
    "plot", [plot_tiers, plot_flow, lambda fit, **k: plot_forest({"A": fit}, **k)]
)
def test_a_figure_rounds_as_the_table_does(plot):
    low, high = RESULTS.conf_int()
    ends = f"{low:.2f} to {high:.2f}"
    assert ends in words(report(RESULTS))
    assert any(ends in text for text in drawn_in_a_report(plot(RESULTS, digits=2)))


def test_labels_reach_the_notes():
    text = words(report(RESULTS, labels={"Low": "Low dose"}))
    assert "of other arms: Low dose (150)" in text.replace("'", "")


def test_a_label_for_a_value_names_it_in_that_column_alone():
    trial = TRIAL.assign(SMOKER=TRIAL["DIABETES"].to_numpy()[::-1])
    table = subgroups(TEST, trial, "TRT01P", ["DIABETES", "SMOKER"])
    labels = {("DIABETES", "Y"): "Diabetic", ("DOOR", 5): "Dead"}
    rows = [cell.strip() for cell, *_ in report(table, labels=labels).tables[0].data]
    assert (rows.count("Diabetic"), rows.count("Y")) == (1, 1)
    drawn = drawn_in_a_report(plot_forest(table), labels=labels)
    assert drawn.count("Diabetic") == drawn.count("Y") > 0
    assert "Dead" in [cell.strip() for cell, *_ in report(RESULTS, labels=labels).tables[0].data]


@pytest.mark.parametrize("kind", ["bar", "barh"])
def test_labels_reach_the_ticks_of_a_bar_chart_and_leave_it_as_it_was(kind):
    ax = TRIAL["TRT01P"].value_counts().plot(kind=kind, ax=plt.subplots()[1])
    assert "Low dose" in drawn_in_a_report(ax, labels={"Low": "Low dose"})
    assert "Low dose" not in drawn_in_a_report(ax)


def test_each_level_has_a_row_with_its_count_and_share():
    rows = {row[0].strip(): row[-2] for row in report(RESULTS).tables[0].data}
    for level, count in TRIAL.query("TRT01P == 'High'")["DOOR"].value_counts().items():
        assert rows[str(level)] == f"{count} ({count / 150:.1%})"


def test_a_clinician_is_told_of_a_hundred_pairs():
    trial = pd.DataFrame(
        {"x": np.repeat([0, 1, 0, 1], [30, 70, 60, 40]), "arm": np.repeat([1, 0], 100)}
    )
    text = words(report(WinRatioTest([Continuous("x")]).fit(trial, "arm")))
    assert re.search(r"100 pairs\D+42 favour.*? 12 favour.*? 46 ", text)


def test_a_forest_takes_any_table_and_a_report_warns_if_it_is_too_small_to_read():
    estimates = np.linspace(0.8, 1.6, 70)
    table = pd.DataFrame({"estimate": estimates, "low": estimates / 2, "high": estimates * 2})
    ax = plot_forest(table, digits=2)
    assert ax.get_xscale() == "log"
    assert plot_forest(table.head(3) - 1).get_xscale() == "linear"
    with pytest.warns(WinRatioWarning, match="too small to read"):
        assert "0.80 (0.40 to 1.60)" in drawn_in_a_report(ax)
    report(plot_forest(table.head(35)))


def test_methods_refer_to_the_likest_that_came_before():
    unstratified = clone(TEST).set_params(strata=None).fit(TRIAL, "TRT01P")
    text = words(report({"A": unstratified, "B": RESULTS, "C": RESULTS}, numbered=False))
    assert "those under 'A', but pairs are formed in the same stratum" in text
    assert "those under 'B'." in text


@pytest.mark.parametrize(("inches", "filled"), [(4, 0.9), (9, 0.9), (12, 0.9), (20, 0.2)])
def test_a_figure_has_300_dots_an_inch_on_the_page(inches, filled):
    figure = Figure(figsize=(inches, inches / 2))
    figure.add_axes((0.05, 0.05, filled, filled)).plot([0, 1])
    page = w.report(figure).as_html()
    on_the_page, png = re.search(r'width: ([\d.]+)in.*base64,([^"]+)', page).groups()
    dots = int.from_bytes(base64.b64decode(png)[16:20])
    assert 299 < dots / float(on_the_page) < 340
