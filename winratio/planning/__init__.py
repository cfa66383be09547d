"""Sample size and power: from a protocol's assumptions, by formula, and by simulation."""

from winratio.planning._formulas import power, sample_size, sample_size_from_pilot
from winratio.planning._outcomes import Event, Levels, Recurrence, Score
from winratio.planning._plan_trial import plan_trial
from winratio.planning._scenario import Scenario
from winratio.planning._simulation import simulate_power
from winratio.planning._trial_plan import TrialPlan

__all__ = [
    "Event",
    "Levels",
    "Recurrence",
    "Scenario",
    "Score",
    "TrialPlan",
    "plan_trial",
    "power",
    "sample_size",
    "sample_size_from_pilot",
    "simulate_power",
]
