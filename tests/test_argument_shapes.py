"""An argument of the wrong shape works, or is refused in the package's own words."""

import inspect
import traceback
from pathlib import Path

import numpy as np
import pytest
from helpers import quiet
from small_trial import make

import winratio as wr
from winratio import planning, reshape
from winratio._endpoints.base import Endpoint
from winratio.datasets import make_adam_trial, make_heart_failure_trial

SHAPES = [None, 3, "y", ["y", "a"], [], {"y": 1}, [["y"]], np.array([1, 2])]
TRIAL = make(0).assign(USUBJID=range(48), z=lambda table: table["y"].mask(table.index % 5 == 0))
ADSL, EVENTS, ADQS = make_adam_trial(30, random_state=0)
TEST = wr.WinRatioTest(["z"], progress=False)
FIT = {"test": TEST, "X": TRIAL, "y": "arm"}
SCENARIO = planning.Scenario({"z": planning.Score(mean=0, sd=1)}, follow_up=1)
DATED = {"patients": ADSL, "origin": "RANDDT", "horizon": 30}
CALLS = {
    wr.TimeToEvent: {"time": "t", "event": "e"},
    wr.RecurrentEvents: {"times": ["t"], "follow_up": "t"},
    wr.Continuous: {"column": "y"},
    wr.Binary: {"column": "e", "better": 1},
    wr.Ordinal: {"column": "e"},
    wr.Categories: {"column": "e", "levels": [0, 1]},
    wr.LastCommonVisit: {"columns": ["a", "b"]},
    wr.WinRatioTest: {"endpoints": ["y"]},
    wr.WinRegression: {"endpoints": ["y"], "covariates": ["a"]},
    wr.impute: {"X": TRIAL, "columns": ["z"], "by": "arm", "n_imputations": 2},
    wr.sensitivity: {**FIT, "alternatives": {"a": {}}},
    wr.simultaneous: {**FIT, "alternatives": {"a": {}, "b": {"endpoints": ["a"]}}},
    wr.subgroups: {**FIT, "by": ["site"]},
    wr.permutation_test: {**FIT, "n_resamples": 2},
    wr.monitor: {"test": TEST, "looks": {"a": TRIAL}, "y": "arm", "fractions": [0.5]},
    planning.Scenario: {"outcomes": SCENARIO.outcomes, "follow_up": 1},
    planning.simulate_power: {"test": TEST, "make_trial": SCENARIO, "sizes": 9, "n_simulations": 1},
    reshape.add_events: {"patients": ADSL, "events": EVENTS, "kind": "EVENT", "time": "ADT"},
    reshape.add_visits: {"patients": ADSL, "visits": ADQS},
    reshape.add_worst: {**DATED, "events": {"Death": "DTHDT"}},
    reshape.add_episodes: {**DATED, "episodes": EVENTS, "start": "ADT", "end": "AENDT"},
    make_heart_failure_trial: {"n": 10},
}


def call(function, arguments):
    made = function(**arguments)
    if isinstance(made, Endpoint):
        made = wr.WinRatioTest([made])
    if hasattr(made, "fit"):
        made.fit(TRIAL, "arm")


@quiet
@pytest.mark.parametrize("function", CALLS, ids=lambda function: function.__name__)
def test_every_argument_in_every_shape(function):
    call(function, CALLS[function])
    internal = []
    for name in set(inspect.signature(function).parameters) - {"n_jobs"}:
        for value in SHAPES:
            try:
                call(function, CALLS[function] | {name: value})
            except Exception as error:
                last = traceback.extract_tb(error.__traceback__)[-1]
                is_ours = Path(last.filename).is_relative_to(Path(wr.__file__).parent)
                if not (is_ours and last.line.startswith("raise")):
                    internal.append((name, value, error))
    assert not internal
