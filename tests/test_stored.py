"""What the first release stored still opens, and gives the same answers."""

import gzip
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import quiet, words
from sklearn.base import clone
from stored import answers

pytestmark = [quiet, pytest.mark.filterwarnings("ignore:Trying to unpickle estimator")]


def load():
    return pickle.loads(
        gzip.decompress(
            Path(__file__).with_name("data").joinpath("format_1.pickle.gz").read_bytes()
        )
    )


@pytest.mark.parametrize("case", range(4))
def test_estimators_and_results(case):
    data, stored, *_ = load()
    test, weights, expected = stored[case]
    assert test.get_params()["transform"] is False
    again = pickle.loads(pickle.dumps(test.results_))
    for results in (test.results_, again, clone(test).fit(pd.DataFrame(data), "arm", weights)):
        np.testing.assert_allclose(answers(results), expected, rtol=1e-10)
        assert f"{results.estimate:.3f}" in words(results)


def test_pooled_results():
    *_, pooled, expected = load()
    np.testing.assert_allclose(answers(pooled), expected, rtol=1e-10)
    assert "Rubin" in words(pooled)
