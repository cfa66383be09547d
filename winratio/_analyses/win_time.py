"""The restricted mean time in favour of treatment (Mao, 2023).

A patient's state is the highest tier whose event has happened, and in a tier of recurrences the
count so far. Let S be an arm's Kaplan-Meier curve for reaching a state or a worse one, and W that
for reaching a worse one. A control is in that state with the chance W - S, so the time in favour
from typing import cast
from typing import cast
from typing import cast
from it is the integral of S(treated) x (W(control) - S(control)).
"""

from collections.abc import Iterator
from datetime import timedelta
from typing import NamedTuple, cast

import numpy as np
import pandas as pd

from winratio._base import sources
from winratio._base.messages import Caution, check_probability, listed, record, send, shown, warn
from winratio._base.statements import ADVICE, Statement, for_reader, in_words, unmarked
from winratio._core.inference import rubins_rules
from winratio._core.inference.measures import WIN_TIME
from winratio._core.inference.normal import Inference, tail_probability
from winratio._core.models.life_table import KaplanMeier
from winratio._data.numbers import amount_in_words, read_amount
from winratio._endpoints.base import Criterion
from winratio._endpoints.outcomes.times import Followed, Recurrences
from winratio._fit.analysis import Analysis, Fit
from winratio._fit.deaths import with_deaths
from winratio._fit.plan import Plan
from winratio._fit.refits.record import recorded, with_record
from winratio._fit.results.estimate import Estimate, analysis_of

NOUN = "win times"
TOTAL = "Total"
# The topics of the fit's methods that hold for the win time too.
_FOLLOWED = ("the arms", "the hierarchy", "strata", "given weights", "clusters", "imputation")
# With fewer patients in an arm, or fewer of them with an event, the interval covers under 94%.
_FEWEST_PATIENTS = 60
_FEWEST_EVENTS = 12
# The share of the time for which the curves may be carried on past their last patient.
_MOST_CARRIED = 0.02


def win_time(
    results: Estimate, *, horizon: float | timedelta | None = None, alpha: float = 0.05
) -> pd.DataFrame:
    """Return how much longer a treated patient spends in a better state than a control.

    This is the restricted mean time in favour of treatment. It uses the leading tiers that are
    times to a bad event or recurrences, without their margins.

    Parameters
    ----------
    results : WinResults or PooledResults
        What a test's ``fit`` returned. Its strata, sample weights, clusters, imputations and
        `alternative` are followed.
    horizon : float or timedelta, optional
        The end of the time that counts. By default it is the one that the endpoints share.
    alpha : float
        The intervals have the level 1 - alpha.

    Returns
    -------
    DataFrame
        A row for each tier, and then "Total", in the endpoints' unit of time. `in_favour` is the
        mean time for which the treated patient is the better off by that tier, and `against` the
        reverse. `estimate` is their difference, with `std_error`, `low`, `high` and `pvalue`.
        ``attrs["notes"]`` names what is left out.

    Raises
    ------
    ValueError
        If the horizon is past an arm's follow-up, the first tier is no time, a time is missing, or
        an event competes; and for `covariates`, `propensity`, `matched` and `censoring_covariates`.

    See Also
    --------
    components : Each tier's part in the win difference.
    winratio.plotting.plot_forest : Draws this table.

    Notes
    -----
    If the first tier is death, its row is the difference in restricted mean survival time (RMST).
    Dropout may differ between the arms, but must be independent of the outcomes within each.

    References
    ----------
    Mao (2023).

    Examples
    --------
    >>> from winratio import TimeToEvent, WinRatioTest
    >>> from winratio.datasets import load_colon
    >>> endpoints = [TimeToEvent(f"{name}_time", name) for name in ("death", "recurrence")]
    >>> test = WinRatioTest(endpoints, treatment="Lev+5FU", control="Obs")
    >>> days = win_time(test.fit(load_colon(), "arm"), horizon=7.5 * 365.25)
    >>> (days["estimate"] / 365.25).round(2).tolist()
    [0.63, 0.35, 0.97]
    """
    check_probability("alpha", alpha)
    fit = analysis_of(results)
    _check_the_options(fit.plan)
    criteria = _leading_tiers(fit.parts[0].criteria)
    end = _read_horizon(horizon, criteria)
    with record(quiet=True) as cautions:
        of_parts = [_rows(part, len(criteria), end) for part in fit.parts]
    cautions = list({caution.code: caution for caution in cautions}.values())
    for caution in cautions:
        send(caution)

    rows = []
    for of_tables in zip(*of_parts, strict=True):
        sides, inferences = zip(*of_tables, strict=True)
        found = inferences[0]
        if len(set(inferences)) > 1:
            found = rubins_rules.pool(inferences, fit.plan.alternative)[0]
        interval = found.conf_int(alpha)
        means = np.mean(sides, axis=0)
        rows.append([*means, found.estimate, found.std_error, *interval, found.pvalue])
    columns = ["in_favour", "against", "estimate", "std_error", "low", "high", "pvalue"]
    names = pd.Index([*(each.name for each in criteria), TOTAL], name="endpoint")
    table = pd.DataFrame(rows, names, columns).assign(measure=WIN_TIME.name, alpha=alpha, null=0.0)

    notes = _notes(fit, criteria, table)
    table.attrs["notes"] = [unmarked(each.text) for each in [*cautions, *notes]]
    time = amount_in_words(end, in_days=True) if criteria[0].outcome.is_in_days else f"time {end:g}"
    of_the_fit = recorded("", fit, {})
    followed = [each for each in of_the_fit.methods if each.topic in _FOLLOWED]
    on_the_data = [each for each in fit.cautions if each.kind == "note"]
    return with_record(
        table,
        NOUN,
        [of_the_fit._replace(methods=followed)],
        [on_the_data] * len(table),
        statements=[_statement(time, fit.plan)],
        cautions=[*cautions, *notes],
        more={"caption": f"Mean time in a better state, up to {time}"},
    )


def _check_the_options(plan: Plan) -> None:
    for argument in ("covariates", "propensity", "matched", "censoring_covariates"):
        if getattr(plan, argument) not in (None, ()):
            raise ValueError(f"win_time cannot follow {argument}=. Fit the test without it.")


def _leading_tiers(criteria: list[Criterion]) -> list[Criterion]:
    found = []
    for criterion in criteria:
        outcome = criterion.outcome
        is_bad = isinstance(outcome, Recurrences) or outcome.higher_is_better
        if not (outcome.is_timed and is_bad):
            break
        found.append(criterion)
    if not found:
        raise ValueError(
            f"win_time needs a first tier that is the time to a bad event, or recurrences, and "
            f"{shown(criteria[0].name)} is neither. Fit a test that starts with such a tier."
        )
    return found


def _read_horizon(given: float | timedelta | None, criteria: list[Criterion]) -> float:
    own = {each.timing.horizon for each in criteria}
    if given is None and (len(own) > 1 or None in own):
        raise ValueError("The endpoints share no horizon, so give win_time one, as horizon=.")
    if isinstance(given, timedelta) and not criteria[0].outcome.is_in_days:
        raise TypeError("The times are plain numbers, so give horizon as a number in their unit.")
    horizon = read_amount("horizon", min(own) if given is None else given)  # type: ignore[type-var]
    earliest = min((each for each in own if each is not None), default=np.inf)
    if not 0 < horizon <= earliest:
        raise ValueError(
            f"horizon is {horizon:g}, but must be above 0, and not past any endpoint's own. Change "
            "it, or fit the test without their horizons."
        )
    return float(horizon)


class History(NamedTuple):
    """One tier: each event's patient, time and number, and when each patient was censored."""

    owners: np.ndarray
    times: np.ndarray
    numbers: np.ndarray
    censored_at: np.ndarray

    def reaching(self, number: int) -> np.ndarray:
        """Return the time of each patient's event of that number, or infinity."""
        times, chosen = np.full(len(self.censored_at), np.inf), self.numbers == number
        times[self.owners[chosen]] = self.times[chosen]
        return times


def _history(outcome: Followed, patients: np.ndarray, horizon: float) -> History:
    own = outcome.take(patients)
    ends = own.ends.astype(float)
    owners, times = np.flatnonzero(own.event), ends[own.event]
    if isinstance(own, Recurrences):
        owners, times = own.owners, own.times.astype(float)
    in_order = np.lexsort((times, owners))
    in_order = in_order[times[in_order] < horizon]
    owners, times = owners[in_order], times[in_order]
    numbers = 1 + np.arange(len(owners)) - owners.searchsorted(owners)
    return History(owners, times, numbers, np.where(own.event | own.competing, np.inf, ends))


def _states(histories: list[History]) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
    """From the worst state on, yield its tier, and the time and the flag of it or a worse one."""
    reached = censored = np.full(len(histories[0].censored_at), np.inf)
    for tier, history in enumerate(histories):
        censored = np.minimum(censored, history.censored_at)
        for number in range(history.numbers.max(initial=1), 0, -1):
            reached = np.minimum(reached, history.reaching(number))
            yield tier, np.minimum(reached, censored), (reached <= censored) & np.isfinite(reached)


def _in_one_stratum(
    histories: list[History], treated: np.ndarray, weights: np.ndarray, horizon: float
) -> tuple[np.ndarray, np.ndarray, float]:
    """Return the times by [tier, in favour or against], and the influence values in their net.

    The last is the share of the time for which a curve is carried on past its last patient.
    """
    times = np.unique(np.concatenate([[0], *(each.times for each in histories)]))
    widths, arms = np.diff(times, append=horizon), (treated, ~treated)
    sides, influence = np.zeros((len(histories), 2)), np.zeros((len(histories), len(treated)))
    # Nobody is worse off than the worst state.
    worse = [
        KaplanMeier(times, np.zeros(arm.sum()), np.zeros(arm.sum(), bool), weights[arm])
        for arm in arms
    ]
    carried = 0.0
    for tier, ends, event in _states(histories):
        curves = [KaplanMeier(times, ends[arm], event[arm], weights[arm]) for arm in arms]
        for own, other, sign in ((0, 1, 1), (1, 0, -1)):
            curve, arm = curves[own], arms[own]
            in_the_state = worse[other].heights - curves[other].heights
            sides[tier, own] += widths @ (curve.heights * in_the_state)
            # In the net, the products of the two arms' curves for this state cancel.
            influence[tier, arm] += sign * curve.influence(widths * worse[other].heights)
            influence[tier, arm] -= sign * worse[own].influence(widths * curves[other].heights)
            carried = max(carried, curve.heights[-1] * (1 - ends[arm].max() / horizon))
        worse = curves
    return sides, influence, carried


def _rows(analysis: Analysis, n_tiers: int, horizon: float) -> list[tuple[np.ndarray, Inference]]:
    """Return each tier's two times and the inference on their difference, and then the total's."""
    design, size = analysis.design, len(analysis.index)
    outcomes = _outcomes(analysis, n_tiers, horizon)
    given = analysis.patient_weights(of_censoring=False)
    weights = np.ones(size) if given is None else given
    sides, influence, carried = np.zeros((n_tiers, 2)), np.zeros((n_tiers, size)), 0.0
    has_an_event = np.zeros(size, bool)
    for stratum, share in enumerate(design.strata_weights):
        own = design.strata == stratum
        histories = [_history(outcome, own, horizon) for outcome in outcomes]
        found = _in_one_stratum(histories, design.treated[own], weights[own], horizon)
        sides += share * found[0]
        influence[:, own] = share * found[1]
        carried += share * found[2]
        for history in histories:
            has_an_event[np.flatnonzero(own)[history.owners]] = True
    _warn_if_unsure(analysis, has_an_event, carried)

    rows = []
    for times, values in [*zip(sides, influence, strict=True), (sides.sum(0), influence.sum(0))]:
        variance, df = analysis.units.variance_of(values)
        estimate = float(times[0] - times[1])
        std_error = variance**0.5 if variance > (1e-10 * horizon) ** 2 else np.nan
        z = estimate / std_error
        pvalue = tail_probability(z, analysis.plan.alternative, df)
        rows.append((times, Inference(WIN_TIME, estimate, std_error, z, pvalue, df=df)))
    return rows


def _outcomes(analysis: Analysis, n_tiers: int, horizon: float) -> list[Followed]:
    """Return the tiers' outcomes, once it is sure that they give every patient a state."""
    found, worse_from = [], np.full(len(analysis.index), np.inf)
    for tier, criterion in enumerate(analysis.criteria[:n_tiers]):
        name, own = shown(criterion.name), criterion.timing
        ends = own.ends.astype(float)
        if own.missing.any():
            raise ValueError(
                f"win_time needs everyone's time in {name}, and {own.missing.sum():,} lack it. "
                "Censor them at their last contact, which may be at 0."
            )
        if (own.competing & (ends < np.minimum(worse_from, horizon))).any():
            raise ValueError(
                f"After a competing event of {name}, a patient has no state. For win_time, give "
                "that event a higher tier, or count it as the event."
            )
        outcome = cast(Followed, with_deaths(analysis.terminal, tier, criterion))
        is_censored = ~outcome.event & ~outcome.competing
        for arm, who in (
            (analysis.design.treated, "treated"),
            (~analysis.design.treated, "controls"),
        ):
            last = ends[arm].max()
            if last < horizon and is_censored[arm & (ends == last)].any():
                raise ValueError(
                    f"The horizon {horizon:g} is past the follow-up of the {who} for {name}, "
                    f"which ends at {last:g}. Give win_time a horizon up to that."
                )
        worse_from = np.minimum(worse_from, own.first_events())
        found.append(outcome)
    return found


def _warn_if_unsure(analysis: Analysis, has_an_event: np.ndarray, carried: float) -> None:
    design = analysis.design
    n_events = min(has_an_event[design.treated].sum(), has_an_event[~design.treated].sum())
    # A stratum's variance is short by one part in its arm's size, however many strata there are.
    n_patients = min(design.effective_sizes.min(), 3 * design.effective_arm_size)
    if n_patients < _FEWEST_PATIENTS or n_events < _FEWEST_EVENTS:
        warn(
            "few-for-win-time",
            "With so few patients or events in an arm or in its strata, the intervals of the win "
            "time may be too short.",
        )
    if carried > _MOST_CARRIED:
        warn(
            "curves-carried",
            "In some strata or states nobody is followed to the horizon, so their curves are "
            f"taken to stay level. {ADVICE}Use an earlier horizon, or fewer strata.",
        )


def _notes(fit: Fit, criteria: list[Criterion], table: pd.DataFrame) -> list[Caution]:
    left_out = [shown(name) for name in fit.tier_names[len(criteria) :]]
    for argument in ("margin", "tiebreak"):
        names = [each.name for each in criteria if getattr(each.endpoint, argument, None)]
        left_out += [f"the {argument} of {listed(names)}"] if names else []
    if fit.plan.censoring != "gehan":
        left_out.append("the fit's correction for censoring, which the curves make needless")
    if fit.plan.tested_value != fit.plan.measure.null:
        left_out.append("the fit's null value, and tests no difference")
    texts = [f"The win time leaves out {in_words(left_out)}."] if left_out else []
    blank = table.index[table["std_error"].isna()]
    if len(blank):
        texts.append(f"There is no interval for {listed(blank)}, as its variance is zero.")
    return [Caution(f"win-time-{k}", text, "note", for_reader=True) for k, text in enumerate(texts)]


def _statement(horizon: str, plan: Plan) -> Statement:
    text = (
        f"The net time in favour is the mean time, up to {horizon}, for which a treated patient is "
        "in a better state than a control, less the reverse. It and its variance are from "
        "Kaplan-Meier curves."
    )
    if plan.clusters is not None:
        text += " The variance is taken between clusters, and used with Student's t."
    return for_reader("win time", text, sources.MAO_2023)
