"""What `plan_trial` returns."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from winratio._base.messages import check_count, check_flag, listed
from winratio._core.group_sequential.boundaries import spending_in_words, spending_sources, spent_by
from winratio._endpoints.base import hierarchy_of
from winratio._render.summary import Summary
from winratio.planning._common_random_numbers import calendar_grid
from winratio.planning._large_trial import LargeTrial, PlanOptions
from winratio.planning._projection import Projection, with_ties
from winratio.planning._protocol import Protocol, summarise_protocol
from winratio.planning._scenario import Scenario
from winratio.planning._simulated_test import SimulatedTest


@dataclass(frozen=True, repr=False, eq=False)
class TrialPlan:
    """What `plan_trial` returns.

    Examples
    --------
    >>> from winratio import WinRatioTest
    >>> from winratio.planning import Scenario, Score, plan_trial
    >>> scenario = Scenario({"walk": Score(mean=300, sd=90, difference=30)}, follow_up=0)
    >>> plan = plan_trial(WinRatioTest(["walk"]), scenario, power=0.9)
    >>> plan
    <TrialPlan: 406 patients for 90% power, at a win ratio of 1.458>
    """

    _protocol: Protocol
    _projection: Projection

    @property
    def n(self) -> int:
        """The number of patients, in both arms together."""
        return self._protocol.n

    @property
    def n_error(self) -> float:
        """The Monte Carlo standard error of `n`."""
        return self._protocol.n_error

    @property
    def expected_n(self) -> float:
        """The mean number who have entered when the trial stops, with the planned effect."""
        ending = self._projection.stopping(self.n) + self._projection.giving_up(self.n)
        entered = self._protocol.looks["n"].to_numpy()
        return float(self.n - ending @ (self.n - entered))

    @property
    def effect(self) -> float:
        """The true value of the test's measure, at the final analysis."""
        return float(self._protocol.looks["effect"].iloc[-1])

    @property
    def tiers(self) -> pd.DataFrame:
        """The shares of all pairs that each tier wins, loses, and leaves tied."""
        return self._protocol.tiers.copy()

    @property
    def looks(self) -> pd.DataFrame:
        """A row for each analysis, by its time; the last is the final one.

        It has the `n` who have entered, the true `effect`, the `fraction` of information, the
        cumulative `alpha_spent`, the `boundary`, and the chance of `stopping` there with success.

        With `driven_by`, `events` is the count at which to look, and the time is its expected one.

        `futility` is the bound under which the trial gives up, with benefit positive, or NaN.
        `stopping_for_futility` is the chance of ending there without success, which at the final
        analysis is that of an inconclusive trial. These chances assume the planned effect, and that
        the bounds are obeyed. `stopping_with_no_effect` and `stopping_for_futility_with_no_effect`
        assume that the null hypothesis is true, which with a margin is an effect at that margin.
        """
        return self._protocol.looks.copy()

    @property
    def events(self) -> pd.DataFrame:
        """By calendar time, the `n` who have entered and each outcome's expected count.

        The times include the looks. The counts are of the events that the test uses, and so leave
        out those after a horizon, and all but the first for a `TimeToEvent`. For a `Score` or
        `Levels` they are of the values taken. They assume the planned effect. For the count at
        which an event-driven trial ends, use `until`.
        """
        if self._protocol.events is None:
            raise ValueError("This plan kept no events. Plan it again.")
        return self._protocol.events.copy()

    @property
    def until(self) -> dict[Any, int] | None:
        """With `driven_by`, the number of events that ends the trial, as a `Scenario` takes it."""
        found = self._protocol
        if found.driven_by is None:
            return None
        return {found.driven_by: int(found.looks["events"].iloc[-1])}

    def _driven_by(self, names: Any, expected: np.ndarray) -> "TrialPlan":
        looks, counts = self.looks, np.rint(expected).astype(int)
        if not (np.diff(counts, prepend=0) > 0).all():
            raise ValueError(
                f"The events of driven_by do not rise from look to look: {listed(counts)} are "
                "expected. Move the looks, or count an outcome that is more common."
            )
        looks.insert(1, "events", counts)
        return replace(self, _protocol=replace(self._protocol, looks=looks, driven_by=names))

    def power(self, n: int) -> float:
        """Return the power of `n` patients who enter over the same time, with the same bounds.

        Parameters
        ----------
        n : int
            The number of patients, in both arms together.

        Returns
        -------
        float
            The chance of success at any look.

        Examples
        --------
        >>> from winratio import WinRatioTest
        >>> from winratio.planning import Scenario, Score, plan_trial
        >>> scenario = Scenario({"walk": Score(mean=300, sd=90, difference=30)}, follow_up=0)
        >>> plan = plan_trial(WinRatioTest(["walk"]), scenario, power=0.9)
        >>> round(plan.power(300), 1)
        0.8
        """
        check_count("n", n, 2)
        return self._projection.power(n)

    def summary(self, *, full: bool = False) -> Summary:
        """Return one screen with the size, the assumptions and the looks.

        Parameters
        ----------
        full : bool
            Print everything: also the test, the expected numbers, the exact rules and the notes.

        Returns
        -------
        Summary
            Print it, or use its ``as_html``, ``as_latex``, ``as_csv`` or ``to_docx``.

        Examples
        --------
        >>> from winratio import WinRatioTest
        >>> from winratio.planning import Scenario, Score, plan_trial
        >>> scenario = Scenario({"walk": Score(mean=300, sd=90, difference=30)}, follow_up=0)
        >>> plan = plan_trial(WinRatioTest(["walk"]), scenario, power=0.9)
        >>> plan.summary().title
        'Sample size'
        """
        check_flag("full", full)
        return summarise_protocol(self._protocol, self.expected_n, full)

    def __repr__(self) -> str:
        found = self._protocol
        return (
            f"<TrialPlan: {self.n:,} patients for {100 * found.power:g}% power, at a "
            f"{found.plan.measure.name} of {self.effect:.3f}>"
        )


def write_plan(
    scenario: Scenario,
    plain: SimulatedTest,
    options: PlanOptions,
    large: LargeTrial,
    n: int,
    notes: list[str],
    seed: int | None,
) -> TrialPlan:
    analysis = large.analysis
    wins, losses = large.mean.tier_shares.T
    ties = (1 - np.cumsum(wins + losses)).round(12).clip(0)
    tiers = pd.DataFrame(
        {"win_share": wins, "loss_share": losses, "tie_share": ties},
        pd.Index(analysis.tier_names, name="endpoint"),
    )
    hierarchy = hierarchy_of(plain.endpoints) if plain.endpoints else analysis.hierarchy
    protocol = Protocol(
        scenario=scenario,
        plan=analysis.plan,
        rules=hierarchy.rules,
        hierarchy=hierarchy,
        seed=seed,
        cited=spending_sources(options.spending, options.futility),
        power=options.power,
        spending=spending_in_words(options.spending),
        n=n,
        n_error=large.size_error,
        n_simulated=large.n_simulated,
        seen=large.mean.events[:, :, -1],
        events=_events(scenario, options, large, n),
        tiers=tiers,
        looks=_looks(scenario, options, large, n),
        notes=notes,
        arms=plain.arms,
        is_in_days=plain.is_in_days,
        futility=None if options.futility is None else spending_in_words(options.futility),
    )
    return TrialPlan(protocol, large.projection)


def _looks(scenario: Scenario, options: PlanOptions, large: LargeTrial, n: int) -> pd.DataFrame:
    plan, projection = large.analysis.plan, large.projection
    no_effect = projection.with_no_effect()
    spent = spent_by(options.spending, large.fractions, options.tail)
    columns = {
        "n": np.rint(n * scenario._share_entered(options.times)).astype(int),
        "effect": plan.measure.estimate(with_ties(large.mean.shares)),
        "fraction": large.fractions,
        "alpha_spent": 2 * spent if projection.two_sided else spent,
        "boundary": -projection.bounds if plan.alternative == "less" else projection.bounds,
        "stopping": projection.stopping(n),
        "futility": np.nan if projection.futility is None else projection.futility,
        "stopping_for_futility": projection.giving_up(n),
        "stopping_with_no_effect": no_effect.stopping(n),
        "stopping_for_futility_with_no_effect": no_effect.giving_up(n),
    }
    return pd.DataFrame(columns, pd.Index(options.times, name="time"))


def _events(scenario: Scenario, options: PlanOptions, large: LargeTrial, n: int) -> pd.DataFrame:
    grid = calendar_grid(scenario, options.times)
    n_treated = scenario._n_treated(n)
    in_both_arms = np.array([n_treated, n - n_treated]) @ large.mean.events
    entered = n * scenario._share_entered(grid)
    columns = ["n", *scenario.outcomes]
    return pd.DataFrame(np.vstack([entered, in_both_arms]).T, pd.Index(grid, name="time"), columns)
