"""Turn long tables into one row a patient."""

from winratio.reshape._adtte import from_adtte
from winratio.reshape._event_history import from_event_history
from winratio.reshape._events import add_episodes, add_events
from winratio.reshape._visits import add_visits
from winratio.reshape._worst import add_worst

__all__ = [
    "add_episodes",
    "add_events",
    "add_visits",
    "add_worst",
    "from_adtte",
    "from_event_history",
]
