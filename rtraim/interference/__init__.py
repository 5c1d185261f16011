"""Signs of jamming and spoofing, from small independent checks. They are no part of the integrity bound."""

from rtraim.interference.monitor import Finding, InterferenceMonitor
from rtraim.interference.observation import Hearsay, Observation

__all__ = ["Finding", "Hearsay", "InterferenceMonitor", "Observation"]
