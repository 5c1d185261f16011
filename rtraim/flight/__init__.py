"""Where the aircraft is in its flight: the approach's path, its needles, and the phase."""
