import matplotlib
import pytest
from hypothesis import HealthCheck, settings

from winratio import TimeToEvent, WinRatioTest
from winratio._counting import bits, counts, small_sets, splitting
from winratio.datasets import load_colon

matplotlib.use("Agg")
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=100,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture
def colon():
    return load_colon()


@pytest.fixture
def colon_test():
    endpoints = [
        TimeToEvent("death_time", event="death"),
        TimeToEvent("recurrence_time", event="recurrence"),
    ]
    return WinRatioTest(endpoints, treatment="Lev+5FU", control="Obs")


@pytest.fixture
def tiny_blocks(monkeypatch):
    """Let a few dozen patients reach every branch of the splitting, the tiling and the threads."""
    for name in vars(splitting):
        if name.endswith("LEAF"):
            monkeypatch.setattr(splitting, name, 1)
    for name in vars(bits):
        if name.endswith("TILE"):
            monkeypatch.setattr(bits, name, (17, 13))
    monkeypatch.setattr(bits, "STRIP", 2)
    monkeypatch.setattr(small_sets, "LARGEST", 0)
    for name in ("THREADS_FROM", "GENERAL_THREADS_FROM"):
        monkeypatch.setattr(counts, name, 0)
