"""The summary for a monitoring committee: whether a boundary was crossed, and then the table."""

import numpy as np

from winratio._monitoring.looks import Looks
from winratio._report import sections, wording
from winratio._report.rendering import Summary, Table


def summarise_looks(looks: Looks) -> Summary:
    plan = looks.plan
    sided = "two-sided" if looks.two_sided else "one-sided"
    alpha = 2 * looks.spent[-1] if looks.two_sided else looks.spent[-1]
    top = [
        ["Result:", verdict(looks)],
        ["Treatment:", looks.arms[0]],
        ["Control:", looks.arms[1]],
        ["Test:", f"{plan.measure.name} against {plan.tested_value:g}; {looks.method}"],
        ["Boundaries:", f"{sided} at {100 * alpha:.6g}% overall, by {looks.spending}"],
    ]
    texts = list(looks.notes)
    power = np.nan if looks.is_over else looks.conditional_power(None)
    if not np.isnan(power):
        top.append(["Conditional power:", f"{power:.0%}, if the current estimate is the truth"])
        texts.append(
            "Conditional power is the chance of crossing later, on the side of the treatment's "
            "claim. It assumes that the effect stays the same as follow-up grows, that the "
            "fractions are the true shares of information, and that new information is independent "
            "of the old. Win statistics meet none of these exactly, so take it as a guide."
        )
    texts += [
        "The plain estimate at an early stop tends to be too large, since a trial stops when it "
        "happens to be high. The repeated intervals, from low to high, hold at all looks together.",
        "Each boundary allows for the looks' own correlation, from the influence values. A later "
        "look never moves it.",
    ]
    return Summary("Interim analysis", [Table(top), _table(looks), sections.notes(texts)])


def verdict(looks: Looks) -> str:
    plan, table = looks.plan, looks.table()
    if looks.crossed.any():
        k = int(looks.crossed.argmax())
        row = table.iloc[k]
        is_above = row["statistic"] > 0
        side = f"in favour of the {'treatment' if is_above else 'control'} arm"
        if plan.tested_value != plan.measure.null:
            side = f"{'above' if is_above else 'below'} the null value {plan.tested_value:g}"
        text = (
            f"A boundary was crossed at look {k + 1} ({looks.names[k]}), {side}. The "
            f"{plan.measure.name} there is {wording.number(row['estimate'])} (repeated interval "
            f"{wording.interval(row['low'], row['high'])})."
        )
        if not looks.crossed[-1]:
            text += " The latest look is back within its boundary."
        return text
    if np.isnan(looks.bounds[-1]):
        return "No boundary has been crossed, but the latest look cannot be tested; see the notes."
    if looks.is_over:
        return "No boundary was crossed, and the final look is done."
    share = looks.fractions[len(looks.fits) - 1]
    return f"No boundary has been crossed, with {share:.0%} of the information in."


def _table(looks: Looks) -> Table:
    rows = [
        [
            str(row.Index),
            f"{row.n:,}",
            f"{row.fraction:.3g}",
            *map(wording.number, (row.estimate, row.low, row.high)),
            f"{row.statistic:.3f}",
            f"{row.boundary:.3f}",
            wording.alpha(row.alpha_spent),
            "yes" if row.crossed else "no",
        ]
        for row in looks.table().itertuples()
    ]
    statistic = "t" if any(np.isfinite(fit.df) for fit in looks.fits) else "z"
    headers = ["Look", "n", "share", "estimate", "low", "high", statistic, "bound"]
    return Table(rows, [*headers, "alpha spent", "crossed"])
