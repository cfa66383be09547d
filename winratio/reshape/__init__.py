"""Turn long tables into one row a patient."""

from winratio.reshape._adtte import from_adtte
from winratio.reshape._event_history import from_event_history

__all__ = ["from_adtte", "from_event_history"]
