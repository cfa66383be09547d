"""The adjustments, written out on the full matrix of pairs. They share no code with the package."""

import numpy as np
from definitions.naive import exact, first_event, outlives, tier_matrices
from scipy import optimize, special

from winratio import TimeToEvent


class Trial:
    """`scores` is by [tier, win or loss, patient, patient]; cells are (stratum, arm)."""

    def __init__(self, endpoints, data, strata=None):
        self.data, self.z = data, data["arm"].to_numpy(bool)
        U = tier_matrices(endpoints, data)
        self.scores = np.stack([U == 1, U == -1], axis=1).astype(float)
        s = data[strata].to_numpy() if strata else np.zeros(len(data))
        self.strata = [
            (np.flatnonzero((s == k) & self.z), np.flatnonzero((s == k) & ~self.z))
            for k in np.unique(s)
        ]
        w = np.array([len(t) * len(c) / (len(t) + len(c)) for t, c in self.strata])
        self.w = w / w.sum()
        self.in_stratum = 1.0 * (s[:, None] == np.unique(s))

    @property
    def cells(self):
        return [
            (w, sign, rows)
            for w, both in zip(self.w, self.strata, strict=True)
            for sign, rows in zip((1, -1), both, strict=True)
        ]

    def theta(self, weights, scores=None, strata_weights=None):
        scores = self.scores if scores is None else scores
        pooling = self.w if strata_weights is None else strata_weights
        return sum(
            w
            * scores[..., t[:, None], c]
            @ weights[c]
            @ weights[t]
            / (weights[t].sum() * weights[c].sum())
            for w, (t, c) in zip(pooling, self.strata, strict=True)
        )

    def terms(self, weights):
        """Return the terms by [patient, 2], and the bootstrap's second-order part."""
        a, second, scores = np.zeros((len(self.z), 2)), np.zeros((2, 2)), self.scores.sum(axis=0)
        for w, (t, c) in zip(self.w, self.strata, strict=True):
            p = np.outer(weights[t] / weights[t].sum(), weights[c] / weights[c].sum())
            block = scores[:, t[:, None], c]
            centred = w * p * (block - (p * block).sum(axis=(1, 2))[:, None, None])
            a[t], a[c] = centred.sum(axis=2).T, centred.sum(axis=1).T
            second += (
                np.einsum("aij,bij->ab", centred, centred)
                - a[t].T @ a[t] / len(c)
                - a[c].T @ a[c] / len(t)
            )
        return a, second

    def imbalance(self, x):
        B, d = np.zeros_like(x), 0
        for w, sign, rows in self.cells:
            B[rows] = sign * w * (x[rows] - x[rows].mean(axis=0)) / len(rows)
            d = d + sign * w * x[rows].mean(axis=0)
        return B, d

    def covariates(self, a, x):
        """Return the shift of theta, the residuals and the leverages."""
        B, d = self.imbalance(x)
        inverse = np.linalg.inv(B.T @ B)
        gamma = inverse @ B.T @ a
        return -d @ gamma, a - B @ gamma, np.diag(B @ inverse @ B.T)

    def chances(self, x, case):
        D = np.column_stack([self.in_stratum, x])

        def score(beta):
            return D.T @ (case * (self.z - special.expit(D @ beta)))

        return special.expit(D @ optimize.root(score, np.zeros(D.shape[1]), tol=1e-14).x)

    def propensity_weights(self, x, estimand, case):
        """Return the weights of the patients, and those of the strata."""
        e = self.chances(x, case)
        tilt = {"ate": 1, "att": e, "overlap": e * (1 - e)}[estimand]
        population = case * {"ate": 1, "att": self.z, "overlap": e * (1 - e)}[estimand]
        return case * tilt / np.where(
            self.z, e, 1 - e
        ), population @ self.in_stratum / population.sum()

    def ipcw_weights(self, endpoint, case):
        x = np.minimum(self.data[endpoint.time], endpoint.horizon).to_numpy()
        lost = (self.data[endpoint.event] == 0).to_numpy() & (x < endpoint.horizon)
        weights = case * ~lost
        for _, _, rows in self.cells:
            for s in np.unique(x[rows][lost[rows]]):
                beyond = rows[x[rows] > s]
                weights[beyond] *= (
                    1 + case[rows][lost[rows] & (x[rows] == s)].sum() / case[beyond].sum()
                )
        return weights

    def cox_weights(self, endpoint, baseline, since, case):
        """Loss depends on a baseline column, and on an event after its time `since`."""
        x = np.minimum(self.data[endpoint.time], endpoint.horizon).to_numpy()
        lost = (self.data[endpoint.event] == 0).to_numpy() & (x < endpoint.horizon)
        stratum, log_weights = self.in_stratum.argmax(axis=1), np.zeros(len(x))
        baseline = baseline - self.in_stratum @ np.linalg.lstsq(self.in_stratum, baseline)[0]
        for arm in (self.z, ~self.z):
            # For each time of a loss: who is lost, who is at risk, and their covariates.
            steps = []
            for k, s in sorted(
                {(k, s) for k, s in zip(stratum[arm & lost], x[arm & lost], strict=True)}
            ):
                cell = arm & (stratum == k)
                now = cell & lost & (x == s)
                z = np.column_stack([baseline / baseline.std(), since < s])
                steps.append((case * now, now | (cell & (x > s)), z))

            def score(beta, steps=steps):
                total = -beta / 2.5**2
                for now, at_risk, z in steps:
                    risk = case * at_risk * np.exp(z @ beta)
                    total = total + now @ (z - risk @ z / risk.sum())
                return total

            beta = optimize.root(score, np.zeros(2), tol=1e-14).x
            for now, at_risk, z in steps:
                risk, n = at_risk * np.exp(z @ beta), case @ at_risk
                log_weights += risk * np.log(n / (n - now.sum())) * n / (case @ risk)
        return case * ~lost * np.exp(log_weights)

    def clustered(self, a, clusters, kappa):
        """Return the covariance and the degrees of freedom."""
        member = clusters == np.unique(clusters)[:, None]
        s, K = 0, 0
        for w, _, rows in self.cells:
            f = member[:, rows].mean(axis=1)
            s = s + member[:, rows] @ a[rows] / (1 - f[:, None]) ** kappa
            L = np.diag((1 - f) ** -0.5)
            K = K + w**2 / len(rows) * L @ (np.diag(f) - np.outer(f, f)) @ L
        return s.T @ s, np.trace(K) ** 2 / (K**2).sum()

    def clustered_with_a_model(self, e, clusters, weights, model, multipliers):
        """Bell and McCaffrey's correction on full matrices. `model` maps terms to residual ones."""
        centring, spread = np.eye(len(e)), np.zeros(len(e))
        for w, _, rows in self.cells:
            p = weights[rows] / weights[rows].sum()
            centring[rows[:, None], rows] -= p[:, None]
            spread[rows] = w * p
        C = (clusters[:, None] == np.unique(clusters)) * multipliers[:, None]
        seen = C.T @ model @ centring * spread
        K0 = seen @ seen.T
        L = np.sqrt(spread**2 @ C**2 / np.diag(K0))
        s, K = L[:, None] * (C.T @ e), L[:, None] * K0 * L
        return s.T @ s, np.trace(K) ** 2 / (K**2).sum()

    def covariate_model(self, x):
        B, d = self.imbalance(x)
        inverse = np.linalg.inv(B.T @ B)
        return np.eye(len(x)) - B @ inverse @ B.T, 1 - B @ inverse @ d

    def propensity_model(self, x, estimand):
        D, z = np.column_stack([self.in_stratum, x]), self.z
        e = self.chances(x, np.ones(len(z)))
        treated, control = {"ate": (e - 1, e), "att": (0, 1), "overlap": (-e, 1 - e)}[estimand]
        slopes = np.where(z, treated, control)
        hat = D @ np.linalg.inv(D.T * (e * (1 - e)) @ D) @ D.T
        return np.eye(len(z)) + (z - e)[:, None] * hat * slopes, np.ones(len(z))

    def peron(self, endpoints):
        """Return the function from case weights to scores: a sum over each pair's outcomes."""
        patients = self.data.to_dict("records")
        beats = [
            np.array([[outlives(e, a, b) for b in patients] for a in patients], float)
            if isinstance(e, TimeToEvent)
            else 1.0 * (tier_matrices([e], self.data)[0] == 1)
            for e in endpoints
        ]

        def scores(case):
            found, latest = [], {}
            for k, (endpoint, wins) in enumerate(zip(endpoints, beats, strict=True)):
                column = k
                if isinstance(endpoint, TimeToEvent):
                    P, column = self.outcomes(endpoint, patients, case), endpoint.time
                    wins = P @ (wins if endpoint.better == "longer" else wins.T) @ P.T
                both = np.array([wins, wins.T])
                gain = both - latest.pop(column, 0)
                found.append(
                    gain * np.prod([1 - each.sum(axis=0) for each in latest.values()], axis=0)
                )
                latest[column] = both
            return np.array(found)

        return scores

    def outcomes(self, endpoint, patients, case):
        """Return the chance that each patient's outcome is like that of each other patient."""
        horizon = exact(endpoint.horizon or 10**6)
        read = [first_event(endpoint, patient) for patient in patients]
        x = np.array([float(min(time, horizon)) for time, _ in read])
        event = np.array([status == 1 and time <= horizon for time, status in read])
        P = np.diag(1.0 * event)
        for _, _, rows in self.cells:
            for i in rows[~event[rows]]:
                alive = 1
                for time in np.unique(x[rows][event[rows] & (x[rows] > x[i])]):
                    now = rows[event[rows] & (x[rows] == time)]
                    P[i, now[0]] = alive * case[now].sum() / case[rows][x[rows] >= time].sum()
                    alive -= P[i, now[0]]
                last = rows[~event[rows] & (x[rows] == x[rows].max())]
                P[i, last[:1]] += alive
        return P


def derivatives(function, size):
    """Differentiate by each patient's case weight."""
    return np.array(
        [(function(1 + 1e-5 * step) - function(1 - 1e-5 * step)) / 2e-5 for step in np.eye(size)]
    )
