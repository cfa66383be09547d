import matplotlib
import pytest
from hypothesis import HealthCheck, settings

from winratio import TimeToEvent, WinRatioTest, _parallel, _sorting
from winratio._counting import bits, counts, directly, pieces, prefixes, splitting, tallies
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
    monkeypatch.setattr(directly, "LARGEST_SET", 0)
    monkeypatch.setattr(directly, "MOST_PAIRS", 0)
    monkeypatch.setattr(prefixes, "SEARCHED_UP_TO", 4)
    monkeypatch.setattr(prefixes, "TABULATED_UP_TO", 2)
    monkeypatch.setattr(_sorting, "_RADIX_FROM", 0)
    monkeypatch.setattr(tallies, "MERGED_FROM", 2)
    monkeypatch.setattr(pieces, "SMALLEST", 1)
    monkeypatch.setattr(counts, "PRESORTED_FROM", 9)
    monkeypatch.setattr(_parallel, "THREADS_FROM", 0)
