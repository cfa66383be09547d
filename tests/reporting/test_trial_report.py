"""The report of a whole trial, in every format."""

import io
import pickle
import re
from html.parser import HTMLParser
from xml.etree import ElementTree

import docx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies
from PIL import Image

import winratio as w
from tests.helpers import quiet
from winratio import Continuous, TimeToEvent, WinRatioTest, report
from winratio._base import sources
from winratio._base.messages import record
from winratio._base.statements import unmarked, without_advice
from winratio._fit.summaries.style import JournalStyle
from winratio.datasets import make_heart_failure_trial
from winratio.planning import Scenario, Score, plan_trial
from winratio.plotting import plot_flow, plot_forest

TRIAL = make_heart_failure_trial(400, random_state=0).sort_values("arm", kind="stable")
TRIAL = TRIAL.reset_index(drop=True).assign(
    site=np.arange(400) % 20,
    pair=np.arange(400) % 200,
    age=np.random.default_rng(0).normal(60, 8, 400),
    id=range(400),
)
DEATH = TimeToEvent("death_time", "death", horizon=500)
ENDPOINTS = [DEATH, Continuous("kccq", margin=5)]
NASTY = "<b>&$x_1$ 50% \\end{} =1\x07"


def words(document):
    return " ".join(document.as_text().split())


def test_the_primary_tables_are_those_of_a_paper(colon, colon_test):
    labels = {colon_test.endpoints[0]._title(): "Death", "Obs": "Observation"}
    pairs, estimates, *_, checksums = report(colon_test.fit(colon, "arm"), labels=labels).tables
    assert pairs.lines[0] == [
        "Endpoint",
        "Wins",
        "Losses",
        "Ties",
        "Lev+5FU (N = 304)",
        "Observation (N = 315)",
    ]
    assert pairs.lines[1] == [
        "1. Death, n (%)",
        "39,355 (41.1%)",
        "27,974 (29.2%)",
        "28,431 (29.7%)",
        "123 (40.5%)",
        "168 (53.3%)",
    ]
    assert estimates.lines[1] == ["Win ratio", "1.47 (1.17 to 1.84)", "<0.001"]
    assert checksums.lines[1][2:4] == ["619", w.__version__]


@settings(max_examples=300, derandomize=True, deadline=None)
@given(
    strategies.sampled_from([0, 1, 0.8, 0.875]),
    strategies.floats(1e-9, 0.1),
    strategies.sampled_from([-1, 1]),
    strategies.integers(0, 3),
)
def test_rounding_never_touches_a_null_or_a_level(null, distance, side, digits):
    style, end = JournalStyle({}, digits), null + side * distance
    low = float(style.estimate(end + 1, end, end + 2, [null]).split("(")[1].split()[0])
    assert np.sign(low - null) == side
    for level in (0.05, 0.025, 0.0076, 0.00012):
        text = style.pvalue(level * (1 + side * distance), [level])
        assert np.sign(float(text) - level) == side


CHOICES = {
    "exact one of the bootstrap": {},
    "under permutation of the patients' arms,": {"method": "permutation"},
    "first-order one of a U-statistic": {"method": "u-statistic"},
    "Mantel-Haenszel weights": {"strata": "diabetes"},
    "by adding up their counts": {"strata": "diabetes", "strata_weights": "pairs"},
    "with given weights": {"strata": "diabetes", "strata_weights": {False: 1, True: 2}},
    "between whole matched sets": {"matched": "pair"},
    "Bell and McCaffrey, 2002": {"clusters": "site"},
    "no correction for few clusters": {"clusters": "site", "method": "u-statistic"},
    "the arms of whole clusters": {"clusters": "id", "method": "permutation"},
    "Koch et al., 1998": {"covariates": ["age"]},
    "effect in the treated (ATT)": {"propensity": ["age"], "estimand": "att"},
    "shares of the target population": {"propensity": ["age"], "strata": "diabetes"},
    "Dong et al., 2020": {"censoring": "ipcw"},
    "Péron et al., 2018": {"censoring": "peron"},
    "one-sided, for a win ratio above 0.8": {"alternative": "greater", "null": 0.8},
}


@quiet
@pytest.mark.parametrize(("phrase", "options"), CHOICES.items())
def test_the_methods_are_true_for_each_option(phrase, options):
    results = WinRatioTest([DEATH], **options).fit(TRIAL, "arm")
    text, summary = words(report(results)), " ".join(str(results.summary(full=True)).split())
    methods = text.partition("Methods.")[2].partition("References")[0]
    assert phrase in methods
    # What belongs to another choice is absent, and the variance is the one that the fit used.
    for other, other_options in CHOICES.items():
        if other in methods and other_options and "matched" not in options:
            assert other_options.items() <= options.items()
    assert ("exact one of the bootstrap" in methods) == ("exact one of the bootstrap" in summary)
    assert ("influence values" in methods) == ("influence values" in summary)
    assert ("Student's t" in methods) == np.isfinite(results._inference.df)
    citations = re.findall(r"(?<=[(;]) ?([A-Z][^();]+, \d{4})", methods)
    assert citations
    works = {each.citation: each for each in vars(sources).values() if isinstance(each, tuple)}
    assert all(works[citation].in_full() in text for citation in citations)


@pytest.mark.parametrize(
    ("test", "phrase"),
    [
        (w.WinDifferenceTest(ENDPOINTS), "formed on its own scale"),
        (w.WinDifferenceTest(ENDPOINTS, transform=True), "on the logarithm of the win odds"),
        (w.WinProbabilityTest(ENDPOINTS), "on the logarithm of the win odds"),
        (w.WinOddsTest(ENDPOINTS), "Brunner et al., 2021"),
        (
            WinRatioTest(ENDPOINTS),
            "an event just then counts. (2) kccq: The higher kccq wins, by at least 5.",
        ),
        (WinRatioTest(ENDPOINTS), "undecided if either patient lacks the value"),
        (
            WinRatioTest([Continuous("kccq", missing="worst")]),
            "who lacks it loses to every patient who has it",
        ),
        (
            WinRatioTest([Continuous("kccq", cutoff=3, better="lower")]),
            "whose kccq is at most 3, beats",
        ),
        (
            WinRatioTest(
                [w.RecurrentEvents("hosp_times", follow_up="death_time", tiebreak="last")]
            ),
            "the later last event wins",
        ),
        (
            WinRatioTest([w.Categories("death", levels=[1, 0], within={1: "death_time"})]),
            "Within this level: The higher death_time wins",
        ),
    ],
)
def test_the_methods_describe_each_measure_and_endpoint(test, phrase):
    assert phrase in words(report(test.fit(TRIAL, "arm")))


def test_every_warning_reaches_the_report():
    small = TRIAL.iloc[195:260].assign(half=np.arange(65) % 2)
    test, looks = w.WinDifferenceTest(ENDPOINTS), {"end": small}
    regression = w.WinRegression(ENDPOINTS, covariates=["arm"])
    with_the_original = [TRIAL, *w.impute(TRIAL, "kccq", by="arm", n_imputations=2, random_state=0)]
    for make in (
        lambda: test.fit(small, "arm"),
        lambda: w.sensitivity(test, small, "arm", {"Primary": {}}),
        lambda: w.simultaneous(test, small, "arm", {"Primary": {}}),
        lambda: w.subgroups(test, small, "arm", "half"),
        lambda: w.monitor(test, looks, "arm", fractions=[1], id="id"),
        lambda: test.fit(with_the_original, "arm"),
        lambda: regression.fit(with_the_original),
        lambda: regression.fit([TRIAL, TRIAL]),
    ):
        with record(quiet=True) as cautions:
            part = make()
        text = "".join(report(part, appendix=False).as_text().split())
        found = [unmarked(without_advice(each.text)) for each in cautions if each.kind != "note"]
        assert found
        assert all("".join(each.split()) in text for each in found)


@pytest.fixture(scope="module")
def whole_trial():
    trial = TRIAL.assign(arm=np.where(TRIAL["arm"] == 1, NASTY[:-1], "Placebo"))
    test = WinRatioTest(ENDPOINTS, control="Placebo")
    imputed = w.impute(trial, ["kccq"], by="arm", n_imputations=3, random_state=0)
    results, groups = test.fit(imputed, "arm"), w.subgroups(test, trial, "arm", "diabetes")
    scenario = Scenario({"kccq": Score(mean=0, sd=1, difference=0.4)}, accrual=1, follow_up=0)
    parts = {
        NASTY: NASTY,
        "Plan": plan_trial(WinRatioTest(["kccq"]), scenario, looks=[0.5], futility=-2),
        "Looks": w.monitor(test, {"a": trial[::2], "b": trial}, "arm", fractions=[0.5, 1], id="id"),
        "Primary": [results, plot_flow(results)],
        "More": {"Subgroups": groups, "Forest": plot_forest(groups).figure},
        "Tipping": w.tipping_point(test, trial, "arm", imputed, columns="kccq", shifts=[0, -5]),
        "Regression": w.WinRegression(ENDPOINTS, covariates=["age", "arm"]).fit(trial),
        "Permutation": w.permutation_test(test, trial, "arm", n_resamples=19, random_state=0),
        "Bootstrap": test.fit(trial, "arm").resample(99, 0),
        "Any": pd.DataFrame([[NASTY, 2024, 0.00041, None, *range(6)]]),
    }
    return report(parts, title=NASTY, labels={"kccq": f"KCCQ {NASTY}", "death_time": "Death"})


def test_word_has_headings_captions_and_figures(whole_trial, tmp_path):
    whole_trial.to_docx(tmp_path / "trial.docx")
    document = docx.Document(tmp_path / "trial.docx")
    by_style = {}
    for paragraph in document.paragraphs:
        by_style.setdefault(paragraph.style.name, []).append(paragraph.text)
    assert by_style["Heading 1"][:2] == [NASTY[:-1], "Plan"]
    assert by_style["Heading 2"][:2] == ["Subgroups", "Forest"]
    assert "Figure 2. Forest" in by_style["Caption"]
    assert by_style["Table Footnote"]
    cells = [[[cell.text for cell in row.cells] for row in each.rows] for each in document.tables]
    as_typed = [[[cell.replace("\u2212", "-") for cell in row] for row in rows] for rows in cells]
    assert sorted(as_typed) == sorted(table.lines for table in whole_trial.tables)
    for shape in document.inline_shapes:
        part = document.part.related_parts[
            shape._inline.graphic.graphicData.pic.blipFill.blip.embed
        ]
        assert Image.open(io.BytesIO(part.blob)).width / shape.width.inches >= 299
    assert len(document.inline_shapes) == 2


def test_the_page_is_self_contained_and_text_stays_text(whole_trial):
    tags, texts = [], []
    parser = HTMLParser()
    parser.handle_starttag = lambda tag, attributes: tags.append((tag, dict(attributes)))
    parser.handle_data = texts.append
    parser.feed(whole_trial.as_html())
    assert not {"b", "script", "link"} & {tag for tag, _ in tags}
    assert [each["src"][:14] for tag, each in tags if tag == "img"] == ["data:image/png"] * 2
    assert f"2. KCCQ {NASTY[:-1]}" in texts
    assert r"\end{}" not in whole_trial.as_latex()
    assert "2024 0.0004" in words(whole_trial)
    assert "3 data sets are pooled by Rubin's rules" in words(whole_trial)
    assert pickle.loads(pickle.dumps(whole_trial)).as_html() == whole_trial.as_html()


def test_the_label_of_an_arm_does_not_rename_a_level():
    labels = {1: "Drug", 0: "Placebo"}
    results = WinRatioTest([w.Categories("death", levels=[1, 0])]).fit(TRIAL, "arm")
    headers, *rows = report(results, labels=labels).tables[0].lines
    assert headers[-2:] == ["Drug (N = 200)", "Placebo (N = 200)"]
    assert [row[0] for row in rows] == ["1. 1, n (%)", "2. 0, n (%)", "Total"]
    grouped = TRIAL.assign(grade=pd.Categorical(TRIAL.index % 2))
    regression = w.WinRegression(ENDPOINTS, covariates=["grade"]).fit(grouped)
    assert report(regression, labels=labels).tables[0].lines[1][0] == "grade: 1 against 0"


def test_labels_reach_a_figure_without_changing_it():
    ax = plot_flow(WinRatioTest(ENDPOINTS).fit(TRIAL, "arm"))
    before = [text.get_text() for text in ax.texts]
    assert report(ax, labels={"kccq": "Symptoms"}).as_html() != report(ax).as_html()
    assert [text.get_text() for text in ax.texts] == before


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"parts": {"Fit": {1}}}, "'Fit' is a set"),
        ({"parts": WinRatioTest()}, "only endpoints that are listed"),
        ({"parts": "text", "header": 1}, "header must be text"),
        ({"parts": "text", "numbered": "no"}, "numbered"),
        ({"parts": {}}, "parts is empty"),
        ({"parts": "text", "labels": ["a"]}, "labels must map"),
        ({"parts": "text", "digits": -1}, "digits must be"),
        ({"parts": pd.DataFrame({"a": range(2001)})}, "may have 2,000 rows"),
    ],
)
def test_what_cannot_be_reported_is_refused(arguments, message):
    with pytest.raises((TypeError, ValueError), match=message):
        report(**arguments)


def test_figures_name_the_arms_and_do_not_mislead(colon, colon_test):
    results = colon_test.set_params(strata="sex").fit(colon, "arm")
    texts = [text.get_text() for text in plot_forest(results).texts]
    assert {"Favours Lev+5FU \u2192", "\u2190 Favours Obs", "304 / 315"} <= set(texts)
    boxes = [text.get_text() for text in plot_flow(results).texts]
    wins, losses = (
        [float(box.split()[1][:-1]) for box in boxes if box.startswith(word)][-1]
        for word in ("Wins", "Losses")
    )
    assert wins / losses == pytest.approx(results.estimate, abs=0.005)


def test_a_control_character_leaves_an_svg_valid():
    results = WinRatioTest([Continuous("kccq", name=NASTY)]).fit(TRIAL, "arm")
    for ax in (plot_flow(results), w.plotting.plot_tiers(results), plot_forest({NASTY: results})):
        content = io.BytesIO()
        ax.figure.savefig(content, format="svg")
        assert ElementTree.fromstring(content.getvalue()).tag.endswith("svg")
