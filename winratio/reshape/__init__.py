"""Turn long tables into one row a patient."""

from winratio.reshape._adtte import from_adtte
from winratio.reshape._event_history import from_event_history
from winratio.reshape._events import add_events
from winratio.reshape._visits import add_visits

__all__ = ["add_events", "add_visits", "from_adtte", "from_event_history"]
