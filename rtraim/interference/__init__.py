"""Signs of jamming and spoofing. They are no part of the integrity bound.

The checks observe and return anomalies, and the latch alone remembers them.
"""

from rtraim.interference.anomaly import Doubt
from rtraim.interference.monitor import Finding, InterferenceMemory, InterferenceMonitor

__all__ = ["Doubt", "Finding", "InterferenceMemory", "InterferenceMonitor"]
