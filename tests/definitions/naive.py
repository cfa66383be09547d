"""Slow, plain definitions that share no code with the package."""

import functools
import itertools
from fractions import Fraction

import numpy as np
import pandas as pd

from winratio import (
    Binary,
    Categories,
    Continuous,
    Custom,
    LastCommonVisit,
    Ordinal,
    RecurrentEvents,
    TimeToEvent,
)


@functools.cache
def exact(number):
    return Fraction(str(number))


def exceeds(difference, endpoint):
    if endpoint.margin == 0 or endpoint.strict:
        return difference > exact(endpoint.margin)
    return difference >= exact(endpoint.margin)


def several(names):
    return list(names) if isinstance(names, tuple) else [names]


def filled(patient, names):
    cells = [patient[name] for name in several(names)]
    times = [time for cell in cells for time in (cell if isinstance(cell, list) else [cell])]
    return [exact(time) for time in times if not pd.isna(time)]


def history(endpoint, names, patient):
    """Return the events during follow-up, and its end."""
    end = min(filled(patient, endpoint.follow_up), default=np.inf)
    return [time for time in filled(patient, names) if time <= end], end


def first_event(endpoint, patient):
    if endpoint.follow_up is not None:
        events, end = history(endpoint, endpoint.time, patient)
        return (min(events), 1) if events else (end, 0)
    times, statuses = filled(patient, endpoint.time), [patient[s] for s in several(endpoint.event)]
    events = [time for time, status in zip(times, statuses, strict=True) if status == 1]
    return (min(events), 1) if events else (min(times), statuses[0])


def outlives(endpoint, a, b):
    def read(patient):
        time, status = first_event(endpoint, patient)
        if endpoint.horizon is not None and time > exact(endpoint.horizon):
            return exact(endpoint.horizon), "censored"
        kind = "event" if status == 1 else "censored"
        return time, "competing" if status == endpoint.competing else kind

    (time_a, kind_a), (time_b, kind_b) = read(a), read(b)
    if kind_b != "event":
        return False
    if kind_a == "competing":
        return True
    if kind_a == "censored" and time_a == time_b and not endpoint.margin and not endpoint.strict:
        return True
    return exceeds(time_a - time_b, endpoint)


def has_fewer_events(endpoint, a, b):
    (own, end_a), (other, end_b) = (history(endpoint, endpoint.times, each) for each in (a, b))
    if endpoint.horizon is not None:
        end_a, end_b = (min(end, exact(endpoint.horizon)) for end in (end_a, end_b))
    if endpoint.by == "shared":
        end_a = end_b = min(end_a, end_b)
    own, other = [t for t in own if t <= end_a], [t for t in other if t <= end_b]
    if endpoint.by == "rate":
        return len(own) / end_a < len(other) / end_b
    if len(own) == len(other) > 0 and endpoint.tiebreak:
        pick = min if endpoint.tiebreak == "first" else max
        return pick(own) > pick(other)
    return len(own) < len(other)


def beats(endpoint, a, b):
    if isinstance(endpoint, TimeToEvent):
        return outlives(endpoint, *((a, b) if endpoint.better == "longer" else (b, a)))
    if isinstance(endpoint, RecurrentEvents):
        return has_fewer_events(endpoint, a, b)
    if isinstance(endpoint, Custom):
        return endpoint.compare(a, b) == 1
    if isinstance(endpoint, LastCommonVisit):
        common = [name for name in endpoint.columns if filled(a, name) and filled(b, name)]
        return bool(common) and is_better(endpoint, a[common[-1]], b[common[-1]])
    x, y = a[endpoint.column], b[endpoint.column]
    if isinstance(endpoint, Binary):
        return x == endpoint.better and y != endpoint.better
    if isinstance(endpoint, Ordinal):
        ahead = endpoint.levels.index(x) - endpoint.levels.index(y)
        return ahead > 0 if endpoint.better == "higher" else ahead < 0
    return is_better(endpoint, x, y)


def is_better(endpoint, x, y):
    side = 1 if endpoint.better == "higher" else -1
    if getattr(endpoint, "cutoff", None) is not None:
        past = [side * (exact(value) - exact(endpoint.cutoff)) for value in (x, y)]
        return past[0] > 0 >= past[1] if endpoint.strict else past[0] >= 0 > past[1]
    return exceeds(side * (exact(x) - exact(y)) / (exact(y) if endpoint.relative else 1), endpoint)


def is_missing(endpoint, patient):
    if isinstance(endpoint, LastCommonVisit):
        return not filled(patient, endpoint.columns)
    if isinstance(endpoint, RecurrentEvents):
        end = history(endpoint, endpoint.times, patient)[1]
        return end == np.inf or (end == 0 and endpoint.by == "rate")
    if isinstance(endpoint, TimeToEvent) and endpoint.follow_up is not None:
        return first_event(endpoint, patient)[0] == np.inf
    if isinstance(endpoint, TimeToEvent):
        return any(pd.isna(patient[name]) for name in several(endpoint.time))
    names = endpoint.columns if isinstance(endpoint, Custom) else [endpoint.column]
    return endpoint.missing != "pass" and any(pd.isna(patient[name]) for name in names)


def decide(endpoint, a, b):
    """Return the pair's score, and which of the endpoint's tiers it counts at."""
    lacks_a, lacks_b = is_missing(endpoint, a), is_missing(endpoint, b)
    if lacks_a or lacks_b:
        return (int(lacks_b) - int(lacks_a)) * (endpoint.missing == "worst"), 0
    if not isinstance(endpoint, Categories):
        return int(beats(endpoint, a, b)) - int(beats(endpoint, b, a)), 0
    x, y = (endpoint.levels.index(each[endpoint.column]) for each in (a, b))
    rule = endpoint.within
    rule = rule.get(endpoint.levels[x]) if isinstance(rule, dict) else rule
    if x != y or not rule:
        return np.sign(x - y), min(x, y)
    scores = [decide(each, a, b)[0] for each in several(rule)]
    return next((score for score in scores if score), 0), x


def tier_matrices(endpoints, data, strata=None):
    """Return U for each tier: the pairs that it is the first to decide."""
    starts = np.cumsum([0, *(len(e.levels) if isinstance(e, Categories) else 1 for e in endpoints)])
    matrices = np.zeros((starts[-1], len(data), len(data)), int)
    for (i, a), (j, b) in itertools.combinations(enumerate(data.to_dict("records")), 2):
        if strata is not None and a[strata] != b[strata]:
            continue
        for start, endpoint in zip(starts, endpoints, strict=False):
            score, level = decide(endpoint, a, b)
            if score:
                matrices[start + level, i, j], matrices[start + level, j, i] = score, -score
                break
    return matrices


def random_trial(rng, size, n_tiers, general=True):
    """Return data and a hierarchy that are rich in ties, margins, censoring and missing values."""
    data = pd.DataFrame({"arm": rng.permutation(np.arange(size) < rng.integers(1, size))})
    return data, [random_endpoint(rng, data, f"x{k}", general) for k in range(n_tiers)]


def random_endpoint(rng, data, name, general, nested=False):
    """Add the columns of a random endpoint to the data, and return it."""

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    def with_gaps(column):
        data[column] = data[column].mask(rng.random(size) < pick(0, 0, 0.2, 0.6))

    def events(mean):
        return [
            list(rng.integers(0, round(10 * end) + 1, rng.poisson(mean)) / 10) for end in data[name]
        ]

    size, other, third = len(data), f"{name}_s", f"{name}_t"
    data[name] = rng.integers(0, pick(3, 12, 200), size) / 10
    common = {"missing": pick("tie", "worst")}
    margins = {"margin": pick(0, 0, 0.2, 0.5, 9), "strict": pick(False, True)}
    shares = {"margin": pick(0.2, 0.25, 0.5), "strict": pick(False, True), "relative": True}
    timed = {"horizon": pick(None, None, 0.7), **common}
    better = {"better": pick("higher", "lower"), **common}
    kinds = ["continuous", "cutoff", "relative", "ordinal", "binary", "own events"]
    kinds += ["status", "status", "first of two", "follow-up", *["categories"] * (not nested)]
    kind = pick(*kinds, *["shared events", "shared events", "visits", "visits", "custom"] * general)
    if kind == "continuous":
        endpoint = Continuous(name, **margins, **better)
    elif kind == "cutoff":
        endpoint = Continuous(name, cutoff=pick(0, 0.1, 0.7), strict=margins["strict"], **better)
    elif kind == "relative":
        data[name] = (data[name] + 0.1).round(1)
        endpoint = Continuous(name, **shares, **better)
    elif kind == "ordinal":
        data[name] = rng.choice(["c", "a", "b"], size)
        endpoint = Ordinal(name, levels=["c", "a", "b"], **better)
    elif kind == "binary":
        data[name] = (rng.random(size) < rng.random()) * 1
        endpoint = Binary(name, better=pick(0, 1), **common)
    elif kind == "status":
        data[other] = rng.choice(3, size, p=rng.dirichlet([2, 2, 1]))
        options = {"competing": pick(None, 2), "better": pick("longer", "shorter")}
        endpoint = TimeToEvent(name, other, event_value=1, **options, **margins, **timed)
    elif kind == "first of two":
        data[third] = rng.integers(0, 12, size) / 10
        data[[other, f"{other}2"]] = rng.integers(0, 2, (size, 2))
        endpoint = TimeToEvent([name, third], [other, f"{other}2"], **margins, **timed)
    elif kind in ("follow-up", "own events", "shared events"):
        data[other] = events(pick(0.5, 1, 3))
        data[third] = [min(times, default=np.nan) for times in events(0.3)]
        timed["follow_up"] = pick(name, [third, name])
        data[third] = data[third].mask(rng.random(size) < 0.1)
        if kind == "follow-up":
            endpoint = TimeToEvent(pick(other, third, [other, third]), **margins, **timed)
        elif kind == "own events":
            endpoint = RecurrentEvents(other, by=pick("count", "rate"), **timed)
        else:
            endpoint = RecurrentEvents(other, tiebreak=pick(None, "first", "last"), **timed)
        with_gaps(name)
        data[third] = data[third].where(data[name].notna())
        return endpoint
    elif kind == "visits":
        for column in (other, third, name):
            data[column] = rng.integers(1, 14, size) / 10
            with_gaps(column)
        return LastCommonVisit([other, third, name], **pick(margins, shares), **better)
    elif kind == "categories":
        data[name] = rng.choice(["c", "a", "b"], size)
        rules = {key: random_endpoint(rng, data, f"{name}_{key}", general, True) for key in "cb"}
        endpoint = Categories(
            name,
            levels=["c", "a", "b"],
            within=pick(None, rules, rules["c"], {"b": [rules["b"], rules["c"]]}),
            **common,
        )
    else:
        data[name] = rng.integers(0, 3, size)
        endpoint = Custom(rock_paper_scissors(name), [name], missing=pick("tie", "worst", "pass"))
    with_gaps(name)
    return endpoint


def rock_paper_scissors(name):
    """Where it sees a missing value, that is a rock."""
    return lambda a, b: (np.nan_to_num(a[name]) - np.nan_to_num(b[name]) + 1) % 3 - 1


def random_skew(rng, size):
    upper = np.triu(rng.integers(-1, 2, (size, size)), 1)
    return upper - upper.T


def from_matrix(U):
    """Return an endpoint that looks up the matrix by the column `patient`."""
    return Custom(lambda a, b: U[a["patient"], b["patient"]], ["patient"])


def wins_and_losses(U, treated, controls):
    block = U[np.ix_(np.array(treated, int), np.array(controls, int))]
    return (block == 1).sum(), (block == -1).sum()


def all_outcomes(U, arms, method):
    """Return (wins, losses) for every one of the equally likely relabellings or resamples."""
    everyone = range(len(arms))
    treated, controls = ([i for i in everyone if arms[i] == arm] for arm in (1, 0))
    if method == "permutation":
        samples = [
            (chosen, [i for i in everyone if i not in chosen])
            for chosen in itertools.combinations(everyone, len(treated))
        ]
    elif method == "bootstrap":
        samples = itertools.product(
            *(itertools.product(arm, repeat=len(arm)) for arm in (treated, controls))
        )
    else:
        samples = [
            ([i for i in sample if arms[i]], [i for i in sample if not arms[i]])
            for sample in itertools.product(everyone, repeat=len(arms))
        ]
    return np.array([wins_and_losses(U, *sample) for sample in samples])


def all_stratified_outcomes(U, arms, strata, method, weight):
    """Return the pooled proportions times the pairs, over every combination of the strata's."""
    parts, weights, n_pairs = [], [], 0
    for stratum in np.unique(strata):
        rows = np.flatnonzero(strata == stratum)
        m, n = arms[rows].sum(), len(rows) - arms[rows].sum()
        parts.append(all_outcomes(U[np.ix_(rows, rows)], arms[rows], method) / (m * n))
        weights.append(weight(m, n))
        n_pairs += m * n
    return n_pairs * np.average(np.array(list(itertools.product(*parts))), axis=1, weights=weights)


STRATA_WEIGHTS = {
    "mantel-haenszel": lambda m, n: m * n / (m + n),
    "pairs": lambda m, n: m * n,
    "size": lambda m, n: m + n,
    "equal": lambda m, n: 1,
}


def assert_moments(moments, outcomes):
    np.testing.assert_allclose(moments.mean, outcomes.mean(axis=0), rtol=1e-11, atol=1e-11)
    np.testing.assert_allclose(moments.cov, np.cov(outcomes.T, ddof=0), rtol=1e-11, atol=1e-11)
