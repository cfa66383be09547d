"""What all endpoints share: a name, a rule for missing values, and a description in words."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable, Mapping, Sequence, Set
from dataclasses import dataclass, fields, replace
from typing import Any, ClassVar, Literal, NamedTuple

import numpy as np

from winratio._base.messages import check_choice, check_flag, check_one_value, listed, shown, warn
from winratio._base.statements import Statement, named
from winratio._core.tiers.kinds import Tier, with_missing
from winratio._data.numbers import amount_in_words, read_amount
from winratio._data.table import Table

HIERARCHY = "the hierarchy"
_PASSES_ON = Statement(
    "missing values",
    "Unless its rule says otherwise, an endpoint leaves a pair undecided if either patient lacks "
    "the value.",
)


class Profile(NamedTuple):
    """Each patient's outcome, for the report. `values` are numbers, or point into `levels`."""

    kind: Literal["events", "counts", "numbers", "last", "levels", "none"]
    values: np.ndarray
    missing: np.ndarray
    levels: tuple[Any, ...] = ()
    higher_is_better: bool = True
    # Under "events", who had the event at the time in `values`.
    event: np.ndarray | None = None

    def written(self, value: Any) -> Any:
        """Return one of the `values` as the user would write it."""
        return self.levels[int(value)] if self.kind == "levels" else value


class Level(NamedTuple):
    """One level of `Categories`: its `members`, and the outcome of each `within` it."""

    label: Any
    members: np.ndarray
    within: Profile | None
    # The level's own rules, as read from the rows of its members alone.
    rules: tuple["Criterion", ...] = ()


class Compared(NamedTuple):
    """Two patients' values as a rule saw them, and `what` they are. None is a missing value."""

    a: Any
    b: Any
    what: str


class Hierarchy(NamedTuple):
    """Each tier's title and rule, and the conventions that hold for several."""

    titles: list[str]
    rules: list[str]
    conventions: tuple[Statement, ...] = ()

    def statements(self) -> list[Statement]:
        tiers = enumerate(zip(self.titles, self.rules, strict=True), start=1)
        listing = " ".join(f"({number}) {title}: {rule}" for number, (title, rule) in tiers)
        text = f"Each pair is decided by the first of these rules that can. {listing}"
        return [Statement(HIERARCHY, text), *self.conventions]


@dataclass(frozen=True, kw_only=True)
class Criterion:
    """A step of the hierarchy, as read from the data: an endpoint, or a level of `Categories`."""

    name: str
    tier: Tier
    missing: np.ndarray
    # A precomputed matrix has neither of these two.
    endpoint: "Endpoint | None" = None
    profile: Profile | None = None
    # A pair has the values that it needs if both are in one of these groups. Empty if all have.
    observed: tuple[np.ndarray, ...] = ()
    level: Level | None = None
    # Whether its times or values were dates or durations.
    is_in_days: bool = False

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

    def tier_with_missing(self, *, worst: bool) -> Tier:
        return with_missing(self.tier, self.missing, worst=worst)

    def compared(self, i: int, j: int) -> Compared:
        """An endpoint whose values depend on the pair has a component of its own."""
        profile = self.profile
        if profile is None or profile.kind not in ("numbers", "levels"):
            return Compared(None, None, "values that the results do not hold")
        a, b = (None if profile.missing[k] else profile.written(profile.values[k]) for k in (i, j))
        if self.level is None:
            return Compared(a, b, "value")
        members = self.level.members
        if not (members[i] and members[j] and self.level.rules):
            return Compared(a, b, "level")
        # A level's own rules number its members alone.
        places = members.cumsum()[[i, j]] - 1
        deciding = [each for each in self.level.rules if each.tier.score(places[:1], places[1:])]
        inner = deciding[0] if deciding else self.level.rules[-1]
        a, b, what = inner.compared(*places)
        return Compared(a, b, f"within the level, {inner.name}: {what}")

    def values_compared(self) -> dict[str, Profile]:
        """Return what its rule compared, by the names of the columns of `analysis_data`."""
        return {} if self.profile is None else {self.name: self.profile}

    def lacks_a_value(self, i: int, j: int) -> bool:
        if self.missing[i] or self.missing[j]:
            return True
        if self.level is not None and not (self.level.members[i] and self.level.members[j]):
            return False
        return bool(self.observed) and not any(group[i] and group[j] for group in self.observed)

    def censored_early(self) -> np.ndarray:
        """Mark those whose follow-up for this tier ended, with no event, before its horizon."""
        censored = np.zeros(len(self.missing), bool)
        if self.level is not None:
            for inner in self.level.rules:
                censored[self.level.members] |= inner.censored_early()
        return censored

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
        own_first = sorted(fields(self), key=lambda field: field.name in ("name", "missing"))
        arguments = []
        for field in own_first:
            value = repr(getattr(self, field.name))
            if value == repr(field.default):
                continue
            is_named = field.kw_only or field.default is None
            arguments.append(f"{field.name}={value}" if is_named else value)
        return f"{type(self).__name__}({', '.join(arguments)})"

    @abstractmethod
    def _columns(self) -> tuple[Hashable, ...]:
        """Return the columns of the outcome. The first one names it."""

    @abstractmethod
    def _compare(self, table: Table) -> Criterion:
        """Read the columns. The tier may say anything of the missing patients."""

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
        return Hierarchy([self._named_title()], [text], (*conventions, _PASSES_ON))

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
                tier=criterion.tier_with_missing(worst=self.missing == "worst"),
                observed=criterion.observed or (~missing,),
            )
        return [criterion]

    def _criterion(self, tier: Tier, profile: Profile, is_in_days: bool = False) -> Criterion:
        return Criterion(
            name=self._title(),
            tier=tier,
            missing=profile.missing,
            endpoint=self,
            profile=profile,
            is_in_days=is_in_days,
        )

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
                f"Check {listed(columns)}.",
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
    for endpoint in endpoints:
        places = range(len(titles), len(titles) + endpoint._n_tiers)
        own = endpoint._in_words([criteria[k] if criteria else None for k in places])
        titles += own.titles
        rules += own.rules
        conventions += own.conventions
    return Hierarchy(titles, rules, tuple(dict.fromkeys(conventions)))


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
