import pytest
from hypothesis import HealthCheck, settings

from winratio import TimeToEvent, WinRatioTest
from winratio._base import parallel
from winratio._core.counting import bit_masks
from winratio._core.counting.crossovers import CROSSOVERS, Crossovers
from winratio.datasets import load_colon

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
    tiny = Crossovers(
        pairwise=6, small_sets=0, bit_masks=1, weighted_bit_masks=1, last_bit_masks=1, overlap=4
    )
    for name, value in vars(tiny).items():
        monkeypatch.setattr(CROSSOVERS, name, value)
    monkeypatch.setattr(bit_masks, "TILE", (17, 13))
    monkeypatch.setattr(bit_masks, "GENERAL_TILE", (17, 13))
    monkeypatch.setattr(bit_masks, "STRIP", 2)
    monkeypatch.setattr(parallel, "THREADS_FROM", 0)
