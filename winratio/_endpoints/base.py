"""What all endpoints share: a name, a rule for missing values, and a description in words."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable, Mapping, Set
from dataclasses import dataclass, fields
from typing import Any, Literal, NamedTuple

import numpy as np

from winratio._columns.numbers import amount_in_words, read_amount
from winratio._columns.table import Table
from winratio._endpoints.tiers import Tier, with_missing
from winratio._messages import check_choice, check_flag, counted, listed, shown, warn

_MISSING_RULES = {
    "tie": "their pairs go on to the next endpoint, if any",
    "worst": "they lose to every observed value",
    "raise": "",
}


class Comparison(NamedTuple):
    """An endpoint read from the data. `rule` says in words when a patient wins."""

    tier: Tier
    missing: np.ndarray
    rule: str


class Description(NamedTuple):
    name: str
    rule: str


@dataclass(frozen=True, kw_only=True, repr=False)
class Endpoint(ABC):
    name: str | None = None
    missing: Literal["tie", "worst", "raise"] = "tie"

    def __post_init__(self) -> None:
        check_choice("missing", self.missing, _MISSING_RULES)

    def __repr__(self) -> str:
        own_first = sorted(fields(self), key=lambda field: field.name in ("name", "missing"))
        arguments = [
            f"{field.name}={value!r}" if field.kw_only or field.default is None else repr(value)
            for field in own_first
            if repr(value := getattr(self, field.name)) != repr(field.default)
        ]
        return f"{type(self).__name__}({', '.join(arguments)})"

    @abstractmethod
    def _columns(self) -> tuple[Hashable, ...]:
        """Return the columns that the endpoint reads. The first one names it."""

    @abstractmethod
    def _compare(self, table: Table) -> Comparison:
        """Read the columns. The tier may say anything of the missing patients."""

    def _freeze(self, argument: str, *, ordered: bool = False) -> None:
        """Store a list argument as a tuple, so that the endpoint cannot change later."""
        given = getattr(self, argument)
        if ordered and isinstance(given, Set | Mapping):
            raise TypeError(f"{argument} must be a list, as its order matters: got {given!r}.")
        if isinstance(given, Iterable) and not isinstance(given, str | bytes):
            object.__setattr__(self, argument, tuple(given))


def columns_of(endpoint: Endpoint) -> tuple[Hashable, ...]:
    names = endpoint._columns()
    for name in names:
        if not isinstance(name, Hashable):
            raise TypeError(
                f"{type(endpoint).__name__} takes column names, not a {type(name).__name__}."
            )
    return names


def build_tier(endpoint: Endpoint, table: Table, treated: np.ndarray) -> tuple[Tier, Description]:
    """Read an endpoint, and apply and report its rule for missing values."""
    tier, missing, rule = endpoint._compare(table)
    columns = columns_of(endpoint)
    name = str(columns[0] if endpoint.name is None else endpoint.name)
    if missing.any():
        if endpoint.missing == "raise":
            raise ValueError(
                f"The endpoint {shown(name)} has a missing value in {listed(columns)}, first at "
                f"{table.column(columns[0]).row(int(missing.argmax()))}. Fill it in, or choose "
                "missing='tie' or missing='worst'."
            )
        if missing.all():
            warn(
                f"The endpoint {shown(name)} is missing for every patient, so it decides no pair. "
                f"Check {listed(columns)}."
            )
        rule += (
            f" Missing for {(missing & treated).sum():,} treated and "
            f"{counted((missing & ~treated).sum(), 'control')}: {_MISSING_RULES[endpoint.missing]}."
        )
    return with_missing(tier, missing, worst=endpoint.missing == "worst"), Description(name, rule)


def as_tuple(given: Any) -> tuple[Any, ...]:
    """Read an argument that is None, one value, or several that `_freeze` has stored."""
    return () if given is None else given if isinstance(given, tuple) else (given,)


def check_margin(margin: Any, strict: Any) -> None:
    read_amount("margin", margin)
    check_flag("strict", strict)


def check_horizon(horizon: Any) -> None:
    if horizon is not None and read_amount("horizon", horizon) == 0:
        raise ValueError("horizon must be positive, but is 0. Use None for no horizon.")


def margin_in_words(margin: Any, strict: bool) -> str:
    if read_amount("margin", margin) == 0:
        return ""
    return f", by {'more than' if strict else 'at least'} {amount_in_words(margin)}"
