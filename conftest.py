"""The docstrings' examples draw figures too, so these settings are for the whole project."""

import gc
import os

import matplotlib
import pytest
from matplotlib import pyplot

matplotlib.use("Agg")
# The workers of pytest -n inherit this. They fill the cores, so more threads would only compete.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def pytest_collection_finish():
    """The libraries' many objects stay to the end, so the collector need not search them again."""
    gc.freeze()


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")
