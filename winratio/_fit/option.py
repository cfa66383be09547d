"""What an option may do to a fit. Each step does nothing unless the option says otherwise."""

from abc import ABCMeta, abstractmethod
from collections.abc import Hashable, Mapping
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from winratio._base.parallel import Workers
from winratio._base.statements import Statement
from winratio._core.moments.design import Design
from winratio._fit.plan import Plan, Trial
from winratio._fit.units import Units


class Option(metaclass=ABCMeta):
    """The class checks a plan. An instance is the option as read for one trial."""

    # As a user writes it.
    argument: ClassVar[str]
    # The options that it cannot be combined with, and why.
    conflicts: ClassVar[Mapping[type["Option"], str]] = {}
    allows_permutation: ClassVar[bool] = False
    weights_patients: ClassVar[bool] = False
    # Whether the summary shows the analysis without it too.
    is_adjustment: ClassVar[bool] = True
    # What it makes of the shares of wins and losses, such as "adjusted"; None if it leaves them.
    makes_shares: ClassVar[str | None] = None
    # Whether it reads the outcomes, so that a refit with other outcomes must read it again.
    reads_outcomes: ClassVar[bool] = False
    # The units whose variance the fit has with it; None if it leaves them.
    units: ClassVar[type[Units] | None] = None
    # Its line in the summary starts with this.
    heading: ClassVar[str]
    # The weight that it has estimated for each patient, before any rescaling.
    weights: np.ndarray | None = None

    @classmethod
    @abstractmethod
    def is_chosen(cls, plan: Plan) -> bool:
        """Say whether the plan asks for this option."""

    @classmethod
    @abstractmethod
    def statements(cls, plan: Plan) -> list[Statement]:
        """Say what it does and what it assumes, with the sources."""

    @classmethod
    def pooling(cls, plan: Plan) -> list[Statement]:
        """Say how it weights the strata, if it does."""
        return []

    @classmethod
    def check(cls, plan: Plan) -> None:
        """Refuse what is wrong whatever the data. This runs for every plan."""
        return

    @classmethod
    def columns(cls, plan: Plan) -> tuple[Hashable, ...]:
        """Return the columns that it reads, which are then no endpoints by default."""
        return ()

    @classmethod
    def read(cls, trial: Trial) -> Self:
        """Read its columns, and refuse what it cannot work with, before the counting starts."""
        return cls()

    def relabelled(self, trial: Trial) -> Self:
        """Return the option for the same patients in other arms."""
        return self

    def for_tiers(self, tiers: slice) -> Self:
        """Return the option for a hierarchy of these tiers alone."""
        return self

    def baseline_columns(self) -> dict[Any, np.ndarray]:
        """Return each column that it adjusts for, which an imputation model should hold too."""
        return {}

    def weigh(self, design: Design) -> Design:
        """Return the design with the weights that it gives to patients or strata."""
        return design

    def adjust(self, units: Units, workers: Workers) -> Units:
        """Return the units with changed influence values, or other units altogether."""
        return units

    def validity_warning(self, plan: Plan, units: Units) -> str | None:
        """Say why the answer cannot be trusted, and what does better."""
        return None

    def remedy(self, plan: Plan, units: Units) -> str | None:
        """Where the variance rests on too little and this option is a cause, say what to change."""
        return None

    def findings(self, plan: Plan) -> str:
        """Return what it found in this trial, to follow its statements."""
        return ""

    def notes(self, plan: Plan) -> list[str]:
        """Return its notes at the end of the summary."""
        return []

    def balance(self) -> pd.DataFrame | None:
        """Return the standardised differences before and after it, if it balances the arms."""
        return None
