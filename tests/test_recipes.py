"""The manual's derivations, run as they stand there, against a plain loop over the patients."""

import doctest
import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from winratio import TimeToEvent, WinRatioTest
from winratio.reshape import add_episodes, add_visits

DOCS = Path(__file__).parents[1] / "docs"
FIGURES = json.loads((Path(__file__).parent / "samples/sequential_figures.json").read_text())


def run(title, page="recipes.md"):
    """Return the recipe's variables, for a smaller trial."""
    text, names = (DOCS / page).read_text("utf-8").replace("1200", "300"), {}
    for section in (text.split("\n## ")[0], text.split(f"## {title}")[1].split("\n##")[0]):
        for block in re.findall(r"```pycon\n(.*?)```", section, re.DOTALL):
            for example in doctest.DocTestParser().get_examples(block):
                if not re.match(r"fit\(", example.source):
                    exec(example.source, names)
    return names


class Patient:
    def __init__(self, row, names):
        adqs, events = names["adqs"], names["events"]
        self.visits = adqs[(adqs["USUBJID"] == row.USUBJID) & adqs["AVAL"].notna()]
        self.events = events[events["USUBJID"] == row.USUBJID]
        self.age = row.AGE
        self.followed, self.died = (row.EOSDT - row.RANDDT).days, row.DTHFL == "Y"
        self.in_hospital = sorted(
            {
                (day - row.RANDDT).days
                for start, end in self.events[["ADT", "AENDT"]].fillna(row.EOSDT).to_numpy()
                for day in pd.date_range(start, min(end, row.EOSDT))[:-1]
            }
        )

    @property
    def changes(self):
        visits = self.visits
        return visits[(visits["PARAMCD"] == "KCCQ") & visits["CHG"].notna()].sort_values("ADT")


def ratio(patient):
    late = patient.visits.query("PARAMCD == 'BNP' and AVISITN >= 26").dropna(subset="BASE")
    return (late["AVAL"] / late["BASE"]).prod() ** (1 / len(late)) if len(late) else None


def time_averaged(patient):
    if not (patient.changes["AVISITN"] > 0).any():
        return None
    days = (patient.changes["ADT"] - patient.changes["ADT"].min()).dt.days.to_numpy()
    values = patient.changes["CHG"].to_numpy()
    return np.trapezoid(values, days) / days[-1] if len(days) > 1 else values[0]


def level(patient):
    if patient.died or (patient.events["EVENT"] == "HFH").any():
        return "Died" if patient.died else "Admitted"
    for change in patient.changes.query("AVISITN == 52")["CHG"]:
        return "Worse" if round(change, 6) <= -5 else "Stable"
    return None


def decline(patient):
    rows = list(patient.changes.itertuples())
    for first, second in zip(rows, rows[1:], strict=False):  # noqa: RUF007
        if round(max(first.CHG, second.CHG), 6) <= -5:
            return first.ADT
    return None


def home(patient):
    for day in range(patient.followed - 13):
        if day >= patient.age % 20 and not set(range(day, day + 14)) & set(patient.in_hospital):
            return day
    return None


def free_days(patient):
    if patient.followed < 28 or (patient.died and patient.followed == 28):
        return None
    return 27 - max([-1, *(day for day in patient.in_hospital if day < 28)])


@pytest.mark.parametrize(
    ("title", "column", "by_loop"),
    [
        ("A ratio to baseline", "BNP_RATIO_geometric_mean", ratio),
        ("A last value, a mean", "KCCQ_CHG_time_weighted", time_averaged),
        ("Levels that are conditions", "LEVEL", level),
        ("A threshold that two", "DECLINE", decline),
        ("Days in hospital over", "TIMES", lambda patient: patient.in_hospital),
        ("Hours in intensive", "HOURS", lambda each: 24 * sum(d < 30 for d in each.in_hospital)),
        ("The first 14 days", "HOME", home),
        ("Death, and then ventilator", "VFD", free_days),
    ],
)
def test_a_derivation(title, column, by_loop):
    names = run(title)
    found = names.get("table", names["trial"])[column][:120]
    assert found.astype(str).nunique() > 1
    for row, value in zip(names["adsl"].itertuples(), found, strict=False):
        expected = by_loop(Patient(row, names))
        if expected is None:
            assert pd.isna(value)
        else:
            assert value == (pytest.approx(expected) if isinstance(expected, float) else expected)


def test_pooling_published_intervals():
    names = run("Pooling trials")
    weights, effects = 1 / names["variances"], np.log(names["published"]["estimate"])
    fixed = names["pooled"].loc["fixed effect"]
    assert fixed["eff"] == pytest.approx(np.average(effects, weights=weights))
    assert fixed["sd_eff"] == pytest.approx(weights.sum() ** -0.5)


def test_summaries_of_few_and_repeated_visits():
    visits = pd.DataFrame({"USUBJID": list("ABBBB"), "day": [5, 0, 10, 10, 40]})
    visits = visits.assign(AVISITN=np.nan, AVAL=[0.1, 1, 2, 4, 8])
    arguments = {"parameter": None, "time": "day", "summary": ["time_weighted", "geometric_mean"]}
    patients = pd.DataFrame({"USUBJID": list("ABC")})
    found = add_visits(patients, visits, **arguments).iloc[:, -2:].to_numpy()
    np.testing.assert_allclose(found, [[0.1, 0.1], [185 / 40, 64**0.25], [np.nan] * 2])
    with pytest.raises(ValueError, match="has no logarithm"):
        add_visits(patients, visits.assign(AVAL=[1, 0, 2, 3, 4]), **arguments)


def test_every_summary_of_episodes_takes_the_kind():
    stays = pd.DataFrame({"USUBJID": "A", "kind": "ICU", "from": [-2, 1, 6, 6], "to": [3, 2, 8, 7]})
    arguments = {
        "start": "from",
        "end": "to",
        "kind": "kind",
        "summary": ["last_end", "times", "days"],
    }
    found = add_episodes(pd.DataFrame({"USUBJID": ["A", "B"]}), stays, **arguments).iloc[:, 1:]
    expected = {"ICU_LAST_END": [8, 0], "ICU_TIMES": [[0, 1, 2, 6, 7], []], "ICU_DAYS": [5, 0]}
    assert found.to_dict("list") == expected


@pytest.mark.parametrize("horizon", [None, 12])
def test_a_competing_column_is_a_status_column(horizon):
    rng = np.random.default_rng(0)
    times = pd.DataFrame(rng.integers(1, 30, (200, 3)), columns=["home", "death", "end"])
    trial = times.where(times.le(times["end"], axis=0)).assign(arm=np.arange(200) % 2)
    # The first column wins a tie.
    trial["status"] = times.idxmin(axis=1).map({"home": 1, "death": 2, "end": 0})
    trial["time"], options = times.min(axis=1), {"better": "shorter", "horizon": horizon}
    by_column = TimeToEvent("home", follow_up="end", competing="death", **options)
    by_status = TimeToEvent("time", "status", competing=2, **options)
    found, expected = (WinRatioTest([each]).fit(trial, "arm") for each in (by_column, by_status))
    assert found.scores.equals(expected.scores)


@pytest.mark.parametrize(
    "case", [each for each in FIGURES["resizing"] if each["effect"] == "observed"]
)
def test_the_manuals_new_size_is_gsdesigns(case):
    page = (DOCS / "monitoring.md").read_text("utf-8")
    names = {"norm": stats.norm}
    for example in doctest.DocTestParser().get_examples(page):
        if example.source.startswith("def new_size"):
            exec(example.source, names)
    n1, total = case["planned_n"]
    design = (
        case["weights"][0] ** 2,
        case["upper"][1],
        case["zone"],
        case["target_power"],
        case["cap"],
    )
    for z, decision, expected in zip(
        case["z1"], case["decision"], case["new_total_n"], strict=True
    ):
        if not decision.startswith("stop"):
            assert names["new_size"](z, n1, total - n1, *design) == pytest.approx(
                expected, rel=1e-6
            )
