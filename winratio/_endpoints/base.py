"""What all endpoints share: a name, a rule for missing values, and a description in words."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence, Set
from dataclasses import dataclass, field, fields, replace
from typing import Any, ClassVar, Literal, NamedTuple, cast

import numpy as np
import pandas as pd

from winratio._base.messages import check_choice, check_flag, check_one_value, listed, shown, warn
from winratio._base.statements import ADVICE, Statement, for_reader, in_words, named
from winratio._core.tiers.kinds import Tier, with_missing
from winratio._data.numbers import amount_in_words, read_amount
from winratio._data.table import Table
from winratio._endpoints.outcomes.base import Outcome
from winratio._endpoints.outcomes.times import EventTimes, Followed

HIERARCHY = "the hierarchy"
_MOST_LISTED = 8
_PASSES_ON = Statement(
    "missing values",
    "Unless its rule says otherwise, an endpoint leaves a pair undecided if either patient lacks "
    "the value.",
)


class Level(NamedTuple):
    """One level of `Categories`: its `members`, and the outcome of each `within` it."""

    label: Any
    members: np.ndarray
    within: Outcome | None
    # The level's own rules, as read from the rows of its members alone.
    rules: tuple["Criterion", ...] = ()


class Hierarchy(NamedTuple):
    """Each tier's title and rule, and the conventions that hold for several."""

    titles: list[str]
    rules: list[str]
    conventions: tuple[Statement, ...] = ()
    # Each endpoint as a paper names it.
    in_brief: tuple[str, ...] = ()

    def statements(self) -> list[Statement]:
        tiers = enumerate(zip(self.titles, self.rules, strict=True), start=1)
        texts = [f"({number}) {title}: {rule}" for number, (title, rule) in tiers]
        start = "Each pair is decided by the first of these rules that can."
        return [*map(rule, [start, *texts]), *self.conventions]

    def for_reader(self) -> Statement:
        endpoints = tuple(self.in_brief or self.titles)
        listing = in_words(f"({k}) {each}" for k, each in enumerate(endpoints, start=1))
        if len(endpoints) > _MOST_LISTED:
            listing = f"{len(endpoints):,} endpoints"
        outcome = endpoints[0] if len(endpoints) == 1 else f"a hierarchy of {listing}"
        return for_reader(HIERARCHY, f"The outcome is {outcome}.")._replace(items=endpoints)


@dataclass(frozen=True, kw_only=True)
class Criterion:
    """A step of the hierarchy, as read from the data: an endpoint, or a level of `Categories`."""

    name: str
    tier: Tier
    outcome: Outcome
    # Those whom the rule for missing values takes.
    missing: np.ndarray
    # A precomputed matrix has none.
    endpoint: "Endpoint | None" = None
    # A pair has the values that it needs if both are in one of these groups. Empty if all have.
    observed: tuple[np.ndarray, ...] = ()
    level: Level | None = None
    # If the rule compares several columns, such as visits: each one, by its name.
    by_column: Mapping[str, Outcome] = field(default_factory=dict)

    @property
    def timing(self) -> Followed:
        """The outcome, for code that has made sure that it `is_timed`."""
        return cast(Followed, self.outcome)

    @property
    def final(self) -> tuple[str, Outcome]:
        """The title and the outcome of its usual analysis and its figure: of visits, the last."""
        title = self.endpoint._title() if self.endpoint else self.name
        return [(title, self.outcome), *self.by_column.items()][-1]

    @property
    def n_missing(self) -> int:
        """The number of missing values, at all visits together."""
        return sum(int(np.count_nonzero(~group)) for group in self.observed)

    @property
    def column_of_levels(self) -> Hashable:
        """The column by which a report's labels know its levels. Of visits it is the last."""
        if self.endpoint is None:
            return None
        return self.endpoint._columns()[0 if self.level else -1]

    def compared(self, i: int, j: int) -> tuple[Any, Any, str]:
        """Return two patients' values as the rule saw them, and what they are."""
        if self.level is None:
            return (
                self.endpoint._compared(self, i, j)
                if self.endpoint
                else self.outcome.compared(i, j)
            )
        members = self.level.members
        if not (members[i] and members[j] and self.level.rules):
            a, b, _ = self.outcome.compared(i, j)
            return a, b, "level"
        # A level's own rules number its members alone.
        places = members.cumsum()[[i, j]] - 1
        deciding = [each for each in self.level.rules if each.tier.score(places[:1], places[1:])]
        inner = deciding[0] if deciding else self.level.rules[-1]
        a, b, what = inner.compared(*places)
        return a, b, f"within the level, {inner.name}: {what}"

    def as_columns(self) -> dict[str, pd.Series]:
        """Return what its rule compared, as columns of `analysis_data`."""
        outcomes = self.by_column or ({self.name: self.outcome} if self.endpoint else {})
        columns = (outcome.as_columns(name) for name, outcome in outcomes.items())
        return {name: column for own in columns for name, column in own.items()}

    def rules(self) -> Iterator[tuple["Criterion", np.ndarray]]:
        """Yield itself, or a level's own rules, each with the patients whom it has read."""
        if self.level is None:
            yield self, np.ones(len(self.missing), bool)
        else:
            yield from ((rule, self.level.members) for rule in self.level.rules)

    def marked_by(self, marks: Callable[["Criterion"], np.ndarray]) -> np.ndarray:
        """Mark the patients whom `marks` marks in any of its `rules`."""
        found = np.zeros(len(self.missing), bool)
        for rule, members in self.rules():
            found[members] |= marks(rule)
        return found

    def lacks_a_value(self, i: int, j: int) -> bool:
        if self.missing[i] or self.missing[j]:
            return True
        if self.level is not None and not (self.level.members[i] and self.level.members[j]):
            return False
        return bool(self.observed) and not any(group[i] and group[j] for group in self.observed)

    def censored_early(self) -> np.ndarray:
        """Mark those whose follow-up for this tier ended, with no event, before its horizon."""
        return self.marked_by(lambda rule: rule.outcome.censored_early())

    def complete(self, censored: np.ndarray) -> tuple[np.ndarray, ...]:
        """Like `observed`, with the `censored` patients left out of each group."""
        if not censored.any():
            return self.observed
        return tuple(group & ~censored for group in self.observed or (~self.missing,))


@dataclass(frozen=True, kw_only=True, repr=False)
class Endpoint(ABC):
    name: str | None = None
    missing: Literal["tie", "worst", "raise", "pass"] = "tie"

    _MISSING_CHOICES: ClassVar[tuple[str, ...]] = ("tie", "worst", "raise")

    def __post_init__(self) -> None:
        check_choice("missing", self.missing, self._MISSING_CHOICES)

    def __repr__(self) -> str:
        own_first = sorted(fields(self), key=lambda each: each.name in ("name", "missing"))
        arguments = []
        for each in own_first:
            value = repr(getattr(self, each.name))
            if value == repr(each.default):
                continue
            is_named = each.kw_only or each.default is None
            arguments.append(f"{each.name}={value}" if is_named else value)
        return f"{type(self).__name__}({', '.join(arguments)})"

    @abstractmethod
    def _columns(self) -> tuple[Hashable, ...]:
        """Return the columns of the outcome. The first one names it."""

    @abstractmethod
    def _compare(self, table: Table) -> Criterion:
        """Read the columns into a tier and an outcome. The tier may say anything of the missing."""

    @abstractmethod
    def _statements(self, read: Criterion | None) -> list[Statement]:
        """Say when a patient wins, and then any conventions that its kind of endpoint shares.

        `read` is the endpoint as it was read from a table. A plan has none.
        """

    @property
    def _n_tiers(self) -> int:
        return 1

    def _in_words(self, read: Sequence[Criterion | None]) -> Hierarchy:
        """`read` has an item for each of its tiers."""
        own, *conventions = self._statements(read[0])
        text = own.text + self._missing_in_words()
        details = [
            *self._in_brief(read[0]),
            *["a missing value is worst"] * (self.missing == "worst"),
        ]
        brief = f"{self._named_title()} ({'; '.join(details)})" if details else self._named_title()
        return Hierarchy([self._named_title()], [text], (*conventions, _PASSES_ON), (brief,))

    def _in_brief(self, read: Criterion | None) -> list[str]:
        """Return the few words on its rule that a paper puts after its name."""
        return []

    def _missing_in_words(self) -> str:
        is_worst = self.missing == "worst"
        return " A patient who lacks it loses to every patient who has it." if is_worst else ""

    def _named_title(self) -> str:
        return named(self._title())

    def _criteria(self, table: Table) -> list[Criterion]:
        """Read the endpoint, and apply its rule for missing values."""
        criterion = self._compare(table)
        missing = criterion.missing
        if missing.any():
            self._check_missing(table, missing)
            criterion = replace(
                criterion,
                tier=self._with_missing(criterion.tier, missing),
                observed=criterion.observed or (~missing,),
            )
        return [criterion]

    def _with_missing(self, tier: Tier, missing: np.ndarray) -> Tier:
        return with_missing(tier, missing, worst=self.missing == "worst")

    def _criterion(self, tier: Tier, outcome: Outcome) -> Criterion:
        return Criterion(
            name=self._title(), tier=tier, outcome=outcome, missing=outcome.missing, endpoint=self
        )

    def _compared(self, read: Criterion, i: int, j: int) -> tuple[Any, Any, str]:
        """An endpoint whose values depend on the pair says what they are."""
        return read.outcome.compared(i, j)

    def _bias_by_unequal_loss(self, read: Criterion) -> tuple[float, str]:
        """Say how unfair its rule is to the arm that is followed less, and what would be fair.

        At 1, an arm that is followed a tenth less moves a tenth of the pairs that it decides.
        """
        return 0.0, ""

    def _inner_rules(self) -> list[Any]:
        """Return the endpoints, or names of columns, that decide within its levels."""
        return []

    def _columns_of_events(self) -> tuple[Hashable, ...]:
        """Return the columns that hold the times of its events, if it has any."""
        return ()

    def _known_at(self, horizon: Any, later: Set[str]) -> "Endpoint | None":
        """Return the endpoint as far as it is known at a horizon; None if it is yet to be taken.

        `later` names the scores and the columns that are taken after it.
        """
        return None if later & {self._title(), *map(str, self._columns())} else self

    def _title(self) -> str:
        return str(self._columns()[0] if self.name is None else self.name)

    def _check_missing(self, table: Table, missing: np.ndarray) -> None:
        columns, name = self._columns(), shown(self._title())
        if self.missing == "raise":
            raise ValueError(
                f"The endpoint {name} has a missing value in {listed(columns)}, first at "
                f"{table.column(columns[0]).row(int(missing.argmax()))}. Fill it in, or choose "
                "missing='tie' or missing='worst'."
            )
        if missing.all():
            warn(
                "all-missing",
                f"The endpoint {name} is missing for every patient, so it decides no pair. "
                f"{ADVICE}Check {listed(columns)}.",
                about=name,
            )

    def _freeze(self, argument: str, *, ordered: bool = False) -> None:
        """Store a list argument as a tuple, so that the endpoint cannot change later."""
        given = getattr(self, argument)
        if ordered and isinstance(given, Set | Mapping):
            raise TypeError(f"{argument} must be a list, as its order matters: got {given!r}.")
        if isinstance(given, Iterable) and not isinstance(given, str | bytes):
            object.__setattr__(self, argument, tuple(given))
            for item in getattr(self, argument):
                check_one_value(f"Each item of {argument}", item, "value")


def hierarchy_of(
    endpoints: Sequence[Endpoint], criteria: Sequence[Criterion] | None = None
) -> Hierarchy:
    """Put the endpoints into words, with what their `criteria` add if they have been read."""
    if not endpoints:
        return Hierarchy(["precomputed"], ["The row's patient wins where the given matrix is 1."])
    titles: list[str] = []
    rules: list[str] = []
    conventions: list[Statement] = []
    in_brief: list[str] = []
    for endpoint in endpoints:
        places = range(len(titles), len(titles) + endpoint._n_tiers)
        own = endpoint._in_words([criteria[k] if criteria else None for k in places])
        titles += own.titles
        rules += own.rules
        conventions += own.conventions
        in_brief += own.in_brief
    return Hierarchy(titles, rules, tuple(dict.fromkeys(conventions)), tuple(in_brief))


def rule(text: str) -> Statement:
    return Statement(HIERARCHY, text)


def columns_of(endpoint: Endpoint) -> tuple[Hashable, ...]:
    names = endpoint._columns()
    for name in names:
        if not isinstance(name, Hashable):
            raise TypeError(
                f"{type(endpoint).__name__} takes column names, not a {type(name).__name__}."
            )
    return names


def as_tuple(given: Any) -> tuple[Any, ...]:
    """Read an argument that is None, one value, or several that `_freeze` has stored."""
    if given is None:
        return ()
    return given if isinstance(given, tuple) else (given,)


def check_margin(margin: Any, strict: Any) -> None:
    read_amount("margin", margin)
    check_flag("strict", strict)


def margin_in_words(margin: Any, strict: bool, in_days: bool = False) -> str:
    if read_amount("margin", margin) == 0:
        return ""
    return f", by {'more than' if strict else 'at least'} {amount_in_words(margin, in_days)}"


def timed(criteria: Sequence[Criterion]) -> list[Criterion]:
    return [each for each in criteria if each.outcome.is_timed]


def times_to_events(criteria: Sequence[Criterion]) -> list[Criterion]:
    return [each for each in timed(criteria) if isinstance(each.outcome, EventTimes)]
