"""Every capability refits a Pipeline as its own `fit` does."""

import numpy as np
import pandas as pd
import pytest
import sklearn
from helpers import quiet
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

import winratio as w

RNG = np.random.default_rng(0)
ARM = pd.Series(np.arange(200) % 2)
X = pd.DataFrame({"score": RNG.normal(ARM / 3), "id": range(200), "half": np.arange(200) // 100})
WEIGHTS = np.where(X["score"] > 0.3, 4.0, 1.0)


@quiet
@pytest.mark.parametrize(("scaler_asks", "test_asks"), [(True, True), (True, False), (False, True)])
def test_routed_weights_reach_the_steps_that_ask(scaler_asks, test_asks):
    with sklearn.config_context(enable_metadata_routing=True, transform_output="pandas"):
        steps = make_pipeline(
            StandardScaler().set_fit_request(sample_weight=scaler_asks),
            w.WinRatioTest([w.Continuous("score", cutoff=0)]).set_fit_request(
                sample_weight=test_asks
            ),
        )
        right = steps.fit(X, ARM, sample_weight=WEIGHTS)[-1].results_
        weights = {"sample_weight": WEIGHTS}
        looks = {"y": {1: ARM}, "sample_weight": {1: WEIGHTS}, "fractions": [1], "id": "id"}
        tables = [
            w.sensitivity(steps, X, ARM, {"all": {}}, **weights),
            w.simultaneous(steps, X, ARM, {"all": {}}, **weights),
            w.subgroups(steps, X, ARM, "half", **weights),
            w.monitor(steps, {1: X}, **looks).summary_frame(),
        ]
        permuted = w.permutation_test(steps, X, ARM, n_resamples=1, **weights)
    assert [table["estimate"].iloc[0] for table in tables] == pytest.approx([right.estimate] * 4)
    assert permuted.statistic == pytest.approx(right.statistic)


def test_a_fault_in_a_step_is_no_draw_without_a_statistic():
    calls = []

    def fails_later(table):
        calls.append(1)
        if len(calls) > 3:
            raise ValueError("a fault of the step's own")
        return table

    steps = make_pipeline(FunctionTransformer(fails_later), w.WinRatioTest(["score"]))
    with pytest.raises(ValueError, match="the step's own"):
        w.permutation_test(steps, X, ARM, n_resamples=9)
