"""A plan in words and tables, for the protocol."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from winratio._base import sources, wording
from winratio._base.messages import counted
from winratio._base.statements import (
    ADVICE,
    Statement,
    for_reader,
    in_words,
    named,
    named_arm,
    seed_statement,
)
from winratio._base.wording import assumed
from winratio._endpoints.base import Hierarchy
from winratio._fit.plan import Plan
from winratio._fit.summaries import sections
from winratio._fit.summaries.methods import methods_of_plan
from winratio._fit.summaries.style import Style, nulls_of
from winratio._render.summary import Summary
from winratio._render.table import Table
from winratio.planning._outcomes import Measurement, TimeInWords, time_in_words
from winratio.planning._scenario import Scenario


@dataclass(frozen=True, kw_only=True)
class Protocol:
    scenario: Scenario
    plan: Plan
    rules: list[str]
    power: float
    spending: str
    n: int
    n_error: float
    n_simulated: int
    # Events or values for each patient, by [outcome, treatment or control].
    seen: np.ndarray
    tiers: pd.DataFrame
    looks: pd.DataFrame
    notes: list[str]
    arms: tuple[str, str] = ("treatment", "control")
    is_in_days: bool = False
    futility: str | None = None
    events: pd.DataFrame | None = None
    # Without it, the `rules` say what they can.
    hierarchy: Hierarchy | None = None
    seed: int | None = None
    # The sources of its spending functions.
    cited: tuple[sources.Source, ...] = ()
    # The outcome, or the tuple of them, whose events end the trial.
    driven_by: str | tuple[str, ...] | None = None

    @property
    def tiers_in_words(self) -> Hierarchy:
        return self.hierarchy or Hierarchy(list(map(named, self.tiers.index)), self.rules)

    def statements(self) -> list[Statement]:
        """Say how the size was found. The test's own methods say the rest."""
        size = (
            "The size is from the normal curve, with the effect and the variance of "
            f"{self.n_simulated:,} simulated patients. Its Monte Carlo standard error is "
            f"{self.n_error:,.1f}."
        )
        found = [for_reader("the size", size), seed_statement("the size", self.seed)]
        if len(self.looks) > 1:
            text = "The bounds follow from the spending functions."
            found.append(for_reader("the looks", text, *self.cited))
        return found

    @property
    def arm_sizes(self) -> tuple[int, int]:
        treated = int(self.scenario._n_treated(self.n))
        return treated, self.n - treated


def summarise_protocol(protocol: Protocol, expected_n: float, full: bool) -> Summary:
    style, hierarchy = Style(), protocol.tiers_in_words
    in_the_rules = [hierarchy.for_reader(), *hierarchy.statements()]
    test = [each for each in methods_of_plan(protocol.plan, hierarchy) if each not in in_the_rules]
    tables = [
        Table([["Size:", paragraph(protocol, expected_n, style)], ["Test:", style.prose(test)]]),
        Table(assumptions(protocol, style), title="Assumptions:"),
        *tables_of_the_plan(protocol, style).values(),
        sections.rules(hierarchy),
        sections.notes([*notes_on_the_plan(protocol), style.prose(protocol.statements())]),
    ]
    summary = Summary("Sample size", tables)
    if full:
        return summary
    texts = [*protocol.notes, *_note_on_alpha(protocol)]
    of_looks = tables[4:5] if len(protocol.looks) > 1 else []
    shown = [
        Table(tables[0].lines[:1]),
        tables[1],
        *of_looks,
        sections.warnings(texts) if texts else None,
    ]
    return summary._shortened(shown, "the test, the expected numbers and the exact rules")


def tables_of_the_plan(protocol: Protocol, style: Style) -> dict[str, Table]:
    """Return the tables under their captions."""
    tables = {
        "Expected numbers at the end of the trial": _expected(protocol, style),
        "Expected shares of pairs at each tier": _tiers(protocol.tiers.rename(style.name)),
    }
    if len(protocol.looks) > 1:
        tables["The planned analyses, and the chance of success at each"] = _looks(protocol, style)
    if protocol.futility is not None:
        tables["The futility bounds, and the other chances of stopping"] = _futility(protocol)
    return tables


def notes_on_the_plan(protocol: Protocol) -> list[str]:
    counted_by_the_test = "" if protocol.events is None else ", and are those that the test counts"
    return [
        *protocol.notes,
        *_note_on_alpha(protocol),
        "The assumed figures are those of patients whose follow-up nothing cuts short. The "
        f"expected numbers allow for accrual, dropout and terminal events{counted_by_the_test}.",
    ]


def paragraph(protocol: Protocol, expected_n: float, style: Style) -> str:
    plan, final = protocol.plan, protocol.looks.iloc[-1]
    treated, controls = protocol.arm_sizes
    alpha = 100 * final["alpha_spent"]
    level = f"a one-sided test at {alpha:.6g}%"
    if plan.alternative == "two-sided":
        level = f"a two-sided test at {alpha:.6g}%, which is {alpha / 2:.6g}% on each side"
    side = "below" if plan.alternative == "less" else "above"
    text = (
        f"{protocol.n:,} patients ({treated:,} treated and {controls:,} controls) give "
        f"{100 * protocol.power:g}% power to show a {plan.measure.name} {side} "
        f"{plan.tested_value:g}, in {level}. Under the assumptions below, the true "
        f"{plan.measure.name} is {style.number(final['effect'], nulls_of(plan))}."
    )
    if protocol.driven_by is not None:
        names = protocol.driven_by
        outcomes = in_words(map(style.name, names if isinstance(names, tuple) else [names]))
        text += (
            f" The trial ends at {final['events']:,.0f} events of {outcomes}, counting every one "
            "in both arms. The times given are those expected."
        )
    interim = protocol.looks.index[:-1]
    if len(interim):
        looks = counted(len(interim), "interim analysis", "interim analyses")
        text += f" The level and the power are overall, with {looks}, by {protocol.spending}."
    if protocol.futility is not None:
        text += (
            f" The trial may stop for futility, with beta spent by {protocol.futility}. Those "
            "bounds do not bind, so the level holds even if the trial goes on past one."
        )
    if round(expected_n) < protocol.n:
        text += f" On average, {expected_n:,.0f} patients have entered when it stops."
    return text


def _note_on_alpha(protocol: Protocol) -> list[str]:
    alpha = protocol.looks["alpha_spent"].iloc[-1]
    if protocol.plan.alternative == "two-sided" or alpha < 0.025 + 1e-9:
        return []
    return [
        f"A one-sided {100 * alpha:.6g}% asks as little as a two-sided {200 * alpha:.6g}%. A "
        f"confirmatory trial usually tests one side at 2.5%. {ADVICE}That is alpha=0.025."
    ]


def assumptions(protocol: Protocol, style: Style) -> list[list[str]]:
    scenario = protocol.scenario
    periods = [scenario.dropout_by]
    for outcome in scenario.outcomes.values():
        periods += [getattr(outcome, "by", 1), getattr(outcome, "per", 1)]
    time = time_in_words(periods, protocol.is_in_days, scenario._longest)
    rows = [
        [f"{style.name(name)}:", outcome._in_words(time)]
        for name, outcome in scenario.outcomes.items()
    ]
    rows.append(["Follow-up:", _timing(scenario, time, protocol.driven_by is not None)])
    if len(scenario.outcomes) > 1:
        rows.append(["Correlation:", f"{_correlation(scenario, style)}, in a normal copula"])
    return rows


def _timing(scenario: Scenario, time: TimeInWords, is_event_driven: bool) -> str:
    entry = "All enter at once"
    if scenario.accrual > 0:
        entry = f"Entry is uniform up to {time.point(scenario.accrual)}"
    if scenario.accrual_rates is not None:
        rates = in_words(f"{assumed(rate)}" for rate in scenario.accrual_rates)
        entry = (
            f"Entry lasts to {time.point(scenario.accrual)}, in equal parts at the rates {rates}"
        )
    ends = "is expected to end" if is_event_driven else "ends"
    text = f"{entry}, and the trial {ends} at {time.point(scenario._end)}."
    if scenario.max_follow_up is not None:
        text += f" Nobody is followed for longer than {time.span(scenario.max_follow_up)}."
    if scenario.dropout > 0:
        period = time.usual_period(scenario.dropout_by)
        risk = 1 - (1 - scenario.dropout) ** (period / scenario.dropout_by)
        text += f" Dropout is {100 * risk:.4g}% {time.per(period)}."
    return text


def _correlation(scenario: Scenario, style: Style) -> str:
    if np.ndim(scenario.correlation) == 0:
        return f"{assumed(scenario.correlation)} between doing badly on any two outcomes"
    names = list(map(style.name, scenario.outcomes))
    return "; ".join(
        f"{assumed(scenario.correlation[i, j])} between {names[i]} and {names[j]}"
        for i, j in zip(*np.triu_indices(len(names), 1), strict=True)
    )


def _expected(protocol: Protocol, style: Style) -> Table:
    rows = [["Patients", *(f"{size:,}" for size in (*protocol.arm_sizes, protocol.n))]]
    counts = protocol.seen * protocol.arm_sizes
    for (name, outcome), by_arm in zip(protocol.scenario.outcomes.items(), counts, strict=True):
        what = "values" if isinstance(outcome, Measurement) else "events"
        rows.append(
            [
                f"{style.name(name)} ({what})",
                *(f"{count:,.0f}" for count in (*by_arm, by_arm.sum())),
            ]
        )
    return Table(rows, ["Expected", *map(style.worded, map(named_arm, protocol.arms)), "all"])


def _tiers(tiers: pd.DataFrame) -> Table:
    rows = [
        [title, *(wording.percent(share) for share in shares)]
        for title, shares in zip(sections.titles(list(tiers.index)), tiers.to_numpy(), strict=True)
    ]
    return Table(rows, ["Share of pairs", "won", "lost", "still tied"])


def _looks(protocol: Protocol, style: Style) -> Table:
    rows = [
        [
            f"{assumed(row.Index)}",
            f"{row.n:,}",
            style.number(row.effect),
            f"{row.fraction:.3f}",
            wording.alpha(row.alpha_spent),
            f"{row.boundary:.3f}",
            wording.percent(row.stopping),
        ]
        for row in protocol.looks.itertuples()
    ]
    headers = ["Time", "n", protocol.plan.measure.name, "information", "alpha spent", "bound (z)"]
    if protocol.driven_by is not None:
        headers[:1] = ["Events", "expected time"]
        rows = [[f"{n:,}", *row] for n, row in zip(protocol.looks["events"], rows, strict=True)]
    return Table(rows, [*headers, "success"])


def _futility(protocol: Protocol) -> Table:
    plan, looks = protocol.plan, protocol.looks
    null = "if no effect" if plan.tested_value == plan.measure.null else "at the null value"
    rows = [
        [
            f"{assumed(row.Index)}",
            "none" if np.isnan(row.futility) else f"{row.futility:.3f}",
            wording.percent(row.stopping_for_futility),
            wording.percent(row.stopping_with_no_effect),
            wording.percent(row.stopping_for_futility_with_no_effect),
        ]
        for row in looks.itertuples()
    ]
    headers = ["Time", "futility bound (z)", "ends without success", f"success, {null}"]
    return Table(rows, [*headers, f"ends without success, {null}"])
