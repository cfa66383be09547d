"""The hierarchy of endpoints in a reader's words, for the methods paragraph."""

from collections.abc import Sequence
from typing import Any

from winratio._columns.numbers import amount_in_words
from winratio._endpoints.base import Endpoint, as_tuple, in_words, margin_in_words
from winratio._endpoints.categories import Categories
from winratio._endpoints.custom import Custom
from winratio._endpoints.recurrent import RecurrentEvents
from winratio._endpoints.time_to_event import TimeToEvent
from winratio._endpoints.timed import Timed, names_in
from winratio._endpoints.values import Binary, Continuous, Ordinal
from winratio._endpoints.visits import LastCommonVisit
from winratio._summaries.style import JournalStyle


def hierarchy_in_words(endpoints: Sequence[Endpoint], style: JournalStyle) -> str:
    if not endpoints:
        return "The outcome of each pair was supplied as a matrix."
    described = [f"{title_of(each, style)}, where {_rule(each, style)}" for each in endpoints]
    if len(described) == 1:
        return f"Pairs were compared on {described[0]}."
    listing = "; ".join(f"({k}) {text}" for k, text in enumerate(described, start=1))
    return f"Each pair was decided by the first of these endpoints that could: {listing}."


def title_of(endpoint: Any, style: JournalStyle) -> str:
    """An endpoint that has no label of its own takes those of its columns."""
    if not isinstance(endpoint, Endpoint):
        return style.name(endpoint)
    title = endpoint._title()
    if isinstance(endpoint, TimeToEvent) and endpoint.name is None and style.name(title) == title:
        return style.names(names_in(endpoint.time), "or")
    return style.name(title)


def _rule(endpoint: Any, style: JournalStyle) -> str:
    if isinstance(endpoint, TimeToEvent):
        return _time_to_event(endpoint, style)
    if isinstance(endpoint, RecurrentEvents):
        return _recurrent_events(endpoint, style)
    if isinstance(endpoint, Categories):
        return _categories(endpoint, style)
    if isinstance(endpoint, Binary):
        return f"the value {endpoint.better} won"
    if isinstance(endpoint, Ordinal):
        levels = (
            "" if endpoint.levels is None else f" (from low to high: {_listed(endpoint.levels)})"
        )
        return f"the {endpoint.better} level won{levels}"
    if isinstance(endpoint, Continuous) and endpoint.cutoff is not None:
        bounds = {"higher": ("at least", "above"), "lower": ("at most", "below")}
        bound = bounds[endpoint.better][bool(endpoint.strict)]
        return f"a value {bound} {amount_in_words(endpoint.cutoff)} won over one that was not"
    if isinstance(endpoint, Continuous):
        return f"the {endpoint.better} value won{endpoint._margin_in_words()}"
    if isinstance(endpoint, LastCommonVisit):
        return (
            f"the {endpoint.better} value at the last visit that both patients had "
            f"won{endpoint._margin_in_words()}"
        )
    if isinstance(endpoint, Custom):
        return "a rule written for this trial decided"
    return "the higher value won"


def _time_to_event(endpoint: TimeToEvent, style: JournalStyle) -> str:
    event = "first event" if len(names_in(endpoint.time)) > 1 else "event"
    if endpoint.event_value is not None:
        event += f" ({in_words(as_tuple(endpoint.event_value), 'or')})"
    margin = margin_in_words(endpoint.margin, endpoint.strict, endpoint.origin is not None)
    text = f"the {endpoint.better} time to the {event} won{margin}{_until(endpoint, style)}"
    if endpoint.strict and not endpoint.margin:
        text += ", and a censoring at the time of the other's event left the pair undecided"
    if endpoint.competing is not None:
        text += ", and a patient with a competing event was taken never to have it"
    return text


def _recurrent_events(endpoint: RecurrentEvents, style: JournalStyle) -> str:
    text = {
        "shared": "fewer events over the pair's shared follow-up won",
        "count": "fewer events over each patient's own follow-up won",
        "rate": "the lower rate of events over each patient's own follow-up won",
    }[endpoint.by]
    text += _until(endpoint, style)
    if endpoint.tiebreak is not None:
        text += (
            f", and with equal counts the later {endpoint.tiebreak} event won (Mao et al., 2022)"
        )
    return text


def _until(endpoint: Timed, style: JournalStyle) -> str:
    text, ends = "", names_in(endpoint.follow_up)
    if len(ends) > 1:
        text += f", with follow-up ending at the earliest of {style.names(ends)}"
    if endpoint.horizon is not None:
        horizon = amount_in_words(endpoint.horizon, endpoint.origin is not None)
        text += f", up to a horizon of {horizon}"
    return text


def _categories(endpoint: Categories, style: JournalStyle) -> str:
    text = (
        f"the better category won (from worst to best: {_listed(map(style.name, endpoint.levels))})"
    )
    for level, rules in zip(endpoint.levels, endpoint._rules(), strict=True):
        if rules:
            in_turn = ", and then ".join(
                f"on {title_of(rule, style)} {_rule(rule, style)}" for rule in rules
            )
            text += f", and within {style.name(level)}, {in_turn}"
    return text


def _listed(levels: Any) -> str:
    return ", ".join(map(str, levels))
