"""A valid analysis answers, or refuses in the package's own words."""

import pytest
from random_trials import check


@pytest.mark.parametrize("first", range(0, 40, 10))
def test_random_analyses_of_random_trials(first):
    seeds = range(first, first + 10)
    assert sum(check(seed, with_figures=seed % 10 == 0) for seed in seeds) >= 3
