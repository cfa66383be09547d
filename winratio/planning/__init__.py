"""Sample size and power, by formula and by simulation."""

from winratio.planning._formulas import power, sample_size, sample_size_from_pilot
from winratio.planning._simulation import simulate_power

__all__ = ["power", "sample_size", "sample_size_from_pilot", "simulate_power"]
