"""Slow, plain definitions that share no code with the package."""

import itertools
from fractions import Fraction

import numpy as np
import pandas as pd

from winratio import Binary, Continuous, Custom, Ordinal, RecurrentEvents, TimeToEvent


def exact(number):
    return Fraction(str(number))


def exceeds(difference, endpoint):
    if endpoint.margin == 0 or endpoint.strict:
        return difference > exact(endpoint.margin)
    return difference >= exact(endpoint.margin)


def outlives(endpoint, a, b):
    def read(patient):
        time, status = exact(patient[endpoint.time]), patient[endpoint.event]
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
    end = min(a[endpoint.follow_up], b[endpoint.follow_up], endpoint.horizon or np.inf)
    own, other = ([t for t in patient[endpoint.times] if t <= end] for patient in (a, b))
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
    x, y = a[endpoint.column], b[endpoint.column]
    if isinstance(endpoint, Binary):
        return x == endpoint.better and y != endpoint.better
    if endpoint.better == "lower":
        x, y = y, x
    if isinstance(endpoint, Ordinal):
        return endpoint.levels.index(x) > endpoint.levels.index(y)
    return exceeds(exact(x) - exact(y), endpoint)


def is_missing(endpoint, patient):
    names = [getattr(endpoint, name, None) for name in ("column", "time", "event", "follow_up")]
    return any(
        pd.isna(patient[name]) for name in [*names, *getattr(endpoint, "columns", [])] if name
    )


def tier_matrices(endpoints, data, strata=None):
    """Return U for each tier: the pairs that it is the first to decide."""
    patients = data.to_dict("records")
    missing = [[is_missing(endpoint, patient) for patient in patients] for endpoint in endpoints]
    matrices = np.zeros((len(endpoints), len(data), len(data)), int)
    for (i, a), (j, b) in itertools.combinations(enumerate(patients), 2):
        if strata is not None and a[strata] != b[strata]:
            continue
        for tier, endpoint in enumerate(endpoints):
            if missing[tier][i] or missing[tier][j]:
                score = (missing[tier][j] - missing[tier][i]) * (endpoint.missing == "worst")
            else:
                score = int(beats(endpoint, a, b)) - int(beats(endpoint, b, a))
            if score:
                matrices[tier, i, j], matrices[tier, j, i] = score, -score
                break
    return matrices


def random_trial(rng, size, n_tiers, general=True):
    """Return data and a hierarchy that are rich in ties, margins, censoring and missing values."""
    data = pd.DataFrame({"arm": rng.permutation(np.arange(size) < rng.integers(1, size))})
    endpoints = []

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    for tier in range(n_tiers):
        name, status = f"x{tier}", f"s{tier}"
        data[name] = rng.integers(0, pick(3, 12, 200), size) / 10
        common = {"missing": pick("tie", "worst")}
        margins = {"margin": pick(0, 0, 0.2, 0.5, 9), "strict": pick(False, True)}
        horizon = pick(None, None, 0.7)
        kind = rng.integers(7 if general else 5)
        if kind == 0:
            endpoint = Continuous(name, better=pick("higher", "lower"), **margins, **common)
        elif kind == 1:
            data[name] = rng.choice(["c", "a", "b"], size)
            endpoint = Ordinal(
                name, levels=["c", "a", "b"], better=pick("higher", "lower"), **common
            )
        elif kind == 2:
            data[name] = (rng.random(size) < rng.random()) * 1
            endpoint = Binary(name, better=pick(0, 1), **common)
        elif kind in (3, 4):
            data[status] = rng.choice(3, size, p=rng.dirichlet([2, 2, 1]))
            options = {"competing": pick(None, 2), "better": pick("longer", "shorter")}
            endpoint = TimeToEvent(
                name, status, event_value=1, horizon=horizon, **options, **margins, **common
            )
        elif kind == 5:
            data[status] = [
                list(rng.integers(0, round(10 * end) + 1, rng.poisson(1)) / 10)
                for end in data[name]
            ]
            endpoint = RecurrentEvents(
                status,
                follow_up=name,
                tiebreak=pick(None, "first", "last"),
                horizon=horizon,
                **common,
            )
        else:
            data[name] = rng.integers(0, 3, size)
            endpoint = Custom(rock_paper_scissors(name), [name], **common)
        data[name] = data[name].mask(rng.random(size) < pick(0, 0, 0.2, 0.6))
        endpoints.append(endpoint)
    return data, endpoints


def rock_paper_scissors(name):
    return lambda a, b: (a[name] - b[name] + 1) % 3 - 1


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
