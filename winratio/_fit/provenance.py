"""How a table was imputed. `impute` writes that into its attrs, and a fit checks and states it."""

import json
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import pandas as pd

from winratio._base import sources
from winratio._base.messages import Caution
from winratio._base.statements import (
    ADVICE,
    Statement,
    all_named,
    for_reader,
    in_words,
    named,
    named_group,
    named_value,
    seed_statement,
)
from winratio._data.checksum import Checksum, digest_of_column
from winratio._data.table import IMPUTATION, IMPUTED_ROWS

TOPIC = "imputation"
BY_REASON = "by-reason"
_MOST_NAMED = 4
_AT_RANDOM = "assumes that values are missing at random"
_ASSUMPTIONS = {
    "missing-at-random": "The values are taken to be missing at random",
    "copy-reference": "Under copy reference, {which} is drawn from the model of {arm}",
    "jump-to-reference": "Under jump to reference, a patient has the mean of {arm} after {last}",
    "copy-increments": (
        "Under copy increments in reference, a patient's mean changes after {last} as that of "
        "{arm} does"
    ),
    BY_REASON: (
        "After {last} each patient has the strategy of the reason for stopping, with {arm} as "
        "any reference. Earlier gaps, and values with no reason, are missing at random"
    ),
}
ONE_IMPUTED_TABLE = Caution(
    "one-imputed-table",
    "This is one imputed table. Any imputed value that the fit reads, itself or in a derived "
    f"column, is taken for known, which makes the standard error too small. {ADVICE}Fit the whole "
    "list of tables.",
    "note",
    for_reader=True,
)


class ImputedColumn(NamedTuple):
    name: str
    model: str
    # None is an open side.
    bounds: list[float | None]
    # The number of values that were drawn, by the name of the arm.
    n_drawn: dict[str, int]
    # Those of its values in every table, so that the tables' attrs are equal and survive concat.
    digests: str = ""
    day: float | None = None
    n_set_aside: int = 0
    # The number of patients who could have a value, which leaves out the dead.
    n_due: int | None = None

    def in_words(self) -> str:
        ends = zip(("a floor", "a ceiling"), self.bounds, strict=True)
        limits = [f"{word} of {end:g}" for word, end in ends if end is not None]
        return f"{self.model} with {in_words(limits)}" if limits else self.model


class DrawnFor(NamedTuple):
    arm: str
    strategy: str
    reason: str
    n_values: int


class Provenance(NamedTuple):
    """One call of `impute`. Names are kept as text, so that it can be written as JSON."""

    columns: list[ImputedColumn]
    strategy: str
    reference: str | None
    by: list[str]
    using: list[str]
    # Those of `using` whose levels are dummies.
    categorical: list[str]
    unless: list[str]
    n_rows: int
    seed: int | None = None
    reason: str | None = None
    drawn_for: Sequence[DrawnFor] = ()
    ignore_after: str | None = None
    origin: str | None = None
    # Each arm's name, with what was added to its draws.
    shift: Sequence[tuple[str, float]] = ()
    stopped: str | None = None
    until: str | None = None

    @property
    def drawn(self) -> list[str]:
        return [each.name for each in self.columns if any(each.n_drawn.values())]

    @property
    def share_drawn(self) -> float:
        """That of the column with the most draws."""
        return max(sum(each.n_drawn.values()) for each in self.columns) / self.n_rows

    def without_digests(self) -> "Provenance":
        return self._replace(columns=[each._replace(digests="") for each in self.columns])

    def statements(self) -> list[Statement]:
        given = f", given {all_named(self.using)}" if self.using else ""
        method = (
            "Missing values are imputed by sequential regression within each level of "
            f"{all_named(self.by)}{given}."
        )
        if self.unless:
            method += f" No value is drawn {self._exempt_in_words()}."
        models = "; ".join(f"{named(each.name)} by {each.in_words()}" for each in self.columns)
        reference = named_group(self.by[0], self.reference)
        last, which = "the last visit", "every value"
        if self.stopped is not None:
            last = named(self.stopped)
            which = f"every value after {last}"
        assumption = f"{_ASSUMPTIONS[self.strategy].format(arm=reference, last=last, which=which)}."
        if self.reference is None:
            assumption = f"{_ASSUMPTIONS['missing-at-random']}."
        cited = () if self.reference is None else (sources.CARPENTER_2013,)
        counts = [
            f"{named(column.name)}: "
            + ", ".join(
                f"{n:,} in {named_group(self.by[0], arm)}" for arm, n in column.n_drawn.items()
            )
            for column in self.columns
        ]
        drawn = (
            f"Among the {self.n_rows:,} patients of the imputed table, the numbers drawn by "
            f"{named(self.by[0])} are {'; '.join(counts)}."
        )
        return [
            Statement(TOPIC, method),
            Statement(TOPIC, f"The models are: {models}.", table=self._table_of_columns()),
            Statement(TOPIC, assumption, cited),
            *(for_reader(TOPIC, text) for text in self._departures()),
            Statement(TOPIC, drawn, table=self._table_of_columns()),
            *(Statement(TOPIC, text, table=self._table_of_reasons()) for text in self._by_reason()),
            seed_statement(TOPIC, self.seed),
        ]

    def for_reader(self) -> list[Statement]:
        drawn = [each for each in self.columns if each.name in self.drawn]
        names = all_named(self.drawn) if len(drawn) <= _MOST_NAMED else f"{len(drawn)} scores"
        share = f"{sum(sum(each.n_drawn.values()) for each in drawn):,}"
        if all(each.n_due for each in drawn):
            share += f" of {sum(each.n_due or 0 for each in drawn):,}"
        if len(self.columns[0].n_drawn) > 2:
            share += ", in all the arms"
        exempt = f", but not {self._exempt_in_words()}" if self.unless else ""
        cited = () if self.reference is None else (sources.CARPENTER_2013,)
        return [
            for_reader(TOPIC, f"Missing values of {names} ({share}) are imputed{exempt}."),
            for_reader(TOPIC, f"The imputation {self._strategies_in_words()}.", *cited),
        ]

    def _exempt_in_words(self) -> str:
        names = all_named(self.unless, "or")
        return f"for patients with {names}" if self.columns[0].day is None else f"after {names}"

    def _strategies_in_words(self) -> str:
        if self.reference is None:
            return _AT_RANDOM
        reference = f"with {named_group(self.by[0], self.reference)} as the reference"
        if self.strategy != BY_REASON:
            return f"is by {self.strategy.replace('-', ' ')}, {reference}"
        reasons: dict[str, dict[str, None]] = {}
        for _, strategy, reason, _ in self.drawn_for:
            if strategy != "missing-at-random":
                reasons.setdefault(strategy, {})[named_value(self.reason, reason)] = None
        texts = [
            f"by {how.replace('-', ' ')} after {in_words(why, 'or')}"
            for how, why in reasons.items()
        ]
        if not texts:
            return _AT_RANDOM
        return f"is {in_words(texts)}, {reference}, and otherwise {_AT_RANDOM}"

    def _table_of_columns(self) -> tuple[tuple[str, ...], ...]:
        arms = [f"Drawn in {named_group(self.by[0], arm)}" for arm in self.columns[0].n_drawn]
        rows = [
            (named(each.name), each.in_words(), *(f"{n:,}" for n in each.n_drawn.values()))
            for each in self.columns
        ]
        return ("Imputed values", "Model", *arms), *rows

    def _table_of_reasons(self) -> tuple[tuple[str, ...], ...]:
        rows = [
            (
                named_group(self.by[0], arm),
                named_value(self.reason, why) if why else "none",
                how.replace("-", " "),
                f"{n:,}",
            )
            for arm, how, why, n in self.drawn_for
        ]
        return ("Imputed values by reason", "Reason", "Strategy", "Drawn"), *rows

    def _departures(self) -> list[str]:
        texts = []
        if self.until is not None:
            texts.append(f"Visits that were not yet due at {named(self.until)} are not imputed.")
        if self.stopped is not None:
            texts.append(
                f"The reference arm is used only for visits after {named(self.stopped)}. Other "
                "values are missing at random."
            )
        if self.ignore_after is not None:
            texts.append(
                f"Values from visits after {named(self.ignore_after)} are set aside and drawn, for "
                f"the hypothetical strategy: {sum(each.n_set_aside for each in self.columns):,} of "
                "those drawn had been observed."
            )
        if self.shift:
            amounts = in_words(
                f"{amount:g} in {named_group(self.by[0], arm)}" for arm, amount in self.shift
            )
            texts.append(f"The drawn values are then shifted by {amounts}, within their scale.")
        return texts

    def _by_reason(self) -> list[str]:
        of_arms: dict[str, list[str]] = {}
        for arm, strategy, reason, n_values in self.drawn_for:
            why = f"{named(self.reason)} = {named(reason)}" if reason else "no reason"
            counts = of_arms.setdefault(arm, [])
            counts.append(f"{n_values:,} under {strategy.replace('-', ' ')} ({why})")
        return [
            f"In {named_group(self.by[0], arm)} they are {in_words(own)}."
            for arm, own in of_arms.items()
        ]


class Imputation(NamedTuple):
    """The `calls` that one table records, and the columns that do not bear that record out."""

    calls: list[Provenance]
    changed: list[str]
    unchecked: list[str]


def write_provenance(
    tables: Sequence[pd.DataFrame], provenance: Provenance, names: Sequence[Hashable]
) -> None:
    """pandas copies attrs at every step, which is quickest for one piece of text."""
    columns = [
        column._replace(digests=" ".join(digest_of_column(table[name]) for table in tables))
        for column, name in zip(provenance.columns, names, strict=True)
    ]
    earlier = read_provenance(tables[0].attrs.get(IMPUTATION))
    text = json.dumps([*earlier, provenance._replace(columns=columns)])
    for table in tables:
        table.attrs |= {IMPUTATION: text, IMPUTED_ROWS: provenance.n_rows}


def read_provenance(text: str | None) -> list[Provenance]:
    """A table may have been imputed in several calls, or by another program."""
    return [
        Provenance([ImputedColumn(*column) for column in columns], *rest)
        for columns, *rest in json.loads(text or "[]")
    ]


def check_imputation(frame: pd.DataFrame) -> Imputation | None:
    """Hold a table's columns against its record, if it has one."""
    if IMPUTATION not in frame.attrs:
        return None
    calls = read_provenance(frame.attrs[IMPUTATION])
    found = Imputation([call.without_digests() for call in calls], [], [])
    labels = list(map(str, frame.columns))
    latest = {column.name: (call, column) for call in calls for column in call.columns}
    for name, (call, column) in latest.items():
        if not column.digests or len(frame) != call.n_rows or labels.count(name) != 1:
            found.unchecked.append(name)
        elif digest_of_column(frame.iloc[:, labels.index(name)]) not in column.digests:
            found.changed.append(name)
    return found


class ImputedTables(NamedTuple):
    """What each table of a fit records of its imputation, and what the fit read of each."""

    records: Sequence[Imputation | None]
    checksums: Sequence[Checksum | None]

    @property
    def calls(self) -> list[Provenance]:
        """The distinct calls of `impute` behind the tables."""
        found: list[Provenance] = []
        for call in (call for record in self.records if record for call in record.calls):
            if call not in found:
                found.append(call)
        return found

    @property
    def varying(self) -> list[str] | None:
        """The columns read that differ between the tables; None where that cannot be told."""
        known = [each for each in self.checksums if each and each.of_columns]
        if len(known) < max(2, len(self.checksums)) or len({each.n_rows for each in known}) > 1:
            return None
        by_column = zip(known[0].columns, *(each.of_columns for each in known), strict=False)
        found = [name for name, *digests in by_column if len(set(digests)) > 1]
        # A few drawn levels may change places, and leave each column's own digest as it is.
        return found if found or len({each.digest for each in known}) == 1 else None

    def reads(self, name: str) -> bool:
        return self.checksums[0] is None or name in self.checksums[0].columns

    def may_be_imputed(self, names: Sequence[Hashable]) -> bool:
        """Say whether any of these columns is drawn, or derived from what is."""
        if len(self.records) > 1 and self.varying is None:
            return True
        imputed = {*(self.varying or ()), *(name for call in self.calls for name in call.drawn)}
        return not imputed.isdisjoint(map(str, names))

    def statements(self) -> list[Statement]:
        if len(self.records) == 1 and self.records[0] is None:
            return []
        found = self._how_they_were_made()
        if len(self.records) > 1:
            n_tables = len(self.records)
            text = f"The {n_tables:,} data sets are pooled by Rubin's rules, with Student's t."
            found.append(Statement(TOPIC, text, (sources.RUBIN_1987,)))
        return found

    def for_reader(self) -> list[Statement]:
        """Say it in brief.

        What `statements` has for the reader, such as a doubt, is not repeated.
        """
        used = self._used()
        if not used and (self.calls or len(self.records) == 1):
            return []
        calls = [call for call in self.calls if set(used) & set(call.drawn)]
        found = [each for call in calls for each in call.for_reader()]
        if len(self.records) > 1:
            text = f"The {len(self.records):,} imputed data sets are pooled by Rubin's rules."
            found.append(for_reader(TOPIC, text, sources.RUBIN_1987))
        return list(dict.fromkeys(found))

    def _drawn_and_derived(self) -> tuple[list[str], list[str]]:
        drawn = list(dict.fromkeys(name for call in self.calls for name in call.drawn))
        return drawn, [name for name in self.varying or () if name not in drawn]

    def _used(self) -> list[str]:
        """Return the drawn columns behind the fit.

        What a derived one was made from is not known.
        """
        drawn, derived = self._drawn_and_derived()
        is_unsure = len(self.records) > 1 and self.varying is None
        return drawn if derived or is_unsure else list(filter(self.reads, drawn))

    def _how_they_were_made(self) -> list[Statement]:
        calls, varying = self.calls, self.varying
        if not calls:
            differ = f"The tables differ in {all_named(varying)}. " if varying else ""
            text = "How the values were imputed, and on which assumption, is not recorded."
            return [for_reader(TOPIC, differ + text)]
        (drawn, derived), used = self._drawn_and_derived(), self._used()
        if not used:
            which = f" ({all_named(drawn)})" if drawn else ""
            return [Statement(TOPIC, f"The fit reads none of the imputed columns{which}.")]
        found = [
            each for call in calls if set(used) & set(call.drawn) for each in call.statements()
        ]
        doubts = self._doubts(used)
        if derived:
            text = (
                f"The tables also differ in {all_named(derived)}, which was not drawn but derived, "
                "in a way that is not recorded."
            )
            doubts.append(Statement(TOPIC, text))
        return [*dict.fromkeys(found), *doubts]

    def _doubts(self, used: list[str]) -> list[Statement]:
        """Say where the record may not describe the values that the fit read."""
        records, texts = [each for each in self.records if each], []
        changed = [name for name in used if any(name in each.changed for each in records)]
        unchecked = [name for name in used if any(name in each.unchecked for each in records)]
        if len(records) < len(self.records):
            n_unknown = len(self.records) - len(records)
            texts.append(f"For {n_unknown:,} of the tables, the imputation is not recorded.")
        if len(self.calls) > min(len(each.calls) for each in records):
            texts.append("The tables were not all imputed alike: they come from different calls.")
        if changed:
            texts.append(
                f"The values of {all_named(changed)} were changed after the imputation, so that "
                "assumption does not describe the values that were analysed."
            )
        found = [for_reader(TOPIC, text) for text in texts]
        if unchecked:
            text = (
                f"The drawn values of {all_named(unchecked)} could not be checked against this "
                "record, as happens once rows or columns are selected."
            )
            found.append(Statement(TOPIC, text))
        return found
