"""The three regressions from which missing values are drawn, for many imputations at once.

Each is a normal model of a latent value, z'β + σ ε, which the score's scale then coarsens. The
predictors Z run by [imputation, predictor, patient], and the first predictor is the intercept.
Where all imputations have the same predictors, that first axis has the length 1.

statsmodels fits the same models one imputation at a time, which is too slow here.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy import special

from winratio._analyses.imputation.scores import Scale
from winratio._core.models.newton import maximise

# The prior standard deviation of a probit slope, for a predictor of unit spread.
_PRIOR_SD = 2.5
# This keeps a matrix invertible if drawn predictors happen to be collinear.
_RIDGE = 1e-9
# A cutpoint this far out is as good as infinite.
_FAR = 1e4
# Newton's method stops once its next step is about a hundredth of a standard error.
_CONVERGED = 1e-4

# From parameters to the log posterior, its gradient and minus its Hessian, for each imputation.
Derivatives: TypeAlias = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray, np.ndarray]]


class DrawnModel(NamedTuple):
    """One draw of a model's parameters for each imputation. A probit has `cutpoints` too."""

    beta: np.ndarray
    sigma: np.ndarray
    scale: Scale
    cutpoints: np.ndarray | None = None

    def linear_predictor(self, Z: np.ndarray) -> np.ndarray:
        return (self.beta[:, None] @ Z)[:, 0]

    def values(self, linear_predictor: np.ndarray, noise: np.ndarray) -> np.ndarray:
        """Return the scores of patients whose standard normal residuals are the `noise`."""
        latent = linear_predictor + self.sigma * noise
        if self.cutpoints is None or self.scale.levels is None:
            return self.scale.rounded(latent)
        return self.scale.levels[(latent[..., None] > self.cutpoints[:, None]).sum(axis=-1)]

    def mean_slope(self, linear_predictor: np.ndarray) -> np.ndarray:
        """Return how much the patients' mean score rises with the latent value."""
        if self.cutpoints is None or self.scale.levels is None:
            below_ceiling = special.ndtr((self.scale.high - linear_predictor) / self.sigma)
            below_floor = special.ndtr((self.scale.low - linear_predictor) / self.sigma)
            slopes = below_ceiling - below_floor
        else:
            densities = _density(self.cutpoints[:, None] - linear_predictor[..., None])
            slopes = densities @ np.diff(self.scale.levels)
        return slopes.mean(axis=1, keepdims=True)


class Linear:
    """Bayesian linear regression, with the usual flat prior. For n values and p predictors:

    σ² = RSS / χ²(n - p)        β ~ N((Z'Z)⁻¹ Z'y, σ² (Z'Z)⁻¹)
    """

    def __init__(self, y: np.ndarray, scale: Scale) -> None:
        self.y, self.scale = y, scale

    def draw(self, Z: np.ndarray, size: int, rng: np.random.Generator) -> DrawnModel:
        _, p, n = Z.shape
        beta, rss, gram = _least_squares(Z, self.y)
        sigma = np.sqrt(rss / rng.chisquare(n - p, (size, 1)))
        return DrawnModel(beta + sigma * _normal_errors(gram, size, rng), sigma, self.scale)


class Tobit:
    """A normal value that is censored at the floor and the ceiling.

    In Olsen's parameters, β / σ and 1 / σ, the log likelihood is concave.
    """

    def __init__(self, y: np.ndarray, scale: Scale) -> None:
        self.scale = scale
        # 1 at the floor, -1 at the ceiling, and 0 for a value between them.
        self.side = censored_side(y, scale)
        # A score that was rounded to its floor lay at most half a step above it.
        self.y = y + self.side * scale.step / 2
        self.mode: np.ndarray | None = None

    def draw(self, Z: np.ndarray, size: int, rng: np.random.Generator) -> DrawnModel:
        if self.mode is None:
            beta, rss, _ = _least_squares(Z, self.y)
            self.mode = np.column_stack([beta, np.ones(len(beta))]) / np.sqrt(rss / len(self.y))
        self.mode, information = _maximise(self._derivatives(Z), self.mode)

        # The precision is drawn as a chi variable, which is exact if no value is censored, and then
        # the coefficients given the precision.
        coefficients, precision = self.mode[:, :-1], self.mode[:, -1:]
        of_coefficients, shared = information[:, :-1, :-1], information[:, :-1, -1:]
        by_precision = -np.linalg.solve(of_coefficients, shared)[..., 0]
        of_precision = information[:, -1, -1:] + (by_precision * shared[..., 0]).sum(1)[:, None]
        effective_n = of_precision * precision**2 / 2
        df = np.maximum(effective_n - Z.shape[1], effective_n / 3)
        drawn_precision = precision * np.sqrt(rng.chisquare(df, (size, 1)) / effective_n)
        coefficients = coefficients + by_precision * (drawn_precision - precision)
        coefficients += _normal_errors(of_coefficients, size, rng)
        return DrawnModel(coefficients / drawn_precision, 1 / drawn_precision, self.scale)

    def _derivatives(self, Z: np.ndarray) -> Derivatives:
        # The standardised residual is linear in the parameters, with these slopes.
        slopes = np.concatenate([-Z, np.broadcast_to(self.y, Z[:, :1].shape)], axis=1)
        censored = np.flatnonzero(self.side)
        side = self.side[censored]
        n_uncensored = len(self.y) - len(censored)
        prior = np.diag(_slope_priors(Z.shape[1] + 1, slice(1, -1), 10 * _PRIOR_SD))

        def derivatives(parameters: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
            precision = np.maximum(parameters[:, -1], 1e-100)
            residuals = (parameters[:, None] @ slopes)[:, 0]
            log_terms, first, second = -(residuals**2) / 2, -residuals, np.ones(residuals.shape)

            z = side * residuals[:, censored]
            log_terms[:, censored] = special.log_ndtr(z)
            mills_ratio = np.exp(-(z**2) / 2 - log_terms[:, censored]) / np.sqrt(2 * np.pi)
            first[:, censored] = side * mills_ratio
            second[:, censored] = mills_ratio * (z + mills_ratio)

            penalty = parameters @ prior
            log_posterior = log_terms.sum(axis=1) + n_uncensored * np.log(precision)
            log_posterior -= (penalty * parameters).sum(axis=1) / 2
            gradient = (slopes @ first[..., None])[..., 0] - penalty
            gradient[:, -1] += n_uncensored / precision
            information = (slopes * second[:, None]) @ slopes.mT + prior
            information[:, -1, -1] += n_uncensored / precision**2
            return log_posterior, gradient, information

        return derivatives


class OrderedProbit:
    """The level is the number of cutpoints below the latent value, whose σ is 1.

    The parameters are the slopes and the cutpoints. They are drawn from the normal curve at their
    posterior mode. A normal prior on the slopes keeps them finite under separation.
    """

    def __init__(self, y: np.ndarray, scale: Scale) -> None:
        assert scale.levels is not None
        seen = np.unique(y)
        # If all have one level, as with a rare event, its neighbours get half a patient each.
        place = np.abs(scale.levels - seen[0]).argmin()
        neighbours = scale.levels[[k for k in (place - 1, place + 1) if 0 <= k < len(scale.levels)]]
        added = neighbours if len(seen) == 1 else neighbours[:0]

        levels, self.codes = np.unique(np.append(y, added), return_inverse=True)
        self.weights = np.append(np.ones(len(y)), np.full(len(added), 0.5))
        self.scale = Scale(levels)
        self.mode: np.ndarray | None = None

    def draw(self, Z: np.ndarray, size: int, rng: np.random.Generator) -> DrawnModel:
        # The cutpoints stand for the intercept. Any added patients have the mean predictors.
        X = Z[:, 1:]
        n_slopes, n_added = X.shape[1], len(self.codes) - X.shape[2]
        X = np.concatenate([X, X.mean(axis=2, keepdims=True).repeat(n_added, axis=2)], axis=2)
        if self.mode is None:
            shares = np.bincount(self.codes, self.weights).cumsum()[:-1] / self.weights.sum()
            self.mode = np.tile(np.append(np.zeros(n_slopes), special.ndtri(shares)), (len(X), 1))
        self.mode, information = _maximise(self._derivatives(X), self.mode)

        drawn = self.mode + _normal_errors(information, size, rng)
        beta = np.column_stack([np.zeros(size), drawn[:, :n_slopes]])
        return DrawnModel(beta, np.ones((size, 1)), self.scale, np.sort(drawn[:, n_slopes:]))

    def _derivatives(self, X: np.ndarray) -> Derivatives:
        n_slopes, n_cutpoints = X.shape[1], self.codes.max()
        # Which cutpoint lies above each patient's level, and which below it.
        above = 1.0 * (self.codes[:, None] == np.arange(n_cutpoints))
        below = 1.0 * (self.codes[:, None] == np.arange(n_cutpoints) + 1)
        prior = np.diag(_slope_priors(n_slopes + n_cutpoints, slice(n_slopes), _PRIOR_SD))
        cut = n_slopes + np.arange(n_cutpoints)

        def derivatives(parameters: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
            predictor = (parameters[:, None, :n_slopes] @ X)[:, 0]
            edges = np.pad(
                parameters[:, cut], [(0, 0), (1, 1)], constant_values=[(0, 0), (-_FAR, _FAR)]
            )
            upper = edges[:, self.codes + 1] - predictor
            lower = edges[:, self.codes] - predictor
            # In the upper tail the difference is taken by symmetry, which keeps its digits.
            flip = np.where(lower > 0, -1, 1)
            chances = flip * (special.ndtr(flip * upper) - special.ndtr(flip * lower))
            is_possible = chances > 1e-300
            chances = np.where(is_possible, chances, 1e-300)

            # The log chance's slopes by its two ends, and minus its second derivatives.
            by_upper = is_possible * _density(upper) / chances
            by_lower = is_possible * -_density(lower) / chances
            upper_upper = self.weights * by_upper * (by_upper + upper)
            lower_lower = self.weights * by_lower * (by_lower + lower)
            upper_lower = self.weights * by_upper * by_lower
            by_upper, by_lower = self.weights * by_upper, self.weights * by_lower

            penalty = parameters @ prior
            log_posterior = np.log(chances) @ self.weights - (penalty * parameters).sum(axis=1) / 2
            by_slopes = -(X @ (by_upper + by_lower)[..., None])[..., 0]
            gradient = np.column_stack([by_slopes, by_upper @ above + by_lower @ below]) - penalty

            with_upper = X * (upper_upper + upper_lower)[:, None]
            with_lower = X * (lower_lower + upper_lower)[:, None]
            information = np.zeros((len(parameters), *prior.shape))
            information[:, :n_slopes, :n_slopes] = (with_upper + with_lower) @ X.mT
            information[:, :n_slopes, n_slopes:] = -(with_upper @ above + with_lower @ below)
            information[:, n_slopes:, :n_slopes] = information[:, :n_slopes, n_slopes:].mT
            information[:, cut, cut] = upper_upper @ above + lower_lower @ below
            of_neighbours = (upper_lower @ above)[:, 1:]
            information[:, cut[1:], cut[:-1]] = information[:, cut[:-1], cut[1:]] = of_neighbours
            return log_posterior, gradient, information + prior

        return derivatives


Model: TypeAlias = Linear | Tobit | OrderedProbit


def model_of(y: np.ndarray, scale: Scale) -> Model:
    """Choose the model for the observed values `y`."""
    if scale.levels is not None:
        return OrderedProbit(y, scale)
    return Tobit(y, scale) if censored_side(y, scale).any() else Linear(y, scale)


def censored_side(y: np.ndarray, scale: Scale) -> np.ndarray:
    return 1 * (y <= scale.low) - 1 * (y >= scale.high)


def _least_squares(Z: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the coefficients, the residual sum of squares, and Z'Z."""
    gram = Z @ Z.mT + _RIDGE * len(y) * np.eye(Z.shape[1])
    products = Z @ y
    beta = np.linalg.solve(gram, products[..., None])[..., 0]
    rss = y @ y - (beta * products).sum(axis=1, keepdims=True)
    return beta, np.maximum(rss, _RIDGE), gram


def _normal_errors(information: np.ndarray, size: int, rng: np.random.Generator) -> np.ndarray:
    """Draw from the normal distribution whose covariance is the inverse of the information."""
    root = np.linalg.cholesky(information)
    return np.linalg.solve(root.mT, rng.normal(size=(size, root.shape[1], 1)))[..., 0]


def _slope_priors(n_parameters: int, slopes: slice, sd: float) -> np.ndarray:
    """Return each parameter's prior precision."""
    precisions = np.full(n_parameters, _RIDGE)
    precisions[slopes] = 1 / sd**2
    return precisions


def _maximise(derivatives: Derivatives, start: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the mode and the information there."""
    found = maximise(derivatives, start, _CONVERGED)
    if found is None:
        raise ValueError(
            "An imputation model does not converge. Use fewer columns and predictors, or check "
            "them for outliers."
        )
    return found[0], found[1][2]


def _density(z: np.ndarray) -> np.ndarray:
    return np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)
