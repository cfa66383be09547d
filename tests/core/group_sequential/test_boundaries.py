import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

from winratio._core.group_sequential import boundaries
from winratio._core.group_sequential.boundaries import spent_by
from winratio._core.group_sequential.multivariate_normal import any_crossing


def textbook(spending, fractions, tail=0.025, two_sided=False):
    spent = spent_by(spending, fractions, tail)
    correlation = boundaries.independent_increments(fractions)
    return boundaries.sequential_boundaries(correlation, spent, two_sided)


@pytest.mark.parametrize(
    ("spending", "expected"),
    [
        # gsDesign 3.4.0: gsDesign(k, test.type=1, alpha=0.025, sfu=sfLDOF), and sfLDPocock.
        ("obrien-fleming", [3.7103, 2.5114, 1.9930]),
        ("obrien-fleming", [4.8769, 3.3570, 2.6803, 2.2898, 2.0310]),
        ("pocock", [2.2794, 2.2949, 2.2959]),
    ],
)
def test_gsdesigns_boundaries(spending, expected):
    fractions = np.arange(1, len(expected) + 1) / len(expected)
    np.testing.assert_allclose(textbook(spending, fractions), expected, atol=2e-4)


def by_recursion(fractions, spent, two_sided):
    """Armitage, McPherson and Rowe's integration of the density that goes on."""
    found, grid, masses = [], np.zeros(1), np.ones(1)
    for t, gain, spend in zip(
        fractions, np.diff(fractions, prepend=0), np.diff(spent, prepend=0), strict=True
    ):

        def excess(bound, grid=grid, masses=masses, t=t, gain=gain, spend=spend):
            return masses @ special.ndtr((grid - bound * np.sqrt(t)) / np.sqrt(gain)) - spend

        found.append(optimize.brentq(excess, 0, 12))
        edges = np.sqrt(t) * np.linspace(-found[-1] if two_sided else -7, found[-1], 1501)
        points = (edges[1:] + edges[:-1]) / 2
        densities = np.exp(-((points[:, None] - grid) ** 2) / (2 * gain)) / np.sqrt(
            2 * np.pi * gain
        )
        masses = densities @ masses * np.diff(edges)
        grid = points
    return found


@pytest.mark.parametrize("spending", ["obrien-fleming", "pocock", -4, 1, lambda t: t**3])
@pytest.mark.parametrize(("tail", "two_sided"), [(0.025, False), (0.1, True)])
def test_ten_looks_against_recursive_integration(spending, tail, two_sided):
    fractions = np.array([0.1, 0.2, 0.3, 0.4, 0.5, 0.52, 0.7, 0.8, 0.97, 1])
    expected = by_recursion(fractions, spent_by(spending, fractions, tail), two_sided)
    np.testing.assert_allclose(textbook(spending, fractions, tail, two_sided), expected, atol=1e-3)


@pytest.mark.parametrize(("size", "rho"), [(2, 0.5), (6, 0.95), (30, 0.5)])
def test_the_largest_statistic_against_dunnetts_integral(size, rho):
    def exceeds(bound):
        def given(z):
            ends = (np.array([-bound, bound]) - np.sqrt(rho) * z) / np.sqrt(1 - rho)
            return stats.norm.pdf(z) * (1 - np.diff(special.ndtr(ends)).item() ** size)

        return integrate.quad(given, -9, 9, epsabs=1e-14)[0]

    correlation = rho + (1 - rho) * np.eye(size)
    expected = optimize.brentq(lambda bound: exceeds(bound) - 0.05, 1, 5)
    assert boundaries.simultaneous_bound(correlation, 0.05, True) == pytest.approx(
        expected, abs=1e-3
    )
    assert any_crossing(correlation, 5, True) == pytest.approx(exceeds(5), rel=0.01)


def test_hwang_shih_and_decanis_gamma_against_gsdesign():
    # gsDesign(k=3, test.type=1, timing=c(0.4, 0.75, 1), sfu=sfHSD, sfupar=-4)
    found = textbook(-4, np.array([0.4, 0.75, 1]))
    np.testing.assert_allclose(found, [2.903713, 2.413880, 2.010623], atol=2e-4)


def test_a_trial_that_stops_for_harm_cannot_succeed_later():
    correlation, bounds, means = np.array([[1, 0.3], [0.3, 1]]), np.array([1.0, 2]), [-1, 2.5]

    def goes_on_and_crosses(z):
        later = (means[1] + 0.3 * (z - means[0]) - 2) / np.sqrt(1 - 0.3**2)
        return stats.norm.pdf(z - means[0]) * special.ndtr(later)

    expected = [special.ndtr(-2), integrate.quad(goes_on_and_crosses, -1, 1)[0]]
    found = boundaries.chances_of_stopping(correlation, bounds, np.array(means), 1, True)
    np.testing.assert_allclose(found, expected, atol=1e-4)
