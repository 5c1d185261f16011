"""A simulated receiver, and faults to add to any source."""
