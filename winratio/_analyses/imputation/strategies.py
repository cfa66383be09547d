"""Which arm's model each patient is drawn from (Carpenter, Roger and Kenward, 2013).

Under missing at random it is the patient's own arm's, and to copy reference the reference arm's.
To jump to reference, let δ_j be the patient's own arm's mean at visit j less the reference arm's,
both given the predictors, and d the last visit on treatment, or else the last one seen. δ_j is
subtracted from each value up to d, and the later blanks are drawn from the reference arm's
regressions. To copy increments, δ_d is then added to those draws. Where each reason has its own
strategy, all share one draw of each arm's model, and to copy reference is to take δ as 0.
"""

from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from winratio._analyses.imputation.models import DrawnModel
from winratio._analyses.imputation.predictors import Subset
from winratio._analyses.imputation.sampler import (
    ROUNDS,
    Group,
    Regression,
    VisitModels,
    draw_tables,
    regressions_for_gaps,
)
from winratio._analyses.imputation.scores import Score
from winratio._base.messages import check_choice, listed, shown, warn
from winratio._base.statements import ADVICE
from winratio._data.input_checks.label_checks import without_the_visit
from winratio._data.labels import Labels, read_labels
from winratio._data.parsing import label_key
from winratio._data.table import Column
from winratio._fit.provenance import BY_REASON, DrawnFor

AT_RANDOM = "missing-at-random"
COPY_REFERENCE = "copy-reference"
COPY_INCREMENTS = "copy-increments"
_STRATEGIES = (COPY_REFERENCE, "jump-to-reference", COPY_INCREMENTS, AT_RANDOM)
# The means are those of simulated visits. Each path is paired with its mirror image, so the means
# of linear models are exact.
_PAIRS_OF_PATHS = 10
_OWN_CALL = "Impute each score in a call of its own."


class Strategies(NamedTuple):
    """`name` is the one strategy of all, or BY_REASON. The arrays run over the patients."""

    name: str
    of_patients: np.ndarray
    reasons: np.ndarray
    # With stopped=, by [visit, patient].
    is_off_treatment: np.ndarray | None = None

    @property
    def copy_every_value(self) -> bool:
        return self.name == COPY_REFERENCE and self.is_off_treatment is None

    @property
    def follow_one_score(self) -> bool:
        """Whether what is drawn depends on which visit was a patient's last."""
        return bool((self.of_patients != AT_RANDOM).any()) and not self.copy_every_value


def read_strategies(
    strategy: Any, reason: Column | None, reference: Hashable, is_drawn: np.ndarray
) -> Strategies:
    if isinstance(strategy, Mapping) != (reason is not None):
        raise ValueError(
            "reason= names the column of why each patient stopped, and strategy= then maps each "
            "reason to its strategy. Give both, or neither."
        )
    chosen = list(strategy.values()) if reason is not None else [strategy]
    for each in chosen:
        check_choice("strategy", each, _STRATEGIES)
        is_the_default = each == COPY_REFERENCE and reason is None
        if reference is None and each != AT_RANDOM and not is_the_default:
            raise ValueError(f"strategy={each!r} needs a reference arm. Name it as reference=.")
    if reference is not None and strategy == AT_RANDOM:
        raise ValueError(f"strategy={AT_RANDOM!r} draws from no reference arm. Drop reference=.")
    size = is_drawn.shape[1]
    if reason is None:
        name = AT_RANDOM if reference is None else strategy
        return Strategies(name, np.full(size, name, object), np.full(size, "", object))

    labels, by_key = read_labels(reason), {label_key(key): own for key, own in strategy.items()}
    if None in by_key or len(by_key) < len(strategy):
        raise ValueError(
            f"strategy lists a reason twice, or a blank one: {listed(strategy, 20)}. "
            "List each once. A blank reason is missing at random."
        )
    reason.refuse(
        ~labels.missing & ~labels.among(by_key) & is_drawn.any(axis=0),
        f"is a reason that strategy does not list ({listed(strategy, 20)})",
        f"Add it, with {AT_RANDOM!r} if the patient would have gone on like the others.",
    )
    of_patients = labels.per_row([by_key.get(key, AT_RANDOM) for key in labels.keys], AT_RANDOM)
    return Strategies(BY_REASON, of_patients, labels.per_row(list(map(str, labels.names)), ""))


def count_draws(
    strategies: Strategies, arms: Labels, reference: Any, is_drawn: np.ndarray, is_seen: np.ndarray
) -> list[DrawnFor]:
    """The reference arm's values, and gaps while on treatment, are missing at random."""
    has_left = strategies.is_off_treatment
    if has_left is None:
        has_left = (is_seen[::-1].cumsum(axis=0)[::-1] == 0) | strategies.copy_every_value
    counts: Counter[tuple[str, str, str]] = Counter()
    for score, patient in np.argwhere(is_drawn):
        arm = arms.names[arms.codes[patient]]
        departs = has_left[score, patient] and arm != reference
        strategy = strategies.of_patients[patient] if departs else AT_RANDOM
        counts[str(arm), str(strategy), str(strategies.reasons[patient])] += 1
    if all(strategy == AT_RANDOM for _, strategy, _ in counts):
        warn(
            "reference-unused",
            f"No value is drawn from the reference arm {shown(reference)}, so all are missing at "
            f"random. {ADVICE}Check any reason= and stopped=, and the unit of at.",
        )
    return [DrawnFor(*key, count) for key, count in sorted(counts.items())]


def complete_tables(
    everyone: Group,
    size: int,
    *,
    subsets: list[Subset],
    reference: Any,
    strategies: Strategies,
    rng: np.random.Generator,
) -> np.ndarray:
    """Return `size` completed copies of everyone's data, under each patient's strategy."""
    tables = np.repeat(everyone.data[None], size, axis=0)
    for arms, subset_in_words in subsets:
        groups = {
            arm: everyone.part(patients, f"The arm {shown(arm)}{subset_in_words}")
            for arm, patients in arms.items()
        }
        if strategies.copy_every_value:
            patients = np.concatenate(list(arms.values()))
            together = everyone.part(patients, groups[reference].name)
            together = together._replace(informs=np.isin(patients, arms[reference]))
            tables[..., patients], _ = draw_tables(together, size, rng)
            continue

        models, last_visits = {}, {}
        for arm, group in groups.items():
            last_visits[arm] = group.last_seen
            if strategies.is_off_treatment is not None and arm != reference:
                departs = strategies.of_patients[arms[arm]] != AT_RANDOM
                is_off = strategies.is_off_treatment[:, arms[arm]] & departs
                last_visits[arm] = len(group.data) - 1 - is_off.sum(axis=0)
                # The arm's own model is that of patients on treatment.
                on_treatment = group.data.copy()
                on_treatment[group.scores.start :][is_off] = np.nan
                group = group._replace(data=on_treatment, name=f"{group.name}, before stopped=,")
            if len(arms[arm]) or arm == reference:
                drawn = draw_tables(group, size, rng, every_model=reference is not None)
                tables[..., arms[arm]], models[arm] = drawn
        if reference is None:
            continue
        theirs = Arm(groups[reference], tables[..., arms[reference]], models.pop(reference))
        for arm in models:
            group = groups[arm]
            completed = np.where(np.isnan(group.data), tables[..., arms[arm]], group.data)
            own = Arm(group, completed, models[arm])
            _redraw_dropouts(own, theirs, strategies.of_patients[arms[arm]], last_visits[arm], rng)
            tables[..., arms[arm]] = completed
    return tables


class Arm(NamedTuple):
    """One arm's data, its completed `tables`, and the models that they were drawn from."""

    group: Group
    tables: np.ndarray
    models: VisitModels


def _redraw_dropouts(
    own: Arm,
    reference: Arm,
    strategies: np.ndarray,
    last_visits: np.ndarray,
    rng: np.random.Generator,
) -> None:
    """In `own.tables`, replace the draws after each patient's last visit on treatment."""
    group, tables = own.group, own.tables
    dropouts = np.flatnonzero((last_visits < len(group.data) - 1) & (strategies != AT_RANDOM))
    last_visits, strategies = last_visits[dropouts], strategies[dropouts]
    delta = _difference_in_means(tables[..., dropouts], own.models, reference.models, rng)
    delta *= strategies != COPY_REFERENCE
    # For a patient with no visit this is a predictor's δ, which is 0.
    last_delta = delta[:, last_visits, np.arange(len(dropouts))] * group.spreads[last_visits]
    last_delta *= strategies == COPY_INCREMENTS
    is_later = np.arange(len(group.data))[:, None] > last_visits
    gains = last_delta[:, None] / group.spreads[:, None]
    as_if_reference = tables[..., dropouts] - np.where(is_later, gains, delta)
    is_blank = is_later & np.isnan(group.data[:, dropouts])

    def draw(regression: Regression, model: DrawnModel, gone: np.ndarray) -> None:
        if len(gone) == 0:
            return
        predictor = model.linear_predictor(regression.predictors_of(as_if_reference, gone))
        noise = rng.normal(size=predictor.shape)
        values = as_if_reference[:, regression.column, gone] = model.values(predictor, noise)
        gain = gains[:, regression.column, gone]
        if gain.any():
            # On a bounded or graded scale, the latent value moves so that the mean gains about δ_d.
            latent_shift = gain / np.maximum(model.mean_slope(predictor), 0.01)
            values = model.values(predictor + latent_shift, noise)
        tables[:, regression.column, dropouts[gone]] = values

    for regression, model in reference.models:
        draw(regression, model, np.flatnonzero(is_blank[regression.column]))
    # A patient may miss a visit off treatment and then return, and that gap must agree with both.
    gaps = regressions_for_gaps(reference.group, is_blank)
    gap_models = [regression.draw_model(reference.tables, rng) for regression, _ in gaps]
    last_seen = group.last_seen[dropouts]
    for _ in range(ROUNDS if gaps else 0):
        for (regression, patients), model in zip(gaps, gap_models, strict=True):
            draw(regression, model, patients)
        for regression, model in reference.models:
            has_left = is_blank[regression.column] & (last_seen < regression.column)
            draw(regression, model, np.flatnonzero(has_left))


def _difference_in_means(
    tables: np.ndarray, own: VisitModels, reference: VisitModels, rng: np.random.Generator
) -> np.ndarray:
    """Return δ in the shape of `tables`, from the same random numbers in both arms."""
    total = np.zeros(tables.shape)
    for _ in range(_PAIRS_OF_PATHS):
        noise = rng.normal(size=tables.shape)
        for path in (noise, -noise):
            total += _simulate(tables, own, path) - _simulate(tables, reference, path)
    return total / (2 * _PAIRS_OF_PATHS)


def _simulate(tables: np.ndarray, models: VisitModels, noise: np.ndarray) -> np.ndarray:
    """Draw every visit anew, given the predictors alone."""
    simulated = tables.copy()
    for regression, model in models:
        predictor = model.linear_predictor(simulated[:, regression.predictors])
        simulated[:, regression.column] = model.values(predictor, noise[:, regression.column])
    return simulated


def check_one_score(scores: Sequence[Score], days: np.ndarray | None) -> None:
    """A strategy that follows a patient over time needs the visits of one score, in order."""
    if days is not None and (np.diff(days) == 0).any():
        raise ValueError(
            f"This strategy takes the visits of one score, but at repeats a day. {_OWN_CALL}"
        )
    for earlier, later in pairwise(scores):
        if _seem_different(earlier, later):
            warn(
                "two-scores",
                f"This strategy takes {later.column.title} for a later visit of the score in "
                f"{earlier.column.title}, but they seem to be different scores. {_OWN_CALL}",
            )
            return


def _seem_different(one: Score, other: Score) -> bool:
    """They are named for one visit, or have both other names and other sizes."""
    names = [str(each.column.series.name) for each in (one, other)]
    if without_the_visit(names[0]) == without_the_visit(names[1]):
        return False
    numbers = ["".join(filter(str.isdigit, name)) for name in names]
    is_one_visit = numbers[0] == numbers[1] != "" and names[0][-1].isdigit()
    narrower, wider = sorted(np.nanstd(each.values) for each in (one, other))
    gap = abs(np.nanmean(one.values) - np.nanmean(other.values))
    return bool(is_one_visit or wider > 2.5 * narrower or gap > 2 * wider)
